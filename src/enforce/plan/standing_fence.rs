//! Choosing a fence that stands between moves, so that the kernel's next data chunks are right.

use super::bytes_until_stray::bytes_until_stray;
use super::fence::Fence;
use super::next_chunk_state::NextChunkState;
use super::standing_sizes::ways_to_steer;
use crate::format::{Kind, Profile};
use crate::kernel::Disks;
use crate::units::GIB;
use crate::volume::FenceLimit;

/// So much can be written at once, on a large volume, before a chunk strays.
const LONGEST_LEAD: u64 = 64 * GIB;
const MOST_CHUNKS_AHEAD: u64 = 256;
/// With less room than this, or than a 128th of the volume, no fence stands.
const SPARE_ROOM: u64 = 8 * GIB;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct StandingFence {
    pub(crate) fence: Fence,
    /// How much more data the kernel will place right under it.
    pub(crate) lead: u64,
    /// How much less the kernel can allocate than the policy has room for.
    pub(crate) hidden: u64,
    /// Why the next chunk will stray all the same.
    pub(crate) limit: Option<FenceLimit>,
}

struct Search<'a> {
    state: &'a NextChunkState,
    kind: Kind,
    profile: Profile,
    /// The unallocated room for data under the policy.
    room: u64,
    spare: u64,
    chunk_length: u64,
    wanted_lead: u64,
}

/// The fence for the next data chunks. It hides at most `most_percent` of the room that the policy
/// has left. `present` is kept while it is half as good as a new one, as each change costs commits.
pub(crate) fn standing_fence(
    state: &NextChunkState,
    most_percent: u32,
    present: &Fence,
) -> StandingFence {
    let Some(search) = Search::new(state) else {
        return StandingFence::default();
    };
    let open = search.assess(state.disks());
    if open.lead >= search.wanted_lead {
        return open;
    } else if search.room <= search.spare {
        return limited(open, FenceLimit::Room);
    }
    let kept = search.assess_present(present, most_percent);
    match kept {
        Some(kept) if kept.lead >= search.wanted_lead / 2 => kept,
        _ => {
            let best = search.improve_on(open, most_percent);
            let is_good = |kept: &StandingFence| kept.lead > 0 && kept.lead >= best.lead / 2;
            kept.filter(is_good).unwrap_or(best)
        }
    }
}

fn limited(standing: StandingFence, limit: FenceLimit) -> StandingFence {
    StandingFence {
        limit: (standing.lead == 0).then_some(limit),
        ..standing
    }
}

impl<'a> Search<'a> {
    fn new(state: &'a NextChunkState) -> Option<Self> {
        let (disks, (kind, profile)) = (state.disks(), state.data?);
        let next = disks.predict(kind, profile, 0)?.chunk;
        let room = state
            .placer
            .room(kind, profile)
            .min(disks.capacity(profile).data);
        let longest = LONGEST_LEAD.min(MOST_CHUNKS_AHEAD * next.length);
        Some(Self {
            state,
            kind,
            profile,
            room,
            spare: SPARE_ROOM
                .min(disks.full_size() / 128)
                .max(2 * disks.size_step()),
            chunk_length: next.length,
            wanted_lead: (room / 8)
                .min(longest)
                .max(room.min(2 * next.length))
                .max(1),
        })
    }

    fn assess(&self, sized: &Disks) -> StandingFence {
        let fence = Fence::of(sized);
        let visible = sized.capacity(self.profile).data;
        StandingFence {
            lead: bytes_until_stray(self.state, sized, self.wanted_lead),
            hidden: self.room.saturating_sub(visible),
            limit: None,
            fence,
        }
    }

    fn hides_at_most(&self, hidden: u64, percent: u32) -> bool {
        u128::from(hidden) * 100 <= u128::from(self.room) * u128::from(percent)
    }

    fn spares_metadata(&self, sized: &Disks) -> bool {
        self.state.metadata.is_none_or(|(_, profile)| {
            let without_fence = self.state.disks().room(profile);
            sized.room(profile) >= without_fence.min(self.spare)
        })
    }

    /// `None` if it may not stay.
    fn assess_present(&self, present: &Fence, most_percent: u32) -> Option<StandingFence> {
        let sized = present.applied_to(self.state.disks());
        let kept = self.assess(&sized);
        (self.hides_at_most(kept.hidden, most_percent) && self.spares_metadata(&sized))
            .then_some(kept)
    }

    /// Tries fences for ever shorter leads, since those hide less.
    fn improve_on(&self, mut best: StandingFence, most_percent: u32) -> StandingFence {
        let (mut horizon, mut limit) = (self.wanted_lead, FenceLimit::Holes);
        loop {
            for sized in ways_to_steer(self.state, self.kind, self.profile, horizon) {
                let found = self.assess(&sized);
                // It must still be within the bound after some more chunks.
                let hidden = found.hidden + found.hidden / 15;
                let is_possible = self.spares_metadata(&sized);
                if found.lead <= best.lead {
                } else if is_possible && self.hides_at_most(hidden, most_percent) {
                    best = found;
                } else if is_possible && self.hides_at_most(hidden, FenceLimit::ADVISED_PERCENT) {
                    limit = FenceLimit::MaxHidden;
                } else if limit == FenceLimit::Holes {
                    limit = FenceLimit::Room;
                }
            }
            if best.lead >= horizon || horizon <= self.chunk_length {
                return limited(best, limit);
            }
            horizon /= 2;
        }
    }
}

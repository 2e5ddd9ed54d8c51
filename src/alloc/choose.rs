//! Choosing the devices of a chunk: filter, rank, order, take.

use super::candidate::{Candidate, Gauge};
use super::domains;
use super::member::MemberSpace;
use super::rank::{Rank, Rules};
use crate::format::{Kind, Mode, Profile};
use crate::kernel::Sizing;

/// How devices of equal rank are ordered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DeviceOrder {
    FreeSpace,
    Linear,
    RoundRobin,
}

/// What one chunk is chosen by.
#[derive(Clone, Copy)]
pub(super) struct Criteria {
    pub(super) rules: Rules,
    pub(super) kind: Kind,
    pub(super) profile: Profile,
    pub(super) sizing: Sizing,
    /// The devid of the last stripe of the newest chunk of this kind.
    pub(super) cursor: u64,
    pub(super) may_share_domains: bool,
}

pub(super) struct Choice {
    /// In stripe order.
    pub(super) devices: Vec<Candidate>,
    pub(super) spilled: bool,
    pub(super) shares_domain: bool,
}

/// The size of a chunk.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) stripe_length: u64,
    pub(super) data_stripes: u64,
}

impl Criteria {
    /// `None` if the device could not take this chunk even if it were empty.
    #[inline(always)]
    pub(super) fn rank(&self, member: &MemberSpace) -> Option<Rank> {
        let rank = self.rules.rank(&member.preference, self.kind);
        rank.filter(|_| member.is_writable())
    }

    pub(super) fn separates_domains(&self) -> bool {
        self.rules.mode().contains(Mode::FT_GROUP) && self.profile.mirrors_across_devices()
    }

    pub(super) fn order(&self) -> DeviceOrder {
        match self.rules.mode() {
            mode if mode.contains(Mode::LINEAR) => DeviceOrder::Linear,
            mode if mode.contains(Mode::ROUND_ROBIN) => DeviceOrder::RoundRobin,
            _ => DeviceOrder::FreeSpace,
        }
    }

    /// `None` if the device has no room.
    #[inline(always)]
    pub(super) fn gauge(&self, member: &MemberSpace) -> Option<Gauge> {
        Some(Gauge {
            hole: member.hole(self.profile.stripes_per_device(), self.sizing.max_stripe)?,
            unallocated: member.unallocated(),
            free: member.free_bytes(),
        })
    }

    pub(super) fn choose(&self, members: &[MemberSpace]) -> Option<Choice> {
        let mut best_rank: Option<Rank> = None;
        let is_narrow = !self.profile.is_striped() && !self.separates_domains();
        let width = self.sizing.max_devices;
        let mut candidates: Vec<Candidate> = Vec::with_capacity(members.len());
        for (index, member) in members.iter().enumerate() {
            let Some(rank) = self.rank(member) else {
                continue;
            };
            best_rank = Some(best_rank.map_or(rank, |best| best.min(rank)));
            let Some(gauge) = self.gauge(member) else {
                continue;
            };
            let candidate = self.candidate(index, member, rank, gauge);
            if !is_narrow {
                candidates.push(candidate);
            } else if candidates
                .get(width - 1)
                .is_none_or(|last| candidate.precedes(last))
            {
                candidates.truncate(width - 1);
                candidate.join_in_order(&mut candidates);
            }
        }
        if is_narrow {
            // Only so many were kept, and they are the choice.
            let best_rank = best_rank.filter(|_| candidates.len() == width)?;
            return Some(self.choice_of(candidates, best_rank));
        }
        candidates.sort_unstable_by_key(Candidate::key);
        self.pick(&candidates, best_rank?)
    }

    /// Chooses among candidates that are sorted by key. `best_rank` counts full devices too.
    pub(super) fn pick(&self, candidates: &[Candidate], best_rank: Rank) -> Option<Choice> {
        let (devices, shares_domain) = if self.separates_domains() {
            self.take_apart(candidates)?
        } else {
            (self.take(candidates)?, false)
        };
        Some(Choice {
            shares_domain,
            ..self.choice_of(devices, best_rank)
        })
    }

    fn choice_of(&self, devices: Vec<Candidate>, best_rank: Rank) -> Choice {
        let best = self.tier(best_rank);
        Choice {
            spilled: devices.iter().any(|device| self.tier(device.rank) > best),
            devices,
            shares_domain: false,
        }
    }

    #[inline]
    pub(super) fn candidate(
        &self,
        index: usize,
        member: &MemberSpace,
        rank: Rank,
        gauge: Gauge,
    ) -> Candidate {
        let order = match self.order() {
            DeviceOrder::Linear => (0, 0),
            DeviceOrder::RoundRobin => ((member.spec.devid <= self.cursor).into(), 0),
            DeviceOrder::FreeSpace => (!gauge.hole, !gauge.unallocated),
        };
        Candidate {
            rank,
            order,
            member: index,
            domain: member.preference.fault_domain,
            gauge,
        }
    }

    #[inline]
    pub(super) fn shape(&self, choice: &Choice) -> Shape {
        let per_device = self.profile.stripes_per_device();
        let data_stripes = self.profile.data_stripes(choice.devices.len() * per_device) as u64;
        let tightest = choice.devices.iter().map(|device| device.gauge.hole).min();
        let room = tightest.unwrap_or(0) / per_device as u64;
        Shape {
            stripe_length: self.sizing.stripe_length(room, data_stripes),
            data_stripes,
        }
    }

    #[inline(always)]
    fn tier(&self, rank: Rank) -> Rank {
        if self.profile.is_striped() {
            rank.for_striping()
        } else {
            rank
        }
    }

    /// How many of the sorted candidates are admitted: whole ranks, until they are `enough`.
    fn admit(
        &self,
        candidates: &[Candidate],
        enough: impl Fn(&[Candidate]) -> bool,
    ) -> Option<usize> {
        let tiers = candidates.chunk_by(|a, b| self.tier(a.rank) == self.tier(b.rank));
        let mut admitted = 0;
        let mut ends = tiers.map(|tier| {
            admitted += tier.len();
            admitted
        });
        ends.find(|&end| enough(&candidates[..end]))
    }

    #[inline]
    fn take(&self, candidates: &[Candidate]) -> Option<Vec<Candidate>> {
        let needed = self.profile.min_devices();
        let considered = &candidates[..candidates.len().min(self.sizing.max_devices)];
        let width = self.admit(considered, |some| some.len() >= needed)?;
        let step = self.profile.copies() / self.profile.stripes_per_device();
        Some(candidates[..width - width % step].to_vec())
    }

    /// Also says whether copies had to share a domain.
    fn take_apart(&self, candidates: &[Candidate]) -> Option<(Vec<Candidate>, bool)> {
        if self.profile != Profile::Raid10 {
            let (devices, shared) = domains::spread(candidates, self.profile.copies())?;
            return (!shared || self.may_share_domains).then_some((devices, shared));
        }
        let two_domains =
            |some: &[Candidate]| some.iter().any(|other| other.domain != some[0].domain);
        match self.admit(candidates, two_domains) {
            Some(admitted) => {
                let pairs = domains::pair(&candidates[..admitted], self.sizing.max_devices / 2);
                Some((pairs, false))
            }
            None if self.may_share_domains => Some((self.take(candidates)?, true)),
            None => None,
        }
    }
}

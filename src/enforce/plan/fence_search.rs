//! Finding a fence under which the kernel makes its next chunks on a given site.

use super::chunk_map::ChunkMap;
use super::fence::Fence;
use super::fence_sizes::Sizer;
use super::headroom::{leaves_enough, leaves_metadata_a_chunk, lets_go_of};
use super::overflow::Overflow;
use super::step::Steering;
use crate::kernel::{Devid, Disks, Landing, Prediction, Standing};
use crate::placement::Site;

/// Why no fence will do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Blocked {
    /// The target cannot take that many bytes.
    NoRoom,
    /// These devices cannot be made to stand low enough.
    Holes(Vec<Devid>),
    Headroom,
    /// Bytes would land in other misplaced chunks.
    Leak,
    /// Too little is unallocated for the kernel to give up its only system chunk.
    OnlySystemChunk,
}

/// New chunks on `target`, for an overflow. One is steered even for none, as the kernel may make one.
pub(crate) struct Aim<'a> {
    pub(crate) target: &'a Site,
    pub(crate) overflow: &'a Overflow<'a>,
}

pub(crate) struct FenceSearch<'a> {
    pub(crate) map: &'a ChunkMap,
    /// As they are, or as ballast would leave them.
    pub(crate) disks: &'a Disks,
    /// The address of the next chunk.
    pub(crate) next_logical: u64,
}

impl<'a> FenceSearch<'a> {
    pub(crate) fn new(map: &'a ChunkMap) -> Self {
        Self {
            map,
            disks: map.disks(),
            next_logical: map.end(),
        }
    }

    /// A fence for the aim. It prefers one that still holds if the kernel makes a chunk more.
    pub(crate) fn steer(&self, aim: &Aim) -> Result<Steering, Blocked> {
        if !self.has_policy() {
            return self.unsteered(aim);
        }
        let Site { kind, profile, .. } = *aim.target;
        let per_device = profile.stripes_per_device();
        let data_stripes = profile.data_stripes(aim.target.devids.len() * per_device);
        let needed = aim
            .overflow
            .landing
            .waiting_bytes()
            .div_ceil(data_stripes.max(1) as u64)
            * per_device as u64;
        let wanted = self.disks.wanted(kind, profile);
        let target = aim.target.clone().sorted();
        let is_on_target = |next: &Prediction| {
            !next.in_doubt && self.will_do(&Site::of(&next.chunk).sorted(), &target)
        };
        let mut blocked = Blocked::NoRoom;
        for margin in [needed + 2 * wanted, needed + wanted, needed, 0] {
            match self.try_out(self.fenced(aim.target, margin), aim, &is_on_target) {
                Ok(steering) => return Ok(steering),
                // A narrower fence fails on its width, which says less.
                Err(first) if blocked == Blocked::NoRoom => blocked = first,
                Err(_) => {}
            }
        }
        Err(blocked)
    }

    /// The move with no fence, to wherever the kernel likes.
    pub(crate) fn unsteered(&self, aim: &Aim) -> Result<Steering, Blocked> {
        self.try_out(self.disks.clone(), aim, &|_| true)
    }

    /// For a move that needs no new chunk: closes the disks that must not get one, as far as that
    /// leaves headroom.
    pub(crate) fn close_excluded(&self, overflow: &Overflow) -> Option<Steering> {
        let source = &overflow.source.chunk;
        let tier = |devid| self.map.placer.tier(devid, source.kind, source.profile);
        let closed = self.map.disks_closing(|devid| tier(devid).is_none());
        let mut choices = [&closed, self.disks].into_iter();
        let disks = choices.find(|disks| self.can_afford(overflow, disks))?;
        Some(Steering {
            fence: Fence::of(disks),
            ..Steering::default()
        })
    }

    /// The same for tracked extents, if they all land in chunks that are wanted.
    pub(crate) fn without_new_chunk(&self, overflow: &Overflow) -> Option<Steering> {
        let fence = overflow
            .has_receivers()
            .then(|| self.close_excluded(overflow))??
            .fence;
        self.land_under(overflow, fence).or_else(|| {
            // With every disk closed, extents go to chunks of other classes rather than to a new one.
            let closed = self.map.disks_closing(|_| true);
            let is_safe = self.has_policy() && self.can_afford(overflow, &closed);
            is_safe.then(|| self.land_under(overflow, Fence::of(&closed)))?
        })
    }

    fn can_afford(&self, overflow: &Overflow, fenced: &Disks) -> bool {
        leaves_enough(self.map, fenced, &overflow.source.chunk, 0)
            && overflow.can_afford_plugs(fenced, 0)
    }

    fn land_under(&self, overflow: &Overflow, fence: Fence) -> Option<Steering> {
        let (source, mut landing) = (&overflow.source.chunk, overflow.landing.clone());
        let next = || {
            fence
                .applied_to(self.disks)
                .predict(source.kind, source.profile, self.next_logical)
        };
        if !landing.is_complete() && next().is_none() {
            overflow.mix_classes(&mut landing);
        }
        (landing.is_complete() && overflow.leaked(&landing) == 0).then(|| Steering {
            fence,
            landing,
            plugged: overflow.plugged(),
            ..Steering::default()
        })
    }

    fn has_policy(&self) -> bool {
        !self.map.placer.mode().is_empty()
    }

    /// Ballast that is only planned may lie past the last chunk.
    fn smallest_size(&self, devid: Devid) -> u64 {
        let (disk, smallest) = (&self.disks[devid], self.map.smallest_size(devid));
        if disk.used > self.map.disks()[devid].used {
            smallest.max(
                disk.tail()
                    .next_multiple_of(self.disks.size_step())
                    .min(disk.full_size),
            )
        } else {
            smallest
        }
    }

    /// The disks, with every other one standing `margin` bytes below the target's.
    fn fenced(&self, target: &Site, margin: u64) -> Disks {
        let sizer = Sizer {
            disks: self.disks,
            target,
            smallest: &|devid| self.smallest_size(devid),
        };
        let mut fenced = self.disks.clone();
        sizer.put_pairs_in_order(&mut fenced);
        let weakest = sizer.weakest(&target.devids, &fenced);
        let unallocated = weakest.unallocated.saturating_sub(margin);
        let limit = if target.profile.is_striped() {
            // A striped chunk takes every device that has any room.
            Standing::NO_ROOM
        } else {
            Standing {
                largest_hole: weakest.largest_hole.min(unallocated),
                unallocated,
            }
        };
        sizer.lower_others(&mut fenced, limit);
        fenced
    }

    /// Lets the kernel make chunks on `fenced` until they hold the overflow. Each must be `is_fine`.
    fn try_out(
        &self,
        mut fenced: Disks,
        aim: &Aim,
        is_fine: &dyn Fn(&Prediction) -> bool,
    ) -> Result<Steering, Blocked> {
        let (Aim { target, overflow }, mut landing): (_, Landing) =
            (aim, aim.overflow.landing.clone());
        let (mut new_chunks, mut held, mut logical) = (Vec::new(), 0, self.next_logical);
        let lets_go = lets_go_of(self.map, &fenced, &overflow.source.chunk);
        if !landing.is_complete() && !leaves_metadata_a_chunk(self.map, &fenced, target) {
            return Err(Blocked::Headroom);
        }
        while new_chunks.is_empty() || !landing.is_complete() {
            let Some(next) = fenced.predict(target.kind, target.profile, logical) else {
                overflow.mix_classes(&mut landing);
                break;
            };
            if !is_fine(&next) {
                return Err(blame(&fenced, target));
            }
            let capacity = self.map.capacity(&next.chunk);
            let is_too_small = !landing.is_complete() && !landing.fill_new_chunk(logical, capacity);
            if is_too_small && !overflow.may_pass_tiny_chunks {
                return Err(Blocked::NoRoom);
            }
            fenced.take(&next.chunk);
            (held, logical) = (held + capacity, next.chunk.end());
            new_chunks.push(next.chunk);
        }
        let spare = held.saturating_sub(overflow.landing.waiting_bytes());
        let leaked = overflow.leaked(&landing);
        if new_chunks.is_empty() || !landing.is_complete() {
            Err(Blocked::NoRoom)
        } else if !lets_go {
            Err(Blocked::OnlySystemChunk)
        } else if !leaves_enough(self.map, &fenced, &overflow.source.chunk, spare) {
            Err(Blocked::Headroom)
        } else if leaked > 0 && !overflow.may_leak() || !overflow.can_afford_plugs(&fenced, held) {
            Err(Blocked::Leak)
        } else {
            Ok(Steering {
                fence: Fence::of(&fenced),
                new_chunks,
                landing,
                plugged: overflow.plugged(),
                leaked,
            })
        }
    }

    /// A striped chunk may be narrower, or paired otherwise, than the allocator's.
    fn will_do(&self, site: &Site, target: &Site) -> bool {
        let is_within = site
            .devids
            .iter()
            .all(|devid| target.devids.contains(devid));
        site == target
            || site.profile.is_striped() && is_within && self.map.placer.violation(site).is_none()
    }
}

/// Why the kernel would not choose `target` among `fenced`.
fn blame(fenced: &Disks, target: &Site) -> Blocked {
    let wanted = fenced.wanted(target.kind, target.profile);
    let standing =
        |devid| fenced.standing(&fenced[devid], fenced[devid].size, wanted, target.profile);
    let weakest = target.devids.iter().copied().map(standing).min();
    let Some(weakest) = weakest.filter(|&weakest| weakest != Standing::NO_ROOM) else {
        return Blocked::NoRoom;
    };
    let bar = if target.profile.is_striped() {
        Standing::of(1)
    } else {
        weakest
    };
    let others = fenced
        .devids()
        .filter(|devid| !target.devids.contains(devid));
    let above: Vec<Devid> = others.filter(|&devid| standing(devid) >= bar).collect();
    // With none above, the pairs of a raid10 chunk could not be put in order.
    Blocked::Holes(if above.is_empty() {
        target.devids.clone()
    } else {
        above
    })
}

//! Getting past the holes that no shrink removes: by filling them, or by moving chunks into them.

use super::fence::{Aim, Blocked, Fencer, Steering, fence_of};
use super::situation::{Group, Hold, SMALLEST_DEVICE, Situation};
use crate::format::Kind;
use crate::kernel::Stock;
use crate::placement::{Site, Violation};

/// Once a fence is possible, this many more chunks of ballast give it a margin.
const EXTRA_CHUNKS: usize = 2;

impl Situation {
    /// Empty data chunks that fill holes on `devids` until the aim can be fenced.
    ///
    /// On a mixed filesystem they would take metadata's room.
    pub(super) fn plan_ballast(&self, aim: &Aim, devids: &[u64]) -> Option<Steering> {
        let (kind, _) = self.chunk_type(true)?;
        if !self.allows_ballast() || kind != Kind::Data {
            return None;
        }
        // The target may have to hold a copy of the ballast, if no other device can.
        let spare_target =
            |devid: u64| !devids.contains(&devid) && aim.target.devids.contains(&devid);
        let plan = |closed: &dyn Fn(u64) -> bool| self.fill(aim, devids, closed);
        plan(&|_| true)
            .or_else(|| plan(&spare_target))
            .or_else(|| plan(&|_| false))
    }

    /// Lets the kernel make data chunks while `devids` and the `closed` disks have only their holes.
    fn fill(&self, aim: &Aim, devids: &[u64], closed: &dyn Fn(u64) -> bool) -> Option<Steering> {
        let (kind, profile) = self.chunk_type(true)?;
        let mut stock = self.placer.stock.clone();
        for (index, disk) in stock
            .disks
            .iter_mut()
            .enumerate()
            .filter(|(_, disk)| disk.writable)
        {
            if devids.contains(&disk.devid) || closed(disk.devid) {
                disk.size = self.floor(index);
            }
        }
        let mut ballast = Steering {
            fence: fence_of(&stock),
            chunks: Vec::new(),
        };
        let (mut logical, mut useful, mut extra) = (self.end(), 0, 0);
        while let Some(next) = stock.predict(kind, profile, logical) {
            let site = Site::of(&next.chunk);
            let on_target = site
                .devids
                .iter()
                .any(|devid| aim.target.devids.contains(devid));
            if !site.devids.iter().any(|devid| devids.contains(devid)) || useful > 0 && on_target {
                break;
            }
            stock.set_taken(&next.chunk, true);
            if self.headroom(&stock, false, None) < self.metadata_need() {
                break;
            }
            logical = next.chunk.end();
            ballast.chunks.push(next.chunk);
            match self.steer_after(&stock, logical, aim) {
                // Others may stand out once these are low; the next round takes them on.
                Err(Blocked::Holes(above)) if above.iter().any(|devid| devids.contains(devid)) => {}
                Ok(_) | Err(Blocked::Holes(_)) => {
                    (useful, extra) = (ballast.chunks.len(), extra + 1);
                    if extra > EXTRA_CHUNKS {
                        break;
                    }
                }
                Err(_) => break,
            }
        }
        ballast.chunks.truncate(useful);
        (useful > 0).then_some(ballast)
    }

    fn steer_after(&self, stock: &Stock, logical: u64, aim: &Aim) -> Result<Steering, Blocked> {
        let mut lifted = stock.clone();
        lifted
            .disks
            .iter_mut()
            .for_each(|disk| disk.size = disk.full_size);
        let fencer = Fencer {
            situation: self,
            stock: &lifted,
            logical,
        };
        fencer.steer(aim)
    }

    /// A move to wherever the kernel likes, for a chunk that can land nowhere worse.
    ///
    /// Equal disks that were once full tie, and end in chunks, so that no fence can part them.
    fn unsteered(&self, group: &Group) -> Option<Steering> {
        let (placer, chunk) = (&self.placer, &group.chunk);
        let mut disks = placer.stock.disks.iter().filter(|disk| disk.writable);
        let all_allowed =
            disks.all(|disk| placer.tier(disk.devid, chunk.kind, chunk.profile).is_some());
        let is_shared = placer.violation(&Site::of(chunk)) == Some(Violation::SharedDomain);
        let next = placer
            .stock
            .predict(chunk.kind, chunk.profile, self.end())?
            .chunk;
        let mut after = placer.stock.clone();
        after.set_taken(&next, true);
        let fits = self.capacity(&next) >= group.used
            && self.headroom(&after, false, Some(chunk)) >= self.metadata_need();
        (all_allowed && is_shared && fits).then(|| Steering {
            fence: Vec::new(),
            chunks: vec![next],
        })
    }

    /// A move of the last chunk of one of `devids` into a hole: on the same devices if that can be
    /// steered, or else wherever it is no worse off.
    pub(super) fn plan_compaction(&self, devids: &[u64]) -> Option<(&Group, Steering)> {
        let last_chunks = devids.iter().filter_map(|&devid| {
            let (&offset, logical) =
                self.extents[self.placer.stock.index_of(devid)].last_key_value()?;
            let group = &self.groups[logical];
            let may_move = matches!(group.hold, None | Some(Hold::Reserve));
            (may_move && offset > SMALLEST_DEVICE).then_some(group)
        });
        let goes_down = |steering: &Steering| {
            let mut stripes = steering.chunks.iter().flat_map(|chunk| &chunk.stripes);
            stripes.all(|stripe| {
                let index = self.placer.stock.index_of(stripe.devid);
                self.extents[index]
                    .last_key_value()
                    .is_some_and(|(&last, _)| stripe.physical < last)
            })
        };
        let in_place = last_chunks.clone().find_map(|group| {
            let aim = Aim {
                target: &Site::of(&group.chunk),
                bytes: group.used,
                source: &group.chunk,
            };
            Some((group, self.fencer().steer(&aim).ok().filter(goes_down)?))
        });
        in_place.or_else(|| {
            last_chunks
                .clone()
                .find_map(|group| Some((group, self.unsteered(group).filter(goes_down)?)))
        })
    }
}

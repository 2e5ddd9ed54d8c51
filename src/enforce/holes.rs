//! Getting past the holes that no shrink removes: by filling them, or by moving chunks into them.

use super::fence::{Aim, Blocked, Fencer, Steering, fence_of};
use super::situation::{Group, Situation};
use crate::alloc::Stock;
use crate::format::Kind;
use crate::volume::Site;

/// Once a fence is possible, this many more chunks of ballast give it a margin.
const EXTRA_CHUNKS: usize = 2;

impl Situation {
    /// Empty data chunks that fill holes on `devids` until the aim can be fenced.
    ///
    /// Zoned filesystems cannot preallocate, and on mixed ones it would take metadata's room.
    pub(super) fn plan_ballast(&self, aim: &Aim, devids: &[u64]) -> Option<Steering> {
        let (kind, _) = self.chunk_type(true)?;
        if self.zone_size.is_some() || kind != Kind::Data {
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

    /// A move of the last chunk of one of `devids` into a hole of the same devices.
    pub(super) fn plan_compaction(&self, devids: &[u64]) -> Option<(&Group, Steering)> {
        devids.iter().find_map(|&devid| {
            let (&offset, logical) =
                self.extents[self.placer.stock.index_of(devid)].last_key_value()?;
            let group = Some(&self.groups[logical]).filter(|group| group.hold.is_none())?;
            let aim = Aim {
                target: &Site::of(&group.chunk),
                bytes: group.used,
                source: &group.chunk,
            };
            let steering = self.fencer().steer(&aim).ok()?;
            let mut stripes = steering.chunks.iter().flat_map(|chunk| &chunk.stripes);
            let goes_down = stripes.all(|stripe| {
                let index = self.placer.stock.index_of(stripe.devid);
                self.extents[index]
                    .last_key_value()
                    .is_some_and(|(&last, _)| stripe.physical < last)
            });
            (goes_down && offset > super::situation::SMALLEST_DEVICE).then_some((group, steering))
        })
    }
}

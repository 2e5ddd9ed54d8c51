//! The size at which a device stands below others in the kernel's order.

use crate::format::Profile;
use crate::kernel::{Devid, Disks, Standing};
use crate::placement::Site;
use crate::sort::sort_by_key;
use std::cmp::Reverse;

pub(crate) struct Sizer<'a> {
    pub(crate) disks: &'a Disks,
    /// Chunks like this one are to be steered, and onto its devices.
    pub(crate) target: &'a Site,
    /// The least size that each device can be given.
    pub(crate) smallest: &'a dyn Fn(Devid) -> u64,
}

impl Sizer<'_> {
    fn standing(&self, devid: Devid, size: u64) -> Standing {
        let Site { kind, profile, .. } = *self.target;
        let wanted = self.disks.wanted(kind, profile);
        self.disks
            .standing(&self.disks[devid], size, wanted, profile)
    }

    /// The largest size at which a disk stands below `limit`, or else its smallest.
    pub(crate) fn size_below(&self, devid: Devid, limit: Standing) -> u64 {
        let (disk, step) = (&self.disks[devid], self.disks.size_step());
        let is_below = |size: u64| {
            let standing = self.standing(devid, size);
            standing < limit || standing == Standing::NO_ROOM
        };
        if is_below(disk.full_size) {
            return disk.full_size;
        }
        let smallest = (self.smallest)(devid);
        // Where only the unallocated bytes matter, they give the size at once.
        let guess = disk
            .used
            .saturating_add(limit.unallocated)
            .saturating_sub(1)
            / step
            * step;
        if (smallest..disk.full_size - step.min(disk.full_size)).contains(&guess)
            && is_below(guess)
            && !is_below(guess + step)
        {
            return guess;
        }
        let (mut low, mut high) = (0, (disk.full_size - smallest).div_ceil(step));
        while low + 1 < high {
            let middle = low.midpoint(high);
            if is_below(smallest + middle * step) {
                low = middle;
            } else {
                high = middle;
            }
        }
        smallest + low * step
    }

    /// How the lowest of some devices stands, at their sizes in `sized`.
    pub(crate) fn weakest(&self, devids: &[Devid], sized: &Disks) -> Standing {
        let standings = devids
            .iter()
            .map(|&devid| self.standing(devid, sized[devid].size));
        standings.min().unwrap_or_default()
    }

    /// The kernel mirrors neighbours in its order, so each raid10 pair must stand below the last.
    pub(crate) fn put_pairs_in_order(&self, fenced: &mut Disks) {
        if self.target.profile != Profile::Raid10 {
            return;
        }
        let mut pairs: Vec<&[Devid]> = self.target.devids.chunks(2).collect();
        sort_by_key(&mut pairs, |pair| Reverse(self.weakest(pair, self.disks)));
        let mut limit = Standing::of(u64::MAX);
        for pair in pairs {
            for &devid in pair {
                fenced[devid].size = self.size_below(devid, limit);
            }
            limit = self.weakest(pair, fenced);
        }
    }

    /// Makes every device but the target's stand below `limit`.
    pub(crate) fn lower_others(&self, fenced: &mut Disks, limit: Standing) {
        for devid in self
            .disks
            .devids()
            .filter(|devid| !self.target.devids.contains(devid))
        {
            fenced[devid].size = self.size_below(devid, limit);
        }
    }
}

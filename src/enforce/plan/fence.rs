//! A fence: device sizes under which the kernel chooses the devices that we want.

use crate::kernel::{Devid, Disks};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DeviceSize {
    pub(crate) devid: Devid,
    pub(crate) size: u64,
}

/// The smaller size of each device that must shrink.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fence(pub(crate) Vec<DeviceSize>);

impl Fence {
    /// The one that gives the disks the sizes that they have.
    pub(crate) fn of(disks: &Disks) -> Self {
        let shrunk = disks.all().iter().filter(|disk| disk.size < disk.full_size);
        let sizes = shrunk.map(|disk| DeviceSize {
            devid: disk.devid,
            size: disk.size,
        });
        Self(sizes.collect())
    }

    pub(crate) fn applied_to(&self, disks: &Disks) -> Disks {
        let mut fenced = disks.clone();
        self.0
            .iter()
            .for_each(|one| fenced[one.devid].size = one.size);
        fenced
    }
}

//! The block groups of a volume: allocating in order, freeing, finishing and resetting.

use super::active::ActiveZones;
use super::pointer::{Mismatch, Pointer, load_pointer, load_pointer_with};
use crate::Result;
use crate::device::{Device, Zone, ZoneOp};
use crate::error::{ensure, error};
use crate::format::{Chunk, Stripe};
use crate::small_map::SmallMap;
use crate::sort;
use std::collections::{BTreeMap, BTreeSet};

/// The smallest sector that btrfs allocates in.
const BLOCK: u64 = 4096;

/// How a group's bytes stand. Offsets count from its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroupInfo {
    /// Where the next allocation goes.
    pub offset: u64,
    /// Where allocations must end.
    pub capacity: u64,
    /// Allocated and not freed.
    pub used: u64,
    /// Freed or passed over below the pointer. It comes back only with a reset.
    pub unusable: u64,
    /// Whether it holds active zones.
    pub active: bool,
    /// Whether a copy is missing, offline or read-only.
    pub degraded: bool,
    /// Whether a zone lags behind `offset`, so that nothing can be allocated.
    pub uneven: bool,
}

struct TrackedGroup {
    chunk: Chunk,
    pointer: Pointer,
    used: u64,
    /// The stripes whose zones are sequential and can be written.
    sequential: Vec<Stripe>,
}

/// The block groups of one zoned volume. The caller writes the data, at [`Chunk::locate`].
#[derive(Default)]
pub struct BlockGroups {
    devices: SmallMap<u64, ActiveZones>,
    groups: BTreeMap<u64, TrackedGroup>,
    active: BTreeSet<u64>,
    mismatch: Mismatch,
}

impl BlockGroups {
    /// No devices and no groups.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets what later loads make of write pointers that disagree.
    pub fn set_mismatch(&mut self, mismatch: Mismatch) {
        self.mismatch = mismatch;
    }

    /// Adds a device. Stripes that are loaded while their device is not added count as missing.
    pub fn add_device(&mut self, devid: u64, device: &Device) -> Result<()> {
        ensure!(
            !self.devices.contains_key(&devid),
            Occupied,
            "device {devid} is added twice"
        );
        self.devices.insert(devid, ActiveZones::new(device)?);
        Ok(())
    }

    /// Loads a group of which `used` bytes are in extents. See [`load_pointer`] for the last.
    pub fn load(&mut self, chunk: &Chunk, used: u64, last_extent_end: u64) -> Result<GroupInfo> {
        let logical = chunk.logical;
        if let Some((other, group)) = self.groups.range(..chunk.end()).next_back() {
            ensure!(
                group.chunk.end() <= logical,
                Occupied,
                "block group {logical} overlaps {other}"
            );
        }
        let group = self.read_group(chunk, used, last_extent_end)?;
        ensure!(
            used <= group.pointer.offset,
            Invalid,
            "block group {logical}: {used} bytes cannot be in use below a pointer of {}",
            group.pointer.offset
        );
        let holds = |stripe: &Stripe| self.devices[&stripe.devid].holds(stripe.physical);
        let partly_written = (1..group.pointer.capacity).contains(&group.pointer.offset);
        let active = partly_written || group.sequential.iter().any(holds);
        self.groups.insert(logical, group);
        if active {
            self.activate(logical)?;
        } else {
            self.deactivate(logical)?;
        }
        self.info(logical)
    }

    fn read_group(&self, chunk: &Chunk, used: u64, last_extent_end: u64) -> Result<TrackedGroup> {
        chunk.check()?;
        let zones = self.zones_of(chunk)?;
        let pointer = load_pointer_with(chunk, &zones, last_extent_end, self.mismatch)?;
        let writable = |zone: &Zone| zone.sequential && !zone.condition.is_dead();
        let stripes = chunk.stripes.iter().zip(&zones);
        let sequential = stripes.filter(|(_, zone)| zone.as_ref().is_some_and(writable));
        let sequential = sequential.map(|(stripe, _)| *stripe).collect();
        Ok(TrackedGroup {
            chunk: chunk.clone(),
            pointer,
            used,
            sequential,
        })
    }

    fn zones_of(&self, chunk: &Chunk) -> Result<Vec<Option<Zone>>> {
        let zone = |stripe: &Stripe| {
            let device = self.devices.get(&stripe.devid);
            device
                .map(|one| one.zone(stripe.physical, chunk.stripe_length()))
                .transpose()
        };
        chunk.stripes.iter().map(zone).collect()
    }

    fn group(&self, logical: u64) -> Result<&TrackedGroup> {
        self.groups.get(&logical).ok_or_else(|| no_group(logical))
    }

    fn group_mut(&mut self, logical: u64) -> Result<&mut TrackedGroup> {
        self.groups
            .get_mut(&logical)
            .ok_or_else(|| no_group(logical))
    }

    /// How the group that starts at `logical` stands.
    pub fn info(&self, logical: u64) -> Result<GroupInfo> {
        let &TrackedGroup { pointer, used, .. } = self.group(logical)?;
        Ok(GroupInfo {
            offset: pointer.offset,
            capacity: pointer.capacity,
            used,
            unusable: pointer.offset - used,
            active: self.active.contains(&logical),
            degraded: pointer.degraded,
            uneven: pointer.uneven,
        })
    }

    /// Hands out the next `length` bytes of a group and returns their logical address.
    ///
    /// If a device has no active zone to spare, its fullest group is finished first. A group
    /// whose allocations are not all written is never finished.
    pub fn allocate(&mut self, logical: u64, length: u64) -> Result<u64> {
        check_length(length)?;
        let Pointer {
            offset,
            capacity,
            uneven,
            ..
        } = self.group(logical)?.pointer;
        ensure!(
            !uneven,
            NoSpace,
            "block group {logical} takes no writes while its write pointers disagree"
        );
        ensure!(
            length <= capacity - offset,
            NoSpace,
            "block group {logical} has {} bytes left, not {length}",
            capacity - offset
        );
        if !self.active.contains(&logical) {
            while let Some(devid) = self.exhausted_device(logical)? {
                self.finish_fullest(devid)?;
            }
            self.activate(logical)?;
        }
        let group = self.group_mut(logical)?;
        group.pointer.offset += length;
        group.used += length;
        Ok(logical + offset)
    }

    /// Accounts `length` bytes of a group as freed. They stay unusable until it is reset.
    pub fn free(&mut self, logical: u64, length: u64) -> Result<()> {
        check_length(length)?;
        let used = &mut self.group_mut(logical)?.used;
        ensure!(
            length <= *used,
            Invalid,
            "block group {logical} has only {used} bytes in use"
        );
        *used -= length;
        Ok(())
    }

    /// Finishes a group's zones, which gives up the rest of it and frees its active zones.
    pub fn finish(&mut self, logical: u64) -> Result<()> {
        ensure!(
            self.is_written(logical)?,
            Busy,
            "block group {logical} has allocations that are not written yet"
        );
        self.change_zones(logical, ZoneOp::Finish)
    }

    /// Resets the zones of a group that is wholly free, so that all of it can be used again.
    pub fn reset(&mut self, logical: u64) -> Result<()> {
        let used = self.group(logical)?.used;
        ensure!(
            used == 0,
            Busy,
            "block group {logical} still has {used} bytes in use"
        );
        self.change_zones(logical, ZoneOp::Reset)?;
        self.group_mut(logical)?.pointer.offset = 0;
        Ok(())
    }

    /// Resets a group and forgets it. Its chunk can then be freed in the allocator.
    pub fn remove(&mut self, logical: u64) -> Result<Chunk> {
        self.reset(logical)?;
        let group = self.groups.remove(&logical);
        group
            .map(|group| group.chunk)
            .ok_or_else(|| no_group(logical))
    }

    fn change_zones(&mut self, logical: u64, op: ZoneOp) -> Result<()> {
        let stripes = self.group(logical)?.sequential.clone();
        let device = |stripe: &Stripe| &self.devices[&stripe.devid].device;
        stripes
            .iter()
            .try_for_each(|stripe| device(stripe).check_writable())?;
        let result = stripes
            .iter()
            .try_for_each(|stripe| device(stripe).manage_zone(op, stripe.physical));
        // After a failure too: the zones may disagree now, so nothing more can go in them.
        let pointer = &mut self.group_mut(logical)?.pointer;
        pointer.offset = pointer.capacity;
        result?;
        pointer.uneven = false;
        self.deactivate(logical)
    }

    fn activate(&mut self, logical: u64) -> Result<()> {
        for stripe in self.group(logical)?.sequential.clone() {
            if let Some(device) = self.devices.get_mut(&stripe.devid) {
                device.hold(stripe.physical);
            }
            self.active.insert(logical);
        }
        Ok(())
    }

    fn deactivate(&mut self, logical: u64) -> Result<()> {
        for stripe in self.group(logical)?.sequential.clone() {
            if let Some(device) = self.devices.get_mut(&stripe.devid) {
                device.release(stripe.physical);
            }
        }
        self.active.remove(&logical);
        Ok(())
    }

    /// A device that cannot spare the active zones that the group needs.
    fn exhausted_device(&self, logical: u64) -> Result<Option<u64>> {
        let stripes = &self.group(logical)?.sequential;
        Ok(stripes.iter().map(|stripe| stripe.devid).find(|devid| {
            let on_device = stripes.iter().filter(|stripe| stripe.devid == *devid);
            !self.devices[devid].has_room(on_device.map(|stripe| stripe.physical))
        }))
    }

    fn finish_fullest(&mut self, devid: u64) -> Result<()> {
        let active = self.active.iter().map(|logical| &self.groups[logical]);
        let mut on_device: Vec<(u64, u64)> = active
            .filter(|group| group.sequential.iter().any(|stripe| stripe.devid == devid))
            .map(|group| {
                (
                    group.pointer.capacity - group.pointer.offset,
                    group.chunk.logical,
                )
            })
            .collect();
        sort::sort(&mut on_device);
        for (_, logical) in on_device {
            if self.is_written(logical)? {
                return self.change_zones(logical, ZoneOp::Finish);
            }
        }
        Err(error!(
            Busy,
            "{}: no active zone to spare, and no group on it is written up to its pointer",
            self.devices[&devid].device
        ))
    }

    /// Whether the write pointers have caught up with the allocation pointer.
    fn is_written(&self, logical: u64) -> Result<bool> {
        let TrackedGroup { chunk, pointer, .. } = self.group(logical)?;
        let on_disk = load_pointer(chunk, &self.zones_of(chunk)?, pointer.offset);
        Ok(on_disk.is_ok_and(|on_disk| on_disk.offset >= pointer.offset))
    }
}

fn no_group(logical: u64) -> crate::Error {
    error!(NotFound, "no block group starts at {logical}")
}

fn check_length(length: u64) -> Result<()> {
    ensure!(
        length != 0 && length % BLOCK == 0,
        Invalid,
        "{length} bytes are not whole blocks of {BLOCK}"
    );
    Ok(())
}

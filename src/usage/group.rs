//! The space of each block group.

use super::space::Space;
use crate::Result;
use crate::alloc::DeviceState;
use crate::block_group::{Mismatch, load_pointer_with};
use crate::device::Zone;
use crate::format::{Chunk, Kind, Profile};
use crate::volume::last_extent::LastExtent;
use crate::volume::tree::Trees;
use crate::volume::{Layout, VolumeDevice};

/// One block group, which is the inside of one chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// The index into [`Layout::chunks`].
    pub chunk: usize,
    /// What it holds.
    pub kind: Kind,
    /// How its bytes are spent. They add up to the chunk's length.
    pub space: Space,
    /// How much of its length can ever be written.
    pub capacity: u64,
    /// Whether it lies on a seed, or has lost more devices or zones than its profile allows.
    pub read_only: bool,
    /// Whether it must not be moved, as the running kernel would then make new chunks single.
    pub keeps_profile: bool,
}

impl Group {
    /// What was written and has been deleted since. Only moving the group wins it back.
    pub fn dead(&self) -> u64 {
        self.capacity
            .saturating_sub(self.space.used + self.space.free)
    }
}

/// The groups in the order of the chunks, which have so many `used` bytes.
pub(super) fn read(layout: &Layout, used: &[u64], trees: &dyn Trees) -> Result<Vec<Group>> {
    let zoned = layout.zone_size().is_some();
    let report = |member: &VolumeDevice| match &member.device {
        Some(device) if zoned => device.zones(0..device.geometry().zone_count()),
        _ => Ok(Vec::new()),
    };
    let reports: Vec<Vec<Zone>> = layout.devices().iter().map(report).collect::<Result<_>>()?;
    let extents = LastExtent::new(trees, layout.config().node_size);
    let group = |(index, (chunk, &used)): (usize, (&Chunk, &u64))| {
        // A layout has every device that its chunks name.
        let holders = chunk
            .stripes
            .iter()
            .flat_map(|stripe| layout.index_of(stripe.devid));
        let states = holders
            .clone()
            .map(|holder| layout.devices()[holder].state());
        let mut group = Group {
            chunk: index,
            kind: chunk.kind,
            space: Space {
                used,
                unusable: 0,
                free: chunk.length - used,
            },
            capacity: chunk.length,
            read_only: is_read_only(chunk.profile, states),
            keeps_profile: false,
        };
        if zoned {
            let zones = chunk.stripes.iter().zip(holders).map(|(stripe, holder)| {
                let number = usize::try_from(stripe.physical / chunk.stripe_length()).ok()?;
                reports[holder].get(number).copied()
            });
            apply_pointer(&mut group, chunk, &zones.collect::<Vec<_>>(), &extents)?;
        }
        Ok(group)
    };
    layout
        .chunks()
        .iter()
        .zip(used)
        .enumerate()
        .map(group)
        .collect()
}

fn is_read_only(profile: Profile, states: impl Iterator<Item = DeviceState> + Clone) -> bool {
    let with = |wanted| states.clone().filter(|&state| state == wanted).count();
    let spare = profile.copies() / profile.stripes_per_device() - 1 + profile.parity();
    with(DeviceState::ReadOnly) > 0 || with(DeviceState::Missing) > spare
}

/// On zones only what lies past the allocation pointer is free.
fn apply_pointer(
    group: &mut Group,
    chunk: &Chunk,
    zones: &[Option<Zone>],
    extents: &LastExtent,
) -> Result<()> {
    let used = group.space.used;
    let has_conventional = zones.iter().flatten().any(|zone| !zone.sequential);
    let last_extent_end = if has_conventional && used > 0 && used < chunk.length {
        extents.end(chunk, chunk.length)?
    } else {
        used
    };
    // The copies of a busy filesystem are not reported at one moment, so they may differ.
    let free = match load_pointer_with(chunk, zones, last_extent_end, Mismatch::TakeHighest) {
        Ok(pointer) => {
            group.capacity = pointer.capacity;
            pointer.capacity.saturating_sub(pointer.offset.max(used))
        }
        Err(_) => {
            group.read_only = true;
            0
        }
    };
    group.space = Space {
        used,
        unusable: chunk.length - used - free,
        free,
    };
    Ok(())
}

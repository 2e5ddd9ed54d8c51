//! Reading the situation of a mounted filesystem.

use super::ballast::Ballast;
use super::report::{Obstacle, Reason};
use super::situation::{Gauges, Hold, Situation};
use super::watch::{relocation_room, room_in_chunks};
use crate::Result;
use crate::device::running_kernel;
use crate::format::Kind;
use crate::mount::Mount;
use crate::volume::Layout;

/// Reads what a situation needs beside the layout. Ballast does not count as live bytes.
pub(super) fn observe(
    mount: &Mount,
    layout: &Layout,
    ballast: Option<&Ballast>,
) -> Result<Situation> {
    let mut used = mount.used_bytes(layout.chunks())?;
    for (used, chunk) in used.iter_mut().zip(layout.chunks()) {
        *used = used.saturating_sub(ballast.map_or(0, |ballast| ballast.bytes_in(chunk)));
    }
    let drives = layout
        .devices()
        .iter()
        .filter_map(|device| device.device.as_ref());
    let capacities = drives.map(|drive| Ok(drive.zone_at(0)?.capacity));
    let writable = |kind: Kind| {
        layout
            .zone_size()
            .map_or(Ok(0), |_| room_in_chunks(mount, kind))
    };
    let gauges = Gauges {
        writable_data: writable(Kind::Data)?,
        writable_metadata: writable(Kind::Metadata)?,
        relocation_room: relocation_room(mount)?,
        has_quota: mount.is_top_level_limited()?,
        global_reserve: mount.number("allocation/global_rsv_size")?,
        zone_capacity: capacities.collect::<Result<Vec<u64>>>()?.into_iter().min(),
    };
    let mut situation = Situation::new(layout, &used, gauges)?;
    // Before Linux 6.0 sysfs lacks these.
    let chunk_size = |&kind: &Kind| {
        let size = mount.number(&format!("allocation/{kind}/chunk_size"));
        Some((kind, size.ok().filter(|&size| size > 0)?))
    };
    situation.placer.stock.chunk_sizes = Kind::ALL.iter().filter_map(chunk_size).collect();
    for &filler in ballast.iter().flat_map(|ballast| &ballast.fillers) {
        situation.update(filler, |group| group.hold = Some(Hold::Ballast));
    }
    let keepers = mount.profile_keepers()?;
    for (chunk, &used) in layout.chunks().iter().zip(&used) {
        if keepers.include(chunk, used) {
            let hold = Hold::Parked(keeps_profile(chunk.kind));
            situation.update(chunk.logical, |group| {
                // The reserve needs no reason to stay, and its move is refused when it is tried.
                group.hold.get_or_insert(hold);
            });
        }
    }
    Ok(situation)
}

/// Why a group must stay that the kernel remembers the profile of its kind by.
pub(super) fn keeps_profile(kind: Kind) -> Reason {
    let kernel = running_kernel();
    let message = if kind == Kind::Metadata {
        format!(
            "{kernel} keeps it for the fsync log, and without it would make new metadata single, so do \
             not balance it or remove its device; unmount, mount with `-o notreelog`, and run again"
        )
    } else {
        format!(
            "it may be the last of its sub-group, without which {kernel} would make new {kind} single, so \
             do not balance it or remove its device; run again once more has been written"
        )
    };
    Reason::new(Obstacle::KeepsProfile, message)
}

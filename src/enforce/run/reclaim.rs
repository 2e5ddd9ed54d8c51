//! A whole reclaim on a mounted filesystem.

use super::device_sizes::Resizer;
use super::kernel_mover::KernelMover;
use super::meter::Meter;
use super::preconditions::check_fences_are_safe;
use super::read_chunks::dead_bytes;
use super::read_contents::read_contents;
use super::start::Start;
use crate::device::Progress;
use crate::enforce::plan::{Candidate, ChunkMap, DryRun, Gauges, reclaim_chunks, reclaim_zones};
use crate::enforce::report::Report;
use crate::error::ensure;
use crate::find::Filesystem;
use crate::mount::Mount;
use crate::repair::Repair;
use crate::usage::Usage;
use crate::{ErrorKind, Result};

/// Frees `wanted` bytes on a mounted filesystem by moving the least live data, and stops; or says
/// what it would move. [`Report::freed`] is less if no more could be freed.
///
/// On zones, the freed bytes are those that deletions had left unusable. On a regular filesystem
/// they are data chunks that become unallocated. Moved data goes where the policy wants it.
/// `progress` and the refusals are as for [`enforce`](super::enforce()).
pub fn reclaim(
    filesystem: &Filesystem,
    wanted: u64,
    repair: Repair,
    progress: Progress,
) -> Result<Report> {
    ensure!(wanted > 0, Invalid, "there is nothing to do for 0 bytes");
    let mount = filesystem.mounted()?;
    let mut start = Start::new(mount, repair, progress)?;
    // What was just written or deleted counts only once it is committed.
    mount.sync()?;
    start.read_layout_again(mount)?;
    // Scarce metadata is a reason to reclaim, so only what a move cannot do without is asked.
    let map = start.chunk_map(mount, Gauges::metadata_minimum)?;
    let (sizes, meter) = (start.sizes.as_mut(), &mut Meter::new(progress, 0));
    let outcome = if map.is_zoned() {
        on_zones(mount, &Usage::read(filesystem)?, map, sizes, wanted, meter)
    } else {
        on_regular(mount, map, sizes, wanted, meter)
    };
    let mut report = match outcome {
        Err(error) if error.kind() == ErrorKind::Cancelled => Report::stopped(),
        other => other?,
    };
    if let Some(sizes) = &start.sizes {
        sizes.control.commit()?;
    }
    report.restored = start.restored;
    Ok(report)
}

fn on_zones(
    mount: &Mount,
    usage: &Usage,
    mut map: ChunkMap,
    sizes: Option<&mut Resizer>,
    wanted: u64,
    meter: &mut Meter,
) -> Result<Report> {
    let candidates = candidates(usage);
    let go_on = &mut || meter.go_on();
    let expected = reclaim_zones(
        &mut DryRun::new(go_on),
        &mut map.clone(),
        &candidates,
        wanted,
    )?;
    if expected.has_fences {
        check_fences_are_safe(mount)?;
    }
    let Some(sizes) = sizes else {
        return Ok(expected);
    };
    map.gauges.dead_bytes = Some(dead_bytes(mount, &map)?);
    meter.expected = usage.estimate_reclaim(wanted).moved;
    reclaim_zones(
        &mut KernelMover::new(sizes, meter),
        &mut map,
        &candidates,
        wanted,
    )
}

fn on_regular(
    mount: &Mount,
    mut map: ChunkMap,
    sizes: Option<&mut Resizer>,
    wanted: u64,
    meter: &mut Meter,
) -> Result<Report> {
    read_contents(mount, &mut map, None, None, &mut || meter.go_on())?;
    let mut rehearse = |mut map: ChunkMap| {
        reclaim_chunks(&mut DryRun::new(&mut || meter.go_on()), &mut map, wanted)
    };
    let mut expected = rehearse(map.clone())?;
    if expected.has_fences {
        check_fences_are_safe(mount)?;
    }
    match sizes {
        _ if expected.cancelled => Ok(Report::stopped()),
        None => {
            expected.unsure = expected.differs_from(&rehearse(map.second_opinion())?);
            Ok(expected)
        }
        Some(sizes) => {
            meter.expected = expected.moved_bytes();
            reclaim_chunks(&mut KernelMover::new(sizes, meter), &mut map, wanted)
        }
    }
}

/// Those that must stay come last, so that a run that falls short tells of them.
fn candidates(usage: &Usage) -> Vec<Candidate> {
    let groups = usage.groups().iter();
    let kept = groups.filter(|group| group.keeps_profile && usage.gain(group) > 0);
    let order = usage.reclaim_order().into_iter().chain(kept);
    let candidates = order.map(|group| Candidate {
        logical: usage.layout().chunks()[group.chunk].logical,
        gain: usage.gain(group),
    });
    candidates.collect()
}

//! A whole reclaim on a mounted filesystem.

use super::kernel_mover::KernelMover;
use super::meter::Meter;
use super::start::Start;
use crate::Result;
use crate::device::Progress;
use crate::enforce::plan::{Candidate, DryRun, Gauges, free_space};
use crate::enforce::report::Report;
use crate::error::ensure;
use crate::find::Filesystem;
use crate::repair::Repair;
use crate::usage::Usage;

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
    if let Some(sizes) = &start.sizes {
        // What was just deleted counts only after a commit.
        sizes.control.commit()?;
        start.layout = mount.layout()?;
    }
    let usage = Usage::read(filesystem)?;
    let candidates = candidates(&usage);
    // Scarce metadata is a reason to reclaim, so only what a move cannot do without is asked.
    let mut map = start.chunk_map(mount, Gauges::metadata_minimum)?;
    let mut report = match &mut start.sizes {
        None => free_space(&mut DryRun::default(), &mut map, &candidates, wanted)?,
        Some(sizes) => {
            let meter = Meter::new(progress, usage.estimate_reclaim(wanted).moved);
            let report = free_space(
                &mut KernelMover::new(sizes, meter),
                &mut map,
                &candidates,
                wanted,
            )?;
            sizes.control.commit()?;
            report
        }
    };
    report.restored = start.restored;
    Ok(report)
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

//! Freeing space by moving the chunks that hold the least for what they give.

use super::drive::{Driver, Kernel};
use super::live::{Live, Meter};
use super::model::Model;
use super::report::{Cause, Report, Stuck};
use super::run::Start;
use super::situation::{Hold, Situation};
use super::survey::{Goal, Survey};
use crate::Result;
use crate::device::Progress;
use crate::error::ensure;
use crate::find::Filesystem;
use crate::repair::Repair;
use crate::usage::Usage;

/// A chunk's address, and what moving it should give.
type Candidate = (u64, u64);

/// Frees `wanted` bytes on a mounted filesystem by moving the least live data, and stops; or says
/// what it would move. [`Report::freed`] is less if no more could be freed.
///
/// On zones, the freed bytes are those that deletions had left unusable. On a regular filesystem
/// they are data chunks that become unallocated. Moved data goes where the policy wants it.
/// `progress` and the refusals are as for [`enforce`](super::enforce).
pub fn reclaim(
    filesystem: &Filesystem,
    wanted: u64,
    repair: Repair,
    progress: Progress,
) -> Result<Report> {
    ensure!(wanted > 0, Invalid, "there is nothing to do for 0 bytes");
    let mount = filesystem.mounted()?;
    let mut start = Start::new(mount, repair)?;
    if let Some(steward) = &start.steward {
        // What was just deleted counts only after a commit.
        steward.control.commit()?;
        start.layout = mount.layout()?;
    }
    let usage = Usage::read(filesystem)?;
    // Those that must stay come last, so that a run that falls short tells of them.
    let groups = usage.groups().iter();
    let kept = groups.filter(|group| group.keeps_profile && usage.gain(group) > 0);
    let order = usage.reclaim_order().into_iter().chain(kept);
    let candidates: Vec<Candidate> = order
        .map(|group| {
            (
                usage.layout().chunks()[group.chunk].logical,
                usage.gain(group),
            )
        })
        .collect();
    // Scarce metadata is a reason to reclaim, so only what a move cannot do without is asked.
    let mut situation = start.situation(mount, Situation::metadata_minimum)?;
    let mut report = match &mut start.steward {
        None => free(&mut Model::default(), &mut situation, &candidates, wanted)?,
        Some(steward) => {
            let meter = Meter::new(progress, usage.estimate_reclaim(wanted).moved);
            let report = free(
                &mut Live::new(steward, meter),
                &mut situation,
                &candidates,
                wanted,
            )?;
            steward.control.commit()?;
            report
        }
    };
    report.restored = start.restored;
    Ok(report)
}

fn allocated_to_data(situation: &Situation) -> u64 {
    let classes = situation.classes.iter();
    let real =
        classes.filter(|(one, _)| one.site.kind.holds_data() && one.hold != Some(Hold::Ballast));
    real.map(|(_, class)| class.length).sum()
}

pub(super) fn free(
    kernel: &mut dyn Kernel,
    situation: &mut Situation,
    candidates: &[Candidate],
    wanted: u64,
) -> Result<Report> {
    let before = allocated_to_data(situation);
    let goal = Goal {
        allowance: u64::MAX,
        may_ballast: true,
        ..Goal::default()
    };
    let mut driver = Driver::new(kernel, situation, goal);
    let (mut next, mut gained, mut stuck) = (0, 0, Vec::new());
    let freed = |situation: &Situation, gained: u64| match situation.zone_size {
        Some(_) => gained,
        // A move may also have made a chunk.
        None => before.saturating_sub(allocated_to_data(situation)),
    };
    while let Some(&(logical, gain)) = candidates.get(next) {
        let mut lacking = wanted.saturating_sub(freed(driver.situation, gained));
        if lacking == 0 && driver.drop_ballast()? {
            continue;
        } else if lacking == 0 {
            break;
        }
        // Bytes should not land in the chunks that are to go next.
        for &(logical, gain) in &candidates[next..] {
            if driver
                .situation
                .groups
                .get(&logical)
                .is_some_and(|group| group.hold.is_none())
            {
                driver
                    .situation
                    .update(logical, |group| group.hold = Some(Hold::Doomed));
            }
            lacking = lacking.saturating_sub(gain);
            if lacking == 0 {
                break;
            }
        }
        let Some(source) = driver.situation.groups.get(&logical) else {
            // The kernel has removed it by itself.
            (next, gained) = (next + 1, gained + gain);
            continue;
        };
        let step = match &source.hold {
            Some(Hold::Parked(reason)) => Err(reason.clone()),
            _ => Survey::new(driver.situation, &driver.goal).route(source, Cause::Reclaim),
        };
        let (chunk, moves) = (source.misplaced(Cause::Reclaim), driver.report.moves.len());
        match step {
            Ok(step) => {
                if !driver.take(step)? {
                    break;
                }
                // Otherwise it was ballast or the reserve, or the chunk is parked now.
                let made = &driver.report.moves[moves..];
                if made.iter().any(|one| one.chunk.logical == logical) {
                    (next, gained) = (next + 1, gained + gain);
                }
            }
            Err(reason) => {
                stuck.push(Stuck { chunk, reason });
                next += 1;
            }
        }
    }
    driver.drop_ballast()?;
    let freed = freed(driver.situation, gained);
    let stuck = if freed < wanted { stuck } else { Vec::new() };
    Ok(Report {
        stuck,
        freed,
        ..driver.report
    })
}

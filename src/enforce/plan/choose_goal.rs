//! Deciding whether a run pairs or compacts, by trying each in a dry run first.

use super::backlog::{Backlog, Goal, cause_of};
use super::batch::BatchKey;
use super::chunk_map::{ChunkMap, Gauges};
use super::dry_run::{DryRun, GoOn};
use super::fold::would_fold;
use super::mover::Mover;
use super::pairing::{Pairing, cannot_be_broken};
use super::step_loop::StepLoop;
use crate::Result;
use crate::enforce::report::{Cause, Obstacle, Options, Outlook, Report};
use crate::error::ensure;
use crate::placement::{Placer, excused_chunk};
use crate::units::MIB;
use crate::volume::Layout;
use std::collections::BTreeSet;

/// Pairing may always add this many bytes to a run, or else a sixth. More needs `compact`.
const PAIRING_ALLOWANCE: u64 = 256 * MIB;

/// What holds for a filesystem before any live bytes are read.
pub(crate) struct Outline {
    pub(crate) pairing: Option<Pairing>,
    cannot_be_broken: bool,
    /// Whether no chunk has a reason to move.
    pub(crate) is_settled: bool,
}

/// A goal, and what a dry run makes of it.
pub(crate) struct Rehearsal {
    pub(crate) goal: Goal,
    pub(crate) report: Report,
    has_leaked: bool,
}

/// What a run has done, and the pairing that it has reached.
pub(crate) struct Ending {
    pub(crate) report: Report,
    pub(crate) pairing: Option<Pairing>,
    has_leaked: bool,
}

impl Outline {
    pub(crate) fn of(layout: &Layout) -> Result<Self> {
        let placer = Placer::new(layout, None)?;
        let pairing = Pairing::of(&placer, layout);
        let (mut keys, excused) = (BTreeSet::new(), excused_chunk(layout));
        let judged = layout
            .chunks()
            .iter()
            .filter(|chunk| Some(chunk.logical) != excused);
        keys.extend(judged.map(BatchKey::of));
        let may_fold = |from: &BatchKey| {
            layout.zone_size().is_none() && keys.iter().any(|into| would_fold(&placer, from, into))
        };
        let stays =
            |key: &BatchKey| cause_of(&placer, pairing.as_ref(), key).is_none() && !may_fold(key);
        Ok(Self {
            is_settled: keys.iter().all(stays),
            cannot_be_broken: cannot_be_broken(&placer, layout),
            pairing,
        })
    }

    /// Fills in what holds once a run has ended with `pairing`.
    pub(crate) fn conclude(&self, report: &mut Report, pairing: Option<&Pairing>) {
        let pairs = pairing.iter().flat_map(|pairing| &pairing.pairs);
        report.pairs = pairs
            .map(|pair| pair.iter().map(|devid| devid.0).collect())
            .collect();
        report.outlook = match pairing {
            Some(pairing) if pairing.aligned => Outlook::Paired,
            Some(_) => Outlook::PairedUntilFull,
            None if self.cannot_be_broken => Outlook::Holds,
            None => Outlook::RunAgain,
        };
    }

    /// Takes all steps towards `goal`. Trimming the pairs is left to the caller.
    pub(crate) fn take_steps(
        &self,
        mover: &mut dyn Mover,
        map: &mut ChunkMap,
        goal: Goal,
    ) -> Result<Ending> {
        let mut steps = StepLoop::new(mover, map, goal);
        steps.meet_goal()?;
        steps.drop_ballast()?;
        let (mut report, pairing, has_leaked) =
            (steps.report, steps.goal.pairing, steps.has_leaked);
        let pairing = pairing.filter(|pairing| !report.cancelled && pairing.can_trim(map));
        self.conclude(&mut report, pairing.as_ref());
        Ok(Ending {
            report,
            pairing,
            has_leaked,
        })
    }

    /// The goal for a run. Its report also tells what compaction would add.
    pub(crate) fn choose_goal(
        &self,
        map: &ChunkMap,
        options: Options,
        go_on: GoOn,
    ) -> Result<Rehearsal> {
        let mut best = self.best_within(map, options, go_on)?;
        let report = &mut best.report;
        let has_holes = report
            .stuck
            .iter()
            .any(|one| one.reason.obstacle == Obstacle::Holes);
        let could_pair = self.pairing.is_some() && report.outlook != Outlook::Paired;
        if !options.compact && options.limit.is_none() && (has_holes || could_pair) {
            let compact = Options {
                compact: true,
                ..options
            };
            let compacted = self.best_within(map, compact, go_on)?.report;
            let gains =
                compacted.stuck.len() < report.stuck.len() || compacted.outlook != report.outlook;
            report.compaction =
                gains.then(|| compacted.moved_bytes().saturating_sub(report.moved_bytes()));
        }
        Ok(best)
    }

    fn best_within(&self, map: &ChunkMap, options: Options, go_on: GoOn) -> Result<Rehearsal> {
        let plain_goal = Goal {
            pairing: None,
            allowance: options.limit.unwrap_or(u64::MAX),
            may_compact: false,
            may_ballast: true,
            may_leak: true,
            is_data_first: false,
        };
        let as_asked = Goal {
            may_compact: options.compact,
            ..plain_goal.clone()
        };
        let tasks = Backlog::new(map, &plain_goal).tasks;
        let needed: u64 = tasks.iter().map(|task| task.batch.used).sum();
        let affordable = needed + PAIRING_ALLOWANCE.max(needed / 6);
        for outlook in [Outlook::Paired, Outlook::PairedUntilFull] {
            let Some(mut pairing) = self.pairing.clone() else {
                break;
            };
            pairing.aligned = outlook == Outlook::Paired;
            let goal = Goal {
                pairing: Some(pairing),
                ..as_asked.clone()
            };
            let paired = self.rehearse(map, goal, go_on)?;
            let is_affordable = options.compact || paired.report.moved_bytes() <= affordable;
            if paired.report.outlook == outlook && is_affordable {
                return Ok(paired);
            }
        }
        let plain = self.rehearse_best_order(map, plain_goal, go_on)?;
        if options.compact && !plain.report.stuck.is_empty() {
            let compacted = self.rehearse_best_order(map, as_asked, go_on)?;
            // Under a limit, the gain may show only in a later run.
            if compacted.report.stuck.len() < plain.report.stuck.len() || options.limit.is_some() {
                return Ok(compacted);
            }
        }
        Ok(plain)
    }

    /// Metadata goes first, unless its holes would keep striped data from following.
    fn rehearse_best_order(&self, map: &ChunkMap, goal: Goal, go_on: GoOn) -> Result<Rehearsal> {
        let usual = self.rehearse_without_waste(map, goal.clone(), go_on)?;
        let mut stuck = usual.report.stuck.iter();
        if !stuck
            .any(|one| one.chunk.profile.is_striped() && one.reason.obstacle == Obstacle::Holes)
        {
            return Ok(usual);
        }
        let goal = Goal {
            is_data_first: true,
            ..goal
        };
        let other = self.rehearse_without_waste(map, goal, go_on)?;
        let gets_further = bytes_left(&other.report) < bytes_left(&usual.report);
        Ok(if gets_further { other } else { usual })
    }

    /// Data moves by way of other misplaced chunks only if that gets further, and never to stay on
    /// a draining device.
    fn rehearse_without_waste(&self, map: &ChunkMap, goal: Goal, go_on: GoOn) -> Result<Rehearsal> {
        let leaky = self.rehearse(map, goal.clone(), go_on)?;
        let mut blocked = leaky
            .report
            .stuck
            .iter()
            .filter(|one| one.reason.obstacle != Obstacle::Limit);
        if !leaky.has_leaked || blocked.clone().next().is_none() {
            return Ok(leaky);
        }
        let tight = Goal {
            may_leak: false,
            ..goal
        };
        let tight = self.rehearse(map, tight, go_on)?;
        let is_worse = blocked.any(|one| one.chunk.cause == Cause::Draining)
            || bytes_left(&leaky.report) >= bytes_left(&tight.report);
        Ok(if is_worse { tight } else { leaky })
    }

    pub(crate) fn rehearse(&self, map: &ChunkMap, goal: Goal, go_on: GoOn) -> Result<Rehearsal> {
        let ending = self.take_steps(&mut DryRun::new(go_on), &mut map.clone(), goal.clone())?;
        Ok(Rehearsal {
            goal,
            report: ending.report,
            has_leaked: ending.has_leaked,
        })
    }
}

fn bytes_left(report: &Report) -> u64 {
    report.stuck.iter().map(|one| one.chunk.used).sum()
}

/// What enforcing the policy of `layout` would do, if its chunks have these live bytes.
///
/// It takes every extent to fit wherever there is room. It does no I/O, and the same input always gives the same answer.
pub fn forecast(layout: &Layout, used: &[u64], options: Options) -> Result<Report> {
    let (chunks, given) = (layout.chunks().len(), used.len());
    ensure!(
        chunks == given,
        Invalid,
        "the layout has {chunks} chunks, but live bytes are given for {given}"
    );
    let map = ChunkMap::new(layout, used, Gauges::default())?;
    Ok(Outline::of(layout)?
        .choose_goal(&map, options, &mut || true)?
        .report)
}

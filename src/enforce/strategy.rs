//! Deciding what a run goes for, by trying it on the model first.

use super::drive::Driver;
use super::model::Model;
use super::pairing::{Pairing, cannot_be_broken};
use super::report::{Obstacle, Options, Outlook, Report};
use super::situation::{Gauges, Likeness, Situation, is_aligned};
use super::survey::{Goal, cause_of};
use crate::Result;
use crate::error::ensure;
use crate::placement::{Placer, Site};
use crate::units::GIB;
use crate::volume::Layout;
use std::collections::BTreeSet;

/// Pairing may always add this many bytes to a run, or else a fifth. More needs `compact`.
const PAIRING_ALLOWANCE: u64 = 4 * GIB;

/// What holds for a volume before any live bytes are read.
pub(super) struct Outline {
    pub(super) pairing: Option<Pairing>,
    holds: bool,
    /// Whether no chunk has a reason to move.
    pub(super) settled: bool,
}

impl Outline {
    pub(super) fn of(layout: &Layout) -> Result<Self> {
        let placer = Placer::new(layout, None)?;
        let pairing = Pairing::of(&placer, layout);
        let mut kinds = BTreeSet::new();
        let excused = crate::placement::excused_chunk(layout);
        let chunks = layout.chunks().iter();
        for chunk in chunks.filter(|chunk| Some(chunk.logical) != excused) {
            kinds.insert(Likeness {
                site: Site::of(chunk).sorted(),
                stripe_length: chunk.stripe_length(),
                aligned: is_aligned(chunk),
                hold: None,
            });
        }
        Ok(Self {
            settled: kinds
                .iter()
                .all(|one| cause_of(&placer, pairing.as_ref(), one).is_none()),
            holds: cannot_be_broken(&placer, layout),
            pairing,
        })
    }

    /// Fills in what holds once a run has ended with `pairing`.
    pub(super) fn conclude(&self, report: &mut Report, pairing: Option<&Pairing>) {
        report.pairs = pairing
            .map(|pairing| pairing.pairs.clone())
            .unwrap_or_default();
        report.outlook = match pairing {
            Some(pairing) if pairing.aligned => Outlook::Paired,
            Some(_) => Outlook::PairedUntilFull,
            None if self.holds => Outlook::Holds,
            None => Outlook::RunAgain,
        };
    }

    /// The goal for a run, and what the model makes of it.
    pub(super) fn strategy(
        &self,
        situation: &Situation,
        options: Options,
    ) -> Result<(Goal, Report)> {
        let (goal, mut report) = self.best_within(situation, options)?;
        let in_the_way = report
            .stuck
            .iter()
            .any(|stuck| stuck.reason.obstacle == Obstacle::Holes);
        let could_pair = self.pairing.is_some() && report.outlook != Outlook::Paired;
        if !options.compact && options.limit.is_none() && (in_the_way || could_pair) {
            let (_, compacted) = self.best_within(
                situation,
                Options {
                    compact: true,
                    ..options
                },
            )?;
            let gains =
                compacted.stuck.len() < report.stuck.len() || compacted.outlook != report.outlook;
            report.compaction =
                gains.then(|| compacted.moved_bytes().saturating_sub(report.moved_bytes()));
        }
        Ok((goal, report))
    }

    fn best_within(&self, situation: &Situation, options: Options) -> Result<(Goal, Report)> {
        let goal_with = |pairing: Option<Pairing>| Goal {
            pairing,
            allowance: options.limit.unwrap_or(u64::MAX),
            may_compact: false,
            may_ballast: true,
        };
        let plain = self.rehearse(situation, goal_with(None))?;
        let needed = plain.moved_bytes();
        let affordable = needed + PAIRING_ALLOWANCE.max(needed / 5);
        for (aligned, outlook) in [(true, Outlook::Paired), (false, Outlook::PairedUntilFull)] {
            let Some(pairing) = self.pairing.clone() else {
                break;
            };
            let goal = Goal {
                may_compact: options.compact,
                ..goal_with(Some(Pairing { aligned, ..pairing }))
            };
            let report = self.rehearse(situation, goal.clone())?;
            if report.outlook == outlook && (options.compact || report.moved_bytes() <= affordable)
            {
                return Ok((goal, report));
            }
        }
        if options.compact && !plain.stuck.is_empty() {
            let goal = Goal {
                may_compact: true,
                ..goal_with(None)
            };
            let compacted = self.rehearse(situation, goal.clone())?;
            // Under a limit, the gain may show only in a later run.
            if compacted.stuck.len() < plain.stuck.len() || options.limit.is_some() {
                return Ok((goal, compacted));
            }
        }
        Ok((goal_with(None), plain))
    }

    fn rehearse(&self, situation: &Situation, goal: Goal) -> Result<Report> {
        let (mut model, mut situation) = (Model::default(), situation.clone());
        let mut driver = Driver::new(&mut model, &mut situation, goal);
        driver.enforce()?;
        let Driver {
            mut report, goal, ..
        } = driver;
        self.conclude(
            &mut report,
            goal.pairing
                .as_ref()
                .filter(|pairing| can_trim(&situation, pairing)),
        );
        Ok(report)
    }
}

/// A trim that cut into an extent would make the kernel move it.
pub(super) fn can_trim(situation: &Situation, pairing: &Pairing) -> bool {
    let mut trims = pairing.trims();
    trims.all(|(devid, size)| {
        situation.last_extent_end(situation.placer.stock.index_of(devid)) <= size
    })
}

/// What enforcing the policy of `layout` would do, if its chunks have these live bytes.
///
/// It does no I/O, and the same input always gives the same answer.
pub fn forecast(layout: &Layout, used: &[u64], options: Options) -> Result<Report> {
    let (chunks, given) = (layout.chunks().len(), used.len());
    ensure!(
        chunks == given,
        Invalid,
        "the layout has {chunks} chunks, but live bytes are given for {given}"
    );
    let situation = Situation::new(layout, used, Gauges::default())?;
    Ok(Outline::of(layout)?.strategy(&situation, options)?.1)
}

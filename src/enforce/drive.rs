//! The loop that takes step after step, on a real kernel or on a model of one. It always ends.

use super::fence::Steering;
use super::report::{Move, Obstacle, Reason, Report};
use super::route::Step;
use super::situation::{Hold, Situation};
use super::survey::{Goal, Survey};
use crate::{ErrorKind, Result};
use std::collections::BTreeMap;

/// Bytes that went astray this often are left for the next run.
const MOST_HOPS: u32 = 4;

/// What carries steps out. Each call leaves the situation as it then is.
pub(super) trait Kernel {
    /// Moves a chunk under a fence. A reason means that it stayed.
    fn relocate(
        &mut self,
        situation: &mut Situation,
        goal: &Goal,
        planned: &Move,
        steering: &Steering,
    ) -> Result<Option<Reason>>;

    /// Makes chunks of ballast. False if that failed.
    fn add_ballast(&mut self, situation: &mut Situation, ballast: &Steering) -> Result<bool>;

    /// Frees all ballast. False if there was none.
    fn drop_ballast(&mut self, situation: &mut Situation) -> Result<bool>;
}

pub(super) struct Driver<'a> {
    kernel: &'a mut dyn Kernel,
    pub(super) situation: &'a mut Situation,
    pub(super) goal: Goal,
    pub(super) report: Report,
    parked: BTreeMap<u64, Reason>,
    /// For each chunk that appeared during the run, how many moves led to it.
    hops: BTreeMap<u64, u32>,
    steps_left: usize,
    /// Ballast that led to no move is not tried again until a chunk has moved.
    moved_since_ballast: bool,
}

fn churn() -> Reason {
    let message = "the kernel made misplaced chunks as fast as they were moved; run again when the filesystem is quieter";
    Reason::new(Obstacle::Churn, message)
}

impl<'a> Driver<'a> {
    pub(super) fn new(
        kernel: &'a mut dyn Kernel,
        situation: &'a mut Situation,
        goal: Goal,
    ) -> Self {
        Self {
            kernel,
            steps_left: 4 * situation.groups.len() + 64,
            situation,
            goal,
            report: Report::default(),
            parked: BTreeMap::new(),
            hops: BTreeMap::new(),
            moved_since_ballast: false,
        }
    }

    /// Meets the goal as far as it can be met. Pairing that gets stuck is given up by degrees.
    pub(super) fn enforce(&mut self) -> Result<()> {
        loop {
            let survey = Survey::new(self.situation, &self.goal);
            let next = match self.goal.pairing.as_ref().filter(|pairing| pairing.aligned) {
                Some(pairing) => survey.sweep(pairing).ok_or_else(Vec::new),
                None => survey.next_step(),
            };
            let settled = survey.tasks.is_empty();
            let stuck = match next {
                Ok(step) => match self.take(step)? {
                    true => continue,
                    false => return Ok(()),
                },
                Err(stuck) => stuck,
            };
            if self.drop_ballast()? {
                continue;
            }
            // Ballast that was of no use may be, now that other chunks have moved.
            if !settled && !self.goal.may_ballast && std::mem::take(&mut self.moved_since_ballast) {
                self.goal.may_ballast = true;
                continue;
            }
            match self.goal.pairing.as_mut().filter(|_| !settled) {
                Some(pairing) if pairing.aligned => pairing.aligned = false,
                Some(_) => self.goal.pairing = None,
                None => {
                    self.report.stuck = stuck;
                    return Ok(());
                }
            }
        }
    }

    /// False if the caller cancelled.
    pub(super) fn take(&mut self, step: Step) -> Result<bool> {
        let result = match step.or_clearing_reserve(self.situation) {
            Step::Move(planned, steering) => self.relocate(planned, &steering),
            Step::Ballast(ballast) => self.add_ballast(&ballast),
        };
        self.restore_holds();
        match result {
            Err(error) if error.kind() == ErrorKind::Cancelled => self.report.cancelled = true,
            other => other?,
        }
        Ok(!self.report.cancelled)
    }

    fn spend_step(&mut self) -> bool {
        let had_one = self.steps_left > 0;
        self.steps_left -= usize::from(had_one);
        had_one
    }

    fn relocate(&mut self, planned: Move, steering: &Steering) -> Result<()> {
        let (logical, end) = (planned.chunk.logical, self.situation.end());
        let hops = self.hops.remove(&logical).unwrap_or(0);
        let refusal = match hops < MOST_HOPS && self.spend_step() {
            true => self
                .kernel
                .relocate(self.situation, &self.goal, &planned, steering)?,
            false => Some(churn()),
        };
        let born = self.situation.groups.range(end..);
        self.hops
            .extend(born.map(|(&logical, _)| (logical, hops + 1)));
        match refusal {
            Some(reason) => drop(self.parked.insert(logical, reason)),
            None => {
                self.goal.allowance = self.goal.allowance.saturating_sub(planned.chunk.used);
                self.moved_since_ballast = true;
                self.report.moves.push(planned);
            }
        }
        Ok(())
    }

    fn add_ballast(&mut self, ballast: &Steering) -> Result<()> {
        self.goal.may_ballast =
            self.spend_step() && self.kernel.add_ballast(self.situation, ballast)?;
        Ok(())
    }

    pub(super) fn drop_ballast(&mut self) -> Result<bool> {
        let dropped = self.kernel.drop_ballast(self.situation)?;
        if dropped {
            self.goal.may_ballast &= std::mem::take(&mut self.moved_since_ballast);
            self.restore_holds();
        }
        Ok(dropped)
    }

    /// A situation that was read anew knows nothing of what failed before.
    fn restore_holds(&mut self) {
        let situation = &mut *self.situation;
        self.parked
            .retain(|logical, _| situation.groups.contains_key(logical));
        for (&logical, reason) in &self.parked {
            if matches!(
                situation.groups[&logical].hold,
                None | Some(Hold::Doomed | Hold::Reserve)
            ) {
                situation.update(logical, |group| {
                    group.hold = Some(Hold::Parked(reason.clone()))
                });
            }
        }
    }
}

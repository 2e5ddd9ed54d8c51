//! Moving chunks for a gain in space: each plan is rehearsed first, and followed as far as it pays.

use super::backlog::{Backlog, Goal};
use super::batch::Hold;
use super::chunk_map::ChunkMap;
use super::dry_run::DryRun;
use super::mover::Mover;
use super::step_for_chunk::step_for;
use super::step_loop::StepLoop;
use crate::Result;
use crate::enforce::report::{Cause, Report, Stuck};
use crate::units::MIB;

/// A score that differs by less is the same.
const TOLERANCE: u64 = MIB;

/// It rises by the bytes that moves gain.
pub(crate) type Score<'a> = &'a dyn Fn(&ChunkMap) -> u64;

pub(crate) struct SpaceGain<'a> {
    pub(crate) cause: Cause,
    pub(crate) score: Score<'a>,
    /// Tries moves that are to gain so many bytes.
    pub(crate) choose: &'a dyn Fn(&mut Trial, u64) -> Result<()>,
}

/// A move, and the score after it, by a dry run.
struct Expected {
    logical: u64,
    score: u64,
}

/// A dry run that keeps score.
pub(crate) struct Trial<'a> {
    pub(crate) steps: StepLoop<'a>,
    cause: Cause,
    score: Score<'a>,
    plan: Vec<Expected>,
    /// How many moves of the plan it takes to reach the best score.
    paying: usize,
    best: u64,
}

impl Trial<'_> {
    /// Makes the move part of the plan, or tells why it cannot be made.
    pub(crate) fn try_move(&mut self, logical: u64) -> Result<Option<Stuck>> {
        let stuck = move_chunk(&mut self.steps, logical, self.cause)?;
        if stuck.is_none() {
            let score = (self.score)(self.steps.map);
            self.plan.push(Expected { logical, score });
            if score >= self.best + TOLERANCE {
                (self.paying, self.best) = (self.plan.len(), score);
            }
        }
        Ok(stuck)
    }

    /// How many of the last moves have gained nothing yet.
    pub(crate) fn fruitless_moves(&self) -> usize {
        self.plan.len() - self.paying
    }
}

impl SpaceGain<'_> {
    /// Moves at most `allowance` live bytes until `wanted` bytes are gained, and tells the gain too.
    ///
    /// When the kernel gains less than the plan says, it plans anew. A plan that gained nothing is the last.
    pub(crate) fn follow(
        &self,
        mover: &mut dyn Mover,
        map: &mut ChunkMap,
        wanted: u64,
        allowance: u64,
    ) -> Result<(Report, u64)> {
        let (score, start) = (self.score, (self.score)(map));
        let gained = |map: &ChunkMap| score(map).saturating_sub(start);
        let goal = Goal {
            allowance,
            may_ballast: true,
            ..Goal::default()
        };
        let (mut steps, mut stuck) = (StepLoop::new(mover, map, goal), Vec::new());
        while gained(steps.map) < wanted && !steps.report.cancelled {
            let (so_far, lacking) = (score(steps.map), wanted - gained(steps.map));
            let (plan, rehearsed) = self.rehearse(&mut steps, lacking)?;
            (stuck, steps.report.cancelled) = (rehearsed.stuck, rehearsed.cancelled);
            for expected in &plan {
                let source = steps.map.chunks.get(&expected.logical);
                if source.is_some_and(|live| live.used > steps.goal.allowance) {
                    break;
                }
                stuck.extend(move_chunk(&mut steps, expected.logical, self.cause)?);
                if score(steps.map) + TOLERANCE <= expected.score || gained(steps.map) >= wanted {
                    break;
                }
            }
            steps.drop_ballast()?;
            if plan.is_empty() || score(steps.map) <= so_far {
                break;
            }
        }
        let gained = gained(steps.map);
        let stuck = if gained < wanted { stuck } else { Vec::new() };
        Ok((
            Report {
                stuck,
                ..steps.report
            },
            gained,
        ))
    }

    fn rehearse(&self, real: &mut StepLoop, wanted: u64) -> Result<(Vec<Expected>, Report)> {
        let (mut map, go_on) = (real.map.clone(), &mut || real.mover.go_on());
        let mut dry_run = DryRun::new(go_on);
        let goal = Goal {
            may_ballast: true,
            ..real.goal.clone()
        };
        let mut trial = Trial {
            best: (self.score)(&map),
            steps: StepLoop::new(&mut dry_run, &mut map, goal),
            cause: self.cause,
            score: self.score,
            plan: Vec::new(),
            paying: 0,
        };
        (self.choose)(&mut trial, wanted)?;
        trial.plan.truncate(trial.paying);
        Ok((trial.plan, trial.steps.report))
    }
}

/// Takes steps until the chunk has gone, the run is cancelled, or it turns out to be stuck.
pub(crate) fn move_chunk(
    steps: &mut StepLoop,
    logical: u64,
    cause: Cause,
) -> Result<Option<Stuck>> {
    let moves = steps.report.moves.len();
    let has_moved = |report: &Report| {
        report.moves[moves..]
            .iter()
            .any(|one| one.chunk.logical == logical)
    };
    while !steps.report.cancelled && !has_moved(&steps.report) {
        let Some(source) = steps.map.chunks.get(&logical) else {
            break;
        };
        let step = match &source.hold {
            Some(Hold::Parked(reason)) => Err(reason.clone()),
            _ => step_for(&Backlog::new(steps.map, &steps.goal), source, cause),
        };
        match step {
            Ok(step) => steps.take(step)?,
            Err(reason) => {
                let chunk = source.misplaced(cause);
                return Ok(Some(Stuck { chunk, reason }));
            }
        }
    }
    Ok(None)
}

//! The steps of a reclaim: moving the chunks that hold the least for what they give.

use super::backlog::{Backlog, Goal};
use super::batch::Hold;
use super::chunk_map::ChunkMap;
use super::mover::Mover;
use super::step_for_chunk::step_for;
use super::step_loop::StepLoop;
use crate::Result;
use crate::enforce::report::{Cause, Report, Stuck};

/// A chunk that is worth moving.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub(crate) logical: u64,
    /// What moving it should give.
    pub(crate) gain: u64,
}

fn allocated_to_data(map: &ChunkMap) -> u64 {
    let batches = map.batches.iter();
    let real =
        batches.filter(|(key, _)| key.site.kind.holds_data() && key.hold != Some(Hold::Ballast));
    real.map(|(_, batch)| batch.length).sum()
}

/// Marks the candidates that are to go next, so that bytes do not land in them.
fn doom(map: &mut ChunkMap, candidates: &[Candidate], mut lacking: u64) {
    for &Candidate { logical, gain } in candidates {
        if map
            .chunks
            .get(&logical)
            .is_some_and(|live| live.hold.is_none())
        {
            map.set_hold(logical, Hold::ToReclaim);
        }
        lacking = lacking.saturating_sub(gain);
        if lacking == 0 {
            break;
        }
    }
}

/// Moves candidates in their order until `wanted` bytes are free.
pub(crate) fn free_space(
    mover: &mut dyn Mover,
    map: &mut ChunkMap,
    mut candidates: &[Candidate],
    wanted: u64,
) -> Result<Report> {
    let before = allocated_to_data(map);
    let goal = Goal {
        allowance: u64::MAX,
        may_ballast: true,
        ..Goal::default()
    };
    let mut steps = StepLoop::new(mover, map, goal);
    let (mut gained, mut stuck) = (0, Vec::new());
    let freed = |map: &ChunkMap, gained: u64| {
        // On a regular filesystem, a move may also have made a chunk.
        if map.is_zoned() {
            gained
        } else {
            before.saturating_sub(allocated_to_data(map))
        }
    };
    while let [Candidate { logical, gain }, rest @ ..] = candidates {
        let lacking = wanted.saturating_sub(freed(steps.map, gained));
        if steps.report.cancelled || lacking == 0 && !steps.drop_ballast()? {
            break;
        } else if lacking == 0 {
            continue;
        }
        doom(steps.map, candidates, lacking);
        let Some(source) = steps.map.chunks.get(logical) else {
            // It has moved, or the kernel has removed it by itself.
            (candidates, gained) = (rest, gained + gain);
            continue;
        };
        let step = match &source.hold {
            Some(Hold::Parked(reason)) => Err(reason.clone()),
            _ => step_for(
                &Backlog::new(steps.map, &steps.goal),
                source,
                Cause::Reclaim,
            ),
        };
        match step {
            Ok(step) => {
                let moves = steps.report.moves.len();
                steps.take(step)?;
                // Otherwise it was ballast or the reserve, or the chunk is parked now.
                if steps.report.moves[moves..]
                    .iter()
                    .any(|one| one.chunk.logical == *logical)
                {
                    (candidates, gained) = (rest, gained + gain);
                }
            }
            Err(reason) => {
                let chunk = source.misplaced(Cause::Reclaim);
                stuck.push(Stuck { chunk, reason });
                candidates = rest;
            }
        }
    }
    steps.drop_ballast()?;
    let freed = freed(steps.map, gained);
    Ok(Report {
        stuck: if freed < wanted { stuck } else { Vec::new() },
        freed,
        ..steps.report
    })
}

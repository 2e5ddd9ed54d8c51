//! The steps of a reclaim on zones: moving the chunks that hold the least for their dead bytes.

use super::backlog::Goal;
use super::batch::Hold;
use super::chunk_map::ChunkMap;
use super::mover::Mover;
use super::reclaim_chunks::move_chunk;
use super::step_loop::StepLoop;
use crate::Result;
use crate::enforce::report::Report;

/// A chunk that is worth moving.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub(crate) logical: u64,
    /// What moving it should give.
    pub(crate) gain: u64,
}

/// Marks the candidates that are to go next, so that bytes do not land in them.
fn mark_next(map: &mut ChunkMap, candidates: &[Candidate], mut lacking: u64) {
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

/// Moves candidates in their order until `wanted` bytes are writable again: by the kernel's count
/// of dead bytes if the map has one, else by the candidates' gains.
pub(crate) fn reclaim_zones(
    mover: &mut dyn Mover,
    map: &mut ChunkMap,
    candidates: &[Candidate],
    wanted: u64,
) -> Result<Report> {
    let before = map.gauges.dead_bytes;
    let goal = Goal {
        allowance: u64::MAX,
        ..Goal::default()
    };
    let mut steps = StepLoop::new(mover, map, goal);
    let (mut freed, mut stuck) = (0, Vec::new());
    for (index, candidate) in candidates.iter().enumerate() {
        if freed >= wanted || steps.report.cancelled {
            break;
        }
        mark_next(steps.map, &candidates[index..], wanted - freed);
        let stayed = move_chunk(&mut steps, candidate.logical)?;
        let has_gone = stayed.is_none() && !steps.report.cancelled;
        freed = match before.zip(steps.map.gauges.dead_bytes) {
            Some((before, now)) => before.saturating_sub(now),
            None => freed + if has_gone { candidate.gain } else { 0 },
        };
        stuck.extend(stayed);
    }
    Ok(Report {
        stuck: if freed < wanted { stuck } else { Vec::new() },
        freed,
        ..steps.report
    })
}

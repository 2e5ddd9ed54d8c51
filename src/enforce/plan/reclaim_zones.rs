//! The steps of a reclaim on zones: moving the chunks that hold the least for their dead bytes.

use super::backlog::Goal;
use super::batch::Hold;
use super::chunk_map::ChunkMap;
use super::mover::Mover;
use super::space_gain::move_chunk;
use super::step_loop::StepLoop;
use crate::Result;
use crate::enforce::report::{Cause, Report};
use crate::format::Kind;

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

/// Moves candidates in their order until `wanted` bytes are writable again: by the fall in the
/// kernel's count of dead bytes of each one's kind if the map has that, else by the candidates' gains.
pub(crate) fn reclaim_zones(
    mover: &mut dyn Mover,
    map: &mut ChunkMap,
    candidates: &[Candidate],
    wanted: u64,
) -> Result<Report> {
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
        let source = steps.map.chunks.get(&candidate.logical);
        let kind = source.map_or(Kind::Data, |live| live.chunk.kind);
        let dead = |map: &ChunkMap| Some(map.gauges.dead_bytes?.of(kind));
        let before = dead(steps.map);
        let stayed = move_chunk(&mut steps, candidate.logical, Cause::Reclaim)?;
        let has_gone = stayed.is_none() && !steps.report.cancelled;
        let measured = before.zip(dead(steps.map));
        let gain = measured.map_or(candidate.gain, |(before, now)| before.saturating_sub(now));
        freed += if has_gone { gain } else { 0 };
        stuck.extend(stayed);
    }
    Ok(Report {
        stuck: if freed < wanted { stuck } else { Vec::new() },
        freed,
        ..steps.report
    })
}

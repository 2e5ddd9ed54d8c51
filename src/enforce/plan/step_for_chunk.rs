//! The next step towards moving one chunk: the move itself, or ballast or compaction before it.

use super::backlog::{Backlog, cause_of};
use super::ballast::plan_ballast;
use super::batch::{BatchKey, Hold, LiveChunk};
use super::chunk_map::ChunkMap;
use super::compaction::plan_compaction;
use super::fence_search::{Aim, Blocked, FenceSearch};
use super::overflow::{Overflow, fits_in_others, plugged_or_open};
use super::reasons::explain;
use super::step::Step;
use super::targets::{Targets, targets};
use crate::enforce::report::{Cause, Reason};
use crate::format::Kind;
use crate::kernel::Devid;
use crate::placement::Site;

pub(crate) fn step_for(
    backlog: &Backlog,
    source: &LiveChunk,
    cause: Cause,
) -> Result<Step, Reason> {
    let targets = targets(backlog, source, cause);
    let attempt = |overflow: &Overflow| {
        let targets = targets.as_ref().ok_or(Blocked::NoRoom);
        let step = targets.and_then(|targets| into_new_chunks(backlog, overflow, cause, targets));
        step.or_else(|blocked| into_other_chunks(backlog, overflow, cause).ok_or(blocked))
    };
    let step = plugged_or_open(backlog, source, cause, &attempt);
    step.map_err(|blocked| explain(backlog.map, source, cause, blocked))
}

fn into_new_chunks(
    backlog: &Backlog,
    overflow: &Overflow,
    cause: Cause,
    targets: &Targets,
) -> Result<Step, Blocked> {
    let steer = |target: &Site| {
        let steering = FenceSearch::new(backlog.map).steer(&Aim { target, overflow })?;
        Ok(Step::moving(overflow.source, cause, steering))
    };
    let mut failures = Vec::new();
    for target in &targets.good {
        match steer(target) {
            Ok(step) => return Ok(step),
            Err(blocked) => failures.push((target, blocked)),
        }
    }
    let preparation = failures.iter().find_map(|(target, blocked)| match blocked {
        Blocked::Holes(holed) => close_holes(backlog, &Aim { target, overflow }, holed),
        _ => None,
    });
    let step = preparation.or_else(|| targets.fair.iter().find_map(|target| steer(target).ok()));
    step.ok_or_else(|| {
        failures
            .into_iter()
            .next()
            .map_or(Blocked::NoRoom, |(_, blocked)| blocked)
    })
}

fn close_holes(backlog: &Backlog, aim: &Aim, holed: &[Devid]) -> Option<Step> {
    let (map, goal) = (backlog.map, backlog.goal);
    // Ballast is no use to a chunk that needs no new one.
    if goal.may_ballast && aim.overflow.needs_chunk(backlog) {
        if let Some(ballast) = plan_ballast(map, aim, holed) {
            return Some(Step::Ballast(ballast));
        }
    }
    let (last, steering) = goal
        .may_compact
        .then(|| plan_compaction(backlog, holed))??;
    (last.used <= goal.allowance).then(|| Step::moving(last, Cause::Compaction, steering))
}

fn into_other_chunks(backlog: &Backlog, overflow: &Overflow, cause: Cause) -> Option<Step> {
    let (search, source) = (FenceSearch::new(backlog.map), overflow.source);
    let steering = if backlog.map.tracks_extents(source.chunk.kind) {
        search.without_new_chunk(overflow)?
    } else {
        fits_in_others(backlog, source, cause).then(|| search.close_excluded(overflow))??
    };
    Some(Step::moving(source, cause, steering))
}

/// Moved data would land in the kernel's reserve. So if that is misplaced, it goes before `step`.
pub(crate) fn reserve_first(map: &ChunkMap, step: Step) -> Step {
    let Step::Move(planned, steering) = &step else {
        return step;
    };
    let has_data = planned.chunk.kind == Kind::Data && planned.chunk.used > 0;
    let misplaced = map.batches.iter().find_map(|(key, batch)| {
        let is_reserve = key.hold == Some(Hold::Reserve) && key.site.kind == Kind::Data;
        let ordinary = is_reserve.then(|| BatchKey {
            hold: None,
            ..key.clone()
        })?;
        let cause = cause_of(&map.placer, None, &ordinary)?;
        Some((&map.chunks[&batch.by_load.first()?.logical], cause))
    });
    // Without room for a new chunk, the data needs the reserve wherever that is.
    match misplaced.filter(|_| has_data && !steering.new_chunks.is_empty()) {
        Some((reserve, cause)) => Step::moving(reserve, cause, steering.clone()),
        None => step,
    }
}

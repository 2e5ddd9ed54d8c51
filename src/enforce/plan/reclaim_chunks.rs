//! The steps of a reclaim on a regular filesystem, which packs data into fewer chunks.

use super::backlog::{Backlog, Goal};
use super::batch::{BatchKey, Hold};
use super::chunk_map::ChunkMap;
use super::dry_run::{DryRun, GoOn};
use super::mover::Mover;
use super::step_for_chunk::step_for;
use super::step_loop::StepLoop;
use crate::Result;
use crate::enforce::report::{Cause, Report, Stuck};
use crate::placement::{Packable, Violation, pack};

/// A move, and what the chunks of data add up to after it, by a dry run.
struct Expected {
    logical: u64,
    allocated: u64,
}

fn allocated_to_data(map: &ChunkMap) -> u64 {
    let is_real = |key: &BatchKey| key.site.kind.holds_data() && key.hold != Some(Hold::Ballast);
    map.sum(&is_real, |batch| batch.length)
}

fn goal() -> Goal {
    Goal {
        allowance: u64::MAX,
        may_ballast: true,
        ..Goal::default()
    }
}

/// Moves chunks until `wanted` bytes are unallocated, or no more can be.
///
/// When the kernel frees less than the plan says, it plans anew. A plan that freed nothing is the last.
pub(crate) fn reclaim_chunks(
    mover: &mut dyn Mover,
    map: &mut ChunkMap,
    wanted: u64,
) -> Result<Report> {
    let before = allocated_to_data(map);
    let freed = |map: &ChunkMap| before.saturating_sub(allocated_to_data(map));
    let mut steps = StepLoop::new(mover, map, goal());
    let mut stuck = Vec::new();
    while freed(steps.map) < wanted && !steps.report.cancelled {
        let so_far = allocated_to_data(steps.map);
        let (plan, rehearsed) = plan(steps.map, wanted - freed(steps.map), &mut || {
            steps.mover.go_on()
        })?;
        (stuck, steps.report.cancelled) = (rehearsed.stuck, rehearsed.cancelled);
        for expected in &plan {
            stuck.extend(move_chunk(&mut steps, expected.logical)?);
            if allocated_to_data(steps.map) > expected.allocated || freed(steps.map) >= wanted {
                break;
            }
        }
        steps.drop_ballast()?;
        if allocated_to_data(steps.map) >= so_far {
            break;
        }
    }
    let freed = freed(steps.map);
    Ok(Report {
        stuck: if freed < wanted { stuck } else { Vec::new() },
        freed,
        ..steps.report
    })
}

/// The moves that packing chooses, as far as they still pay once the policy has had its say.
fn plan(map: &ChunkMap, wanted: u64, go_on: GoOn) -> Result<(Vec<Expected>, Report)> {
    let data = map
        .chunks
        .values()
        .filter(|live| live.chunk.kind.holds_data());
    let packable = data.map(|live| {
        let site = live.key().site;
        let is_writable = site.devids.iter().all(|&devid| map.disks()[devid].writable);
        Packable {
            chunk: live.chunk.clone(),
            used: live.used,
            contents: live.contents.clone(),
            may_move: is_writable && live.hold.is_none(),
            may_receive: is_writable && map.placer.violation(&site) != Some(Violation::Draining),
        }
    });
    let chosen = pack(packable.collect(), map.disks().clone(), map.end(), wanted);

    let (mut dry_run, mut map) = (DryRun::new(go_on), map.clone());
    let mut steps = StepLoop::new(&mut dry_run, &mut map, goal());
    let (mut plan, mut paying, mut least) = (Vec::new(), 0, allocated_to_data(steps.map));
    for logical in chosen.iter().map(|one| one.logical) {
        match move_chunk(&mut steps, logical)? {
            Some(stuck) => steps.report.stuck.push(stuck),
            None => {
                let allocated = allocated_to_data(steps.map);
                plan.push(Expected { logical, allocated });
                if allocated < least {
                    (paying, least) = (plan.len(), allocated);
                }
            }
        }
    }
    plan.truncate(paying);
    Ok((plan, steps.report))
}

/// Takes steps until the chunk has gone, the run is cancelled, or it turns out to be stuck.
pub(crate) fn move_chunk(steps: &mut StepLoop, logical: u64) -> Result<Option<Stuck>> {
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
            _ => step_for(
                &Backlog::new(steps.map, &steps.goal),
                source,
                Cause::Reclaim,
            ),
        };
        match step {
            Ok(step) => steps.take(step)?,
            Err(reason) => {
                let chunk = source.misplaced(Cause::Reclaim);
                return Ok(Some(Stuck { chunk, reason }));
            }
        }
    }
    Ok(None)
}

//! The steps of a reclaim on a regular filesystem, which packs data into fewer chunks.

use super::batch::{BatchKey, Hold};
use super::chunk_map::ChunkMap;
use super::mover::Mover;
use super::space_gain::{SpaceGain, Trial};
use crate::Result;
use crate::enforce::report::{Cause, Report};
use crate::placement::{Packable, Violation, pack};

/// Moves chunks until `wanted` bytes are unallocated, or no more can be.
pub(crate) fn reclaim_chunks(
    mover: &mut dyn Mover,
    map: &mut ChunkMap,
    wanted: u64,
) -> Result<Report> {
    let is_real = |key: &BatchKey| key.site.kind.holds_data() && key.hold != Some(Hold::Ballast);
    let space_gain = SpaceGain {
        cause: Cause::Reclaim,
        score: &|map| (u64::MAX / 2).saturating_sub(map.sum(&is_real, |batch| batch.length)),
        choose: &|trial: &mut Trial, wanted| {
            for logical in packing_moves(trial.steps.map, wanted) {
                let stuck = trial.try_move(logical)?;
                trial.steps.report.stuck.extend(stuck);
            }
            Ok(())
        },
    };
    let (report, freed) = space_gain.follow(mover, map, wanted, u64::MAX)?;
    Ok(Report { freed, ..report })
}

/// The chunks whose moves would free `wanted` bytes, if the policy had no say.
pub(crate) fn packing_moves(map: &ChunkMap, wanted: u64) -> Vec<u64> {
    let data = map
        .chunks
        .values()
        .filter(|live| live.chunk.kind.holds_data());
    let packable = data.map(|live| {
        let site = live.key().site;
        let is_writable = map.seed_of(&site).is_none();
        Packable {
            chunk: live.chunk.clone(),
            used: live.used,
            contents: live.contents.clone(),
            may_move: is_writable && live.hold.is_none(),
            may_receive: is_writable && map.placer.violation(&site) != Some(Violation::Draining),
        }
    });
    let chosen = pack(packable.collect(), map.disks().clone(), map.end(), wanted);
    chosen.iter().map(|one| one.logical).collect()
}

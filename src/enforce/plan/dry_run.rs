//! The mover of a dry run. It changes only the map, and just as the plan expects.

use super::backlog::{Backlog, Goal};
use super::batch::Hold;
use super::chunk_map::ChunkMap;
use super::intake::intake;
use super::mover::Mover;
use super::step::Steering;
use crate::Result;
use crate::enforce::report::{Misplaced, Move, Reason};

#[derive(Default)]
pub(crate) struct DryRun {
    /// The addresses of the chunks of ballast.
    ballast: Vec<u64>,
    /// On a zoned filesystem, the chunk that moved data is appended to.
    appending_to: Option<u64>,
}

/// Puts as many of `bytes` into these chunks as fit. Returns the rest.
fn pour(map: &mut ChunkMap, into: impl IntoIterator<Item = u64>, mut bytes: u64) -> u64 {
    for logical in into {
        let live = map.chunks.get(&logical);
        let room = live.map_or(0, |live| {
            map.capacity(&live.chunk).saturating_sub(live.used)
        });
        map.update(logical, |live| live.used += room.min(bytes));
        bytes -= room.min(bytes);
    }
    bytes
}

/// Chunks that stay, and have room for `bytes` of `source` between them; one at least, if any has room.
fn takers(backlog: &Backlog, source: &Misplaced, bytes: u64) -> Vec<u64> {
    let map = backlog.map;
    let batches = map.batches.iter();
    let staying = batches.filter(|(key, _)| key.site.kind == source.kind && backlog.stays(key));
    let with_room = staying.flat_map(|(_, batch)| {
        let chunks = batch.by_load.iter().map(|load| &map.chunks[&load.logical]);
        chunks.take_while(|live| live.free() > 0)
    });
    let mut room = 0;
    let others = with_room.filter(|live| live.chunk.logical != source.logical);
    let enough = others.map_while(|live| {
        let is_needed = room < bytes.max(1);
        room += live.free();
        is_needed.then_some(live.chunk.logical)
    });
    enough.collect()
}

impl Mover for DryRun {
    fn relocate(
        &mut self,
        map: &mut ChunkMap,
        goal: &Goal,
        planned: &Move,
        steering: &Steering,
    ) -> Result<Option<Reason>> {
        let source = &planned.chunk;
        let backlog = Backlog::new(map, goal);
        let taken = source
            .used
            .min(intake(&backlog, &map.chunks[&source.logical]));
        let takers = takers(&backlog, source, taken);
        let mut needs_chunk = takers.is_empty();
        let mut rest = if map.is_zoned() {
            let open = self.appending_to.filter(|&open| open != source.logical);
            pour(map, open.filter(|_| source.kind.holds_data()), source.used)
        } else {
            source.used - taken + pour(map, takers, taken)
        };
        for chunk in &steering.new_chunks {
            if std::mem::take(&mut needs_chunk) || rest > 0 {
                map.add(chunk.clone(), None)?;
                rest = pour(map, [chunk.logical], rest);
                if source.kind.holds_data() {
                    self.appending_to = Some(chunk.logical);
                }
            }
        }
        map.remove(source.logical)?;
        if steering.new_chunks.is_empty() && !map.is_zoned() && rest > 0 {
            // A reclaim merges misplaced chunks.
            let chunks = map.chunks.values();
            let others = chunks.filter(|one| one.chunk.kind == source.kind && one.hold.is_none());
            let others: Vec<u64> = others.map(|one| one.chunk.logical).collect();
            pour(map, others, rest);
        }
        Ok(None)
    }

    fn add_ballast(&mut self, map: &mut ChunkMap, ballast: &Steering) -> Result<bool> {
        for chunk in &ballast.new_chunks {
            map.add(chunk.clone(), Some(Hold::Ballast))?;
            self.ballast.push(chunk.logical);
        }
        Ok(true)
    }

    fn drop_ballast(&mut self, map: &mut ChunkMap) -> Result<bool> {
        let had_some = !self.ballast.is_empty();
        self.ballast
            .drain(..)
            .try_for_each(|logical| map.remove(logical))?;
        Ok(had_some)
    }
}

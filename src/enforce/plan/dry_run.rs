//! The mover of a dry run. It changes only the map, and just as the plan expects.

use super::backlog::{Backlog, Goal};
use super::batch::Hold;
use super::chunk_map::ChunkMap;
use super::mover::Mover;
use super::overflow::intake;
use super::step::Steering;
use crate::Result;
use crate::enforce::report::{Misplaced, Move, Reason};
use crate::error::ensure;
use crate::kernel::SizeClass;
use std::rc::Rc;

/// Planning asks whether to go on after so many steps.
const STEPS_BETWEEN_QUESTIONS: u32 = 64;

/// False means that the caller wants to stop.
pub(crate) type GoOn<'a> = &'a mut dyn FnMut() -> bool;

pub(crate) struct DryRun<'a> {
    go_on: GoOn<'a>,
    steps: u32,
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

/// Gives each chunk the extents that the plan has land in it.
fn land(map: &mut ChunkMap, source: &Misplaced, steering: &Steering) -> Result<()> {
    let portions = &steering.landing.portions;
    // The kernel makes a chunk before it moves the last of a kind, or any while there is no data.
    let others = map.sum(&|key| key.site.kind == source.kind, |batch| {
        batch.by_load.len() as u64
    });
    let made_anyway = usize::from(others == 1 || !map.has_live_data());
    let made = portions
        .iter()
        .filter(|one| one.is_new)
        .count()
        .max(made_anyway);
    for chunk in steering.new_chunks.iter().take(made) {
        map.add(chunk.clone(), None)?;
    }
    let lands_in_front = map.is_second_opinion;
    for portion in portions {
        map.update(portion.logical, |live| {
            let contents = Rc::make_mut(&mut live.contents);
            let own = contents.extents.len();
            portion.add_to(contents);
            // The first extent gives a new chunk its class, should this one move too.
            let received = own..contents.extents.len();
            let longest = received.max_by_key(|&at| contents.extents[at].length);
            if let Some(at) = longest.filter(|_| lands_in_front) {
                contents.extents[..=at].rotate_right(1);
            }
            live.used += portion.bytes();
        });
    }
    Ok(())
}

impl<'a> DryRun<'a> {
    pub(crate) fn new(go_on: GoOn<'a>) -> Self {
        Self {
            go_on,
            steps: 0,
            ballast: Vec::new(),
            appending_to: None,
        }
    }

    /// Spreads the bytes of metadata, or of a zone, over the chunks that stay and the new ones.
    fn spread(
        &mut self,
        map: &mut ChunkMap,
        goal: &Goal,
        source: &Misplaced,
        steering: &Steering,
    ) -> Result<()> {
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
        Ok(())
    }
}

impl Mover for DryRun<'_> {
    fn relocate(
        &mut self,
        map: &mut ChunkMap,
        goal: &Goal,
        planned: &Move,
        steering: &Steering,
    ) -> Result<Option<Reason>> {
        self.steps = self.steps.wrapping_add(1);
        ensure!(
            self.steps % STEPS_BETWEEN_QUESTIONS != 0 || (self.go_on)(),
            Cancelled,
            "cancelled"
        );
        if map.tracks_extents(planned.chunk.kind) {
            land(map, &planned.chunk, steering)?;
        } else {
            self.spread(map, goal, &planned.chunk, steering)?;
        }
        map.remove(planned.chunk.logical).map(|()| None)
    }

    fn go_on(&mut self) -> bool {
        (self.go_on)()
    }

    fn add_ballast(&mut self, map: &mut ChunkMap, ballast: &Steering) -> Result<bool> {
        for chunk in &ballast.new_chunks {
            map.add(chunk.clone(), Some(Hold::Ballast))?;
            // Each keeps a large piece, or the kernel would remove it.
            map.update(chunk.logical, |live| {
                Rc::make_mut(&mut live.contents).free.class = Some(SizeClass::Large)
            });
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

//! One thing for the kernel to do, and what does it.

use super::backlog::Goal;
use super::batch::LiveChunk;
use super::chunk_map::ChunkMap;
use super::fence::Fence;
use crate::Result;
use crate::enforce::report::{Cause, Move, Reason};
use crate::format::Chunk;
use crate::placement::Site;

/// A fence, and the chunks that the kernel would make under it.
#[derive(Clone, Default)]
pub(crate) struct Steering {
    pub(crate) fence: Fence,
    pub(crate) new_chunks: Vec<Chunk>,
}

pub(crate) enum Step {
    Move(Move, Steering),
    /// Make these data chunks and keep them, so that their holes are no longer free.
    Ballast(Steering),
}

impl Step {
    pub(crate) fn moving(source: &LiveChunk, cause: Cause, steering: Steering) -> Self {
        let first = steering.new_chunks.first();
        let planned = Move {
            chunk: source.misplaced(cause),
            to: first.map_or_else(Vec::new, |chunk| Site::of(chunk).sorted().numbers()),
        };
        Self::Move(planned, steering)
    }
}

/// What carries steps out. Each call leaves the map as the filesystem then is.
pub(crate) trait Mover {
    /// Moves a chunk under a fence. A reason means that it stayed.
    fn relocate(
        &mut self,
        map: &mut ChunkMap,
        goal: &Goal,
        planned: &Move,
        steering: &Steering,
    ) -> Result<Option<Reason>>;

    /// Makes chunks of ballast. False if that failed.
    fn add_ballast(&mut self, map: &mut ChunkMap, ballast: &Steering) -> Result<bool>;

    /// Frees all ballast. False if there was none.
    fn drop_ballast(&mut self, map: &mut ChunkMap) -> Result<bool>;
}

//! One thing for the kernel to do: a move, or making ballast.

use super::batch::{BatchKey, LiveChunk};
use super::fence::Fence;
use crate::enforce::report::{Cause, Move};
use crate::format::Chunk;
use crate::kernel::Landing;
use crate::placement::Site;

/// A fence, and the chunks that the kernel would make under it.
#[derive(Clone, Default)]
pub(crate) struct Steering {
    pub(crate) fence: Fence,
    pub(crate) new_chunks: Vec<Chunk>,
    /// Where the moved extents would land, if the map tracks them.
    pub(crate) landing: Landing,
    /// The batches that ballast must keep them out of.
    pub(crate) plugged: Vec<BatchKey>,
    /// The bytes that would land in chunks from which they must move again.
    pub(crate) leaked: u64,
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

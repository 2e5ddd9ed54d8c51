//! The chunks that should move, the most urgent first.

use super::batch::{Batch, BatchKey, Hold};
use super::chunk_map::ChunkMap;
use super::pairing::Pairing;
use crate::enforce::report::Cause;
use crate::format::Kind;
use crate::placement::Placer;
use crate::sort::sort_by_key;
use crate::units::GIB;

/// Devices with this much unallocated between them will take several more chunks.
const AMPLE_ROOM: u64 = 4 * GIB;

/// What a run is after, and what it may still spend.
#[derive(Clone, Debug, Default)]
pub(crate) struct Goal {
    pub(crate) pairing: Option<Pairing>,
    /// The live bytes that may still be moved.
    pub(crate) allowance: u64,
    pub(crate) may_compact: bool,
    pub(crate) may_ballast: bool,
    /// Whether data that ballast cannot keep out of other misplaced chunks may move by way of them.
    pub(crate) may_leak: bool,
    /// Whether metadata waits for data. The hole that it leaves would draw every striped chunk.
    pub(crate) is_data_first: bool,
}

/// A batch of chunks that should move, and why.
pub(crate) struct Task<'a> {
    pub(crate) cause: Cause,
    pub(crate) key: &'a BatchKey,
    pub(crate) batch: &'a Batch,
}

pub(crate) struct Backlog<'a> {
    pub(crate) map: &'a ChunkMap,
    pub(crate) goal: &'a Goal,
    pub(crate) tasks: Vec<Task<'a>>,
}

/// Why the chunks of a batch should move, if they should.
pub(crate) fn cause_of(
    placer: &Placer,
    pairing: Option<&Pairing>,
    key: &BatchKey,
) -> Option<Cause> {
    match (&key.hold, placer.violation(&key.site), pairing) {
        (Some(Hold::ToReclaim), ..) => Some(Cause::Reclaim),
        (Some(Hold::Reserve), ..) => None,
        (_, Some(violation), _) => Some(violation.into()),
        (_, None, Some(pairing)) => (!pairing.admits(key)).then_some(Cause::Pairing),
        (_, None, None) => Some(placer.better(&key.site, key.stripe_length)?.0.into()),
    }
}

impl<'a> Backlog<'a> {
    pub(crate) fn new(map: &'a ChunkMap, goal: &'a Goal) -> Self {
        let tasks = map.batches.iter().filter_map(|(key, batch)| {
            let cause = cause_of(&map.placer, goal.pairing.as_ref(), key)?;
            Some(Task { cause, key, batch })
        });
        let mut tasks: Vec<Task> = tasks.collect();
        // Parting copies gives room to their domain and takes it from another. So a domain that
        // is running out goes first, or its own chunks would have nowhere to keep a copy.
        let room = |task: &Task| {
            let devids = task.key.site.devids.iter();
            let unallocated: u64 = devids.map(|&devid| map.disks()[devid].unallocated()).sum();
            (task.cause == Cause::SharedDomain).then_some(unallocated.min(AMPLE_ROOM))
        };
        sort_by_key(&mut tasks, |task| {
            // Losing metadata loses everything, so it goes before data.
            let is_data = task.key.site.kind == Kind::Data;
            (
                task.cause,
                is_data != goal.is_data_first,
                room(task),
                task.batch.by_turn.first().copied(),
            )
        });
        Self { map, goal, tasks }
    }

    /// Whether such chunks stay where they are, so that moved bytes may come to rest in them.
    pub(crate) fn stays(&self, key: &BatchKey) -> bool {
        key.hold != Some(Hold::Ballast) && self.tasks.iter().all(|task| task.key != key)
    }
}

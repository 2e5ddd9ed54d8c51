//! Which chunks of a situation should move, and why.

use super::pairing::Pairing;
use super::report::Cause;
use super::situation::{Class, Hold, Likeness, Situation};
use crate::format::Kind;
use crate::placement::{Placer, Site};
use crate::units::GIB;

/// Devices with this much unallocated between them will take several more chunks.
const AMPLE_ROOM: u64 = 4 * GIB;

/// What a run is after, and what it may still spend.
#[derive(Clone, Debug, Default)]
pub(super) struct Goal {
    pub(super) pairing: Option<Pairing>,
    /// The live bytes that may still be moved.
    pub(super) allowance: u64,
    pub(super) may_compact: bool,
    pub(super) may_ballast: bool,
}

/// Chunks that should move for one cause.
pub(super) struct Task<'a> {
    pub(super) cause: Cause,
    pub(super) likeness: &'a Likeness,
    pub(super) class: &'a Class,
}

pub(super) struct Survey<'a> {
    pub(super) situation: &'a Situation,
    pub(super) goal: &'a Goal,
    /// The most urgent first.
    pub(super) tasks: Vec<Task<'a>>,
}

/// Why chunks on a sorted site should move, if they should.
pub(super) fn cause_of(
    placer: &Placer,
    pairing: Option<&Pairing>,
    likeness: &Likeness,
) -> Option<Cause> {
    let Likeness {
        site,
        stripe_length,
        aligned,
        ..
    } = likeness;
    match (placer.violation(site), pairing) {
        _ if likeness.hold == Some(Hold::Doomed) => Some(Cause::Reclaim),
        _ if likeness.hold == Some(Hold::Reserve) => None,
        (Some(violation), _) => Some(violation.into()),
        (None, Some(pairing)) => (!pairing.admits(site, *aligned)).then_some(Cause::Pairing),
        (None, None) => Some(placer.better(site, *stripe_length)?.0.into()),
    }
}

impl<'a> Survey<'a> {
    pub(super) fn new(situation: &'a Situation, goal: &'a Goal) -> Self {
        let tasks = situation.classes.iter().filter_map(|(likeness, class)| {
            let cause = cause_of(&situation.placer, goal.pairing.as_ref(), likeness)?;
            Some(Task {
                cause,
                likeness,
                class,
            })
        });
        let mut tasks: Vec<Task> = tasks.collect();
        // Losing metadata loses everything, so it goes before data.
        let is_data = |site: &Site| site.kind == Kind::Data;
        // Parting copies gives room to their domain and takes it from another. So a domain that
        // is running out goes first, or its own chunks would have nowhere to keep a copy.
        let stock = &situation.placer.stock;
        let room = |task: &Task| {
            let devids = task.likeness.site.devids.iter();
            let disks = devids.map(|&devid| &stock.disks[stock.index_of(devid)]);
            let unallocated: u64 = disks.map(|disk| disk.full_size - disk.used).sum();
            (task.cause == Cause::SharedDomain).then_some(unallocated.min(AMPLE_ROOM))
        };
        tasks.sort_by_key(|task| {
            (
                task.cause,
                is_data(&task.likeness.site),
                room(task),
                task.class.by_turn.first(),
            )
        });
        Self {
            situation,
            goal,
            tasks,
        }
    }

    /// Whether such chunks stay where they are, so that moved bytes may come to rest in them.
    pub(super) fn stays(&self, likeness: &Likeness) -> bool {
        likeness.hold != Some(Hold::Ballast)
            && self.tasks.iter().all(|task| task.likeness != likeness)
    }

    /// The address and the free bytes of each data chunk that moved bytes should not land in.
    pub(super) fn leaky_chunks(&self) -> impl Iterator<Item = (u64, u64)> {
        let tasks = self
            .tasks
            .iter()
            .filter(|task| task.likeness.site.kind == Kind::Data);
        let members = tasks.flat_map(|task| &task.class.by_used);
        members
            .map(|(used, logical)| (*logical, self.situation.groups[logical].chunk.length - used))
    }
}

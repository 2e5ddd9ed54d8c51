//! What the existing chunks take in of a moved one, and what is left for new chunks.

use super::backlog::Backlog;
use super::batch::{Batch, BatchKey, Hold, LiveChunk};
use super::chunk_map::ChunkMap;
use super::headroom::writers_need;
use crate::enforce::report::Cause;
use crate::format::Kind;
use crate::kernel::{Disks, FreeSpace, Landing, Lot, Receivers};
use crate::placement::Violation;

/// Whether ballast fills the chunks that the moved bytes should not land in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unwanted {
    Plugged,
    Open,
}

pub(crate) struct Overflow<'a> {
    map: &'a ChunkMap,
    pub(crate) source: &'a LiveChunk,
    /// After the chunks that exist have had their turn.
    pub(crate) landing: Landing,
    wanted: Vec<&'a Batch>,
    unwanted: Vec<(&'a BatchKey, &'a Batch)>,
    is_plugged: bool,
    /// Whether bytes may land in unwanted chunks, to move again from there.
    may_leak: bool,
    /// Whether to count on the kernel making another chunk after one that is too small for an extent.
    /// It does if the other chunks are full, as they are where a spread is needed.
    pub(crate) may_pass_tiny_chunks: bool,
}

impl<'a> Overflow<'a> {
    fn new(backlog: &Backlog<'a>, source: &'a LiveChunk, cause: Cause, unwanted: Unwanted) -> Self {
        let map = backlog.map;
        let is_for_space = matches!(cause, Cause::Reclaim | Cause::Spread);
        let breaks_rule = is_for_space && map.placer.violation(&source.key().site).is_some();
        let is_wanted = |key: &BatchKey| match key.hold {
            Some(Hold::Ballast) => false,
            // Bytes that break a rule are no worse off in another chunk that does. Where all space
            // is allocated to such chunks, nothing else makes room.
            _ if is_for_space => map
                .placer
                .violation(&key.site)
                .is_none_or(|violation| breaks_rule && violation != Violation::Draining),
            _ => backlog.stays(key),
        };
        let mut overflow = Self::into(map, source, unwanted, &is_wanted);
        if !map.tracks_extents(source.chunk.kind) {
            let loose = source.used.saturating_sub(intake(backlog, source));
            overflow.landing = Landing::of(&[Lot::loose(loose)]);
        }
        overflow.may_leak = backlog.goal.may_leak;
        overflow.may_pass_tiny_chunks = cause == Cause::Spread;
        overflow
    }

    /// For data that may land only in the chunks that `is_wanted` picks.
    pub(crate) fn into(
        map: &'a ChunkMap,
        source: &'a LiveChunk,
        unwanted: Unwanted,
        is_wanted: &dyn Fn(&BatchKey) -> bool,
    ) -> Self {
        let kind = source.chunk.kind;
        let mut overflow = Self {
            map,
            source,
            landing: Landing::default(),
            wanted: Vec::new(),
            unwanted: Vec::new(),
            is_plugged: unwanted == Unwanted::Plugged && kind == Kind::Data && map.allows_ballast(),
            may_leak: false,
            may_pass_tiny_chunks: false,
        };
        if !map.tracks_extents(kind) {
            return overflow;
        }
        let own = source.key();
        for (key, batch) in map.batches.iter().filter(|(key, _)| key.site.kind == kind) {
            let own_room = if own == *key { source.free() } else { 0 };
            if is_wanted(key) {
                overflow.wanted.push(batch);
            } else if batch.free() > own_room && source.used > 0 {
                overflow.unwanted.push((key, batch));
            }
        }
        let mut landing = Landing::of(&source.contents.extents);
        let open = if overflow.is_plugged {
            &[]
        } else {
            &overflow.unwanted[..]
        };
        overflow.with_receivers(open, &mut |receivers| landing.fill_own_class(receivers));
        Self {
            landing,
            ..overflow
        }
    }

    fn with_receivers(&self, more: &[(&BatchKey, &Batch)], fill: &mut dyn FnMut(&Receivers)) {
        let batches = self
            .wanted
            .iter()
            .copied()
            .chain(more.iter().map(|(_, batch)| *batch));
        let free_space = |logical: u64| -> &FreeSpace { &self.map.chunks[&logical].contents.free };
        fill(&Receivers {
            indexes: batches.map(|batch| &batch.by_room).collect(),
            free_space: &free_space,
            source: self.source.chunk.logical,
            stays_in_chunk: self.map.is_second_opinion,
        });
    }

    /// Goes on with `landing` as the kernel does when it can make no more chunks. A plug stops
    /// only extents of the chunk's own class.
    pub(crate) fn mix_classes(&self, landing: &mut Landing) {
        self.with_receivers(&self.unwanted, &mut |receivers| {
            landing.fill_any_class(receivers)
        });
    }

    /// The batches that ballast must fill.
    pub(crate) fn plugged(&self) -> Vec<BatchKey> {
        let plugged = self.unwanted.iter().filter(|_| self.is_plugged);
        plugged.map(|&(key, _)| key.clone()).collect()
    }

    /// Whether it makes a difference to plug.
    fn has_plugs(&self) -> bool {
        self.is_plugged && !self.unwanted.is_empty()
    }

    /// While the unwanted chunks are full, other writers need the wanted ones, or new ones.
    pub(crate) fn can_afford_plugs(&self, fenced: &Disks, in_new_chunks: u64) -> bool {
        let inside: u64 = self.wanted.iter().map(|batch| batch.free()).sum();
        let room = (inside + in_new_chunks).saturating_sub(self.source.used);
        !self.has_plugs() || room + fenced.room(self.source.chunk.profile) >= writers_need(self.map)
    }

    /// The bytes of `landing` that are in unwanted chunks.
    pub(crate) fn leaked(&self, landing: &Landing) -> u64 {
        let old = landing
            .portions
            .iter()
            .filter(|one| !one.is_new && !self.unwanted.is_empty());
        let leaks = old.filter(|portion| {
            let key = self.map.chunks[&portion.logical].key();
            self.unwanted.iter().any(|&(unwanted, _)| *unwanted == key)
        });
        leaks.map(|portion| portion.bytes()).sum()
    }

    pub(crate) fn may_leak(&self) -> bool {
        let has_ballast = self
            .unwanted
            .iter()
            .any(|(key, _)| key.hold == Some(Hold::Ballast));
        self.may_leak && !self.is_plugged && !has_ballast
    }

    /// Whether another chunk is wanted. The kernel makes a new one for the last of a kind, however empty.
    pub(crate) fn has_receivers(&self) -> bool {
        let mut loads = self.wanted.iter().flat_map(|batch| &batch.by_load);
        loads.any(|load| load.logical != self.source.chunk.logical)
    }

    pub(crate) fn needs_chunk(&self, backlog: &Backlog) -> bool {
        let has_receivers = if self.map.tracks_extents(self.source.chunk.kind) {
            self.has_receivers()
        } else {
            intake(backlog, self.source) > 0
        };
        !has_receivers || !self.landing.is_complete()
    }
}

/// The first that `steer` finds: with the unwanted chunks plugged, or else with them open.
pub(crate) fn plugged_or_open<T, E>(
    backlog: &Backlog,
    source: &LiveChunk,
    cause: Cause,
    steer: &dyn Fn(&Overflow) -> Result<T, E>,
) -> Result<T, E> {
    let plugged = Overflow::new(backlog, source, cause, Unwanted::Plugged);
    steer(&plugged).or_else(|failure| {
        let open = plugged
            .has_plugs()
            .then(|| Overflow::new(backlog, source, cause, Unwanted::Open));
        open.and_then(|open| steer(&open).ok()).ok_or(failure)
    })
}

/// What the chunks that stay can take in, where extents are not tracked. Some of their room is in
/// pieces too small to count.
pub(crate) fn intake(backlog: &Backlog, source: &LiveChunk) -> u64 {
    let map = backlog.map;
    let room = map.room_in_chunks(source.chunk.kind, |key| backlog.stays(key));
    let own = if backlog.stays(&source.key()) {
        source.free()
    } else {
        0
    };
    (room.saturating_sub(own) / 10 * 9).saturating_sub(map.gauges.metadata_need())
}

/// Whether the chunks that exist can take all the bytes of one whose extents are not tracked.
pub(crate) fn fits_in_others(backlog: &Backlog, source: &LiveChunk, cause: Cause) -> bool {
    let (map, kind, own) = (backlog.map, source.chunk.kind, source.key());
    let is_reclaim = cause == Cause::Reclaim;
    let merges = is_reclaim && map.placer.violation(&own.site).is_some();
    let takes = |key: &BatchKey| backlog.stays(key) || merges && key.hold.is_none();
    let mut others = map.batches.iter().filter(|(key, _)| key.site.kind == kind);
    let has_sibling =
        others.any(|(key, batch)| takes(key) && (*key != own || batch.by_load.len() > 1));
    let gauges = map.gauges;
    let intake = if !is_reclaim {
        intake(backlog, source)
    } else if kind == Kind::Data {
        // Whether moved data may use that room is for the kernel to say. On a full drive it is worth asking.
        gauges.relocation_room.unwrap_or(gauges.writable_data)
    } else {
        gauges
            .writable_metadata
            .saturating_sub(gauges.metadata_need())
    };
    has_sibling && source.used <= intake
}

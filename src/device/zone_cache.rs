//! What an exclusive handle remembers of zones, to save a report for each use.

use super::Zone;
use std::ops::Range;

/// Two neighbouring zones as their user last left them.
#[derive(Clone, Copy)]
pub(crate) struct CachedPair {
    pub(crate) zones: [Zone; 2],
    /// Whether the user has made sure that the contents are its own.
    pub(crate) vetted: bool,
}

#[derive(Default)]
pub(super) struct ZoneCache {
    pairs: Vec<CachedPair>,
    /// The zones that are being appended to, by rising start.
    tails: Vec<Zone>,
}

impl ZoneCache {
    pub(super) fn recall(&self, start: u64) -> Option<CachedPair> {
        self.pairs
            .iter()
            .find(|cached| cached.zones[0].start == start)
            .copied()
    }

    pub(super) fn remember(&mut self, new: CachedPair) {
        self.pairs
            .retain(|cached| cached.zones[0].start != new.zones[0].start);
        self.pairs.push(new);
    }

    pub(super) fn recall_tail(&self, start: u64) -> Option<Zone> {
        let tail = self.tails.get(self.tails_before(start));
        tail.copied().filter(|zone| zone.start == start)
    }

    pub(super) fn remember_tail(&mut self, zone: Zone) {
        let at = self.tails_before(zone.start);
        match self.tails.get_mut(at) {
            Some(known) if known.start == zone.start => *known = zone,
            _ => self.tails.insert(at, zone),
        }
    }

    /// How many end at or before `offset`.
    fn tails_before(&self, offset: u64) -> usize {
        self.tails
            .partition_point(|zone| zone.start + zone.length <= offset)
    }

    pub(super) fn forget_tails(&mut self) {
        self.tails.clear();
    }

    pub(super) fn forget(&mut self, bytes: &Range<u64>) {
        let first = self.tails_before(bytes.start);
        let touched = self.tails[first..].partition_point(|zone| zone.start < bytes.end);
        self.tails.drain(first..first + touched);
        self.pairs.retain(
            |CachedPair {
                 zones: [first, second],
                 ..
             }| {
                bytes.end <= first.start || second.start + second.length <= bytes.start
            },
        );
    }
}

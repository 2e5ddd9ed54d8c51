//! What an exclusive handle remembers of zones, to save a report for each use.

use super::Zone;
use std::collections::BTreeMap;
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
    /// The zones that are being appended to, by their start.
    tails: BTreeMap<u64, Zone>,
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
        self.tails.get(&start).copied()
    }

    pub(super) fn remember_tail(&mut self, zone: Zone) {
        self.tails.insert(zone.start, zone);
    }

    pub(super) fn forget_tails(&mut self) {
        self.tails.clear();
    }

    pub(super) fn forget(&mut self, bytes: &Range<u64>) {
        while let Some((&start, zone)) = self.tails.range(..bytes.end).next_back() {
            if start + zone.length <= bytes.start {
                break;
            }
            self.tails.remove(&start);
        }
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

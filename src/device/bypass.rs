//! Which zones the kernel has a wrong write pointer for, after appends that went past it.
//!
//! Since Linux 6.10 the block layer remembers the pointer of a zone that it has written to, and
//! refuses a write elsewhere. It asks the drive again only in a report after a failed write.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// Zones are named by their number.
#[derive(Default)]
pub(super) struct Bypassed {
    /// For each zone that was appended to, whether the kernel may remember its pointer.
    remembered: BTreeMap<u64, bool>,
    /// Those of them whose pointer has moved unseen.
    stale: BTreeSet<u64>,
    /// Whether the page cache may hold what was there before an append.
    pub(super) page_cache: bool,
}

impl Bypassed {
    pub(super) fn knows(&self, zone: u64) -> bool {
        self.remembered.contains_key(&zone)
    }

    /// The kernel remembers nothing of an empty zone.
    pub(super) fn before_first_append(&mut self, zone: u64, is_empty: bool) {
        self.remembered.insert(zone, !is_empty);
    }

    pub(super) fn after_append(&mut self, zone: u64) {
        self.page_cache = true;
        if self.remembered.get(&zone) != Some(&false) {
            self.stale.insert(zone);
        }
    }

    pub(super) fn next_stale(&self) -> Option<u64> {
        self.stale.first().copied()
    }

    /// For zones whose true pointer the kernel has learnt, by a write, a reset or a finish.
    pub(super) fn forget(&mut self, zones: Range<u64>) {
        while let Some((&zone, _)) = self.remembered.range(zones.clone()).next() {
            self.remembered.remove(&zone);
        }
        self.stale.retain(|zone| !zones.contains(zone));
    }
}

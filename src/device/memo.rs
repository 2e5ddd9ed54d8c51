//! What an exclusive handle remembers of a pair of zones, to save a report for each use.

use super::Zone;
use std::ops::Range;

/// Two neighbouring zones as their user last left them.
#[derive(Clone, Copy)]
pub(crate) struct PairMemo {
    pub(crate) zones: [Zone; 2],
    /// Whether the user has made sure that the contents are its own.
    pub(crate) vetted: bool,
}

#[derive(Default)]
pub(super) struct Memos(Vec<PairMemo>);

impl Memos {
    pub(super) fn recall(&self, start: u64) -> Option<PairMemo> {
        self.0
            .iter()
            .find(|memo| memo.zones[0].start == start)
            .copied()
    }

    pub(super) fn remember(&mut self, new: PairMemo) {
        self.0
            .retain(|memo| memo.zones[0].start != new.zones[0].start);
        self.0.push(new);
    }

    pub(super) fn forget(&mut self, bytes: &Range<u64>) {
        self.0.retain(
            |PairMemo {
                 zones: [first, second],
                 ..
             }| {
                bytes.end <= first.start || second.start + second.length <= bytes.start
            },
        );
    }
}

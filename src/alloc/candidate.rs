//! A device that could take a stripe of the next chunk.

use super::rank::Rank;

/// How much room a device has, in the figures that the choice goes by.
#[derive(Clone, Copy)]
pub(super) struct Gauge {
    /// Its largest usable hole, counted up to what the chunk wants.
    pub(super) hole: u64,
    /// As the kernel counts it: reserved space included.
    pub(super) unallocated: u64,
    pub(super) free: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) rank: Rank,
    /// Among devices of equal rank, lower goes first.
    pub(super) order: (u64, u64),
    /// The index among the members, which are sorted by devid.
    pub(super) member: usize,
    pub(super) domain: u32,
    pub(super) gauge: Gauge,
}

impl Candidate {
    #[inline]
    pub(super) fn key(&self) -> (Rank, (u64, u64), usize) {
        (self.rank, self.order, self.member)
    }

    #[inline(always)]
    pub(super) fn precedes(&self, other: &Self) -> bool {
        let (own, theirs) = (
            self.rank.then_by(self.order.0),
            other.rank.then_by(other.order.0),
        );
        if own != theirs {
            own < theirs
        } else if self.order.1 != other.order.1 {
            self.order.1 < other.order.1
        } else {
            self.member < other.member
        }
    }

    /// Inserts it into a short line that is sorted by key.
    #[inline(always)]
    pub(super) fn join_in_order(self, line: &mut Vec<Self>) {
        let mut place = line.len();
        line.push(self);
        while place > 0 && self.precedes(&line[place - 1]) {
            line[place] = line[place - 1];
            place -= 1;
        }
        line[place] = self;
    }
}

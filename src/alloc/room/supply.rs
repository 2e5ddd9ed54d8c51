//! What one device still offers to chunks of one request, without their offsets.

use crate::alloc::candidate::Gauge;
use crate::alloc::choose::Criteria;
use crate::alloc::member::{FreeMap, MemberSpace};
use crate::alloc::zone_space::ChunkSeries;
use crate::format::{Kind, STRIPE_UNIT};
use crate::narrow::to_usize;
use std::collections::VecDeque;

enum Pieces {
    Zones(VecDeque<ChunkSeries>),
    /// The lengths of the holes, by rising offset.
    Holes(Vec<u64>),
}

pub(super) struct Supply {
    pieces: Pieces,
    /// `None` once it has no room.
    pub(super) gauge: Option<Gauge>,
    /// How many stripes a chunk puts on it.
    stripes: u64,
    /// The hole that a chunk looks for.
    wanted: u64,
    chunks_taken: u64,
}

impl Supply {
    pub(super) fn new(criteria: &Criteria, member: &MemberSpace) -> Self {
        let stripes = criteria.profile.stripes_per_device() as u64;
        let pieces = match &member.space {
            FreeMap::Zones(zones) => Pieces::Zones(zones.runs(stripes).into()),
            FreeMap::Extents(extents) => {
                Pieces::Holes(extents.holes().map(|hole| hole.end - hole.start).collect())
            }
        };
        Self {
            pieces,
            gauge: criteria.gauge(member),
            stripes,
            wanted: stripes * criteria.sizing.max_stripe,
            chunks_taken: 0,
        }
    }

    /// How much of its next stripe can be written.
    pub(super) fn capacity(&self, stripe_length: u64) -> u64 {
        match &self.pieces {
            Pieces::Zones(runs) => runs.front().map_or(0, |run| run.capacity),
            Pieces::Holes(_) => stripe_length,
        }
    }

    /// How many chunks it can take and then still offer the same hole and capacity as now.
    pub(super) fn steady_chunks(&self, stripe_length: u64) -> u64 {
        let offers = match &self.pieces {
            Pieces::Zones(runs) => runs.front().map_or(0, |run| run.chunks),
            Pieces::Holes(holes) => {
                let share = self.stripes * stripe_length;
                holes
                    .iter()
                    .map(|&hole| whole_fits(hole, self.wanted, share))
                    .sum()
            }
        };
        offers.saturating_sub(1)
    }

    /// Its gauge after some of the [`Self::steady_chunks`].
    pub(super) fn gauge_after(&self, chunks: u64, stripe_length: u64) -> Option<Gauge> {
        let bytes = chunks * self.stripes * stripe_length;
        self.gauge.map(|now| Gauge {
            hole: now.hole,
            unallocated: now.unallocated - bytes,
            free: now.free - bytes,
        })
    }

    /// Takes one chunk, or any number of the [`Self::steady_chunks`].
    pub(super) fn take(&mut self, chunks: u64, stripe_length: u64) {
        let after = self.gauge_after(chunks, stripe_length);
        let hole = match &mut self.pieces {
            Pieces::Zones(runs) => {
                runs[0].chunks -= chunks;
                if runs[0].chunks == 0 {
                    runs.pop_front();
                }
                runs.front().map(|run| run.hole)
            }
            Pieces::Holes(holes) => {
                take_from_holes(holes, self.wanted, chunks, self.stripes * stripe_length);
                let largest = holes.iter().map(|&hole| hole.min(self.wanted)).max();
                largest.filter(|&hole| hole >= self.stripes * STRIPE_UNIT)
            }
        };
        self.gauge = after.zip(hole).map(|(after, hole)| Gauge { hole, ..after });
        self.chunks_taken += chunks;
    }

    /// Marks all that was taken on the device that this was made from.
    pub(super) fn mark_on(&self, member: &mut MemberSpace, kind: Kind) {
        match (&self.pieces, &member.space) {
            (Pieces::Holes(left), FreeMap::Extents(extents)) => {
                let holes: Vec<_> = extents.holes().collect();
                for (hole, left) in holes.into_iter().zip(left) {
                    if hole.end - left > hole.start {
                        member.take(kind, hole.start, hole.end - left - hole.start);
                    }
                }
            }
            _ => {
                let (stripes, zone_size) = (to_usize(self.stripes), self.wanted / self.stripes);
                for _ in 0..self.chunks_taken {
                    let starts = member.place(stripes, zone_size, zone_size);
                    for &start in starts.iter().flatten().take(stripes) {
                        member.take(kind, start, zone_size);
                    }
                }
            }
        }
    }
}

/// How often `share` can be cut from a hole that must have `wanted` bytes before each cut.
fn whole_fits(hole: u64, wanted: u64, share: u64) -> u64 {
    hole.checked_sub(wanted)
        .map_or(0, |spare| spare / share + 1)
}

/// First fit; a chunk that fits nowhere in full goes to the first of the largest holes.
fn take_from_holes(holes: &mut [u64], wanted: u64, mut chunks: u64, share: u64) {
    for hole in holes.iter_mut() {
        let here = whole_fits(*hole, wanted, share).min(chunks);
        *hole -= here * share;
        chunks -= here;
    }
    if let Some(largest) = holes.iter_mut().rev().max_by_key(|hole| **hole) {
        *largest -= chunks * share;
    }
}

//! The holes between the extents of a regular device.

use crate::Result;
use crate::error::ensure;
use crate::format::STRIPE_UNIT;
use crate::units::MIB;
use std::collections::BTreeMap;
use std::ops::Range;

/// Left to boot loaders. Old filesystems have extents here, but no new one may go here.
const RESERVED: u64 = MIB;

#[derive(Clone)]
pub(crate) struct Holes {
    /// From start to end; no two touch.
    holes: BTreeMap<u64, u64>,
    free_bytes: u64,
}

fn usable(start: u64, end: u64) -> Range<u64> {
    start.max(RESERVED).min(end)..end
}

/// What stripes can take of a hole.
fn allocatable(start: u64, end: u64) -> u64 {
    (end - usable(start, end).start) / STRIPE_UNIT * STRIPE_UNIT
}

impl Holes {
    pub(crate) fn new(size: u64) -> Self {
        let mut space = Self {
            holes: BTreeMap::new(),
            free_bytes: 0,
        };
        space.add_hole(0, size);
        space
    }

    pub(crate) fn free_bytes(&self) -> u64 {
        self.free_bytes
    }

    /// The parts of the holes that new extents may use, by rising offset.
    pub(crate) fn holes(&self) -> impl Iterator<Item = Range<u64>> {
        self.holes.iter().map(|(&start, &end)| usable(start, end))
    }

    /// `wanted` bytes of the first hole that has them, else the first of the largest holes.
    pub(crate) fn find(&self, wanted: u64) -> Range<u64> {
        let mut largest = 0..0;
        for hole in self.holes() {
            if hole.end - hole.start >= wanted {
                return hole.start..hole.start + wanted;
            }
            if hole.end - hole.start > largest.end - largest.start {
                largest = hole;
            }
        }
        largest
    }

    fn last_hole_before(&self, offset: u64) -> Option<Range<u64>> {
        let found = self.holes.range(..offset).next_back();
        found.map(|(&start, &end)| start..end)
    }

    pub(crate) fn check_free(&self, offset: u64, length: u64) -> Result<()> {
        let hole = self.last_hole_before(offset + length).unwrap_or(0..0);
        let is_inside = hole.start <= offset && offset + length <= hole.end;
        ensure!(is_inside, Occupied, "it overlaps another extent");
        Ok(())
    }

    pub(crate) fn check_taken(&self, offset: u64, length: u64) -> Result<()> {
        let hole = self.last_hole_before(offset + length).unwrap_or(0..0);
        ensure!(hole.end <= offset, NotFound, "it is not allocated");
        Ok(())
    }

    /// The extent must pass [`Self::check_free`].
    pub(crate) fn take(&mut self, offset: u64, length: u64) {
        let end = offset + length;
        let start = self.last_hole_before(end).map_or(offset, |hole| hole.start);
        let hole_end = self.remove_hole(start).unwrap_or(end);
        self.add_hole(start, offset);
        self.add_hole(end, hole_end);
    }

    /// The extent must pass [`Self::check_taken`].
    pub(crate) fn give_back(&mut self, offset: u64, length: u64) {
        let end = offset + length;
        let touching = self.last_hole_before(end).filter(|hole| hole.end == offset);
        let start = touching.map_or(offset, |hole| hole.start);
        self.remove_hole(start);
        let hole_end = self.remove_hole(end).unwrap_or(end);
        self.add_hole(start, hole_end);
    }

    fn add_hole(&mut self, start: u64, end: u64) {
        if start < end {
            self.holes.insert(start, end);
            self.free_bytes += allocatable(start, end);
        }
    }

    fn remove_hole(&mut self, start: u64) -> Option<u64> {
        let end = self.holes.remove(&start)?;
        self.free_bytes -= allocatable(start, end);
        Some(end)
    }
}

//! The free zones of one device, at about five bits a zone.

use super::bitmap::Bitmap;
use crate::Result;
use crate::device::{Condition, Zone};
use crate::error::ensure;
use crate::format::Mirror;

/// Whether a stripe may go in `zone`, if no chunk has it: it is whole, conventional or empty,
/// and neither a ring zone nor at a regular superblock offset.
pub fn is_allocatable(zone: &Zone, zone_size: u64) -> bool {
    is_sound(zone, zone_size) && is_blank(zone)
}

fn is_sound(zone: &Zone, zone_size: u64) -> bool {
    zone.length == zone_size
        && zone.start % zone_size == 0
        && zone.capacity > 0
        && !zone.condition.is_dead()
        && !Mirror::reserved_zones(zone_size).any(|start| start == zone.start)
}

fn is_blank(zone: &Zone) -> bool {
    !zone.sequential || zone.condition == Condition::Empty
}

/// Successive chunks for which a device offers the same.
#[derive(Clone, Copy)]
pub(super) struct ChunkSeries {
    pub(super) chunks: u64,
    pub(super) hole: u64,
    pub(super) capacity: u64,
}

#[derive(Clone)]
pub(super) struct ZoneSpace {
    zone_size: u64,
    /// Whole zones; a short last one is not counted.
    count: u64,
    /// Could hold a stripe once empty.
    sound: Bitmap,
    /// Belongs to a chunk.
    taken: Bitmap,
    /// Sound, empty and not taken.
    free: Bitmap,
    /// Free, and so is the next zone: the kernel puts dup in neighbours.
    free_pairs: Bitmap,
    /// Holds less than the zone size.
    reduced: Bitmap,
    /// The smallest capacity among the reduced.
    reduced_capacity: u64,
    free_count: u64,
}

impl ZoneSpace {
    /// A device of empty zones that each hold `capacity`.
    pub(super) fn new(size: u64, zone_size: u64, capacity: u64) -> Self {
        let count = size / zone_size;
        let mut space = Self {
            zone_size,
            count,
            sound: Bitmap::new(count, true),
            taken: Bitmap::new(count, false),
            free: Bitmap::new(count, true),
            free_pairs: Bitmap::new(count, true),
            reduced: Bitmap::new(count, capacity < zone_size),
            reduced_capacity: capacity,
            free_count: count,
        };
        if let Some(last) = count.checked_sub(1) {
            space.free_pairs.set(last, false);
        }
        for index in Mirror::reserved_zones(zone_size).map(|start| start / zone_size) {
            if index < count {
                space.sound.set(index, false);
                space.set_free(index, false);
            }
        }
        space
    }

    /// Takes in what the drive says of a zone. Zones past the filesystem's end are ignored.
    pub(super) fn update(&mut self, zone: &Zone) {
        let index = zone.start / self.zone_size;
        if index >= self.count {
            return;
        }
        let sound = is_sound(zone, self.zone_size);
        self.sound.set(index, sound);
        self.set_free(index, sound && is_blank(zone) && !self.taken.get(index));
        self.reduced.set(index, zone.capacity < self.zone_size);
        if sound {
            self.reduced_capacity = self.reduced_capacity.min(zone.capacity);
        }
    }

    fn set_free(&mut self, index: u64, free: bool) {
        self.free_count = self.free_count + u64::from(free) - u64::from(self.free.get(index));
        self.free.set(index, free);
        self.free_pairs.set(index, free && self.free.get(index + 1));
        if let Some(previous) = index.checked_sub(1) {
            self.free_pairs
                .set(previous, free && self.free.get(previous));
        }
    }

    pub(super) fn free_bytes(&self) -> u64 {
        self.free_count * self.zone_size
    }

    /// The longest run of free zones in bytes, counted up to two zones.
    #[inline]
    pub(super) fn hole(&self) -> u64 {
        self.zone_size
            * if self.free_pairs.is_empty() {
                self.free_count.min(1)
            } else {
                2
            }
    }

    /// The lowest free zone; or for two stripes, the lowest neighbours, else the two lowest.
    #[inline]
    pub(super) fn find(&self, stripes: usize) -> Option<[u64; 2]> {
        let pair = if stripes == 2 {
            self.free_pairs.next(0)
        } else {
            None
        };
        let first = pair.or_else(|| self.free.next(0))?;
        let second = if stripes == 2 {
            self.free.next(first + 1)?
        } else {
            first
        };
        Some([first * self.zone_size, second * self.zone_size])
    }

    /// All that [`Self::find`] would give, in order, if each find were taken.
    pub(super) fn runs(&self, stripes: u64) -> Vec<ChunkSeries> {
        let capacity = |index: u64| self.capacity_at(index * self.zone_size);
        let (mut runs, mut lone_zones) = (Vec::<ChunkSeries>::new(), Vec::new());
        let mut add = |chunks, hole, capacity| match runs.last_mut() {
            Some(last) if (last.hole, last.capacity) == (hole, capacity) => last.chunks += chunks,
            _ => runs.push(ChunkSeries {
                chunks,
                hole,
                capacity,
            }),
        };
        let mut end = 0;
        while let Some(mut at) = self.free.next(end) {
            end = self.free.end_of_run(at..self.count);
            while end - at >= stripes {
                let chunks = ((self.reduced.end_of_run(at..end) - at) / stripes).max(1);
                let least = capacity(at).min(capacity(at + stripes - 1));
                add(chunks, stripes * self.zone_size, least);
                at += chunks * stripes;
            }
            lone_zones.extend(at..end);
        }
        for pair in lone_zones.chunks_exact(2) {
            add(1, self.zone_size, capacity(pair[0]).min(capacity(pair[1])));
        }
        runs
    }

    #[inline]
    pub(super) fn capacity_at(&self, offset: u64) -> u64 {
        if self.reduced.get(offset / self.zone_size) {
            self.reduced_capacity
        } else {
            self.zone_size
        }
    }

    /// The number of the zone that an extent is.
    fn index_of(&self, offset: u64, length: u64) -> Result<u64> {
        ensure!(
            offset % self.zone_size == 0 && length == self.zone_size,
            Invalid,
            "it is not one whole zone of {} bytes",
            self.zone_size
        );
        Ok(offset / self.zone_size)
    }

    pub(super) fn check_free(&self, offset: u64, length: u64) -> Result<()> {
        let index = self.index_of(offset, length)?;
        ensure!(
            !self.taken.get(index),
            Occupied,
            "it overlaps another extent in zone {index}"
        );
        Ok(())
    }

    pub(super) fn check_taken(&self, offset: u64, length: u64) -> Result<()> {
        let index = self.index_of(offset, length)?;
        ensure!(
            self.taken.get(index),
            NotFound,
            "zone {index} is not allocated"
        );
        Ok(())
    }

    pub(super) fn take(&mut self, offset: u64) {
        let index = offset / self.zone_size;
        self.taken.set(index, true);
        self.set_free(index, false);
    }

    pub(super) fn give_back(&mut self, offset: u64) {
        let index = offset / self.zone_size;
        self.taken.set(index, false);
        self.set_free(index, self.sound.get(index));
    }
}

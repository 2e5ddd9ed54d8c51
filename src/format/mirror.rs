//! Where the three copies of the superblock live.

use crate::Result;
use crate::error::error;
use crate::units::{GIB, KIB, MIB, TIB};
use std::fmt;

pub(super) const SUPERBLOCK_SIZE: usize = 4096;

/// One of the three superblock mirrors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mirror(usize);

impl Mirror {
    /// Mirror 0, the only one that the kernel mounts from.
    pub const PRIMARY: Self = Self(0);
    /// Every mirror, in the order of a commit.
    pub const ALL: [Self; 3] = [Self(0), Self(1), Self(2)];

    /// Mirror 0, 1 or 2.
    pub fn new(index: u32) -> Result<Self> {
        let known = Self::ALL.get(index as usize).copied();
        known.ok_or_else(|| error!(Invalid, "there is no mirror {index}; they are 0, 1 and 2"))
    }

    /// 0, 1 or 2.
    pub fn index(self) -> usize {
        self.0
    }

    /// Its place on a device without zones, and its `bytenr` on every device.
    pub fn regular_offset(self) -> u64 {
        [64 * KIB, 64 * MIB, 256 * GIB][self.0]
    }

    /// The start of the first of its two zones on a zoned device.
    pub fn ring_offset(self) -> u64 {
        [0, 512 * GIB, 4 * TIB][self.0]
    }

    /// Whether a device of `size` has it. If the device has zones of its own, both must exist.
    pub fn fits(self, size: u64, zone_size: Option<u64>) -> bool {
        match zone_size {
            Some(zone_size) => self.ring_offset().saturating_add(zone_size) < size,
            None => self.regular_offset() + SUPERBLOCK_SIZE as u64 <= size,
        }
    }

    /// Whether the zone at `start` is one of the six ring zones.
    pub fn is_ring_zone(start: u64, zone_size: u64) -> bool {
        let owns = |mirror: &Self| start.wrapping_sub(mirror.ring_offset()) / 2 < zone_size;
        Self::ALL.iter().any(owns)
    }

    /// The starts of the zones that no chunk may use: the rings, and the regular offsets.
    pub fn reserved_zones(zone_size: u64) -> impl Iterator<Item = u64> {
        Self::ALL.into_iter().flat_map(move |mirror| {
            let (ring, regular) = (mirror.ring_offset(), mirror.regular_offset());
            let holder = regular - regular.checked_rem(zone_size).unwrap_or(0);
            [ring, ring.saturating_add(zone_size), holder]
        })
    }
}

impl fmt::Display for Mirror {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "mirror {}", self.0)
    }
}

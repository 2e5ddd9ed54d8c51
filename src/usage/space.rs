//! The three things that the bytes of a block group can be.

use std::iter::Sum;

/// Bytes in block groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Space {
    /// Holding live data or metadata.
    pub used: u64,
    /// On zones, holding nothing and yet not writable: what was deleted behind a write pointer,
    /// and what lies past a zone's capacity. Always 0 on a regular filesystem.
    pub unusable: u64,
    /// Ready to be written.
    pub free: u64,
}

impl Space {
    /// All three together.
    pub fn total(&self) -> u64 {
        self.used
            .saturating_add(self.unusable)
            .saturating_add(self.free)
    }

    /// The part that falls to each of so many stripes. The parts of the total add up exactly.
    pub(super) fn per_stripe(&self, data_stripes: u64) -> Self {
        let (used, unusable) = (self.used / data_stripes, self.unusable / data_stripes);
        let free = self.total() / data_stripes - used - unusable;
        Self {
            used,
            unusable,
            free,
        }
    }
}

impl Sum for Space {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            used: sum.used.saturating_add(part.used),
            unusable: sum.unusable.saturating_add(part.unusable),
            free: sum.free.saturating_add(part.free),
        })
    }
}

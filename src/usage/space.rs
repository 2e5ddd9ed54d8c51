//! The three things that the bytes of a block group can be.

use crate::format::Kind;
use crate::mount::Mount;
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

    /// The kernel's running count for one kind, if that is of groups of `total` bytes. It is not
    /// while a chunk comes or goes, or where the kernel counts some groups apart.
    pub(super) fn counted_by(mount: &Mount, kind: Kind, total: u64, zoned: bool) -> Option<Self> {
        let number = |name: &str| mount.number(&format!("allocation/{kind}/{name}")).ok();
        let used = number("bytes_used")?;
        let unusable = if zoned {
            number("bytes_zone_unusable")?
        } else {
            0
        };
        // A read-only group's unusable bytes are counted with its free ones, and lost to us.
        let is_whole =
            number("total_bytes")? == total && (!zoned || number("bytes_readonly")? == 0);
        let free = total.checked_sub(used)?.checked_sub(unusable)?;
        is_whole.then_some(Self {
            used,
            unusable,
            free,
        })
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

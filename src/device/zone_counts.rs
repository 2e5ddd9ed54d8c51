//! What a kernel's rules on active zones need to know of a device.

use super::Device;
use crate::Result;
use crate::format::Mirror;
use crate::kernel::ZoneCounts;

impl Device {
    /// A plain device counts the zones that it is cut into.
    pub(crate) fn zone_counts(&self) -> Result<ZoneCounts> {
        let geometry = self.geometry();
        let mut sequential_rings = 0;
        for start in Mirror::ALL.map(Mirror::ring_offset) {
            if self.is_zoned() && start + geometry.zone_size < geometry.size {
                sequential_rings += u32::from(self.zone_at(start)?.sequential);
            }
        }
        Ok(ZoneCounts {
            sequential_rings,
            ..self.counts_without_rings()?
        })
    }

    /// Enough for the refusals at a mount, and it takes no zone report.
    pub(super) fn counts_without_rings(&self) -> Result<ZoneCounts> {
        let limits = self.limits()?;
        Ok(ZoneCounts {
            zones: self.geometry().zone_count(),
            max_active: limits.max_active,
            max_open: limits.max_open,
            sequential_rings: 0,
            stray_zones: 0,
        })
    }
}

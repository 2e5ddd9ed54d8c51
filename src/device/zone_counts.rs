//! What a kernel's rules on active zones need to know of a device.

use super::Device;
use crate::Result;
use crate::format::Mirror;
use crate::kernel::ZoneCounts;

impl Device {
    /// A plain device counts the zones that it is cut into.
    pub(crate) fn zone_counts(&self) -> Result<ZoneCounts> {
        let (geometry, limits) = (self.geometry(), self.limits()?);
        let mut sequential_rings = 0;
        for start in Mirror::ALL.map(Mirror::ring_offset) {
            if self.is_zoned() && start + geometry.zone_size < geometry.size {
                sequential_rings += u32::from(self.zone_at(start)?.sequential);
            }
        }
        Ok(ZoneCounts {
            zones: geometry.size.div_ceil(geometry.zone_size),
            max_active: limits.max_active,
            max_open: limits.max_open,
            sequential_rings,
        })
    }
}

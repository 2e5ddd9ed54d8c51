//! What btrfs asks of a drive.

use super::{Device, Limits};
use crate::Result;
use crate::error::error;
use crate::units::{Size, check_zone_size};

/// btrfs keeps three mirrors, and groups for system, metadata, data, the log and relocation.
pub(crate) const MIN_ACTIVE_ZONES: u32 = 8;
/// What mkfs.btrfs needs: the ring, and those five groups.
const ZONES_FOR_SINGLE: u64 = 7;
/// The same with dup metadata, its default.
pub(crate) const ZONES_FOR_DUP: u64 = 12;
const SUPERBLOCK_SIZE: u32 = 4096;

/// Why btrfs cannot use a drive, and what would do.
pub(crate) struct Obstacle {
    pub(crate) reason: String,
    pub(crate) advice: &'static str,
}

impl Limits {
    /// How many zones btrfs should keep partly written, `active` being so now; 0 for any number.
    ///
    /// Since Linux 6.17 that is the smaller of the two limits, so more may stop a mount. Only the
    /// drive's own limit is left if an older kernel has passed the other already.
    pub fn zone_budget(&self, active: u64) -> u32 {
        let open = self.max_open.max(MIN_ACTIVE_ZONES);
        match self.max_active {
            _ if self.max_open == 0 || active > open.into() => self.max_active,
            0 => open,
            max_active => max_active.min(open),
        }
    }
}

impl Device {
    /// Says why mkfs.btrfs cannot make a zoned filesystem on the device, if it cannot.
    pub fn check_usable(&self) -> Result<()> {
        self.refuse_for(self.obstacle_to_mkfs()?)
    }

    /// As [`Device::check_usable`], for a member of a filesystem, which may have any size.
    pub fn check_mountable(&self) -> Result<()> {
        self.refuse_for(self.obstacle_to_mount()?)
    }

    fn refuse_for(&self, obstacle: Option<Obstacle>) -> Result<()> {
        obstacle.map_or(Ok(()), |Obstacle { reason, .. }| {
            Err(error!(Unsupported, "{self}: {reason}"))
        })
    }

    pub(crate) fn obstacle_to_mkfs(&self) -> Result<Option<Obstacle>> {
        let zones = self.geometry().size / self.geometry().zone_size;
        let too_small = || Obstacle {
            reason: format!(
                "too small: it has {zones} zones, and mkfs.btrfs needs {ZONES_FOR_SINGLE} for \
                 single metadata and {ZONES_FOR_DUP} for dup; newer kernels need {MIN_ACTIVE_ZONES}"
            ),
            advice: match self.is_zoned() {
                true => "use a larger device, or smaller zones",
                false => "make a regular btrfs on it, or add it to one with smaller zones",
            },
        };
        let obstacle = self.obstacle_to_mount()?;
        Ok(obstacle.or_else(|| (zones < ZONES_FOR_SINGLE).then(too_small)))
    }

    fn obstacle_to_mount(&self) -> Result<Option<Obstacle>> {
        let found = |reason, advice| Ok(Some(Obstacle { reason, advice }));
        if let Err(cause) = check_zone_size(self.geometry().zone_size) {
            return found(cause.to_string(), "use zonefs, which takes any zone size");
        }
        let limits = self.limits()?;
        if limits.write_granularity > SUPERBLOCK_SIZE {
            let unit = Size(limits.write_granularity.into());
            return found(
                format!("btrfs writes superblocks of 4 KiB, and the smallest write is {unit}"),
                "format the drive with blocks of 4 KiB or less",
            );
        }
        if self.is_zoned() && limits.max_append == 0 {
            return found(
                "btrfs needs zone append, which the drive lacks".into(),
                "use a kernel that emulates zone append for this kind of device",
            );
        }
        let allowed = limits.max_active;
        if (1..MIN_ACTIVE_ZONES).contains(&allowed) {
            return found(
                format!("btrfs needs {MIN_ACTIVE_ZONES} active zones; the drive allows {allowed}"),
                "use zonefs, which needs one",
            );
        }
        Ok(None)
    }
}

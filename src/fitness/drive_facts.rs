//! What the rules need to know of a drive, from one pass over its zones.

use super::verdict::{Answer, Verdict};
use crate::Result;
use crate::device::{Device, Geometry, Limits, Zone};
use crate::format::Content;
use crate::units::Size;

/// The block of zonefs' superblock, of f2fs and of dm-zoned, and XFS' usual one.
pub(super) const BLOCK: u64 = 4096;

#[derive(Clone, Copy)]
pub(super) struct Capacities {
    pub(super) least: u64,
    pub(super) most: u64,
}

pub(super) struct DriveFacts {
    pub(super) geometry: Geometry,
    pub(super) limits: Limits,
    pub(super) is_zoned: bool,
    /// Zones of the full size that are neither read-only nor offline.
    pub(super) healthy: u64,
    /// Those of them that are conventional.
    pub(super) conventional: u64,
    /// Those of these that follow each other from the start of the drive.
    pub(super) leading_conventional: u64,
    pub(super) first_is_dead: bool,
    /// What a sequential zone of the full size holds.
    pub(super) capacities: Option<Capacities>,
}

impl DriveFacts {
    pub(super) fn of(device: &Device) -> Result<Self> {
        let mut facts = Self {
            geometry: device.geometry(),
            limits: device.limits()?,
            is_zoned: device.is_zoned(),
            healthy: 0,
            conventional: 0,
            leading_conventional: 0,
            first_is_dead: false,
            capacities: None,
        };
        device.visit_zones(0..facts.geometry.zone_count(), |zone| facts.add(&zone))?;
        Ok(facts)
    }

    fn add(&mut self, zone: &Zone) {
        let zone_size = self.geometry.zone_size;
        self.first_is_dead |= zone.start == 0 && zone.condition.is_dead();
        if zone.length != zone_size || zone.condition.is_dead() {
            return;
        }
        self.healthy += 1;
        if zone.sequential {
            let known = self.capacities.get_or_insert(Capacities {
                least: u64::MAX,
                most: 0,
            });
            known.least = known.least.min(zone.capacity);
            known.most = known.most.max(zone.capacity);
        } else {
            self.conventional += 1;
            self.leading_conventional +=
                u64::from(zone.start == self.leading_conventional * zone_size);
        }
    }

    /// How many zones can be written at once; 0 for any number.
    pub(super) fn writable_at_once(&self) -> u32 {
        let limits = [self.limits.max_open, self.limits.max_active];
        let given = limits.into_iter().filter(|&limit| limit != 0);
        given.min().unwrap_or(0)
    }

    pub(super) fn refusal_of_large_blocks(&self, filesystem: Content) -> Option<Verdict> {
        let unit = u64::from(self.limits.write_granularity);
        (unit > BLOCK).then(|| {
            Verdict::because(
                filesystem,
                Answer::No,
                format!(
                    "it writes blocks of 4 KiB, and the smallest write is {}",
                    Size(unit)
                ),
                "format the drive with blocks of 4 KiB or less",
            )
        })
    }
}

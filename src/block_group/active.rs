//! One device's budget of active zones.

use crate::Result;
use crate::device::{Device, Zone};
use crate::format::Mirror;
use std::collections::BTreeSet;

pub(super) struct ActiveZones {
    pub(super) device: Device,
    /// The drive's limit less one for each ring; `None` if there is no limit.
    budget: Option<usize>,
    /// The starts of the zones outside the rings that are active or about to be.
    zones: BTreeSet<u64>,
}

impl ActiveZones {
    pub(super) fn new(device: &Device) -> Result<Self> {
        let limits = device.limits()?;
        let geometry = device.geometry();
        let (mut rings, mut active, mut zones) = (0, 0, BTreeSet::new());
        if limits.zone_budget(0) != 0 {
            device.visit_zones(0..geometry.zone_count(), |zone| {
                active += u64::from(zone.condition.is_active());
                let starts_ring = |mirror: &Mirror| mirror.ring_offset() == zone.start;
                if Mirror::ALL.iter().any(starts_ring) {
                    rings +=
                        usize::from(zone.sequential && zone.start + zone.length < geometry.size);
                } else if zone.condition.is_active()
                    && !Mirror::is_ring_zone(zone.start, geometry.zone_size)
                {
                    zones.insert(zone.start);
                }
            })?;
        }
        let limit = limits.zone_budget(active) as usize;
        let budget = (limit != 0).then(|| limit.saturating_sub(rings));
        Ok(Self {
            device: device.clone(),
            budget,
            zones,
        })
    }

    /// Whether all of `starts` can be active beside the zones that are.
    pub(super) fn has_room(&self, starts: impl Iterator<Item = u64>) -> bool {
        let new = starts.filter(|start| !self.zones.contains(start)).count();
        new == 0
            || self
                .budget
                .is_none_or(|budget| self.zones.len() + new <= budget)
    }

    pub(super) fn holds(&self, start: u64) -> bool {
        self.zones.contains(&start)
    }

    pub(super) fn hold(&mut self, start: u64) {
        self.zones.insert(start);
    }

    pub(super) fn release(&mut self, start: u64) {
        self.zones.remove(&start);
    }

    /// The zone of a stripe. A plain device is cut to the stripe's length.
    pub(super) fn zone(&self, start: u64, length: u64) -> Result<Zone> {
        self.device.with_zone_size(length)?.zone_at(start)
    }
}

//! One device of an allocator: how it is described, and its space.

use super::zone_space::ZoneSpace;
use crate::Result;
use crate::error::error;
use crate::format::{Kind, Policy, Preference, STRIPE_UNIT, Uuid};
use crate::kernel::Holes;

/// Whether a device can take chunks at all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceState {
    /// It can.
    #[default]
    Writable = 0,
    /// It is present but read-only.
    ReadOnly = 1,
    /// It is not there.
    Missing = 2,
}

/// A device to allocate on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceSpec {
    /// Its number in the volume, from 1.
    pub devid: u64,
    /// The bytes that the volume may use. With an opened device, 0 is all of it.
    pub size: u64,
    /// What each zone of a described device holds; 0 is the zone size.
    pub zone_capacity: u64,
    /// Copied into its stripes.
    pub uuid: Uuid,
    /// Its policy as stored.
    pub policy: Policy,
    /// Whether it can take chunks.
    pub state: DeviceState,
}

impl DeviceSpec {
    /// A writable device without a policy.
    pub fn new(devid: u64, size: u64) -> Self {
        Self {
            devid,
            size,
            ..Self::default()
        }
    }

    /// The same device with `policy`.
    pub fn with_policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }
}

/// How a device's bytes are spent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceUsage {
    /// The device as it was added, with its present policy.
    pub spec: DeviceSpec,
    /// What that policy means in this volume.
    pub preference: Preference,
    /// In data and mixed chunks.
    pub data: u64,
    /// In metadata chunks.
    pub metadata: u64,
    /// In system chunks.
    pub system: u64,
    /// In no chunk and fit for one. What is left of the size is reserved or unusable.
    pub free: u64,
}

#[derive(Clone)]
pub(super) enum FreeMap {
    Zones(Box<ZoneSpace>),
    Extents(Holes),
}

#[derive(Clone)]
pub(super) struct MemberSpace {
    pub(super) spec: DeviceSpec,
    pub(super) preference: Preference,
    pub(super) space: FreeMap,
    /// Data, metadata and system.
    used: [u64; 3],
}

/// Where a kind is counted; mixed goes with data.
pub(super) fn kind_index(kind: Kind) -> usize {
    match kind {
        Kind::Data | Kind::Mixed => 0,
        Kind::Metadata => 1,
        Kind::System => 2,
    }
}

impl MemberSpace {
    pub(super) fn new(spec: DeviceSpec, zone_size: Option<u64>) -> Self {
        let space = match zone_size {
            Some(zone_size) => {
                let capacity = if spec.zone_capacity == 0 {
                    zone_size
                } else {
                    spec.zone_capacity
                };
                FreeMap::Zones(Box::new(ZoneSpace::new(spec.size, zone_size, capacity)))
            }
            None => FreeMap::Extents(Holes::new(spec.size)),
        };
        Self {
            spec,
            preference: spec.policy.preference(false),
            space,
            used: [0; 3],
        }
    }

    pub(super) fn usage(&self) -> DeviceUsage {
        let [data, metadata, system] = self.used;
        let (spec, preference) = (self.spec, self.preference);
        DeviceUsage {
            spec,
            preference,
            data,
            metadata,
            system,
            free: self.free_bytes(),
        }
    }

    pub(super) fn is_writable(&self) -> bool {
        self.spec.state == DeviceState::Writable
    }

    /// As the kernel counts it: reserved space included.
    #[inline]
    pub(super) fn unallocated(&self) -> u64 {
        let [data, metadata, system] = self.used;
        self.spec.size - data - metadata - system
    }

    #[inline]
    pub(super) fn free_bytes(&self) -> u64 {
        match &self.space {
            FreeMap::Zones(zones) => zones.free_bytes(),
            FreeMap::Extents(extents) => extents.free_bytes(),
        }
    }

    /// The largest usable hole, counted up to `stripes` of `stripe_length`; `None` without room.
    #[inline(always)]
    pub(super) fn hole(&self, stripes: usize, stripe_length: u64) -> Option<u64> {
        let wanted = stripes as u64 * stripe_length;
        match &self.space {
            FreeMap::Zones(zones) if zones.free_bytes() < wanted => None,
            FreeMap::Zones(zones) => Some(zones.hole().min(wanted)),
            FreeMap::Extents(extents) => {
                let hole = extents.find(wanted);
                Some(hole.end - hole.start).filter(|&hole| hole >= stripes as u64 * STRIPE_UNIT)
            }
        }
    }

    /// Where one or two stripes of `length` go, after [`Self::hole`] was asked for `wanted`.
    #[inline]
    pub(super) fn place(&self, stripes: usize, wanted: u64, length: u64) -> Option<[u64; 2]> {
        match &self.space {
            FreeMap::Zones(zones) => zones.find(stripes),
            FreeMap::Extents(extents) => {
                let start = extents.find(stripes as u64 * wanted).start;
                Some([start, start + length])
            }
        }
    }

    /// How much of a stripe can be written.
    #[inline]
    pub(super) fn capacity(&self, offset: u64, length: u64) -> u64 {
        match &self.space {
            FreeMap::Zones(zones) => zones.capacity_at(offset),
            FreeMap::Extents(_) => length,
        }
    }

    pub(super) fn used(&self, kind: Kind) -> u64 {
        self.used[kind_index(kind)]
    }

    /// Checks that an extent lies on the device, and then its space with `check`.
    fn check_extent(
        &self,
        offset: u64,
        length: u64,
        check: impl Fn(&FreeMap) -> Result<()>,
    ) -> Result<()> {
        let DeviceSpec { devid, size, .. } = self.spec;
        let result = if length == 0 || offset.checked_add(length).is_none_or(|end| end > size) {
            Err(error!(
                Invalid,
                "it is not within the device's {size} bytes"
            ))
        } else {
            check(&self.space)
        };
        result.map_err(|error| {
            error.within(format_args!("device {devid}: {length} bytes at {offset}"))
        })
    }

    pub(super) fn check_free(&self, offset: u64, length: u64) -> Result<()> {
        self.check_extent(offset, length, |space| match space {
            FreeMap::Zones(zones) => zones.check_free(offset, length),
            FreeMap::Extents(extents) => extents.check_free(offset, length),
        })
    }

    pub(super) fn check_taken(&self, offset: u64, length: u64) -> Result<()> {
        self.check_extent(offset, length, |space| match space {
            FreeMap::Zones(zones) => zones.check_taken(offset, length),
            FreeMap::Extents(extents) => extents.check_taken(offset, length),
        })
    }

    /// The extent must pass [`Self::check_free`].
    #[inline]
    pub(super) fn take(&mut self, kind: Kind, offset: u64, length: u64) {
        match &mut self.space {
            FreeMap::Zones(zones) => zones.take(offset),
            FreeMap::Extents(extents) => extents.take(offset, length),
        }
        self.used[kind_index(kind)] += length;
    }

    /// The extent must pass [`Self::check_taken`].
    pub(super) fn give_back(&mut self, kind: Kind, offset: u64, length: u64) {
        match &mut self.space {
            FreeMap::Zones(zones) => zones.give_back(offset),
            FreeMap::Extents(extents) => extents.give_back(offset, length),
        }
        self.used[kind_index(kind)] -= length;
    }
}

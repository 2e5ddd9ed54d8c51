//! The rules of a zoned drive, shared by the image and the faulty drive.

use super::{Condition, DeviceKind, Geometry, Limits, Zone, ZoneOp};
use crate::error::{ensure, error};
use crate::limits::{MAX_DEVICE_SIZE, MAX_ZONES};
use crate::narrow::at_most;
use crate::units::{Size, check_zone_size};
use crate::{Error, ErrorKind, Result};

/// The shape of an emulated drive. Sizes are bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DriveSpec {
    /// The drive's size. What is left after the last whole zone makes a short zone.
    pub size: u64,
    /// A power of two from 4 MiB to 8 GiB.
    pub zone_size: u64,
    /// How much of each sequential zone can be written.
    pub zone_capacity: u64,
    /// How many zones at the start are conventional.
    pub conventional: u64,
    /// How many zones may be partly written at once; 0 for any number.
    pub max_active: u32,
    /// 512 or 4096.
    pub block_size: u32,
}

impl DriveSpec {
    /// Sequential zones of full capacity, 512-byte blocks and no limit on active zones.
    pub fn new(size: u64, zone_size: u64) -> Self {
        Self {
            size,
            zone_size,
            zone_capacity: zone_size,
            conventional: 0,
            max_active: 0,
            block_size: 512,
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        let Self {
            size,
            zone_size,
            zone_capacity,
            block_size,
            ..
        } = *self;
        check_zone_size(zone_size)?;
        ensure!(
            matches!(block_size, 512 | 4096),
            Invalid,
            "block size {block_size} is neither 512 nor 4096"
        );
        ensure!(
            size >= 2 * zone_size,
            Invalid,
            "size {} is too small: the superblock ring alone needs two zones of {}",
            Size(size),
            Size(zone_size)
        );
        ensure!(
            (4096..=zone_size).contains(&zone_capacity),
            Invalid,
            "zone capacity {} is not between 4 KiB and the zone size, {}",
            Size(zone_capacity),
            Size(zone_size)
        );
        for (what, bytes) in [("size", size), ("zone capacity", zone_capacity)] {
            ensure!(
                bytes % u64::from(block_size) == 0,
                Invalid,
                "{what} {bytes} is not a multiple of the block size, {block_size}"
            );
        }
        let zones = self.geometry().zone_count();
        ensure!(
            size <= MAX_DEVICE_SIZE && zones <= MAX_ZONES,
            Limit,
            "{} in {zones} zones is over the limit of {} and {MAX_ZONES} zones",
            Size(size),
            Size(MAX_DEVICE_SIZE)
        );
        ensure!(
            self.conventional <= zones,
            Invalid,
            "{} conventional zones do not fit in {zones} zones",
            self.conventional
        );
        Ok(())
    }

    pub(super) fn geometry(&self) -> Geometry {
        Geometry {
            kind: DeviceKind::Image,
            size: self.size,
            zone_size: self.zone_size,
            block_size: self.block_size,
        }
    }

    pub(super) fn limits(&self) -> Limits {
        Limits {
            max_active: self.max_active,
            max_append: self.zone_capacity,
            ..Limits::default()
        }
    }

    /// Zone `index` of a new drive.
    pub(super) fn new_zone(&self, index: u64) -> Zone {
        let bytes = self.geometry().bytes_of(index..index + 1);
        let zone = Zone::conventional(bytes.start, bytes.end - bytes.start);
        if index < self.conventional {
            return zone;
        }
        Zone {
            capacity: self.zone_capacity.min(zone.length),
            sequential: true,
            condition: Condition::Empty,
            ..zone
        }
    }

    /// The zone after a write, on a drive that has `active` active zones.
    pub(super) fn after_write(
        &self,
        zone: Zone,
        offset: u64,
        length: u64,
        active: u32,
    ) -> Result<Zone> {
        if let Some(cause) = zone.refusal(offset, length) {
            return Err(error!(IO, "{cause}"));
        }
        if !zone.sequential {
            return Ok(zone);
        }
        self.check_can_activate(zone, active)?;
        let written = zone.written + length;
        let condition = match zone.condition {
            _ if written == zone.capacity => Condition::Full,
            Condition::ExplicitOpen => Condition::ExplicitOpen,
            _ => Condition::ImplicitOpen,
        };
        Ok(Zone {
            written,
            condition,
            ..zone
        })
    }

    /// The zone after `op`, on a drive that has `active` active zones.
    pub(super) fn after_op(&self, zone: Zone, op: ZoneOp, active: u32) -> Result<Zone> {
        let refused = || error!(IO, "the zone is {}", zone.condition);
        let (condition, written) = match (op, zone.condition) {
            _ if !zone.sequential || zone.condition.is_dead() => return Err(refused()),
            (ZoneOp::Reset, _) => (Condition::Empty, 0),
            (ZoneOp::Finish, _) => (Condition::Full, zone.capacity),
            (ZoneOp::Open | ZoneOp::Close, Condition::Full) => return Err(refused()),
            (ZoneOp::Open, _) => (Condition::ExplicitOpen, zone.written),
            (ZoneOp::Close, _) if zone.written == 0 => (Condition::Empty, 0),
            (ZoneOp::Close, _) => (Condition::Closed, zone.written),
        };
        if condition != Condition::Empty {
            self.check_can_activate(zone, active)?;
        }
        Ok(Zone {
            written,
            condition,
            ..zone
        })
    }

    /// Leaving the empty state takes an active zone, if only for a moment.
    fn check_can_activate(&self, zone: Zone, active: u32) -> Result<()> {
        if zone.condition == Condition::Empty && self.max_active != 0 && active >= self.max_active {
            // The errno that the block layer gives.
            return Err(Error::new(
                ErrorKind::Os(libc::EOVERFLOW),
                format!("all {} active zones are in use", self.max_active),
            ));
        }
        Ok(())
    }
}

/// How much of a read of `length` bytes at `offset` finds data; the rest reads as zeros.
pub(super) fn readable_length(zone: &Zone, offset: u64, length: usize) -> Result<usize> {
    ensure!(
        zone.condition != Condition::Offline,
        IO,
        "the zone is offline"
    );
    if !zone.sequential || zone.condition == Condition::ReadOnly {
        return Ok(length);
    }
    Ok(at_most(zone.pointer().saturating_sub(offset), length))
}

/// Cuts `buffer`, which starts at `offset`, at every multiple of `unit`.
pub(super) fn pieces(
    mut offset: u64,
    mut buffer: &mut [u8],
    unit: u64,
) -> impl Iterator<Item = (u64, &mut [u8])> {
    std::iter::from_fn(move || {
        let length = at_most(unit - offset % unit, buffer.len());
        let (piece, rest) = std::mem::take(&mut buffer).split_at_mut(length);
        buffer = rest;
        offset += length as u64;
        (length > 0).then_some((offset - length as u64, piece))
    })
}

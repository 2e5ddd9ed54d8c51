//! One mirror on one device: its zones, and reading its slots.

use super::SLOT;
use super::state::{RingState, last_slot};
use crate::device::{CachedPair, Device, Zone};
use crate::error::{ensure, error};
use crate::format::{Mirror, Superblock};
use crate::units::{Size, check_zone_size};
use crate::{Error, Result};
use std::fmt;

/// Whether the device is large enough for the mirror. See [`Mirror::fits`].
pub fn mirror_exists(device: &Device, mirror: Mirror) -> bool {
    let geometry = device.geometry();
    mirror.fits(
        geometry.size,
        device.is_zoned().then_some(geometry.zone_size),
    )
}

fn first_slot(device: &Device, mirror: Mirror) -> u64 {
    if device.is_zoned() {
        mirror.ring_offset()
    } else {
        mirror.regular_offset()
    }
}

/// The mirrors that `superblock` belongs in. Like the kernel, this stops at the end of the
/// filesystem: on a larger device the rest may be someone else's.
pub(super) fn mirrors_of(device: &Device, superblock: &Superblock) -> impl Iterator<Item = Mirror> {
    let end = superblock.dev_item().total_bytes;
    Mirror::ALL.into_iter().filter(move |&mirror| {
        mirror == Mirror::PRIMARY
            || mirror_exists(device, mirror)
                && (end == 0 || first_slot(device, mirror) + SLOT <= end)
    })
}

pub(super) struct ZonePair<'a> {
    pub(super) device: &'a Device,
    pub(super) mirror: Mirror,
    /// On a plain device these are made up: the slot, and nothing.
    pub(super) zones: [Zone; 2],
    /// Whether the overwrite guard has passed it.
    pub(super) vetted: bool,
}

impl<'a> ZonePair<'a> {
    /// The caller holds the device's turn, or it could leave a stale cache behind an append.
    pub(super) fn open(device: &'a Device, mirror: Mirror) -> Result<Self> {
        let geometry = device.geometry();
        if device.is_zoned() {
            check_zone_size(geometry.zone_size)
                .map_err(|e| error!(Unsupported, "{device}: {e}"))?;
        }
        ensure!(
            mirror_exists(device, mirror),
            NoMirror,
            "{device}: no such mirror: a device of {} is too small for {mirror}",
            Size(geometry.size)
        );
        let start = first_slot(device, mirror);
        if let Some(CachedPair { zones, vetted }) = device.recall(start) {
            return Ok(Self {
                device,
                mirror,
                zones,
                vetted,
            });
        }
        let mut zones = [
            Zone::conventional(start, SLOT),
            Zone::conventional(start + SLOT, 0),
        ];
        if device.is_zoned() {
            let first = start / geometry.zone_size;
            zones.copy_from_slice(&device.zones(first..first + 2)?);
        }
        let pair = Self {
            device,
            mirror,
            zones,
            vetted: false,
        };
        // The kernel looks at the first zone alone, and would never find a slot in the second.
        ensure!(
            !zones[0].sequential
                || zones
                    .iter()
                    .all(|zone| zone.sequential && zone.capacity >= SLOT),
            Unsupported,
            "{pair}: the kernel cannot keep a ring where a zone is conventional or holds no entry"
        );
        pair.remember();
        Ok(pair)
    }

    pub(super) fn remember(&self) {
        let (zones, vetted) = (self.zones, self.vetted);
        self.device.remember(CachedPair { zones, vetted });
    }

    /// Makes the next use ask the drive.
    pub(super) fn forget(&self) {
        let start = self.zones[0].start;
        self.device.forget(&(start..start + 1));
    }

    pub(super) fn state(&self) -> RingState {
        RingState::of(&self.zones)
    }

    /// The zone's number on the device.
    pub(super) fn zone_number(&self, zone: usize) -> u64 {
        self.zones[zone].start / self.device.geometry().zone_size
    }

    /// Refuses the states that say nothing of where the latest entry is.
    pub(super) fn check_state(&self) -> Result<()> {
        let described = |zone: usize| {
            format!(
                "zone {} is {}",
                self.zone_number(zone),
                self.zones[zone].condition
            )
        };
        match self.state() {
            RingState::Corrupt => Err(error!(
                Corrupt,
                "{self}: corrupt ring: zone {} is in use though zone {} is not full",
                self.zone_number(1),
                self.zone_number(0)
            )),
            RingState::DeadZone => Err(error!(IO, "{self}: {}, {}", described(0), described(1))),
            _ => Ok(()),
        }
    }

    pub(super) fn read_slot(&self, offset: u64) -> Result<Superblock> {
        let mut entry = Superblock::zeroed();
        let result = self.device.read(offset, entry.as_bytes_mut());
        result.inspect_err(|_| self.forget())?;
        Ok(entry)
    }

    pub(super) fn read_last_slots(&self) -> Result<[Superblock; 2]> {
        let [first, second] = self.zones.each_ref().map(last_slot);
        Ok([self.read_slot(first)?, self.read_slot(second)?])
    }

    pub(super) fn is_valid(&self, entry: &Superblock) -> bool {
        entry.verify_for(self.mirror).is_ok()
    }

    pub(super) fn slot_error(&self, offset: u64, error: Error) -> Error {
        let zone = offset / self.device.geometry().zone_size;
        if self.device.is_zoned() {
            error.within(format_args!("{self}: zone {zone}, entry at {offset}"))
        } else {
            error.within(format_args!("{self}: superblock at {offset}"))
        }
    }
}

impl fmt::Display for ZonePair<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {}", self.device, self.mirror)
    }
}

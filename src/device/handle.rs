//! The handle that callers use: its shape, reads and reports.

use super::zone_cache::{CachedPair, ZoneCache};
use super::{Backend, DeviceKind, Geometry, Limits, OpenFlags, Zone};
use crate::error::{ensure, error};
use crate::limits::{MAX_DEVICE_SIZE, MAX_ZONES};
use crate::narrow::to_usize;
use crate::units::{Size, check_zone_size};
use crate::{Error, Result, lock};
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, RwLock};

/// Zones share so many locks for their appends.
const APPEND_LANES: usize = 64;

struct Shared {
    name: String,
    flags: OpenFlags,
    zone_cache: Mutex<ZoneCache>,
    turn: Mutex<()>,
    append_lanes: [RwLock<()>; APPEND_LANES],
    write_granularity: OnceLock<u32>,
    backend: Box<dyn Backend>,
}

/// An open device. Clones share it, and it closes with the last of them.
#[derive(Clone)]
pub struct Device {
    shared: Arc<Shared>,
    geometry: Geometry,
}

impl Device {
    /// Wraps a backend. `name` starts every error message.
    ///
    /// [`OpenFlags::WRITE`] and [`OpenFlags::EXCLUSIVE`] promise that nothing else changes it.
    pub fn new(name: &str, backend: impl Backend + 'static, flags: OpenFlags) -> Result<Self> {
        let geometry = backend.geometry();
        ensure!(
            geometry.zone_size != 0 && geometry.block_size.is_power_of_two(),
            Invalid,
            "{name}: impossible zone or block size"
        );
        let shared = Arc::new(Shared {
            name: name.to_owned(),
            flags,
            zone_cache: Mutex::default(),
            turn: Mutex::default(),
            append_lanes: [const { RwLock::new(()) }; APPEND_LANES],
            write_granularity: OnceLock::new(),
            backend: Box::new(backend),
        });
        Self { shared, geometry }.within_limits()
    }

    fn within_limits(self) -> Result<Self> {
        let (size, zones) = (self.geometry.size, self.geometry.zone_count());
        ensure!(
            size <= MAX_DEVICE_SIZE && zones <= MAX_ZONES,
            Limit,
            "{self}: {} in {zones} zones is over the limit of {} and {MAX_ZONES} zones",
            Size(size),
            Size(MAX_DEVICE_SIZE)
        );
        Ok(self)
    }

    /// The same device, cut into zones of `zone_size` if it is plain.
    ///
    /// A zoned device must have that size already.
    pub fn with_zone_size(&self, zone_size: u64) -> Result<Self> {
        check_zone_size(zone_size).map_err(|error| error.within(self))?;
        ensure!(
            !self.is_zoned() || self.geometry.zone_size == zone_size,
            Invalid,
            "{self}: unequal zone sizes: it has {}, the volume has {}",
            Size(self.geometry.zone_size),
            Size(zone_size)
        );
        let geometry = Geometry {
            zone_size,
            ..self.geometry
        };
        Self {
            geometry,
            ..self.clone()
        }
        .within_limits()
    }

    /// The path or name that it was opened by.
    pub fn name(&self) -> &str {
        &self.shared.name
    }

    /// Its shape.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// Whether it has zones of its own.
    pub fn is_zoned(&self) -> bool {
        self.geometry.kind != DeviceKind::Plain
    }

    /// Whether it was opened for writing.
    pub fn is_writable(&self) -> bool {
        self.shared.flags.contains(OpenFlags::WRITE)
    }

    /// Whether nothing but this handle changes it.
    pub fn is_exclusive(&self) -> bool {
        self.shared.flags.wants_exclusive()
    }

    /// What it can do.
    pub fn limits(&self) -> Result<Limits> {
        let mut limits = self
            .backend()
            .limits()
            .map_err(|error| error.within(self))?;
        limits.write_granularity = limits.write_granularity.max(self.geometry.block_size);
        Ok(limits)
    }

    /// Without sysfs this is the block size, and the drive refuses what is too small for it.
    pub(super) fn write_granularity(&self) -> u64 {
        let block_size = self.geometry.block_size;
        let ask = || {
            self.limits()
                .map_or(block_size, |limits| limits.write_granularity)
        };
        (*self.shared.write_granularity.get_or_init(ask)).into()
    }

    /// Visits a range of zones in order, as the drive has them now.
    pub fn visit_zones(&self, zones: Range<u64>, mut visit: impl FnMut(Zone)) -> Result<()> {
        let count = self.geometry.zone_count();
        ensure!(
            zones.start <= zones.end && zones.end <= count,
            Invalid,
            "{self}: zones {zones:?} are not among its {count}"
        );
        if self.is_zoned() {
            let report = self.backend().report(zones, &mut visit);
            return report.map_err(|error| error.within(format_args!("{self}: zone report")));
        }
        for index in zones {
            let bytes = self.geometry.bytes_of(index..index + 1);
            visit(Zone::conventional(bytes.start, bytes.end - bytes.start));
        }
        Ok(())
    }

    /// A range of zones, as the drive has them now.
    pub fn zones(&self, zones: Range<u64>) -> Result<Vec<Zone>> {
        let wanted = zones
            .end
            .min(self.geometry.zone_count())
            .saturating_sub(zones.start);
        let mut found = Vec::with_capacity(to_usize(wanted));
        self.visit_zones(zones, |zone| found.push(zone))?;
        ensure!(
            found.len() as u64 == wanted,
            IO,
            "{self}: the zone report is incomplete"
        );
        Ok(found)
    }

    /// The zone that holds `offset`.
    pub fn zone_at(&self, offset: u64) -> Result<Zone> {
        self.checked_range(offset, 1)?;
        let index = offset / self.geometry.zone_size;
        Ok(self.zones(index..index + 1)?[0])
    }

    /// Fills `buffer`. Offset, length and address need no alignment.
    pub fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let bytes = self.checked_range(offset, buffer.len() as u64)?;
        let result = self.backend().read(offset, buffer);
        result.map_err(|error| self.transfer_error("read", &bytes, error))
    }

    pub(super) fn checked_range(&self, offset: u64, length: u64) -> Result<Range<u64>> {
        let size = self.geometry.size;
        let end = offset.checked_add(length).filter(|&end| end <= size);
        let past = || {
            error!(
                Invalid,
                "{self}: {length} bytes at {offset} pass its end at {size}"
            )
        };
        Ok(offset..end.ok_or_else(past)?)
    }

    pub(super) fn transfer_error(&self, verb: &str, bytes: &Range<u64>, error: Error) -> Error {
        let (offset, length) = (bytes.start, bytes.end - bytes.start);
        let error = error.within(format_args!("cannot {verb} {length} bytes at {offset}"));
        if self.is_zoned() {
            error.within(format_args!(
                "{self}: zone {}",
                offset / self.geometry.zone_size
            ))
        } else {
            error.within(self)
        }
    }

    pub(super) fn backend(&self) -> &dyn Backend {
        &*self.shared.backend
    }

    /// Keeps an operation of several steps apart from others on the same device.
    pub(crate) fn take_turn(&self) -> MutexGuard<'_, ()> {
        lock(&self.shared.turn)
    }

    pub(super) fn append_lane(&self, zone: u64) -> &RwLock<()> {
        &self.shared.append_lanes[to_usize(zone % APPEND_LANES as u64)]
    }

    pub(super) fn zone_cache(&self) -> MutexGuard<'_, ZoneCache> {
        lock(&self.shared.zone_cache)
    }

    /// What is cached of the pair at `start`, unless something has touched the pair since.
    pub(crate) fn recall(&self, start: u64) -> Option<CachedPair> {
        self.zone_cache().recall(start)
    }

    pub(crate) fn remember(&self, cached: CachedPair) {
        if self.is_exclusive() {
            self.zone_cache().remember(cached);
        }
    }

    pub(crate) fn forget(&self, bytes: &Range<u64>) {
        self.zone_cache().forget(bytes);
    }
}

impl fmt::Display for Device {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Device({:?}, {:?})", self.name(), self.geometry)
    }
}

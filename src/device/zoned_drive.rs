//! A zoned block device.

use super::aligned_file::AlignedFile;
use super::nvme_append::Namespace;
use super::passthrough_zones::Bypassed;
use super::sys::{HEADER_SIZE, RECORD_SIZE};
use super::zone_report::decode_zone_report;
use super::{Backend, Durability, Geometry, Limits, Zone, ZoneOp, sys, sysfs};
use crate::error::{ensure, error};
use crate::narrow::at_most;
use crate::{ErrorKind, Result, lock};
use std::fs::File;
use std::ops::Range;
use std::sync::{Mutex, OnceLock};

/// Zones for each `BLKREPORTZONE`.
const BATCH: usize = 4096;

pub(super) struct ZonedDrive {
    io: AlignedFile,
    geometry: Geometry,
    device_number: u64,
    namespace: OnceLock<Option<Namespace>>,
    bypassed: Mutex<Bypassed>,
}

impl ZonedDrive {
    pub(super) fn new(io: AlignedFile, geometry: Geometry, device_number: u64) -> Self {
        Self {
            io,
            geometry,
            device_number,
            namespace: OnceLock::new(),
            bypassed: Mutex::default(),
        }
    }

    fn namespace(&self) -> Option<&Namespace> {
        let probe = || {
            let namespace = Namespace::probe(&self.io.file, self.device_number, &self.geometry)?;
            // That cache would call a zone empty after a native append, and mounts believe it.
            (!sys::may_cache_zone_reports(&self.io.file)).then_some(namespace)
        };
        self.namespace.get_or_init(probe).as_ref()
    }

    fn zone(&self, index: u64) -> Result<Zone> {
        let mut found = None;
        self.report(index..index + 1, &mut |zone| found = Some(zone))?;
        found.ok_or_else(|| error!(IO, "the drive does not report zone {index}"))
    }

    /// Whether a failed write may only have met a pointer that the kernel remembered from before
    /// another program's native append. The report that tells also corrects it.
    fn met_stale_pointer(&self, offset: u64) -> bool {
        let is_next = |zone: Zone| zone.condition.is_active() && zone.pointer() == offset;
        sysfs::nvme_append(self.device_number).is_some()
            && self
                .zone(offset / self.geometry.zone_size)
                .is_ok_and(is_next)
    }

    /// Lets other descriptors read and write the zones that were appended to.
    fn hand_over(&self) -> Result<()> {
        if lock(&self.bypassed).hand_over() {
            sys::drop_page_cache(&self.io.file)?;
        }
        Ok(())
    }
}

impl Drop for ZonedDrive {
    fn drop(&mut self) {
        // At worst a buffered reader sees what was there before.
        let _ = self.hand_over();
    }
}

impl Backend for ZonedDrive {
    fn geometry(&self) -> Geometry {
        self.geometry
    }

    fn limits(&self) -> Result<Limits> {
        sysfs::limits(self.device_number)
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.io.read(offset, buffer)
    }

    fn write(&self, offset: u64, data: &[u8], durability: Durability) -> Result<()> {
        lock(&self.bypassed).before_write(offset / self.geometry.zone_size);
        match self.io.write(offset, data, durability) {
            Err(error) if error.kind() == ErrorKind::IO && self.met_stale_pointer(offset) => {
                self.io.write(offset, data, durability)
            }
            result => result,
        }
    }

    fn flush(&self) -> Result<()> {
        self.io.flush()?;
        self.hand_over()
    }

    fn report(&self, zones: Range<u64>, visit: &mut dyn FnMut(Zone)) -> Result<()> {
        report(&self.io.file, &self.geometry, zones, visit)
    }

    fn manage(&self, op: ZoneOp, zones: Range<u64>) -> Result<()> {
        let mut bypassed = lock(&self.bypassed);
        sys::manage_zones(&self.io.file, op, self.geometry.bytes_of(zones.clone()))?;
        if matches!(op, ZoneOp::Reset | ZoneOp::Finish) {
            bypassed.forget(zones);
        }
        Ok(())
    }

    fn native_append_limit(&self) -> Option<u64> {
        self.namespace().map(|namespace| namespace.limit)
    }

    fn takes_native_append(&self, start: u64) -> Result<bool> {
        let index = start / self.geometry.zone_size;
        let mut bypassed = lock(&self.bypassed);
        match bypassed.is_native(index) {
            Some(is_native) => Ok(is_native),
            None => Ok(bypassed.choose_route(index, self.zone(index)?.written)),
        }
    }

    fn append_natively(&self, start: u64, data: &[u8], durability: Durability) -> Result<u64> {
        let namespace = self.namespace();
        let namespace = namespace.ok_or_else(|| error!(Unsupported, "it is no NVMe namespace"))?;
        let (index, length) = (start / self.geometry.zone_size, data.len() as u64);
        lock(&self.bypassed).before_append(index, length);
        let result = namespace.append(&self.io.file, start, data, durability);
        let landed = if result.is_ok() { length } else { 0 };
        lock(&self.bypassed).after_append(index, length, landed);
        result
    }
}

pub(super) fn report(
    file: &File,
    geometry: &Geometry,
    zones: Range<u64>,
    visit: &mut dyn FnMut(Zone),
) -> Result<()> {
    let room_from = |first: u64| HEADER_SIZE + RECORD_SIZE * at_most(zones.end - first, BATCH);
    let mut buffer = vec![0; room_from(zones.start)];
    let mut next = zones.start;
    while next < zones.end {
        let answer = &mut buffer[..room_from(next)];
        sys::report_zones(file, next * geometry.zone_size, answer)?;
        let count = decode_zone_report(answer, geometry, next, visit)?;
        ensure!(
            count > 0,
            IO,
            "the drive reports nothing from zone {next} on"
        );
        next += count;
    }
    Ok(())
}

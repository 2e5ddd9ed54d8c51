//! A zoned block device.

use super::file::AlignedFile;
use super::report::{HEADER_SIZE, RECORD_SIZE, decode_zone_report};
use super::{Backend, Durability, Geometry, Limits, Zone, ZoneOp, sys, sysfs};
use crate::Result;
use crate::error::ensure;
use std::ops::Range;

/// Zones for each `BLKREPORTZONE`.
const BATCH: u64 = 4096;

pub(super) struct ZonedDrive {
    pub(super) io: AlignedFile,
    pub(super) geometry: Geometry,
    pub(super) device_number: u64,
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
        self.io.write(offset, data, durability)
    }

    fn flush(&self) -> Result<()> {
        self.io.flush()
    }

    fn report(&self, zones: Range<u64>, visit: &mut dyn FnMut(Zone)) -> Result<()> {
        let room_from =
            |first: u64| HEADER_SIZE + RECORD_SIZE * (zones.end - first).min(BATCH) as usize;
        let mut buffer = vec![0; room_from(zones.start)];
        let mut next = zones.start;
        while next < zones.end {
            let answer = &mut buffer[..room_from(next)];
            sys::report_zones(&self.io.file, next * self.geometry.zone_size, answer)?;
            let count = decode_zone_report(answer, &self.geometry, next, visit)?;
            ensure!(
                count > 0,
                IO,
                "the drive reports nothing from zone {next} on"
            );
            next += count;
        }
        Ok(())
    }

    fn manage(&self, op: ZoneOp, zones: Range<u64>) -> Result<()> {
        sys::manage_zones(&self.io.file, op, self.geometry.bytes_of(zones))
    }
}

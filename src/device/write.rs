//! Writes and flushes, and saying why a drive refuses one.

use super::{Device, Durability, Geometry};
use crate::error::{ensure, error};
use crate::units::KIB;
use crate::{Error, ErrorKind, Result};
use std::ops::Range;

/// The block layer may split a longer write, and a drive would then take its first part only.
const UNSPLIT_WRITE: u64 = 64 * KIB;
/// Nearly every drive takes multiples of this, so those are tried without asking first.
const USUAL_GRANULARITY: u64 = 4 * KIB;

impl Device {
    /// Writes whole blocks from a buffer of any alignment; on a zoned device, within one zone.
    pub fn write(&self, offset: u64, data: &[u8], durability: Durability) -> Result<()> {
        let bytes = self.check_write(offset, data.len() as u64)?;
        if bytes.is_empty() {
            return Ok(());
        }
        let length = data.len() as u64;
        let is_too_fine = || self.is_zoned() && length % self.write_granularity() != 0;
        let is_doubtful =
            length > UNSPLIT_WRITE || length % USUAL_GRANULARITY != 0 && is_too_fine();
        if let Some(error) = is_doubtful.then(|| self.refusal(offset, length)).flatten() {
            return Err(self.transfer_error("write", &bytes, error));
        }
        self.forget(&bytes);
        let result = self.backend().write(offset, data, durability);
        result.map_err(|error| {
            // The report also renews the kernel's own view of the pointer, lost with the write.
            // SCSI drives refuse with EREMOTEIO, all others with EIO.
            let refused = matches!(error.kind(), ErrorKind::Os(libc::EIO | libc::EREMOTEIO));
            let error = match self.refusal(offset, length) {
                Some(cause) if refused && cause != error => cause.within(error),
                _ => error,
            };
            self.transfer_error("write", &bytes, error)
        })
    }

    /// Why the drive would refuse a write, as far as a report of the zone tells.
    fn refusal(&self, offset: u64, length: u64) -> Option<Error> {
        let zone = self.is_zoned().then(|| self.zone_at(offset).ok())??;
        let unit = self.write_granularity();
        if zone.sequential && length % unit != 0 {
            return Some(error!(
                Invalid,
                "a sequential zone takes only multiples of {unit} bytes"
            ));
        }
        Some(Error::new(ErrorKind::IO, zone.refusal(offset, length)?))
    }

    /// Makes every earlier write and zone operation durable.
    pub fn flush(&self) -> Result<()> {
        self.check_writable()?;
        // After a flush the caller may write to those zones through a descriptor of its own.
        self.zone_cache().forget_tails();
        let result = self.backend().flush();
        result.map_err(|error| {
            // The drive may have dropped cached writes, and moved pointers back.
            self.forget(&(0..u64::MAX));
            error.within(format_args!("{self}: flush"))
        })
    }

    pub(crate) fn check_writable(&self) -> Result<()> {
        ensure!(
            self.is_writable(),
            NotWritable,
            "{self}: not opened for writing"
        );
        Ok(())
    }

    pub(crate) fn check_write(&self, offset: u64, length: u64) -> Result<Range<u64>> {
        self.check_writable()?;
        let bytes = self.checked_range(offset, length)?;
        let Geometry {
            zone_size,
            block_size,
            ..
        } = self.geometry();
        ensure!(
            (offset | length) % u64::from(block_size) == 0,
            Invalid,
            "{self}: a write of {length} bytes at {offset} is not in whole {block_size}-byte blocks"
        );
        ensure!(
            !self.is_zoned() || offset % zone_size + length <= zone_size,
            Invalid,
            "{self}: a write of {length} bytes at {offset} crosses the end of zone {}",
            offset / zone_size
        );
        Ok(bytes)
    }
}

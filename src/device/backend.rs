//! The trait behind every device, and the values that describe one.

use super::{Condition, Zone};
use crate::error::error;
use crate::{Error, Result};
use std::ops::Range;

/// What is behind a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceKind {
    /// A file or disk without zones. All its zones count as conventional.
    Plain = 0,
    /// A zoned block device.
    Zoned = 1,
    /// An emulated zoned drive.
    Image = 2,
}

/// The shape of a device, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    /// What is behind it.
    pub kind: DeviceKind,
    /// Its size.
    pub size: u64,
    /// The size of every zone but perhaps the last.
    pub zone_size: u64,
    /// The logical block size: writes are multiples of it.
    pub block_size: u32,
}

impl Geometry {
    /// How many zones it has, a short last one included.
    pub fn zone_count(&self) -> u64 {
        self.size.div_ceil(self.zone_size)
    }

    /// The bytes of a range of zones.
    #[inline]
    pub fn bytes_of(&self, zones: Range<u64>) -> Range<u64> {
        zones.start * self.zone_size..(zones.end * self.zone_size).min(self.size)
    }

    /// The zones that a range of bytes touches.
    pub fn zones_of(&self, bytes: Range<u64>) -> Range<u64> {
        bytes.start / self.zone_size..bytes.end.div_ceil(self.zone_size)
    }
}

/// What a drive can do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// How many zones may be partly written at once; 0 for any number.
    pub max_active: u32,
    /// How many zones the drive keeps open; 0 for any number. It closes others by itself.
    pub max_open: u32,
    /// The largest zone append in bytes; 0 if the drive has none.
    pub max_append: u64,
    /// Whether an older kernel reports the drive as host-aware.
    pub host_aware: bool,
    /// Where an image ends early because its filesystem allows no larger file.
    pub backed_size: Option<u64>,
    /// Writes to sequential zones are multiples of this. It is the block size, or more on an SMR
    /// disk that only emulates small blocks. A backend may leave it 0 for the block size.
    pub write_granularity: u32,
}

/// When a write counts as done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    /// Once the drive's cache has it.
    Cached,
    /// Once it would survive a power cut. Earlier cached writes may still be lost.
    Durable,
}

/// A change of zone state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ZoneOp {
    /// Discard the contents and make it empty.
    Reset,
    /// Make it full.
    Finish,
    /// Open it explicitly.
    Open,
    /// Close it.
    Close,
}

impl ZoneOp {
    pub(super) fn verb(self) -> &'static str {
        ["reset", "finish", "open", "close"][self as usize]
    }
}

/// The operations of a device. [`Device`](super::Device) has checked ranges and alignment.
///
/// The zone calls are never made on a backend whose kind is [`DeviceKind::Plain`].
pub trait Backend: Send + Sync {
    /// Its shape, which never changes.
    fn geometry(&self) -> Geometry;

    /// What it can do.
    fn limits(&self) -> Result<Limits> {
        Ok(Limits::default())
    }

    /// Fills `buffer`, which may have any address, offset and length.
    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// Writes whole blocks within one zone. `data` may have any address.
    fn write(&self, offset: u64, data: &[u8], durability: Durability) -> Result<()>;

    /// Makes every earlier write and zone operation durable.
    fn flush(&self) -> Result<()>;

    /// Visits every zone of the range in order, as the drive has it now.
    fn report(&self, _zones: Range<u64>, _visit: &mut dyn FnMut(Zone)) -> Result<()> {
        Err(no_zones())
    }

    /// Applies `op` to a range of sequential zones.
    fn manage(&self, _op: ZoneOp, _zones: Range<u64>) -> Result<()> {
        Err(no_zones())
    }

    /// The bytes of the longest [`Backend::append_natively`], in whole blocks; `None` if the
    /// drive has no such command.
    fn native_append_limit(&self) -> Option<u64> {
        None
    }

    /// Whether the zone at `start` takes [`Backend::append_natively`] now. If not, it is appended
    /// to by ordinary writes. Only a drive with a native limit is asked.
    fn takes_native_append(&self, _start: u64) -> Result<bool> {
        Ok(true)
    }

    /// Appends whole blocks to the zone at `start` with one command, and returns their offset.
    ///
    /// Calls may overlap. One that does not fit writes nothing, and fails for lack of space.
    fn append_natively(&self, _start: u64, _data: &[u8], _durability: Durability) -> Result<u64> {
        Err(error!(Unsupported, "the drive has no append command"))
    }

    /// Makes a zone read-only or offline, as a failing drive would.
    fn fail_zone(&self, _zone: u64, _condition: Condition) -> Result<()> {
        Err(error!(
            Unsupported,
            "only an emulated drive's zones can be made to fail"
        ))
    }
}

fn no_zones() -> Error {
    error!(Unsupported, "the device has no zones")
}

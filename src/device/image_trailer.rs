//! The bytes that follow an image's data: a record for each zone, then a footer.
//!
//! docs/formats.md gives the layout. Each record has its own checksum, so that a write changes
//! eight bytes within one sector and a crash cannot tear the table.

use super::{Condition, DriveSpec, Zone};
use crate::Result;
use crate::bytes::{put, u32_at, u64_at};
use crate::error::{ensure, error};
use crate::narrow::to_u32;

pub(super) const FOOTER_SIZE: usize = 4096;
pub(super) const RECORD_SIZE: usize = 8;
const VERSION: u32 = 1;
/// Stands at both ends of the footer, so that damage to one does not make it a plain file.
const MAGIC: &[u8; 16] = b"btrfs-zoned-img\n";
const CHECKSUM_AT: usize = FOOTER_SIZE - MAGIC.len() - 4;
const CONDITION_SHIFT: u32 = 28;
const SECTOR: u64 = 512;

#[derive(Clone, Copy)]
pub(super) struct Footer {
    pub(super) spec: DriveSpec,
    /// Where the records start, and so where data must end.
    pub(super) table_offset: u64,
}

impl Footer {
    /// The size of the records and the footer together.
    pub(super) fn trailer_size(spec: &DriveSpec) -> u64 {
        let table = spec.geometry().zone_count() * RECORD_SIZE as u64;
        table.next_multiple_of(FOOTER_SIZE as u64) + FOOTER_SIZE as u64
    }

    pub(super) fn record_offset(&self, zone: u64) -> u64 {
        self.table_offset + zone * RECORD_SIZE as u64
    }

    pub(super) fn encode(&self) -> [u8; FOOTER_SIZE] {
        let mut bytes = [0; FOOTER_SIZE];
        put(&mut bytes, 0, MAGIC);
        put(&mut bytes, 16, &VERSION.to_le_bytes());
        put(&mut bytes, 20, &self.spec.block_size.to_le_bytes());
        put(&mut bytes, 24, &self.spec.size.to_le_bytes());
        put(&mut bytes, 32, &self.spec.zone_size.to_le_bytes());
        put(&mut bytes, 40, &self.spec.zone_capacity.to_le_bytes());
        put(&mut bytes, 48, &self.spec.conventional.to_le_bytes());
        put(&mut bytes, 56, &self.table_offset.to_le_bytes());
        put(&mut bytes, 64, &self.spec.max_active.to_le_bytes());
        let checksum = crc32c::crc32c(&bytes[..CHECKSUM_AT]);
        put(&mut bytes, CHECKSUM_AT, &checksum.to_le_bytes());
        put(&mut bytes, CHECKSUM_AT + 4, MAGIC);
        bytes
    }

    /// Decodes the last bytes of a file of `file_size` bytes; `None` if it is no image.
    pub(super) fn decode(bytes: &[u8; FOOTER_SIZE], file_size: u64) -> Result<Option<Self>> {
        // Anywhere, so that an image which lost or gained a few bytes is still known for one.
        if !bytes.windows(MAGIC.len()).any(|window| window == MAGIC) {
            return Ok(None);
        }
        ensure!(
            bytes.starts_with(MAGIC)
                && bytes.ends_with(MAGIC)
                && u32_at(bytes, CHECKSUM_AT) == crc32c::crc32c(&bytes[..CHECKSUM_AT]),
            Corrupt,
            "damaged image trailer: bad checksum in its footer"
        );
        let version = u32_at(bytes, 16);
        ensure!(
            version == VERSION,
            Unsupported,
            "the image has format version {version}; this library reads version {VERSION}"
        );
        let spec = DriveSpec {
            block_size: u32_at(bytes, 20),
            size: u64_at(bytes, 24),
            zone_size: u64_at(bytes, 32),
            zone_capacity: u64_at(bytes, 40),
            conventional: u64_at(bytes, 48),
            max_active: u32_at(bytes, 64),
        };
        spec.check()
            .map_err(|cause| error!(Corrupt, "damaged image trailer: {cause}"))?;
        let table_offset = u64_at(bytes, 56);
        ensure!(
            table_offset.checked_add(Self::trailer_size(&spec)) == Some(file_size),
            Corrupt,
            "damaged image trailer: it does not match the file's size of {file_size} bytes"
        );
        Ok(Some(Self { spec, table_offset }))
    }
}

/// Covers the zone's number too, so that a record in the wrong place is caught.
fn record_checksum(index: u64, state: u32) -> u32 {
    let mut covered = [0; 12];
    put(&mut covered, 0, &index.to_le_bytes());
    put(&mut covered, 8, &state.to_le_bytes());
    crc32c::crc32c(&covered)
}

pub(super) fn encode_record(index: u64, zone: &Zone) -> [u8; RECORD_SIZE] {
    let state = (zone.condition as u32) << CONDITION_SHIFT | to_u32(zone.written / SECTOR);
    (u64::from(record_checksum(index, state)) << 32 | u64::from(state)).to_le_bytes()
}

pub(super) fn decode_record(spec: &DriveSpec, index: u64, record: &[u8]) -> Result<Zone> {
    let state = u32_at(record, 0);
    ensure!(
        u32_at(record, 4) == record_checksum(index, state),
        Corrupt,
        "damaged image trailer: bad checksum in the record of zone {index}"
    );
    let zone = Zone {
        condition: Condition::from_raw((state >> CONDITION_SHIFT) as u8),
        written: u64::from(state % (1 << CONDITION_SHIFT)) * SECTOR,
        ..spec.new_zone(index)
    };
    let possible = match zone.condition {
        Condition::Active => false,
        Condition::ReadOnly | Condition::Offline => zone.written == 0,
        Condition::Conventional => !zone.sequential && zone.written == 0,
        _ if !zone.sequential => false,
        Condition::Empty => zone.written == 0,
        Condition::Full => zone.written == zone.capacity,
        _ => zone.written < zone.capacity && zone.written % u64::from(spec.block_size) == 0,
    };
    ensure!(
        possible,
        Corrupt,
        "damaged image trailer: zone {index} cannot be {} with {} bytes written",
        zone.condition,
        zone.written
    );
    Ok(zone)
}

//! Decoding the answer to `BLKREPORTZONE`.

use super::sys::{HEADER_SIZE, RECORD_SIZE, SECTOR};
use super::{Condition, DeviceKind, Geometry, Zone};
use crate::Result;
use crate::bytes::array_at;
use crate::error::{ensure, error};

const HAS_CAPACITY: u32 = 1;
const TYPE_CONVENTIONAL: u8 = 1;

/// Visits the zones of a `blk_zone_report` that should begin with zone `first`; returns how many.
///
/// A zone that does not fit `geometry` is an error, since a write would be aimed by it.
pub fn decode_zone_report(
    report: &[u8],
    geometry: &Geometry,
    first: u64,
    visit: &mut dyn FnMut(Zone),
) -> Result<u64> {
    ensure!(
        report.len() >= HEADER_SIZE,
        IO,
        "the zone report is cut short"
    );
    let count = u32::from_ne_bytes(array_at(report, 8)) as usize;
    let has_capacity = u32::from_ne_bytes(array_at(report, 12)) & HAS_CAPACITY != 0;
    let records = report[HEADER_SIZE..].chunks_exact(RECORD_SIZE);
    ensure!(
        count <= records.len() && count as u64 <= geometry.zone_count().saturating_sub(first),
        IO,
        "the zone report claims {count} zones, more than were asked for"
    );
    for (record, index) in records.take(count).zip(first..) {
        let zone = decode_zone(record, has_capacity, geometry, index);
        visit(zone.map_err(|field| error!(IO, "zone {index} is reported with a wrong {field}"))?);
    }
    Ok(count as u64)
}

/// The drive as far as a report of two zones shows it; `None` if it ends before the second.
///
/// The block size is the least there is: the drive refuses what is too small for it.
pub(super) fn geometry_up_to_pair(
    report: &[u8; HEADER_SIZE + 2 * RECORD_SIZE],
) -> Option<Geometry> {
    let (first, second) = report[HEADER_SIZE..].split_at(RECORD_SIZE);
    let geometry = Geometry {
        kind: DeviceKind::Zoned,
        size: bytes_at(second, 0).saturating_add(bytes_at(second, 8)),
        zone_size: bytes_at(first, 8),
        block_size: 512,
    };
    (u32::from_ne_bytes(array_at(report, 8)) == 2 && geometry.zone_size != 0).then_some(geometry)
}

#[inline(always)]
fn bytes_at(record: &[u8], offset: usize) -> u64 {
    u64::from_ne_bytes(array_at(record, offset)).saturating_mul(SECTOR)
}

/// The error is the name of the impossible field.
fn decode_zone(
    record: &[u8],
    has_capacity: bool,
    geometry: &Geometry,
    index: u64,
) -> std::result::Result<Zone, &'static str> {
    let (start, length) = (bytes_at(record, 0), bytes_at(record, 8));
    if geometry.bytes_of(index..index + 1) != (start..start.saturating_add(length)) {
        return Err("start or length");
    }
    let sequential = record[24] != TYPE_CONVENTIONAL;
    let capacity = if has_capacity && sequential {
        bytes_at(record, 32)
    } else {
        length
    };
    let condition = match Condition::from_raw(record[25]) {
        dead if dead.is_dead() => dead,
        _ if !sequential => Condition::Conventional,
        Condition::Conventional => return Err("condition"),
        condition => condition,
    };
    if capacity > length {
        return Err("capacity");
    }
    let written = match condition {
        Condition::Full => capacity,
        active if active.is_active() => {
            let written = bytes_at(record, 16).checked_sub(start);
            written
                .filter(|&written| written <= capacity)
                .ok_or("write pointer")?
        }
        _ => 0,
    };
    Ok(Zone {
        start,
        length,
        capacity,
        written,
        sequential,
        condition,
    })
}

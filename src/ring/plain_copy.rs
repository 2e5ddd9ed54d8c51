//! A byte-for-byte copy of a zoned drive, on a plain disk or in a file.
//!
//! It has the rings but not their write pointers, so those are inferred from the bytes. Taken for
//! a plain device, it would yield the 17th entry of its ring as the superblock.

use super::SLOT;
use super::zone_pair::ZonePair;
use crate::Result;
use crate::device::{Condition, Device, Zone};
use crate::format::{Mirror, Superblock};
use crate::units::{GIB, MIB, check_zone_size};

fn slot_at(device: &Device, offset: u64) -> Result<Superblock> {
    let mut slot = Superblock::zeroed();
    if offset + SLOT <= device.geometry().size {
        device.read(offset, slot.as_bytes_mut())?;
    }
    Ok(slot)
}

/// Whether a plain device that starts with this block is a copy. Only a ring puts an entry there.
pub(super) fn starts_ring(block: &Superblock) -> bool {
    block.has_any_magic() && block.bytenr() == Mirror::PRIMARY.regular_offset()
}

/// As [`ZonePair::open`], but on a copy the pair has the zones that the drive had. Only for reading.
pub(super) fn open_to_read(device: &Device, mirror: Mirror) -> Result<ZonePair<'_>> {
    let mut pair = ZonePair::open(device, mirror)?;
    if device.is_zoned() {
        return Ok(pair);
    }
    // A bad first sector must not hide the superblock of an ordinary disk.
    if let Some(head) = slot_at(device, 0).ok().filter(starts_ring) {
        pair.zones = ring_zones(device, mirror, zone_size(device, &head)?)?;
    }
    Ok(pair)
}

/// As [`open_to_read`], for a caller that does not hold the device's turn.
pub(super) fn glance(device: &Device, mirror: Mirror) -> Result<ZonePair<'_>> {
    let _turn = device.take_turn();
    open_to_read(device, mirror)
}

/// The length of a system chunk. Without one, the first size at which the entries break off.
fn zone_size(device: &Device, head: &Superblock) -> Result<u64> {
    let chunks = head.system_chunks().unwrap_or_default();
    let stated = chunks.first().map(|chunk| chunk.stripe_length());
    if let Some(size) = stated.filter(|&size| check_zone_size(size).is_ok()) {
        return Ok(size);
    }
    let mut size = 4 * MIB;
    while size < 8 * GIB {
        let (before, after) = (slot_at(device, size - SLOT)?, slot_at(device, size)?);
        if !starts_ring(&before) || !starts_ring(&after) || after.generation() < before.generation()
        {
            break;
        }
        size *= 2;
    }
    Ok(size)
}

fn ring_zones(device: &Device, mirror: Mirror, zone_size: u64) -> Result<[Zone; 2]> {
    let starts = [0, zone_size].map(|within| mirror.ring_offset() + within);
    let mut zones = starts.map(|start| Zone {
        sequential: true,
        condition: Condition::Empty,
        ..Zone::conventional(start, zone_size)
    });
    let mut ages = [None; 2];
    for (zone, age) in zones.iter_mut().zip(&mut ages) {
        let head = slot_at(device, zone.start)?;
        if head.has_any_magic() {
            zone.written = written_bytes(device, zone)?;
            zone.condition = Condition::Closed;
            // A whole zone of fsyncs leaves the generations equal. Then the shorter is the newer.
            *age = Some((head.generation(), zone_size - zone.written));
        }
    }
    let older = usize::from(ages[0] > ages[1]);
    if ages[older].is_some() {
        zones[older].capacity = zones[older].written;
        zones[older].condition = Condition::Full;
    }
    Ok(zones)
}

/// Past its pointer a zone reads as one byte repeated; which byte depends on the drive.
fn written_bytes(device: &Device, zone: &Zone) -> Result<u64> {
    let (mut written, mut blank) = (1, zone.length / SLOT);
    while written < blank {
        let middle = written.midpoint(blank);
        let slot = slot_at(device, zone.start + middle * SLOT)?;
        if slot.as_bytes().windows(2).all(|pair| pair[0] == pair[1]) {
            blank = middle
        } else {
            written = middle + 1
        }
    }
    Ok(written * SLOT)
}

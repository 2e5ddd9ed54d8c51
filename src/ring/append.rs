//! Putting one entry into one mirror. Every step leaves a ring that can be read or recovered.

use super::SLOT;
use super::state::{Fill, RingState, last_slot, newer_by_generation};
use super::zone_order::{kernel_choice, newer_zone};
use super::zone_pair::ZonePair;
use crate::Result;
use crate::device::{Condition, Durability, Zone, ZoneOp};
use crate::format::Superblock;
use crate::narrow::to_usize;

/// Whether the ring's entries can be told from garbage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Entries {
    Sealed,
    /// They may have any magic and checksum, so only the kernel's rule applies.
    Raw,
}

/// Appends `entry` durably and returns its offset. The caller has flushed the device.
pub(super) fn append_entry(
    pair: &mut ZonePair,
    entry: &Superblock,
    entries: Entries,
) -> Result<u64> {
    pair.check_state()?;
    let result = match pair.state() {
        RingState::InPlace => {
            let offset = pair.zones[0].start;
            pair.device
                .write(offset, entry.as_bytes(), Durability::Durable)
                .map(|()| offset)
        }
        _ => append_to_log(pair, entry, entries),
    };
    match result {
        Ok(_) => pair.remember(),
        Err(_) => pair.forget(),
    }
    result
}

fn append_to_log(pair: &mut ZonePair, entry: &Superblock, entries: Entries) -> Result<u64> {
    for zone in 0..2 {
        settle(pair, zone)?;
    }
    let zone = match pair.state().next_zone() {
        Some(zone) => zone,
        None => {
            let older = 1 - newer_of_full_zones(pair, entries)?;
            change(pair, ZoneOp::Reset, older)?;
            older
        }
    };
    let other = 1 - zone;
    let mut must_clear_other = other_would_win(pair, zone, entry, entries)?;
    // Best done first, so that the stale zone never wins; but (empty, in use) is corrupt.
    if must_clear_other && zone == 0 && ends_with_entry(pair, zone, entries)? {
        change_durably(pair, ZoneOp::Reset, other)?;
        must_clear_other = false;
    }
    let offset = write_at_pointer(pair, zone, entry.as_bytes())?;
    settle(pair, zone)?;
    if must_clear_other {
        change_durably(pair, ZoneOp::Reset, other)?;
    }
    Ok(offset)
}

fn newer_of_full_zones(pair: &ZonePair, entries: Entries) -> Result<usize> {
    if entries == Entries::Raw {
        let last = pair.read_last_slots()?;
        if last.iter().all(Superblock::has_any_magic) {
            return Ok(kernel_choice(&last));
        }
    }
    newer_zone(pair)
}

/// Whether `entry` would fill `zone` and yet lose against the other zone's last slot. That takes
/// a generation that did not rise for a whole zone, or that slot to be damaged.
fn other_would_win(
    pair: &ZonePair,
    zone: usize,
    entry: &Superblock,
    entries: Entries,
) -> Result<bool> {
    let (current, other) = (&pair.zones[zone], &pair.zones[1 - zone]);
    if current.pointer() != last_slot(current) || Fill::of(other) != Fill::Full {
        return Ok(false);
    }
    let Ok(rival) = pair.read_slot(last_slot(other)) else {
        return Ok(true);
    };
    let mut generations = [rival.generation(); 2];
    generations[zone] = entry.generation();
    Ok(newer_by_generation(generations) != zone
        || entries == Entries::Sealed && !pair.is_valid(&rival))
}

fn ends_with_entry(pair: &ZonePair, zone: usize, entries: Entries) -> Result<bool> {
    let zone = &pair.zones[zone];
    Ok(zone.written > 0
        && (entries == Entries::Raw || pair.is_valid(&pair.read_slot(zone.pointer() - SLOT)?)))
}

/// Pads a torn slot to its end, and finishes a zone that has no room for another entry.
pub(super) fn settle(pair: &mut ZonePair, zone: usize) -> Result<()> {
    let torn = pair.zones[zone].written % SLOT;
    if torn != 0 && Fill::of(&pair.zones[zone]) == Fill::InUse {
        write_at_pointer(pair, zone, &vec![0; to_usize(SLOT - torn)])?;
    }
    if awaits_finish(&pair.zones[zone]) {
        change_durably(pair, ZoneOp::Finish, zone)?;
    }
    Ok(())
}

/// The kernel reads such a ring, but loses count of its pointers when it writes.
pub(super) fn awaits_finish(zone: &Zone) -> bool {
    zone.sequential && Fill::of(zone) == Fill::Full && zone.condition != Condition::Full
}

pub(super) fn write_at_pointer(pair: &mut ZonePair, zone: usize, bytes: &[u8]) -> Result<u64> {
    let zone = &mut pair.zones[zone];
    let offset = zone.pointer();
    pair.device.write(offset, bytes, Durability::Durable)?;
    zone.written += bytes.len() as u64;
    zone.condition = match zone.condition {
        _ if zone.written == zone.capacity => Condition::Full,
        Condition::ExplicitOpen => Condition::ExplicitOpen,
        _ => Condition::ImplicitOpen,
    };
    Ok(offset)
}

/// Resets or finishes a zone.
fn change(pair: &mut ZonePair, op: ZoneOp, zone: usize) -> Result<()> {
    let number = pair.zone_number(zone);
    pair.device.manage_run(op, number..number + 1)?;
    let zone = &mut pair.zones[zone];
    (zone.condition, zone.written) = match op {
        ZoneOp::Reset => (Condition::Empty, 0),
        _ => (Condition::Full, zone.capacity),
    };
    Ok(())
}

/// For a zone that is not written next, so that no later write makes the change durable.
pub(super) fn change_durably(pair: &mut ZonePair, op: ZoneOp, zone: usize) -> Result<()> {
    change(pair, op, zone)?;
    pair.device.flush()
}

//! Appending a recovered entry so that an unmodified kernel finds it.

use super::SLOT;
use super::append::{Entries, append_entry, awaits_finish};
use super::append::{change_durably, settle, write_at_pointer};
use super::read::read_verified;
use super::search::SearchOutcome;
use super::state::{Fill, RingState, next_slot, slots_end};
use super::zone_pair::{ZonePair, mirrors_of};
use crate::device::{Device, Zone, ZoneOp};
use crate::error::{ensure, error};
use crate::format::{Mirror, Superblock};
use crate::{Error, ErrorKind, Result};

/// The primary unless it yields `newest`, and each other mirror that is damaged or unreadable.
///
/// Another mirror that is empty, behind or another filesystem's does not trouble the kernel.
/// Failures to read are added to `searched`.
pub(crate) fn mirrors_to_repair(
    device: &Device,
    searched: &mut SearchOutcome,
) -> Result<Vec<Mirror>> {
    let _turn = device.take_turn();
    let mut damaged = Vec::new();
    for mirror in Mirror::ALL {
        match ZonePair::open(device, mirror) {
            Ok(pair) if is_healthy(&pair, searched)? => {}
            Ok(_) => damaged.push(mirror),
            Err(error) if mirror == Mirror::PRIMARY => return Err(error),
            Err(error) => note_unreadable(searched, error),
        }
    }
    Ok(damaged)
}

fn note_unreadable(searched: &mut SearchOutcome, error: Error) {
    if matches!(error.kind(), ErrorKind::Os(_)) {
        searched.unreadable.get_or_insert(error);
    }
}

fn is_healthy(pair: &ZonePair, searched: &mut SearchOutcome) -> Result<bool> {
    let is_primary = pair.mirror == Mirror::PRIMARY;
    let newest = &searched.newest.entry.superblock;
    if !takes_entries(pair, newest) {
        if let (true, Err(cause)) = (is_primary, pair.check_state()) {
            return Err(error!(
                IO,
                "{cause}; generation {} survives, but cannot be written where the kernel looks",
                newest.generation()
            ));
        }
        return Ok(zone_that_stops_mounts(pair).is_none());
    }
    let reads_well = match read_verified(pair) {
        Ok(latest) if is_primary => {
            check_was_seen(pair, &latest.superblock, searched)?;
            latest.superblock == newest.sealed_for(pair.mirror)?
        }
        Ok(_) => true,
        Err(error) => {
            let is_vacant = error.kind() == ErrorKind::NotFound;
            note_unreadable(searched, error);
            is_vacant && !is_primary
        }
    };
    Ok(reads_well && !pair.zones.iter().any(awaits_finish))
}

/// Nothing is ever appended over a valid entry that the search did not judge, not even by force.
fn check_was_seen(pair: &ZonePair, latest: &Superblock, searched: &SearchOutcome) -> Result<()> {
    ensure!(
        searched.primary_latest.as_ref() == Some(latest),
        IO,
        "{pair}: its latest entry, of generation {}, could not be read at first but is valid; \
         nothing was written, so run this again",
        latest.generation()
    );
    Ok(())
}

fn takes_entries(pair: &ZonePair, newest: &Superblock) -> bool {
    pair.state() != RingState::DeadZone
        && mirrors_of(pair.device, newest).any(|mirror| mirror == pair.mirror)
}

/// The kernel checks the state of every mirror on the device, even past the filesystem's end,
/// and takes a dead zone for one in use.
fn has_refused_state(pair: &ZonePair) -> bool {
    let [first, second] = pair.zones.each_ref().map(|zone| {
        if zone.condition.is_dead() {
            Fill::InUse
        } else {
            Fill::of(zone)
        }
    });
    pair.zones[0].sequential && first != Fill::Full && second == Fill::InUse
}

/// Whether the kernel refuses to mount because of the state of this mirror's zones.
pub(crate) fn stops_mounts(device: &Device, mirror: Mirror) -> Result<bool> {
    let _turn = device.take_turn();
    Ok(has_refused_state(&ZonePair::open(device, mirror)?))
}

/// Finishing this zone makes the state valid.
fn zone_that_stops_mounts(pair: &ZonePair) -> Option<usize> {
    (0..2).find(|&zone| has_refused_state(pair) && !pair.zones[zone].condition.is_dead())
}

/// Makes `newest` the mirror's latest entry, and reads it back. A mirror that takes no entries
/// only gets a valid state.
pub(crate) fn repair(
    device: &Device,
    mirror: Mirror,
    newest: &Superblock,
    searched: &SearchOutcome,
) -> Result<()> {
    let entry = newest.sealed_for(mirror)?;
    let _turn = device.take_turn();
    let mut pair = ZonePair::open(device, mirror)?;
    if let (Mirror::PRIMARY, Ok(latest)) = (mirror, read_verified(&pair)) {
        check_was_seen(&pair, &latest.superblock, searched)?;
    }
    device.flush()?;
    if !takes_entries(&pair, newest) {
        let zone = zone_that_stops_mounts(&pair);
        return zone.map_or(Ok(()), |zone| {
            change_durably(&mut pair, ZoneOp::Finish, zone)
        });
    }
    if pair.state() == RingState::Corrupt {
        leave_corrupt_state(&mut pair, &entry)?;
    }
    let is_latest =
        |pair: &ZonePair| read_verified(pair).is_ok_and(|latest| latest.superblock == entry);
    if !is_latest(&pair) {
        append_entry(&mut pair, &entry, Entries::Sealed)?;
    } else if pair.state() != RingState::InPlace {
        (0..2).try_for_each(|zone| settle(&mut pair, zone))?;
    }
    pair.forget();
    let pair = ZonePair::open(device, mirror)?;
    ensure!(
        is_latest(&pair),
        IO,
        "{pair}: the repaired entry does not read back"
    );
    Ok(())
}

/// Zone 1 may be in use only when zone 0 is full, so zone 0 is finished, which erases nothing.
/// The entry goes in first: the moment the state is valid, it is the latest.
fn leave_corrupt_state(pair: &mut ZonePair, entry: &Superblock) -> Result<()> {
    let has_two_slots = |zone: &Zone| next_slot(zone) + SLOT < slots_end(zone);
    let [first, second] = &pair.zones;
    // Once zone 1 fills, the kernel looks in zone 0.
    if first.written > 0 && has_two_slots(first) && !has_two_slots(second) {
        settle(pair, 0)?;
        write_at_pointer(pair, 0, entry.as_bytes())?;
    }
    settle(pair, 1)?;
    if Fill::of(&pair.zones[1]) == Fill::InUse {
        write_at_pointer(pair, 1, entry.as_bytes())?;
        settle(pair, 1)?;
    }
    if pair.state() == RingState::Corrupt {
        change_durably(pair, ZoneOp::Finish, 0)?;
    }
    Ok(())
}

//! Appending a recovered entry so that an unmodified kernel finds it.

use super::SLOT;
use super::append::{Entries, append_entry, awaits_finish};
use super::append::{change_durably, settle, write_at_pointer};
use super::read::read_verified;
use super::search::Survey;
use super::site::{Site, mirrors_of};
use super::state::{Fill, RingState, next_slot, slots_end};
use crate::device::{Device, Zone, ZoneOp};
use crate::error::{ensure, error};
use crate::format::{Mirror, Superblock};
use crate::{Error, ErrorKind, Result};

/// The primary unless it yields `newest`, and each other mirror that is damaged or unreadable.
///
/// Another mirror that is empty, behind or another filesystem's does not trouble the kernel.
/// Failures to read are added to the survey.
pub(crate) fn mirrors_to_repair(device: &Device, survey: &mut Survey) -> Result<Vec<Mirror>> {
    let _turn = device.take_turn();
    let mut damaged = Vec::new();
    for mirror in Mirror::ALL {
        match Site::open(device, mirror) {
            Ok(site) if is_healthy(&site, survey)? => {}
            Ok(_) => damaged.push(mirror),
            Err(error) if mirror == Mirror::PRIMARY => return Err(error),
            Err(error) => note_unreadable(survey, error),
        }
    }
    Ok(damaged)
}

fn note_unreadable(survey: &mut Survey, error: Error) {
    if matches!(error.kind(), ErrorKind::Os(_)) {
        survey.unreadable.get_or_insert(error);
    }
}

fn is_healthy(site: &Site, survey: &mut Survey) -> Result<bool> {
    let is_primary = site.mirror == Mirror::PRIMARY;
    let newest = &survey.newest.entry.superblock;
    if !takes_entries(site, newest) {
        if let (true, Err(cause)) = (is_primary, site.check_state()) {
            return Err(error!(
                IO,
                "{cause}; generation {} survives, but cannot be written where the kernel looks",
                newest.generation()
            ));
        }
        return Ok(zone_that_stops_mounts(site).is_none());
    }
    let reads_well = match read_verified(site) {
        Ok(latest) if is_primary => {
            check_was_seen(site, &latest.superblock, survey)?;
            latest.superblock == newest.sealed_for(site.mirror)?
        }
        Ok(_) => true,
        Err(error) => {
            let is_vacant = error.kind() == ErrorKind::NotFound;
            note_unreadable(survey, error);
            is_vacant && !is_primary
        }
    };
    Ok(reads_well && !site.zones.iter().any(awaits_finish))
}

/// Nothing is ever appended over a valid entry that the search did not judge, not even by force.
fn check_was_seen(site: &Site, latest: &Superblock, survey: &Survey) -> Result<()> {
    ensure!(
        survey.primary_latest.as_ref() == Some(latest),
        IO,
        "{site}: its latest entry, of generation {}, could not be read at first but is valid; \
         nothing was written, so run this again",
        latest.generation()
    );
    Ok(())
}

fn takes_entries(site: &Site, newest: &Superblock) -> bool {
    site.state() != RingState::DeadZone
        && mirrors_of(site.device, newest).any(|mirror| mirror == site.mirror)
}

/// The kernel checks the state of every mirror on the device, even past the filesystem's end,
/// and takes a dead zone for one in use.
fn has_refused_state(site: &Site) -> bool {
    let [first, second] = site
        .zones
        .each_ref()
        .map(|zone| match zone.condition.is_dead() {
            true => Fill::InUse,
            false => Fill::of(zone),
        });
    site.zones[0].sequential && first != Fill::Full && second == Fill::InUse
}

/// Whether the kernel refuses to mount because of the state of this mirror's zones.
pub(crate) fn stops_mounts(device: &Device, mirror: Mirror) -> Result<bool> {
    let _turn = device.take_turn();
    Ok(has_refused_state(&Site::open(device, mirror)?))
}

/// Finishing this zone makes the state valid.
fn zone_that_stops_mounts(site: &Site) -> Option<usize> {
    (0..2).find(|&zone| has_refused_state(site) && !site.zones[zone].condition.is_dead())
}

/// Makes `newest` the mirror's latest entry, and reads it back. A mirror that takes no entries
/// only gets a valid state.
pub(crate) fn repair(
    device: &Device,
    mirror: Mirror,
    newest: &Superblock,
    survey: &Survey,
) -> Result<()> {
    let entry = newest.sealed_for(mirror)?;
    let _turn = device.take_turn();
    let mut site = Site::open(device, mirror)?;
    if let (Mirror::PRIMARY, Ok(latest)) = (mirror, read_verified(&site)) {
        check_was_seen(&site, &latest.superblock, survey)?;
    }
    device.flush()?;
    if !takes_entries(&site, newest) {
        let zone = zone_that_stops_mounts(&site);
        return zone.map_or(Ok(()), |zone| {
            change_durably(&mut site, ZoneOp::Finish, zone)
        });
    }
    if site.state() == RingState::Corrupt {
        leave_corrupt_state(&mut site, &entry)?;
    }
    let is_latest =
        |site: &Site| read_verified(site).is_ok_and(|latest| latest.superblock == entry);
    if !is_latest(&site) {
        append_entry(&mut site, &entry, Entries::Sealed)?;
    } else if site.state() != RingState::InPlace {
        (0..2).try_for_each(|zone| settle(&mut site, zone))?;
    }
    site.forget();
    let site = Site::open(device, mirror)?;
    ensure!(
        is_latest(&site),
        IO,
        "{site}: the repaired entry does not read back"
    );
    Ok(())
}

/// Zone 1 may be in use only when zone 0 is full, so zone 0 is finished, which erases nothing.
/// The entry goes in first: the moment the state is valid, it is the latest.
fn leave_corrupt_state(site: &mut Site, entry: &Superblock) -> Result<()> {
    let has_two_slots = |zone: &Zone| next_slot(zone) + SLOT < slots_end(zone);
    let [first, second] = &site.zones;
    // Once zone 1 fills, the kernel looks in zone 0.
    if first.written > 0 && has_two_slots(first) && !has_two_slots(second) {
        settle(site, 0)?;
        write_at_pointer(site, 0, entry.as_bytes())?;
    }
    settle(site, 1)?;
    if Fill::of(&site.zones[1]) == Fill::InUse {
        write_at_pointer(site, 1, entry.as_bytes())?;
        settle(site, 1)?;
    }
    if site.state() == RingState::Corrupt {
        change_durably(site, ZoneOp::Finish, 0)?;
    }
    Ok(())
}

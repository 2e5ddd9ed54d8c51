//! Appending a recovered entry so that an unmodified kernel finds it.

use super::SLOT;
use super::append::{Entries, append_entry, awaits_finish};
use super::append::{change_durably, settle, write_at_pointer};
use super::guard::check_not_foreign;
use super::read::{read, read_verified};
use super::site::{Site, mirrors_of};
use super::state::{Fill, RingState, next_slot, slots_end};
use crate::device::{Device, Zone, ZoneOp};
use crate::error::{ensure, error};
use crate::format::{Mirror, Superblock};
use crate::{ErrorKind, Result};

/// The primary unless it yields `newest`, and each other mirror that is damaged.
///
/// Another mirror that is empty, behind or another filesystem's does not trouble the kernel.
pub(crate) fn mirrors_to_repair(device: &Device, newest: &Superblock) -> Result<Vec<Mirror>> {
    let mut damaged = Vec::new();
    for mirror in Mirror::ALL {
        let site = match Site::glance(device, mirror) {
            Err(_) if mirror != Mirror::PRIMARY => continue,
            site => site?,
        };
        if !is_healthy(&site, newest)? {
            damaged.push(mirror);
        }
    }
    if !damaged.is_empty() {
        let _turn = device.take_turn();
        // Other errors pass: the first block may be the very thing that cannot be read.
        match check_not_foreign(device) {
            Err(error) if error.kind() == ErrorKind::Occupied => return Err(error),
            _ => {}
        }
    }
    Ok(damaged)
}

fn is_healthy(site: &Site, newest: &Superblock) -> Result<bool> {
    let is_primary = site.mirror == Mirror::PRIMARY;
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
    if site.zones.iter().any(awaits_finish) {
        return Ok(false);
    }
    Ok(match read(site.device, site.mirror) {
        Ok(latest) => !is_primary || latest == newest.sealed_for(site.mirror)?,
        Err(error) => !is_primary && error.kind() == ErrorKind::NotFound,
    })
}

fn takes_entries(site: &Site, newest: &Superblock) -> bool {
    site.state() != RingState::DeadZone
        && mirrors_of(site.device, newest).any(|mirror| mirror == site.mirror)
}

/// The kernel checks the state of every mirror on the device, even past the filesystem's end,
/// and takes a dead zone for one in use. Finishing this zone makes the state valid.
fn zone_that_stops_mounts(site: &Site) -> Option<usize> {
    let is_dead = |zone: usize| site.zones[zone].condition.is_dead();
    let fill = |zone: usize| match is_dead(zone) {
        true => Fill::InUse,
        false => Fill::of(&site.zones[zone]),
    };
    let corrupt = site.zones[0].sequential && fill(0) != Fill::Full && fill(1) == Fill::InUse;
    (0..2).find(|&zone| corrupt && !is_dead(zone))
}

/// Makes `newest` the mirror's latest entry, and reads it back. A mirror that takes no entries
/// only gets a valid state.
pub(crate) fn repair(device: &Device, mirror: Mirror, newest: &Superblock) -> Result<()> {
    let entry = newest.sealed_for(mirror)?;
    let _turn = device.take_turn();
    let mut site = Site::open(device, mirror)?;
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
    let is_latest = |site: &Site| read_verified(site).is_ok_and(|latest| latest == entry);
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

//! Appending a recovered entry so that an unmodified kernel finds it.

use super::append::{Entries, append_entry, change, settle, write_at_pointer};
use super::guard::check_not_foreign;
use super::read::{read, read_verified};
use super::site::{Site, mirrors_of};
use super::state::{Fill, RingState};
use crate::device::{Device, ZoneOp};
use crate::error::{ensure, error};
use crate::format::{Mirror, Superblock};
use crate::{ErrorKind, Result};

/// The primary unless it yields `newest`, and each other mirror that is damaged.
///
/// Another mirror that is empty, behind or another filesystem's does not trouble the kernel.
pub(crate) fn mirrors_to_repair(device: &Device, newest: &Superblock) -> Result<Vec<Mirror>> {
    let mut damaged = Vec::new();
    for mirror in mirrors_of(device, newest) {
        let is_primary = mirror == Mirror::PRIMARY;
        let site = match Site::open(device, mirror) {
            Err(_) if !is_primary => continue,
            site => site?,
        };
        if site.state() == RingState::DeadZone {
            if let (true, Err(cause)) = (is_primary, site.check_state()) {
                return Err(error!(
                    IO,
                    "{cause}; generation {} survives, but cannot be written where the kernel looks",
                    newest.generation()
                ));
            }
            continue;
        }
        let healthy = match read(device, mirror) {
            Ok(latest) => !is_primary || latest == newest.sealed_for(mirror)?,
            Err(error) => !is_primary && error.kind() == ErrorKind::NotFound,
        };
        if !healthy {
            damaged.push(mirror);
        }
    }
    if !damaged.is_empty() {
        // The first block may be the very thing that cannot be read.
        check_not_foreign(device)
            .map(drop)
            .or_else(|error| match error.kind() {
                ErrorKind::Occupied => Err(error),
                _ => Ok(()),
            })?;
    }
    Ok(damaged)
}

/// Makes `newest` the mirror's latest entry, and reads it back.
pub(crate) fn repair(device: &Device, mirror: Mirror, newest: &Superblock) -> Result<()> {
    let entry = newest.sealed_for(mirror)?;
    let _turn = device.take_turn();
    let mut site = Site::open(device, mirror)?;
    device.flush()?;
    if site.state() == RingState::Corrupt {
        leave_corrupt_state(&mut site, &entry)?;
    }
    let is_latest = |site: &Site| read_verified(site).is_ok_and(|latest| latest == entry);
    if !is_latest(&site) {
        append_entry(&mut site, &entry, Entries::Sealed)?;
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
    settle(site, 1)?;
    if Fill::of(&site.zones[1]) == Fill::InUse {
        write_at_pointer(site, 1, entry.as_bytes())?;
        settle(site, 1)?;
    }
    if site.state() == RingState::Corrupt {
        change(site, ZoneOp::Finish, 0)?;
    }
    site.device.flush()
}

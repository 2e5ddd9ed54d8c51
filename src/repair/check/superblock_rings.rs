//! Each device's rings, as the kernel reads them.

use super::problem::{Cause, Check, Problem};
use crate::device::{Device, no_progress};
use crate::error::error;
use crate::format::{Content, Mirror, Superblock};
use crate::kernel::{Behaviour, Presence};
use crate::repair::member_rings::{Fsyncs, Ring, describe_copy, describe_unordered};
use crate::ring::{self, RingState};
use crate::{ErrorKind, Result};

/// A check of the others knows whether a degraded mount would crash the kernel.
const GO_ON_WITHOUT: &str = "if the filesystem has other devices, detach this one and check those, \
                             which tells how to mount without it";

/// The devices that have a valid superblock somewhere. The others are problems, or no btrfs at all.
pub(super) fn with_superblocks(check: &mut Check, devices: &[Device]) -> Result<Vec<Device>> {
    let mut found = Vec::new();
    for device in devices {
        match ring::find_newest(device, &mut no_progress) {
            Ok(_) => found.push(device.clone()),
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            Err(error) => match ring::identify(device)? {
                Content::Btrfs | Content::Unknown
                    if device.is_zoned()
                        || ring::read_raw(device, Mirror::PRIMARY)?
                            .is_some_and(|slot| slot.has_any_magic()) =>
                {
                    let problem = Problem::fatal(Cause::Ring, error.to_string(), GO_ON_WITHOUT);
                    check.problems.push(problem);
                }
                content => {
                    return Err(error!(
                        NotFound,
                        "{device}: no btrfs filesystem: it holds {content}"
                    ));
                }
            },
        }
    }
    Ok(found)
}

/// `recover` is the command that repairs rings. `has_trees` tells whether an entry can be mounted.
pub(super) fn check_ring(
    check: &mut Check,
    ring: &mut Ring,
    recover: &str,
    has_trees: impl Fn(&Superblock) -> bool,
) -> Result<()> {
    let (device, devid) = (&ring.device.clone(), ring.entry().dev_item().devid);
    let mounts_torn = check.kernel.has(Behaviour::MountsPastTornSlot);
    let mut add = |problem: Problem| check.problems.push(problem.on(devid));
    let user = ring::present_user(device);
    if user == Ok(Content::ZonedCopy) {
        let advice = "copy it to a zoned drive with the same zone size";
        add(Problem::fatal(Cause::ZoneSize, describe_copy(ring), advice));
        return Ok(());
    }
    let is_dead =
        |mirror| ring::locate(device, mirror).is_ok_and(|one| one.state == RingState::DeadZone);
    for mirror in Mirror::ALL.into_iter().filter(|&mirror| is_dead(mirror)) {
        let message = format!(
            "{device}: {mirror} has a read-only or offline zone, which the kernel cannot commit to"
        );
        if mirror == Mirror::PRIMARY {
            let advice = format!("copy the drive to a good one with ddrescue; or, {GO_ON_WITHOUT}");
            add(Problem::fatal(Cause::DeadZone, message, &advice));
            return Ok(());
        }
        let stops = ring::stops_mounts(device, mirror)?;
        let first = if stops {
            format!("{recover}; then ")
        } else {
            String::new()
        };
        let advice = format!("{first}mount with -o ro and copy the files off");
        add(Problem::fatal(Cause::DeadZone, message, &advice).fatal_if(stops));
    }
    ring.damaged = ring::mirrors_to_repair(device, &mut ring.searched)?;
    if let Some(failure) = &ring.searched.unreadable {
        return Err(failure.clone().within("a superblock could not be read"));
    }
    if let Some(content) = user
        .ok()
        .filter(|user| user.is_foreign() && ring.damaged.contains(&Mirror::PRIMARY))
    {
        return Err(error!(
            NotFound,
            "{device}: no btrfs filesystem: it holds {content}"
        ));
    }
    for &mirror in ring.damaged.iter().filter(|&&mirror| !is_dead(mirror)) {
        let fault = match ring::read(device, mirror) {
            Err(error) => error.to_string(),
            Ok(_) => format!(
                "{device}: {mirror}: a full zone was not finished, so the kernel would write astray"
            ),
        };
        add(if mirror == Mirror::PRIMARY {
            damaged_primary(ring, fault, mounts_torn, recover, &has_trees)?
        } else {
            Problem::fatal(Cause::Ring, fault, recover)
                .fatal_if(ring::stops_mounts(device, mirror)?)
        });
    }
    Ok(())
}

/// What follows from `fault` in the primary depends on the entry that the kernel would read.
fn damaged_primary(
    ring: &Ring,
    fault: String,
    mounts_torn: Presence,
    recover: &str,
    has_trees: impl Fn(&Superblock) -> bool,
) -> Result<Problem> {
    let device = &ring.device;
    let (cause, fatal, message) = match kernel_entry(device)? {
        Some(read) if ring.agrees_with(&read) => (Cause::Ring, Presence::No, fault),
        Some(read) => {
            let message = format!(
                "{device}: the kernel would read generation {} of the superblock, though the newest is of generation {}",
                read.generation(),
                ring.entry().generation()
            );
            (Cause::Rollback, (!has_trees(&read)).into(), message)
        }
        None if mounts_torn.is_possible()
            && entry_before_torn_slot(device)?.is_some_and(|read| has_trees(&read)) =>
        {
            let message = format!(
                "{fault}; a kernel that mounts it all the same writes superblocks that it cannot read again"
            );
            (Cause::Ring, !mounts_torn, message)
        }
        None => (Cause::Ring, Presence::Yes, fault),
    };
    Ok(Problem::fatal(cause, message, recover).fatal_if(fatal))
}

/// `recover` is the command that repairs rings.
pub(super) fn check_fsyncs(
    check: &mut Check,
    rings: &[Ring],
    newest: &Ring,
    recover: &str,
) -> Result<()> {
    for ring in rings
        .iter()
        .filter(|ring| !ring.damaged.contains(&Mirror::PRIMARY))
    {
        let problem = match ring.fsyncs_beside(newest, rings)? {
            Fsyncs::NoneMissed => continue,
            Fsyncs::Missed => {
                let message = format!(
                    "{}: it missed fsyncs that {} records, and a mount may drop the files that they saved",
                    ring.device, newest.device
                );
                Problem::warning(Cause::Rollback, message, recover)
            }
            Fsyncs::Unordered => {
                let advice = format!("{recover} --force");
                Problem::warning(Cause::Rollback, describe_unordered(ring, newest), &advice)
            }
        };
        check
            .problems
            .push(problem.on(ring.entry().dev_item().devid));
    }
    Ok(())
}

/// If the primary's pointer is inside a slot, the valid entry in the slot before that one.
fn entry_before_torn_slot(device: &Device) -> Result<Option<Superblock>> {
    const SLOT: u64 = Superblock::SIZE as u64;
    if !device.is_zoned() || ring::stops_mounts(device, Mirror::PRIMARY)? {
        return Ok(None);
    }
    let zones = device.zones(0..2)?;
    let torn = zones.iter().find(|zone| {
        zone.written % SLOT != 0 && zone.written > SLOT && zone.written + SLOT <= zone.capacity
    });
    let Some(zone) = torn else {
        return Ok(None);
    };
    let mut entry = Superblock::zeroed();
    device.read(
        zone.start + (zone.written / SLOT - 1) * SLOT,
        entry.as_bytes_mut(),
    )?;
    Ok(Some(entry).filter(|entry| entry.verify_for(Mirror::PRIMARY).is_ok()))
}

/// The valid entry in the slot that the kernel reads, if there is one.
fn kernel_entry(device: &Device) -> Result<Option<Superblock>> {
    match ring::read_raw(device, Mirror::PRIMARY) {
        Err(error) if error.kind() == ErrorKind::Corrupt => Ok(None),
        read => Ok(read?.filter(|entry| entry.verify_for(Mirror::PRIMARY).is_ok())),
    }
}

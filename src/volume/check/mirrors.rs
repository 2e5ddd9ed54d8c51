//! Each device's rings, as the kernel reads them.

use super::problem::{Cause, Check, Problem};
use crate::device::{Device, no_progress};
use crate::error::error;
use crate::format::{Content, Mirror, Superblock};
use crate::ring::{self, RingState};
use crate::volume::rings::{Ring, describe_copy};
use crate::{ErrorKind, Result};

const DEAD_PRIMARY: &str = "copy the drive to a good one with ddrescue, or mount the other devices \
                            with -o degraded and replace it";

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
                    let advice = "if the filesystem has other devices, mount them with -o degraded and replace this one";
                    check
                        .problems
                        .push(Problem::fatal(Cause::Ring, error.to_string(), advice));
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
            add(Problem::fatal(Cause::DeadZone, message, DEAD_PRIMARY));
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
    ring.damaged = ring::mirrors_to_repair(device, &mut ring.survey)?;
    if let Some(failure) = &ring.survey.unreadable {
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
        let fault = ring::read(device, mirror)
            .err()
            .map(|error| error.to_string());
        let unfinished = || {
            format!(
                "{device}: {mirror}: a full zone was not finished, so the kernel would write astray"
            )
        };
        let (cause, fatal, message) = match mirror {
            Mirror::PRIMARY => match kernel_entry(device)? {
                Some(read) if ring.agrees_with(&read) => {
                    (Cause::Ring, false, fault.unwrap_or_else(unfinished))
                }
                Some(read) => {
                    let message = format!(
                        "{device}: the kernel would read generation {} of the superblock, though the newest is of generation {}",
                        read.generation(),
                        ring.entry().generation()
                    );
                    (Cause::Rollback, !has_trees(&read), message)
                }
                None => (Cause::Ring, true, fault.unwrap_or_else(unfinished)),
            },
            _ => (
                Cause::Ring,
                ring::stops_mounts(device, mirror)?,
                fault.unwrap_or_else(unfinished),
            ),
        };
        add(Problem::fatal(cause, message, recover).fatal_if(fatal));
    }
    Ok(())
}

/// `recover` is the command that repairs rings.
pub(super) fn check_fsyncs(
    check: &mut Check,
    ring: &Ring,
    newest: &Ring,
    recover: &str,
) -> Result<()> {
    if !ring.damaged.contains(&Mirror::PRIMARY) && ring.missed_fsyncs(newest)? {
        let message = format!(
            "{}: it missed fsyncs that {} records, and a mount may drop the files that they saved",
            ring.device, newest.device
        );
        let problem = Problem::fatal(Cause::Rollback, message, recover).fatal_if(false);
        check
            .problems
            .push(problem.on(ring.entry().dev_item().devid));
    }
    Ok(())
}

/// The valid entry in the slot that the kernel reads, if there is one.
fn kernel_entry(device: &Device) -> Result<Option<Superblock>> {
    match ring::read_raw(device, Mirror::PRIMARY) {
        Err(error) if error.kind() == ErrorKind::Corrupt => Ok(None),
        read => Ok(read?.filter(|entry| entry.verify_for(Mirror::PRIMARY).is_ok())),
    }
}

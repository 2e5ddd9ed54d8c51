//! Whether a filesystem will mount, and if not, why, and what to run. docs/check.md lists the rules.

mod accounts;
mod activation;
mod active_zones;
mod advice;
mod features;
mod log_replay;
mod lost_trees;
mod mirrors;
mod missing;
mod problem;
mod profiles;
mod zones;

pub use problem::{Cause, Check, Problem};

use super::interrupted_replace;
use super::member_rings::{self, Ring};
use super::newer_writes;
use super::state::{State, Verdict, missing_by_superblock};
use super::write_pointers::ZoneTable;
use crate::device::{Device, Progress, running_kernel};
use crate::error::ensure;
use crate::format::{Chunk, Superblock};
use crate::kernel::Kernel;
use crate::volume::device_extents::check_extents;
use crate::volume::from_devices::Volume;
use crate::volume::members::{Members, by_devid};
use crate::{Error, Result};
use activation::Activation;
use advice::{COPY_OFF, command};
use lost_trees::way_to_the_files;

/// Checks what the running kernel checks at a mount: rings, members, zones and features. Only reads.
///
/// A member that is not among `devices` counts as missing. It fails if it cannot tell: a drive
/// does not read, or a device holds no btrfs.
pub fn check(devices: &[Device], progress: Progress) -> Result<Check> {
    check_for(running_kernel(), devices, progress)
}

/// As [`check`], for any kernel: will it still mount after an upgrade?
pub fn check_for(kernel: Kernel, devices: &[Device], progress: Progress) -> Result<Check> {
    ensure!(!devices.is_empty(), Invalid, "no device was given");
    let mut check = Check {
        kernel,
        mounted: devices.iter().any(Device::is_mounted),
        ..Check::default()
    };
    if check.mounted {
        check_mounted(&mut check, devices)?;
    } else {
        let usable = mirrors::with_superblocks(&mut check, devices)?;
        if !usable.is_empty() {
            check_at_rest(&mut check, &usable, progress)?;
        }
    }
    check.problems.sort_by_key(|problem| !problem.fatal);
    Ok(check)
}

fn check_mounted(check: &mut Check, devices: &[Device]) -> Result<()> {
    let volume = Volume::open(devices)?;
    check.superblock = Some(volume.superblock().clone());
    let advice = "if it is lost, run \"btrfs replace\" now; if you unmount it first, check it \
                  again before the next mount";
    for missing in volume.devices().iter().filter(|one| one.device.is_none()) {
        let devid = missing.item.devid;
        let message = format!("device {devid} is missing");
        let problem = Problem::warning(Cause::MissingDevice, message, advice);
        check.problems.push(problem.on(devid));
    }
    profiles::check_copies(check, volume.chunks());
    let in_motion = "write pointers and backup superblocks, which move while it is mounted";
    check.unchecked.push(in_motion.into());
    if check.kernel.is_running() {
        return Ok(());
    }
    features::check_kernel(check, volume.superblock());
    if let Some(zone_size) = volume.zone_size() {
        let members = volume.devices().iter();
        let present = members.filter_map(|one| Some((one.item.devid, one.device.as_ref()?)));
        let table = ZoneTable::of_devices(present, zone_size)?;
        let activation = Activation::new(check.kernel, &table, zone_size)?;
        check_zone_rules(check, &activation, volume.superblock(), volume.chunks());
    }
    Ok(())
}

/// The rules in which kernels differ. They need no tree but the chunk tree.
fn check_zone_rules(
    check: &mut Check,
    activation: &Activation,
    superblock: &Superblock,
    chunks: &[Chunk],
) {
    zones::check_profiles(check, activation, superblock, chunks);
    active_zones::check_members(check, activation, chunks);
    active_zones::check_groups(check, activation, chunks);
}

fn check_at_rest(check: &mut Check, devices: &[Device], progress: Progress) -> Result<()> {
    let mut rings = member_rings::survey(devices, progress)?;
    let entries = Vec::from_iter(rings.iter().map(|ring| ring.entry().clone()));
    let members = by_devid(devices.iter().zip(&entries))?;
    let recover = command("btrfs-zoned super recover --write", devices);
    for ring in &mut rings {
        // The kernel mounts the highest generation that it finds on any device.
        let identity = ring.entry().identity();
        let is_outdone = |read: &Superblock| {
            read.identity() == identity
                && entries.iter().any(|other| {
                    other.identity() != identity && other.generation() > read.generation()
                })
        };
        mirrors::check_ring(check, ring, &recover, |read| {
            is_outdone(read) || State::read(&members, read).is_ok()
        })?;
    }
    let source = member_rings::newest(&rings)?;
    let newest = &entries[source];
    check.superblock = Some(newest.clone());
    mirrors::check_fsyncs(check, &rings, &rings[source], &recover)?;
    for (index, (device, own)) in devices.iter().zip(&entries).enumerate() {
        features::check_flags(check, device, own, index == source);
    }
    features::check_kernel(check, newest);
    features::check_fields(check, newest);
    if member_rings::check_understood(&devices[source], newest).is_err() {
        check
            .unchecked
            .push("the trees and zones, whose format this version does not know".into());
        return Ok(());
    }
    let has_witness = rings
        .iter()
        .any(|ring: &Ring| ring.is_intact() && ring.agrees_with(newest));
    match State::read(&members, newest) {
        Ok(state) => check_state(check, &state, devices, has_witness, progress),
        Err(error) => {
            check
                .unchecked
                .push("the zones, since no chunk tree says whose they are".into());
            add_lost_trees(check, &members, newest, error.within(&devices[source]))
        }
    }
}

fn add_lost_trees(
    check: &mut Check,
    members: &Members,
    superblock: &Superblock,
    error: Error,
) -> Result<()> {
    let missing = missing_by_superblock(members, superblock);
    match Verdict::of(&error, missing.is_some()) {
        Verdict::Unreadable => return zones::blame_offline(check, members, superblock, error),
        Verdict::Wrong => {
            let message = format!(
                "the trees of generation {} are not there: {error}",
                superblock.generation()
            );
            let advice = way_to_the_files(members, superblock);
            check
                .problems
                .push(Problem::fatal(Cause::Trees, message, &advice));
        }
        Verdict::Elsewhere => {
            let devid = missing.and_then(|devids| devids.first().copied());
            let which = devid.map_or("a device".into(), |devid| format!("device {devid}"));
            let message = format!("{which} is missing, and the trees cannot be read without it");
            let problem = Problem::fatal(Cause::MissingDevice, message, "attach it, and name it");
            check.problems.push(Problem { devid, ..problem });
        }
    }
    Ok(())
}

/// Files a tree or the log that did not read, by whose fault that is.
fn add_damage(check: &mut Check, state: &State, cause: Cause, error: Error) -> Result<()> {
    let what = if cause == Cause::Log {
        "the fsync log"
    } else {
        "a tree"
    };
    match Verdict::of(&error, !state.missing().is_empty()) {
        Verdict::Unreadable => {
            return zones::blame_offline(check, state.members, state.superblock, error);
        }
        Verdict::Elsewhere => check
            .unchecked
            .push(format!("{what} that may be on a missing device")),
        Verdict::Wrong => {
            let advice = if cause == Cause::Log {
                advice::give_up_log(state)
            } else {
                way_to_the_files(state.members, state.superblock)
            };
            let message = format!("{what} is damaged: {error}");
            check.problems.push(Problem::fatal(cause, message, &advice));
        }
    }
    Ok(())
}

fn check_state(
    check: &mut Check,
    state: &State,
    devices: &[Device],
    has_witness: bool,
    progress: Progress,
) -> Result<()> {
    let (superblock, chunks) = (state.superblock, &state.tree.chunks);
    let zone_size = match check_extents(&state.tree, superblock.is_zoned()) {
        Ok(length) => superblock.is_zoned().then_some(length),
        Err(error) => {
            missing::check_missing(check, state, None);
            return add_damage(check, state, Cause::Trees, error);
        }
    };
    let devices_fit = zones::check_devices(check, state, zone_size);
    let zone_size = zone_size.filter(|_| devices_fit);
    let table = zone_size
        .map(|size| ZoneTable::read(state, size))
        .transpose()?;
    let activation = table.as_ref().zip(zone_size);
    let activation = activation
        .map(|(table, size)| Activation::new(check.kernel, table, size))
        .transpose()?;
    missing::check_missing(check, state, activation.as_ref());
    if let Err(error) = state.check_log() {
        add_damage(check, state, Cause::Log, error)?;
    }
    accounts::check_total_size(check, state);
    let trees = state
        .check_roots()
        .and_then(|()| accounts::compare_with_chunks(state));
    let replace = match trees.and_then(|()| interrupted_replace::find(state, &check.kernel)) {
        Ok(found) => found,
        Err(error) => return add_damage(check, state, Cause::Trees, error),
    };
    if let Some(activation) = &activation {
        check_pointers(check, state, activation.zones, devices)?;
        log_replay::check_log_replay(check, state, activation.zones, devices)?;
        check_zone_rules(check, activation, superblock, chunks);
        if !has_witness {
            check_later_trees(check, state, activation.zones, progress)?;
        }
    }
    // Its way out is a mount, which all that is above may stop.
    check.problems.extend(replace.map(|one| {
        Problem::fatal(Cause::Replace, one.message, interrupted_replace::CANCEL)
            .fatal_if(one.stops_mounts)
    }));
    profiles::check_copies(check, chunks);
    Ok(())
}

fn check_pointers(
    check: &mut Check,
    state: &State,
    table: &ZoneTable,
    devices: &[Device],
) -> Result<()> {
    let groups = match table.groups(state) {
        Ok(groups) => groups,
        Err(error) => return add_damage(check, state, Cause::Trees, error),
    };
    // Pointers come before rings, whose repair is refused while the pointers disagree.
    let earlier = std::mem::take(&mut check.problems);
    let level = command("btrfs-zoned zones recover --write", devices);
    for group in &groups {
        zones::check_group(check, state, group, &level);
    }
    check.problems.extend(earlier);
    Ok(())
}

fn check_later_trees(
    check: &mut Check,
    state: &State,
    table: &ZoneTable,
    progress: Progress,
) -> Result<()> {
    let newest = state.superblock.generation();
    let found = newer_writes::find(state, table, progress)?.generation;
    if found > newest.saturating_add(1) {
        let message = format!(
            "the newest superblock is of generation {newest}, but the disk holds trees of generation {found}, which a writable mount would destroy"
        );
        check
            .problems
            .push(Problem::warning(Cause::Rollback, message, COPY_OFF));
    }
    Ok(())
}

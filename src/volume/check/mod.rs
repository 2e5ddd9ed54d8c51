//! Whether a filesystem will mount, and if not, why, and what to run. docs/check.md lists the rules.

mod features;
mod mirrors;
mod problem;
mod zones;

pub use problem::{Cause, Check, Problem};

use super::extents::check_extents;
use super::later;
use super::members::{Members, by_devid};
use super::open::Volume;
use super::pointers::ZoneTable;
use super::replace;
use super::rings::{self, Ring};
use super::state::{State, Verdict, missing_by_superblock};
use crate::device::{Device, Progress};
use crate::error::ensure;
use crate::format::Superblock;
use crate::{Error, Result};
use problem::COPY_OFF;

/// Checks what the kernel checks about rings, members, zones and features at a mount. Only reads.
///
/// A member that is not among `devices` counts as missing. It fails if it cannot tell: a drive
/// does not read, or a device holds no btrfs.
pub fn check(devices: &[Device], progress: Progress) -> Result<Check> {
    ensure!(!devices.is_empty(), Invalid, "no device was given");
    let mut check = Check::default();
    if devices.iter().any(Device::is_mounted) {
        return check_mounted(devices);
    }
    let usable = mirrors::with_superblocks(&mut check, devices)?;
    if !usable.is_empty() {
        check_at_rest(&mut check, &usable, progress)?;
    }
    check.problems.sort_by_key(|problem| !problem.fatal);
    Ok(check)
}

fn check_mounted(devices: &[Device]) -> Result<Check> {
    let volume = Volume::open(devices)?;
    let missing = volume.devices().iter().filter(|one| one.device.is_none());
    let problem = |devid: u64| {
        let advice =
            "if it is lost, run \"btrfs replace\"; until then it mounts only with -o degraded";
        let problem = Problem::fatal(
            Cause::MissingDevice,
            format!("device {devid} is missing"),
            advice,
        );
        problem.on(devid).fatal_if(false)
    };
    Ok(Check {
        superblock: Some(volume.superblock().clone()),
        mounted: true,
        problems: missing.map(|one| problem(one.item.devid)).collect(),
        unchecked: vec![
            "write pointers and backup superblocks, which move while it is mounted".into(),
        ],
        ..Check::default()
    })
}

/// A command line that can be pasted into a shell.
fn command(words: &str, devices: &[Device]) -> String {
    let quoted = devices.iter().map(Device::name).map(|name| {
        match name
            .chars()
            .all(|one| one.is_ascii_alphanumeric() || "/._-:+".contains(one))
        {
            true => format!(" {name}"),
            false => format!(" '{}'", name.replace('\'', "'\\''")),
        }
    });
    format!("run: {words}{}", String::from_iter(quoted))
}

fn check_at_rest(check: &mut Check, devices: &[Device], progress: Progress) -> Result<()> {
    let mut rings = rings::survey(devices, progress)?;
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
    let source = rings::newest(&rings)?;
    let newest = &entries[source];
    check.superblock = Some(newest.clone());
    for ring in &rings {
        mirrors::check_fsyncs(check, ring, &rings[source], &recover)?;
    }
    for (index, (device, own)) in devices.iter().zip(&entries).enumerate() {
        features::check_flags(check, device, own, index == source);
    }
    features::check_kernel(check, newest);
    if rings::check_understood(&devices[source], newest).is_err() {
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
            check
                .problems
                .push(Problem::fatal(Cause::Trees, message, COPY_OFF));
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

fn check_state(
    check: &mut Check,
    state: &State,
    devices: &[Device],
    has_witness: bool,
    progress: Progress,
) -> Result<()> {
    let superblock = state.superblock;
    let any_missing = !state.missing().is_empty();
    zones::check_missing(check, state);
    let add_damage = |check: &mut Check, cause, error: Error, advice: &str| {
        let what = if cause == Cause::Log {
            "the fsync log"
        } else {
            "a tree"
        };
        match Verdict::of(&error, any_missing) {
            Verdict::Unreadable => {
                return zones::blame_offline(check, state.members, superblock, error);
            }
            Verdict::Elsewhere => check
                .unchecked
                .push(format!("{what} that may be on a missing device")),
            Verdict::Wrong => check.problems.push(Problem::fatal(
                cause,
                format!("{what} is damaged: {error}"),
                advice,
            )),
        }
        Ok(())
    };
    if let Err(error) = state.check_log() {
        let advice = format!(
            "to give up what was synced since the last commit, {}",
            command("btrfs rescue zero-log", &devices[..1])
        );
        add_damage(check, Cause::Log, error, &advice)?;
    }
    match replace::find(state) {
        Ok(found) => check.problems.extend(found.map(|one| {
            Problem::fatal(Cause::Replace, one.message, replace::CANCEL).fatal_if(one.stops_mounts)
        })),
        Err(error) => return add_damage(check, Cause::Trees, error, COPY_OFF),
    }
    let zone_size = match state
        .check_roots()
        .and_then(|()| check_extents(&state.tree, superblock.is_zoned()))
    {
        Ok(length) => superblock.is_zoned().then_some(length),
        Err(error) => return add_damage(check, Cause::Trees, error, COPY_OFF),
    };
    let (true, Some(zone_size)) = (zones::check_devices(check, state, zone_size), zone_size) else {
        return Ok(());
    };
    let table = ZoneTable::read(state, zone_size)?;
    zones::check_active_zones(check, &table)?;
    let groups = match table.groups(state) {
        Ok(groups) => groups,
        Err(error) => return add_damage(check, Cause::Trees, error, COPY_OFF),
    };
    // Pointers come before rings, whose repair is refused while the pointers disagree.
    let rings = std::mem::take(&mut check.problems);
    let level = command("btrfs-zoned zones recover --write", devices);
    groups
        .iter()
        .for_each(|group| zones::check_group(check, state, group, &level));
    check.problems.extend(rings);
    if !has_witness {
        let found = later::find(state, &table, progress)?.generation;
        if found > superblock.generation().saturating_add(1) {
            let message = format!(
                "the newest superblock is of generation {}, but the disk holds trees of generation {found}, which a writable mount would destroy",
                superblock.generation()
            );
            check
                .problems
                .push(Problem::fatal(Cause::Rollback, message, COPY_OFF).fatal_if(false));
        }
    }
    Ok(())
}

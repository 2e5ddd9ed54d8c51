//! The checks of an unmounted filesystem, in their order: rings, flags, trees, then zones.

use super::active_groups::Activation;
use super::advice::{COPY_OFF, command};
use super::chunk_accounting;
use super::group_zones::check_group;
use super::log_replay;
use super::miscounted::check_empty_chunks;
use super::missing_device;
use super::problem::{Cause, Check, Problem};
use super::superblock_flags::{self, JUDGED_IN_NEWEST, JUDGED_IN_OTHERS};
use super::superblock_rings;
use super::too_few_copies;
use super::tree_damage::{add_damage, add_lost_trees};
use super::zone_rules::{self, check_zone_rules};
use crate::Result;
use crate::device::{Device, Progress};
use crate::format::Superblock;
use crate::repair::filesystem_state::FilesystemState;
use crate::repair::member_rings::{self, Ring};
use crate::repair::write_pointers::ZoneTable;
use crate::repair::{interrupted_replace, newer_writes};
use crate::volume::device_extents::check_extents;
use crate::volume::members::by_devid;

pub(super) fn check_unmounted(
    check: &mut Check,
    devices: &[Device],
    progress: Progress,
) -> Result<()> {
    let mut rings = member_rings::search_all(devices, progress)?;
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
        superblock_rings::check_ring(check, ring, &recover, |read| {
            is_outdone(read) || FilesystemState::read(&members, read).is_ok()
        })?;
    }
    let source = member_rings::newest(&rings)?;
    let newest = &entries[source];
    check.superblock = Some(newest.clone());
    superblock_rings::check_fsyncs(check, &rings, &rings[source], &recover)?;
    for (index, (device, own)) in devices.iter().zip(&entries).enumerate() {
        let judged = if index == source {
            JUDGED_IN_NEWEST
        } else {
            JUDGED_IN_OTHERS
        };
        superblock_flags::check_flags(check, device, own, judged);
    }
    superblock_flags::check_kernel(check, newest);
    superblock_flags::check_fields(check, newest);
    if member_rings::check_understood(&devices[source], newest).is_err() {
        check
            .unchecked
            .push("the trees and zones, whose format this version does not know".into());
        return Ok(());
    }
    match FilesystemState::read(&members, newest) {
        Ok(state) => check_state(check, &state, devices, &rings, progress),
        Err(error) => {
            check
                .unchecked
                .push("the zones, since no chunk tree says whose they are".into());
            add_lost_trees(check, &members, newest, error.within(&devices[source]))
        }
    }
}

fn check_state(
    check: &mut Check,
    state: &FilesystemState,
    devices: &[Device],
    rings: &[Ring],
    progress: Progress,
) -> Result<()> {
    let (superblock, chunks) = (state.superblock, &state.tree.chunks);
    let zone_size = match check_extents(&state.tree, superblock.feature_flags()) {
        Ok(zone_size) => zone_size,
        Err(error) => {
            missing_device::check_missing(check, state, None);
            return add_damage(check, state, Cause::Trees, error);
        }
    };
    let devices_fit = zone_rules::check_devices(check, state, zone_size);
    let zone_size = zone_size.filter(|_| devices_fit);
    let table = zone_size
        .map(|size| ZoneTable::read(state, size))
        .transpose()?;
    let activation = table.as_ref().zip(zone_size);
    let activation = activation
        .map(|(table, size)| Activation::new(check.kernel, table, size, chunks))
        .transpose()?;
    missing_device::check_missing(check, state, activation.as_ref());
    if let Err(error) = state.check_log() {
        add_damage(check, state, Cause::Log, error)?;
    }
    chunk_accounting::check_total_size(check, state);
    if let Some(activation) = &activation {
        check_zone_rules(check, activation, superblock, chunks);
    }
    let trees = state
        .check_roots()
        .and_then(|()| chunk_accounting::compare_with_chunks(state))
        .map(|used| check_empty_chunks(check, state, &used));
    let replace = match trees.and_then(|()| interrupted_replace::find(state, &check.kernel)) {
        Ok(found) => found,
        Err(error) => return add_damage(check, state, Cause::Trees, error),
    };
    if let Some(activation) = &activation {
        check_pointers(check, state, activation.zones, devices)?;
        log_replay::check_log_replay(check, state, activation.zones, devices)?;
        let is_witness = |ring: &Ring| ring.is_intact() && ring.agrees_with(superblock);
        if !rings.iter().any(is_witness) {
            check_later_trees(check, state, activation.zones, progress)?;
        }
    }
    // Its way out is a mount, which all that is above may stop.
    check.problems.extend(replace.map(|one| {
        Problem::fatal(Cause::Replace, one.message, interrupted_replace::CANCEL)
            .fatal_if(one.stops_mounts)
    }));
    too_few_copies::check_copies(check, chunks);
    Ok(())
}

fn check_pointers(
    check: &mut Check,
    state: &FilesystemState,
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
        check_group(check, state, group, &level);
    }
    check.problems.extend(earlier);
    Ok(())
}

fn check_later_trees(
    check: &mut Check,
    state: &FilesystemState,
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

//! The devices and block groups, by the rules with which the kernel loads their zones.

use super::active_groups::Activation;
use super::active_zone_limit;
use super::advice::{BOOT_ANOTHER, COPY_OFF};
use super::problem::{Cause, Check, Problem};
use crate::device::Condition;
use crate::format::{Chunk, Profile, STRIPE_UNIT, Stripe, Superblock};
use crate::kernel::{Behaviour, Presence};
use crate::repair::filesystem_state::FilesystemState;
use crate::repair::write_pointers::{Column, GroupZones};
use crate::units::Size;
use crate::volume::chunk_tree::ChunkTree;
use crate::volume::members::Members;
use crate::volume::tree_blocks::TreeReader;
use crate::{Error, Result};

const MOVE_OFF: &str =
    "mount with -o degraded, and move the chunk with \"btrfs balance start\" and its vrange filter";

/// Checks each member against the chunk tree. Returns whether their zones can be looked at.
pub(super) fn check_devices(
    check: &mut Check,
    state: &FilesystemState,
    zone_size: Option<u64>,
) -> bool {
    let before = check.problems.len();
    for item in &state.tree.dev_items {
        let Some(&(device, own)) = state.members.get(&item.devid) else {
            continue;
        };
        let mut add = |cause, fault: String, advice| {
            let problem = Problem::fatal(cause, format!("{device}: {fault}"), advice);
            check.problems.push(problem.on(item.devid));
        };
        let geometry = device.geometry();
        if own.dev_item().uuid != item.uuid {
            let fault = format!("the filesystem's device {} is another one now", item.devid);
            add(
                Cause::WrongDevice,
                fault,
                "name the device that replaced it",
            );
        }
        if geometry.size < item.total_bytes {
            let fault = format!(
                "it has {} bytes, but the filesystem uses {}",
                geometry.size, item.total_bytes
            );
            add(
                Cause::WrongDevice,
                fault,
                "give it its size back, or copy it to a device that is large enough",
            );
        }
        if device.is_zoned() && zone_size != Some(geometry.zone_size) {
            let theirs = zone_size.map_or("is not zoned".into(), |size| {
                format!("has a zone size of {}", Size(size))
            });
            let fault = format!(
                "its zone size is {}, but the filesystem {theirs}",
                Size(geometry.zone_size)
            );
            add(
                Cause::ZoneSize,
                fault,
                "copy it to a device of the kind that it came from",
            );
        }
    }
    check.problems.len() == before
}

/// A tree that does not read is lost if it may lie in an offline zone. Otherwise we cannot tell.
pub(super) fn blame_offline(
    check: &mut Check,
    members: &Members,
    superblock: &Superblock,
    error: Error,
) -> Result<()> {
    let chunks = match ChunkTree::read(&TreeReader::new(members, superblock)?, superblock) {
        Ok(tree) => tree.chunks,
        Err(_) => superblock.system_chunks()?,
    };
    let is_offline = |stripe: &&Stripe| {
        let zone = members
            .get(&stripe.devid)
            .and_then(|(device, _)| device.zone_at(stripe.physical).ok());
        zone.is_some_and(|zone| zone.condition == Condition::Offline)
    };
    let with_trees = chunks.iter().filter(|chunk| chunk.kind.holds_metadata());
    let Some(stripe) = with_trees.flat_map(|chunk| &chunk.stripes).find(is_offline) else {
        return Err(error.within("the trees could not be read"));
    };
    let message = format!("a zone of metadata is offline: {error}");
    check
        .problems
        .push(Problem::fatal(Cause::DeadZone, message, COPY_OFF).on(stripe.devid));
    Ok(())
}

/// Whether the kernel loads each group's profile on its kinds of zones.
fn check_profiles(
    check: &mut Check,
    activation: &Activation,
    superblock: &Superblock,
    chunks: &[Chunk],
) {
    let kernel = check.kernel;
    let mounts_raid = kernel.has(Behaviour::MountsZonedRaidMetadata);
    for chunk in chunks.iter().filter(|one| one.profile != Profile::Single) {
        let (kind, profile, logical) = (chunk.kind, chunk.profile, chunk.logical);
        let mut add = |refused: Presence, fault: String, advice| {
            let message = format!("{profile} {kind} chunk {logical}: {fault}");
            let problem = Problem::fatal(Cause::Feature, message, advice);
            check.problems.push(problem.fatal_if(refused).at(chunk));
        };
        let replicas = activation.replicas(chunk);
        let conventional = replicas
            .iter()
            .flatten()
            .filter(|one| !one.zone.sequential)
            .count();
        let any_sequential = conventional < replicas.len();
        if let Err(error) = profile.check_zoned(kind, superblock.has_raid_stripe_tree()) {
            // Of a group that is all conventional, the kernels that know raid refuse only data.
            let refused = mounts_raid.and(kind.holds_data()).or(any_sequential);
            add(refused, error.to_string(), COPY_OFF);
            continue;
        }
        let (mounts, what) = if profile == Profile::Dup {
            let across = kernel.has(Behaviour::MountsDupAcrossZoneTypes);
            (
                across.or(conventional == 0),
                "dup across a conventional and a sequential zone",
            )
        } else {
            (mounts_raid, "this profile in sequential zones")
        };
        let refused = (!mounts).and(any_sequential);
        if refused.is_possible() {
            let fault = format!("{kernel} {} refuse {what}", refused.will_or_may());
            add(refused, fault, BOOT_ANOTHER);
        }
    }
}

/// `level` is the command that levels write pointers.
pub(super) fn check_group(
    check: &mut Check,
    state: &FilesystemState,
    group: &GroupZones,
    level: &str,
) {
    let mut add = |cause, fatal: bool, fault: String, advice: &str| {
        let problem = Problem::fatal(cause, format!("{group}: {fault}"), advice);
        check.problems.push(problem.fatal_if(fatal).at(group.chunk));
    };
    let (kind, profile) = (group.chunk.kind, group.chunk.profile);
    if profile
        .check_zoned(kind, state.superblock.has_raid_stripe_tree())
        .is_err()
    {
        return;
    }
    let has_conventional = || {
        group
            .columns
            .iter()
            .flat_map(Column::live)
            .any(|one| !one.zone.sequential)
    };
    for column in &group.columns {
        let present = column
            .replicas
            .iter()
            .enumerate()
            .filter_map(|(index, one)| Some((index, (*one)?)));
        for (index, dead) in present.filter(|(_, one)| one.zone.condition.is_dead()) {
            let is_lost = column.leader().is_none() || profile == Profile::Dup;
            // A raid1 group is measured against its first stripe, even a dead one.
            let fatal =
                dead.zone.sequential && (is_lost || index == 0 && profile != Profile::Raid10);
            let fault = format!("{dead} is {}", dead.zone.condition);
            add(
                Cause::DeadZone,
                fatal,
                fault,
                if is_lost { COPY_OFF } else { MOVE_OFF },
            );
        }
        if let Some(fault) = column.shortfall() {
            let fault = format!("{fault}, so files are lost, and new ones would take their place");
            add(
                Cause::ExtentPastPointer,
                has_conventional(),
                fault,
                COPY_OFF,
            );
        }
        let Some(leader) = column.leader() else {
            continue;
        };
        let reach = column.reach(&leader);
        if let Some(fault) = column.unevenness() {
            let too_small = column.live().any(|one| one.zone.capacity < reach);
            let advice = match (too_small, profile) {
                (false, _) => level,
                (true, Profile::Dup | Profile::Raid10) => COPY_OFF,
                (true, _) => MOVE_OFF,
            };
            if leader.zone.sequential {
                add(
                    Cause::UnequalPointers,
                    true,
                    format!("its write pointers disagree: {fault}"),
                    advice,
                )
            } else {
                add(
                    Cause::ExtentPastPointer,
                    true,
                    format!("an extent lies past a write pointer: {fault}"),
                    advice,
                )
            }
        } else if leader.zone.condition != Condition::Full && reach < column.level(state, group) {
            let fault = format!("a torn write left the write pointer of {leader} inside a block");
            add(Cause::UnequalPointers, false, fault, level);
        }
    }
    if let Some(pointers) = stripes_out_of_step(group) {
        let fault = format!(
            "the write pointers of its stripes, {pointers:?}, are not those of writing them in turn"
        );
        add(Cause::UnequalPointers, true, fault, COPY_OFF);
    }
}

/// Stripes are written in turn, so their pointers fall by one unit at most, and one is partial.
fn stripes_out_of_step(group: &GroupZones) -> Option<Vec<u64>> {
    let leaders = group.columns.iter().filter_map(Column::leader);
    let pointers = Vec::from_iter(
        leaders
            .filter(|one| one.zone.sequential)
            .map(|one| one.zone.written),
    );
    let in_step = pointers.is_sorted_by(|a, b| a >= b)
        && pointers.iter().filter(|&&at| at % STRIPE_UNIT != 0).count() <= 1
        && pointers.first()? - pointers.last()? <= STRIPE_UNIT;
    (!in_step).then_some(pointers)
}

/// The rules in which kernels differ. They need no tree but the chunk tree.
pub(super) fn check_zone_rules(
    check: &mut Check,
    activation: &Activation,
    superblock: &Superblock,
    chunks: &[Chunk],
) {
    check_profiles(check, activation, superblock, chunks);
    active_zone_limit::check_members(check, activation, chunks);
    active_zone_limit::check_groups(check, activation, chunks);
}

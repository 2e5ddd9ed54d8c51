//! One block group's zones: dead ones, and write pointers that disagree with each other or its extents.

use super::advice::COPY_OFF;
use super::problem::{Cause, Check, Problem};
use crate::device::Condition;
use crate::format::{Profile, STRIPE_UNIT};
use crate::repair::filesystem_state::FilesystemState;
use crate::repair::write_pointers::{Column, GroupZones};

const MOVE_OFF: &str =
    "mount with -o degraded, and move the chunk with \"btrfs balance start\" and its vrange filter";

/// `level` is the command that levels write pointers.
pub(super) fn check_group(
    check: &mut Check,
    state: &FilesystemState,
    group: &GroupZones,
    level: &str,
) {
    let (kind, profile) = (group.chunk.kind, group.chunk.profile);
    let stripe_tree = state.superblock.has_raid_stripe_tree();
    if profile.check_zoned(kind, stripe_tree).is_err() {
        return;
    }
    for column in &group.columns {
        check.problems.extend(dead_zones(group, column));
        check.problems.extend(lost_extents(group, column));
        check.problems.extend(uneven(state, group, column, level));
    }
    if let Some(pointers) = stripes_out_of_step(group) {
        let fault = format!(
            "the write pointers of its stripes, {pointers:?}, are not those of writing them in turn"
        );
        check
            .problems
            .push(fatal(group, Cause::UnequalPointers, &fault, COPY_OFF));
    }
}

fn fatal(group: &GroupZones, cause: Cause, fault: &str, advice: &str) -> Problem {
    Problem::fatal(cause, format!("{group}: {fault}"), advice).at(group.chunk)
}

fn dead_zones(group: &GroupZones, column: &Column) -> Vec<Problem> {
    let profile = group.chunk.profile;
    let is_lost = column.leader().is_none() || profile == Profile::Dup;
    let advice = if is_lost { COPY_OFF } else { MOVE_OFF };
    let dead = column
        .replicas
        .iter()
        .enumerate()
        .filter_map(|(index, one)| {
            let dead = one.filter(|one| one.zone.condition.is_dead())?;
            // A raid1 group is measured against its first stripe, even a dead one.
            let stops =
                dead.zone.sequential && (is_lost || index == 0 && profile != Profile::Raid10);
            let fault = format!("{dead} is {}", dead.zone.condition);
            Some(fatal(group, Cause::DeadZone, &fault, advice).fatal_if(stops))
        });
    dead.collect()
}

fn lost_extents(group: &GroupZones, column: &Column) -> Option<Problem> {
    let fault = column.shortfall()?;
    let fault = format!("{fault}, so files are lost, and new ones would take their place");
    let mut live = group.columns.iter().flat_map(Column::live);
    let has_conventional = live.any(|one| !one.zone.sequential);
    Some(fatal(group, Cause::ExtentPastPointer, &fault, COPY_OFF).fatal_if(has_conventional))
}

fn uneven(
    state: &FilesystemState,
    group: &GroupZones,
    column: &Column,
    level: &str,
) -> Option<Problem> {
    let leader = column.leader()?;
    let reach = column.reach(&leader);
    let Some(fault) = column.unevenness() else {
        let is_torn =
            leader.zone.condition != Condition::Full && reach < column.level(state, group);
        return is_torn.then(|| {
            let fault = format!("a torn write left the write pointer of {leader} inside a block");
            fatal(group, Cause::UnequalPointers, &fault, level).fatal_if(false)
        });
    };
    let advice = match group.chunk.profile {
        _ if column.live().all(|one| one.zone.capacity >= reach) => level,
        Profile::Dup | Profile::Raid10 => COPY_OFF,
        _ => MOVE_OFF,
    };
    let (cause, what) = if leader.zone.sequential {
        (Cause::UnequalPointers, "its write pointers disagree")
    } else {
        (
            Cause::ExtentPastPointer,
            "an extent lies past a write pointer",
        )
    };
    Some(fatal(group, cause, &format!("{what}: {fault}"), advice))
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

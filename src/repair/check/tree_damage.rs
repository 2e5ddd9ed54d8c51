//! Turning a tree or log that did not read into a finding.

use super::advice;
use super::problem::{Cause, Check, Problem};
use super::rescue_advice::way_to_the_files;
use super::zone_rules;
use crate::format::Superblock;
use crate::repair::filesystem_state::{FilesystemState, missing_by_superblock};
use crate::repair::read_failure::ReadFailure;
use crate::volume::members::Members;
use crate::{Error, Result};

pub(super) fn add_lost_trees(
    check: &mut Check,
    members: &Members,
    superblock: &Superblock,
    error: Error,
) -> Result<()> {
    let missing = missing_by_superblock(members, superblock);
    match ReadFailure::of(&error, missing.as_deref()) {
        ReadFailure::Unreadable => {
            return zone_rules::blame_offline(check, members, superblock, error);
        }
        ReadFailure::Wrong => {
            let message = format!(
                "the trees of generation {} are not there: {error}",
                superblock.generation()
            );
            let advice = way_to_the_files(members, superblock);
            check
                .problems
                .push(Problem::fatal(Cause::Trees, message, &advice));
        }
        ReadFailure::Elsewhere => {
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
pub(super) fn add_damage(
    check: &mut Check,
    state: &FilesystemState,
    cause: Cause,
    error: Error,
) -> Result<()> {
    let what = if cause == Cause::Log {
        "the fsync log"
    } else {
        "a tree"
    };
    let missing = Some(state.missing()).filter(|devids| !devids.is_empty());
    match ReadFailure::of(&error, missing.as_deref()) {
        ReadFailure::Unreadable => {
            return zone_rules::blame_offline(check, state.members, state.superblock, error);
        }
        ReadFailure::Elsewhere => check
            .unchecked
            .push(format!("{what} that may be on a missing device")),
        ReadFailure::Wrong => {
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

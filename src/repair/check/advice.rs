//! Advice that several findings share, and commands that can be pasted into a shell.

use super::problem::{Check, Problem};
use crate::device::Device;
use crate::repair::filesystem_state::FilesystemState;
use crate::repair::write_pointers::Replica;
use crate::shell::quoted;
use crate::volume::from_devices::REPLACE_TARGET;
use std::slice::from_ref;

/// Where nothing can repair the filesystem in place.
pub(super) const COPY_OFF: &str =
    "mount with -o ro,rescue=all and copy the files off, or use \"btrfs restore\"";
/// With that option the kernel takes mirrored groups as they are.
pub(super) const SKIP_ACTIVATION: &str = "mount with -o degraded, with every device attached";
/// The series that is seen to mount all that the others refuse or crash at.
pub(super) const BOOT_ANOTHER: &str = "boot the latest Linux 6.12 to mount it";

/// "run: WORDS DEVICE...".
pub(super) fn command(words: &str, devices: &[Device]) -> String {
    let names = Vec::from_iter(devices.iter().map(|device| quoted(device.name())));
    format!("run: {words} {}", names.join(" "))
}

/// `words` for a stock tool, which takes any one member and finds the others.
pub(super) fn command_on_member(words: &str, state: &FilesystemState) -> String {
    let mut members = state.members.iter();
    let member = members.find(|&(&devid, (_, own))| devid != REPLACE_TARGET && !own.is_seed());
    command(
        words,
        member.map_or(&[], |(_, &(device, _))| from_ref(device)),
    )
}

pub(super) fn give_up_log(state: &FilesystemState) -> String {
    let zero_log = command_on_member("btrfs rescue zero-log", state);
    format!("to give up what was synced since the last commit, {zero_log}")
}

/// The command that finishes these zones. They keep what they hold, and take no more.
pub(super) fn finish<'a>(zones: impl IntoIterator<Item = Replica<'a>>) -> String {
    let each = zones.into_iter().map(|one| {
        let sector = one.zone.start / 512;
        format!(
            "blkzone finish -o {sector} -c 1 {}",
            quoted(one.device.name())
        )
    });
    format!("run: {}", Vec::from_iter(each).join(" && "))
}

/// Adds to each mount that is advised what the other findings mean for it.
pub(super) fn reconcile(check: &mut Check) {
    // Levelling changes which zones are active, and a zone finished after it would undo it.
    let levels = |one: &&Problem| one.advice.contains("zones recover");
    let levelled = Vec::from_iter(check.problems.iter().filter(levels).map(|one| one.logical));
    for one in check
        .problems
        .iter_mut()
        .filter(|one| one.logical.is_some())
    {
        if levelled.contains(&one.logical) && one.advice.contains("blkzone finish") {
            one.advice = "mend the rest and check again".into();
        }
    }
    let needs_degraded = check
        .problems
        .iter()
        .any(|one| one.advice == SKIP_ACTIVATION);
    let has_log = check
        .superblock
        .as_ref()
        .is_some_and(|one| one.log_root().is_some());
    for advice in check.problems.iter_mut().map(|one| &mut one.advice) {
        if needs_degraded && !advice.contains("ro,degraded") {
            *advice = advice.replace("-o ro", "-o ro,degraded");
        }
        if has_log && (advice.contains("rescue=") || advice.contains("btrfs restore")) {
            *advice =
                format!("what was fsynced since the last commit is not kept this way: {advice}");
        }
    }
}

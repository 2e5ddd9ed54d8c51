//! A device replace that a crash or an unmount interrupted.

use super::filesystem_state::FilesystemState;
use crate::kernel::{Behaviour, Kernel};
use crate::volume::from_devices::REPLACE_TARGET;
use crate::volume::items::is_replacing;
use crate::{ErrorKind, Result};

pub(super) const CANCEL: &str = "once all else is repaired, and before any other mount: detach the new \
    device, mount with -o degraded, run \"btrfs replace cancel\", and then swap the devices with \
    \"btrfs device add -f\" and \"btrfs device remove\"";

/// An interrupted replace that an ordinary mount does not bring to a good end.
pub(super) struct Interrupted {
    pub(super) stops_mounts: bool,
    pub(super) message: String,
}

pub(super) fn find(state: &FilesystemState, kernel: &Kernel) -> Result<Option<Interrupted>> {
    match is_replacing(&state.trees()) {
        Ok(true) => {}
        Err(error) if matches!(error.kind(), ErrorKind::Os(_)) => return Err(error),
        // Whether the trees are whole is not judged here.
        _ => return Ok(None),
    }
    let obstacle = if state.superblock.num_devices() == 1 {
        Some("the kernel does not look for the new device of a filesystem that has one member")
    } else if !state.members.contains_key(&REPLACE_TARGET) {
        Some("the kernel needs its new device, which is missing or was not named")
    } else {
        None
    };
    let defect = kernel.has(Behaviour::LosesFilesInResumedReplace);
    // The kernel keeps the list of the groups to copy in memory only.
    let danger = (state.superblock.is_zoned() && defect.is_possible()).then_some(
        "a writable mount with the new device loses files, since Linux then drops the old \
         device without copying the rest, and no version is known that does not",
    );
    let faults = Vec::from_iter(obstacle.into_iter().chain(danger));
    Ok((!faults.is_empty()).then(|| Interrupted {
        stops_mounts: obstacle.is_some(),
        message: format!("a device replace was interrupted: {}", faults.join("; ")),
    }))
}

//! Whether a filesystem will mount, and if not, why, and what to run. docs/check.md lists the rules.

mod active_groups;
mod active_zone_limit;
mod advice;
mod chunk_accounting;
mod group_zones;
mod log_replay;
mod miscounted;
mod missing_device;
mod mounted;
mod problem;
mod replace_room;
mod rescue_advice;
mod superblock_flags;
mod superblock_rings;
mod too_few_copies;
mod tree_damage;
mod unmounted;
mod zone_rules;

pub(crate) use miscounted::miscounted;
pub use problem::{Cause, Check, Problem};

use crate::Result;
use crate::device::{Device, Progress, running_kernel};
use crate::error::ensure;
use crate::kernel::Kernel;
use crate::sort;
use mounted::check_mounted;
use std::path::Path;
use unmounted::check_unmounted;

/// Checks what the running kernel checks at a mount: rings, members, zones and features. Only reads.
///
/// A member that is not among `devices` counts as missing. It fails if it cannot tell: a drive
/// does not read, or a device holds no btrfs.
pub fn check(devices: &[Device], progress: Progress) -> Result<Check> {
    check_for(running_kernel(), devices, progress)
}

/// As [`check`], for any kernel: will it still mount after an upgrade?
pub fn check_for(kernel: Kernel, devices: &[Device], progress: Progress) -> Result<Check> {
    check_at(kernel, devices, None, progress)
}

/// The same, with advice that names the mount point.
pub(crate) fn check_at(
    kernel: Kernel,
    devices: &[Device],
    mount_point: Option<&Path>,
    progress: Progress,
) -> Result<Check> {
    ensure!(!devices.is_empty(), Invalid, "no device was given");
    let mut check = Check {
        kernel,
        mounted: devices.iter().any(Device::is_mounted),
        mount_point: mount_point.map(Into::into),
        ..Check::default()
    };
    if check.mounted {
        check_mounted(&mut check, devices)?;
    } else {
        let usable = superblock_rings::with_superblocks(&mut check, devices)?;
        if !usable.is_empty() {
            check_unmounted(&mut check, &usable, progress)?;
        }
    }
    advice::reconcile(&mut check);
    sort::sort_by_key(&mut check.problems, |problem| !problem.fatal);
    Ok(check)
}

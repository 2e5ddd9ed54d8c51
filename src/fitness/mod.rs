//! Which filesystems a drive can carry, by the rules of the kernel and of their formatters.
//!
//! Only the drive's shape and health count, not what it holds. docs/drives.md gives the rules.

mod btrfs;
mod dm_zoned;
mod drive_facts;
mod f2fs;
mod verdict;
mod xfs;
mod zonefs;

use crate::Result;
use crate::device::{Device, running_kernel};
use crate::format::Content;
use crate::kernel::Kernel;
use drive_facts::DriveFacts;

pub use btrfs::{btrfs_verdict, with_own_zone_size};
pub use verdict::{Answer, Verdict};

/// The verdicts on zoned btrfs, zonefs, f2fs, dm-zoned and zoned XFS, in that order. Later
/// versions may add more at the end. It only reads.
///
/// An image is judged as a drive of its shape, and a plain member of a zoned btrfs by the zone
/// size of that filesystem. btrfs is judged with dup metadata, the default of mkfs.btrfs.
pub fn verdicts_for_kernel(device: &Device, kernel: &Kernel) -> Result<Vec<Verdict>> {
    let device = with_own_zone_size(device)?;
    let drive = DriveFacts::of(&device)?;
    Ok(vec![
        btrfs::judge_for_any_mkfs(&device, kernel)?,
        zonefs::judge(&drive),
        f2fs::judge(&drive),
        dm_zoned::judge(&drive),
        xfs::judge(&drive, kernel),
    ])
}

/// The first four of [`verdicts_for_kernel`], for the running kernel.
pub fn verdicts(device: &Device) -> Result<Vec<Verdict>> {
    let mut found = verdicts_for_kernel(device, &running_kernel())?;
    found.retain(|verdict| verdict.filesystem != Content::Xfs);
    Ok(found)
}

//! Which filesystems a drive can carry, by the rules of the kernel and of their formatters.
//!
//! Only the drive's shape and health count, not what it holds. docs/drives.md gives the rules.

mod btrfs;
mod dm_zoned;
mod f2fs;
mod survey;
mod verdict;
mod zonefs;

use crate::Result;
use crate::device::Device;
use survey::Survey;

pub use btrfs::with_own_zone_size;
pub use verdict::{Answer, Verdict};

/// The verdicts on zoned btrfs, zonefs, f2fs and dm-zoned, in that order. It only reads.
///
/// An image is judged as a drive of its shape, and a plain member of a zoned btrfs by the zone
/// size of that filesystem.
pub fn verdicts(device: &Device) -> Result<Vec<Verdict>> {
    let device = with_own_zone_size(device)?;
    let drive = Survey::of(&device)?;
    Ok(vec![
        btrfs::judge(&device, &drive)?,
        zonefs::judge(&drive),
        f2fs::judge(&drive),
        dm_zoned::judge(&drive),
    ])
}

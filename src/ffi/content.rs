//! What a device holds.

use super::boundary::Out;
use super::device::{btrz_device, device_of};
use super::errors::guard;
use std::ffi::c_int;

/// What a device holds: nothing that the library can see.
pub const BTRZ_CONTENT_EMPTY: u32 = 0;
/// What a device holds: data without a signature that the library knows.
pub const BTRZ_CONTENT_UNKNOWN: u32 = 1;
/// What a device holds: a btrfs filesystem, or a member of one.
pub const BTRZ_CONTENT_BTRFS: u32 = 2;
/// What a device holds: a zonefs filesystem.
pub const BTRZ_CONTENT_ZONEFS: u32 = 3;
/// What a device holds: an f2fs filesystem.
pub const BTRZ_CONTENT_F2FS: u32 = 4;
/// What a device holds: the metadata of dm-zoned, which makes a zoned drive look like a regular
/// one.
pub const BTRZ_CONTENT_DM_ZONED: u32 = 5;
/// What a device holds: an XFS filesystem.
pub const BTRZ_CONTENT_XFS: u32 = 6;
/// What a device holds: an ext2, ext3 or ext4 filesystem.
pub const BTRZ_CONTENT_EXT4: u32 = 7;
/// What a device holds: a LUKS encrypted volume.
pub const BTRZ_CONTENT_LUKS: u32 = 8;
/// What a device holds: an LVM physical volume.
pub const BTRZ_CONTENT_LVM: u32 = 9;
/// What a device holds: a member of an md RAID array.
pub const BTRZ_CONTENT_MD_RAID: u32 = 10;
/// What a device holds: Linux swap space.
pub const BTRZ_CONTENT_SWAP: u32 = 11;
/// What a device holds: a GPT or MBR partition table.
pub const BTRZ_CONTENT_PARTITION_TABLE: u32 = 12;
/// What a device holds: an NTFS filesystem.
pub const BTRZ_CONTENT_NTFS: u32 = 13;
/// What a device holds: a member of a ZFS pool.
pub const BTRZ_CONTENT_ZFS: u32 = 14;
/// What a device holds: a FAT or exFAT filesystem.
pub const BTRZ_CONTENT_FAT: u32 = 15;
/// What a device holds: bcache or bcachefs.
pub const BTRZ_CONTENT_BCACHE: u32 = 16;
/// What a plain disk or a file holds: a byte-for-byte copy of a zoned btrfs drive, as dd makes it.
pub const BTRZ_CONTENT_ZONED_COPY: u32 = 17;

/// Looks for known signatures on the device, and sets `*content` to the BTRZ_CONTENT_* that it
/// holds.
///
/// Errors: -EINVAL, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_identify(
    device: Option<&btrz_device>,
    content: *mut u32,
) -> c_int {
    guard(|| {
        Out::new(content, "content")?.put(crate::ring::identify(device_of(device)?)? as u32);
        Ok(())
    })
}

//! Superblocks in the caller's buffers.

use super::boundary::{Out, array, byte_room, bytes, c_bytes, need};
use super::dev_item::btrz_dev_item;
use super::errors::guard;
use crate::Result;
use crate::bytes::array_at;
use crate::format::{Checksum, Superblock};
use std::ffi::{c_char, c_int, c_void};

/// The bytes of a superblock, and of each slot in a ring. A buffer for a superblock must have at
/// least so many.
pub const BTRZ_SUPER_SIZE: u32 = 4096;

/// A filesystem's checksum: CRC-32C, the default. All four have the values of the superblock's
/// csum_type.
pub const BTRZ_CHECKSUM_CRC32C: u32 = 0;
/// A filesystem's checksum: xxHash of 64 bits.
pub const BTRZ_CHECKSUM_XXHASH64: u32 = 1;
/// A filesystem's checksum: SHA-256.
pub const BTRZ_CHECKSUM_SHA256: u32 = 2;
/// A filesystem's checksum: BLAKE2b of 256 bits.
pub const BTRZ_CHECKSUM_BLAKE2B: u32 = 3;

/// The main fields of a superblock, in host byte order. A logical address is one in the
/// filesystem's own address space, which chunks map to devices.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_super_info {
    /// The number of the transaction that wrote the superblock. It rises with each commit, but not
    /// with an fsync.
    pub generation: u64,
    /// Which mirror this copy was written for, as that mirror's offset on a plain device: 64 KiB,
    /// 64 MiB or 256 GiB. It is the same on a zoned drive.
    pub bytenr: u64,
    /// The kernel's BTRFS_SUPER_FLAG_* bits, such as the one that marks a seed device.
    pub flags: u64,
    /// The logical address of the root tree, which leads to most other trees.
    pub root: u64,
    /// The logical address of the chunk tree, which lists the devices and chunks.
    pub chunk_root: u64,
    /// The generation in which the top block of the chunk tree was written.
    pub chunk_root_generation: u64,
    /// The logical address of the log of fsyncs since the last commit; 0 if there is none.
    pub log_root: u64,
    /// The size of the filesystem in bytes, summed over its devices.
    pub total_bytes: u64,
    /// The bytes that data and metadata take, each counted once however many copies it has.
    pub bytes_used: u64,
    /// How many devices the filesystem has.
    pub num_devices: u64,
    /// The bits of features that a kernel may ignore.
    pub compat_flags: u64,
    /// The BTRFS_FEATURE_COMPAT_RO_* bits: features that a kernel must know to write.
    pub compat_ro_flags: u64,
    /// The BTRFS_FEATURE_INCOMPAT_* bits: features that a kernel must know to mount at all.
    pub incompat_flags: u64,
    /// The bytes of a data block, usually 4096.
    pub sector_size: u32,
    /// The bytes of a tree block, usually 16384.
    pub node_size: u32,
    /// The kind of checksum that the filesystem uses: a BTRZ_CHECKSUM_* value.
    pub checksum: u32,
    /// 1 if the filesystem is in zoned mode, else 0.
    pub zoned: u32,
    /// The filesystem's UUID, as blkid shows it.
    pub fsid: [u8; 16],
    /// The UUID in the filesystem's tree blocks. It equals the fsid, unless btrfstune -m has
    /// changed that.
    pub metadata_uuid: [u8; 16],
    /// The filesystem's label, ended by a NUL. It may hold any other bytes, so escape it before
    /// printing.
    pub label: [c_char; 256],
}

pub(super) unsafe fn superblock_in(buffer: *const c_void, length: usize) -> Result<Superblock> {
    Superblock::from_bytes(bytes(buffer, length)?)
}

pub(super) unsafe fn superblock_room<'a>(
    buffer: *mut c_void,
    length: usize,
) -> Result<&'a mut [u8]> {
    byte_room(buffer, length, Superblock::SIZE)
}

unsafe fn edit(
    buffer: *mut c_void,
    length: usize,
    change: impl FnOnce(&mut Superblock) -> Result<()>,
) -> c_int {
    guard(|| {
        let mut superblock = superblock_in(buffer, length)?;
        change(&mut superblock)?;
        superblock_room(buffer, length)?.copy_from_slice(superblock.as_bytes());
        Ok(())
    })
}

/// Writes a blank superblock into `buffer`, for tests and for programs that use the ring alone.
///
/// It has btrfs' magic, the 16 bytes at `fsid`, and a valid checksum of the kind `checksum`, a
/// BTRZ_CHECKSUM_*. It names no trees, so it does not mount.
///
/// Errors: -EINVAL, -ERANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_super_init(
    buffer: *mut c_void,
    length: usize,
    fsid: *const u8,
    checksum: u32,
) -> c_int {
    guard(|| {
        let checksum = Checksum::from_raw(checksum)
            .map_err(|cause| crate::error::error!(Invalid, "{cause}"))?;
        let new = Superblock::new(array_at(array(fsid, 16, "fsid")?, 0), checksum);
        superblock_room(buffer, length)?.copy_from_slice(new.as_bytes());
        Ok(())
    })
}

/// Succeeds if `buffer` holds a superblock with btrfs' magic and a valid checksum.
///
/// Errors: -EINVAL, -ERANGE (the buffer is too short), -ENODATA (bad magic), -EBADMSG (bad
/// checksum), -EOPNOTSUPP (an unknown kind of checksum).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_super_verify(buffer: *const c_void, length: usize) -> c_int {
    guard(|| superblock_in(buffer, length)?.verify())
}

/// Computes the checksum of the superblock in `buffer` and stores it there. Call it after any
/// change, or the superblock is not valid.
///
/// Errors: -EINVAL, -ERANGE, -ENODATA, -EOPNOTSUPP.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_super_seal(buffer: *mut c_void, length: usize) -> c_int {
    edit(buffer, length, Superblock::seal)
}

/// Fills `*info` with the main fields of the superblock in `buffer`.
///
/// It does not check the magic or the checksum; btrz_super_verify does. `size` is sizeof(struct
/// btrz_super_info).
///
/// Errors: -EINVAL, -ERANGE, -EOPNOTSUPP (checksum type).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_super_get_info(
    buffer: *const c_void,
    length: usize,
    info: *mut btrz_super_info,
    size: usize,
) -> c_int {
    guard(|| {
        let found = superblock_in(buffer, length)?;
        let label = found.label();
        Out::sized(info, size, "info")?.put(btrz_super_info {
            generation: found.generation(),
            bytenr: found.bytenr(),
            flags: found.flags(),
            root: found.root().logical,
            chunk_root: found.chunk_root().logical,
            chunk_root_generation: found.chunk_root().generation,
            log_root: found.log_root().map_or(0, |root| root.logical),
            total_bytes: found.total_bytes(),
            bytes_used: found.bytes_used(),
            num_devices: found.num_devices(),
            compat_flags: found.compat_flags(),
            compat_ro_flags: found.compat_ro_flags(),
            incompat_flags: found.incompat_flags(),
            sector_size: found.sector_size(),
            node_size: found.node_size(),
            checksum: found.checksum()? as u32,
            zoned: found.is_zoned().into(),
            fsid: found.fsid(),
            metadata_uuid: found.metadata_uuid(),
            label: std::array::from_fn(|at| label.get(at).map_or(0, |&byte| byte as c_char)),
        });
        Ok(())
    })
}

/// Sets the label of the superblock in `buffer` to a string of up to 255 bytes. Call
/// btrz_super_seal afterwards.
///
/// Errors: -EINVAL, -ERANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_super_set_label(
    buffer: *mut c_void,
    length: usize,
    label: *const c_char,
) -> c_int {
    edit(buffer, length, |superblock| {
        superblock.set_label(c_bytes(label, "label")?)
    })
}

/// Sets the generation of the superblock in `buffer`. Call btrz_super_seal afterwards.
///
/// A real filesystem mounts only if its root tree has the same generation.
///
/// Errors: -EINVAL, -ERANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_super_set_generation(
    buffer: *mut c_void,
    length: usize,
    generation: u64,
) -> c_int {
    edit(buffer, length, |superblock| {
        superblock.set_generation(generation);
        Ok(())
    })
}

/// Fills `*item` with the record of the device that the superblock in `buffer` belongs on.
///
/// The chunk tree has a copy of that record, and for the policy that copy is the one that counts.
///
/// Errors: -EINVAL, -ERANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_super_get_dev_item(
    buffer: *const c_void,
    length: usize,
    item: *mut btrz_dev_item,
) -> c_int {
    guard(|| {
        Out::new(item, "item")?.put(superblock_in(buffer, length)?.dev_item().into());
        Ok(())
    })
}

/// Replaces the device's record in the superblock in `buffer`. Call btrz_super_seal afterwards.
///
/// Errors: -EINVAL, -ERANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_super_set_dev_item(
    buffer: *mut c_void,
    length: usize,
    item: Option<&btrz_dev_item>,
) -> c_int {
    edit(buffer, length, |superblock| {
        superblock.set_dev_item(&(*need(item, "item")?).into());
        Ok(())
    })
}

//! Superblocks in the caller's buffers.

use super::boundary::{Out, array, byte_room, bytes, c_bytes, need};
use super::errors::guard;
use super::policy::btrz_dev_item;
use crate::Result;
use crate::bytes::array_at;
use crate::format::{Checksum, Superblock};
use std::ffi::{c_char, c_int, c_void};

/// The size of a superblock, and of a slot in the ring.
pub const BTRZ_SUPER_SIZE: u32 = 4096;

/// Checksums, with the values of the superblock's csum_type.
pub const BTRZ_CHECKSUM_CRC32C: u32 = 0;
pub const BTRZ_CHECKSUM_XXHASH64: u32 = 1;
pub const BTRZ_CHECKSUM_SHA256: u32 = 2;
pub const BTRZ_CHECKSUM_BLAKE2B: u32 = 3;

/// The main fields of a superblock.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_super_info {
    pub generation: u64,
    /// The regular offset of the mirror that it was written for.
    pub bytenr: u64,
    pub flags: u64,
    pub root: u64,
    pub chunk_root: u64,
    pub chunk_root_generation: u64,
    pub log_root: u64,
    pub total_bytes: u64,
    pub bytes_used: u64,
    pub num_devices: u64,
    pub compat_flags: u64,
    pub compat_ro_flags: u64,
    pub incompat_flags: u64,
    pub sector_size: u32,
    pub node_size: u32,
    /// A BTRZ_CHECKSUM_*.
    pub checksum: u32,
    /// 1 if the filesystem is in zoned mode.
    pub zoned: u32,
    pub fsid: [u8; 16],
    /// The UUID in tree blocks: the fsid, unless that was changed.
    pub metadata_uuid: [u8; 16],
    /// Ends with a NUL. It may hold any other bytes: escape it before printing.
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

/// Makes a sealed superblock with the magic, a 16-byte `fsid` and nothing else: not a filesystem.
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

/// Checks the magic and the checksum.
///
/// Errors: -EINVAL, -ERANGE, -ENODATA (bad magic), -EBADMSG (bad checksum), -EOPNOTSUPP (its type).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_super_verify(buffer: *const c_void, length: usize) -> c_int {
    guard(|| superblock_in(buffer, length)?.verify())
}

/// Renews the checksum, as is needed after any change. Errors: -EINVAL, -ERANGE, -ENODATA, -EOPNOTSUPP.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_super_seal(buffer: *mut c_void, length: usize) -> c_int {
    edit(buffer, length, Superblock::seal)
}

/// Reads the main fields, without verifying. Errors: -EINVAL, -ERANGE, -EOPNOTSUPP (checksum type).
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

/// Sets a label of up to 255 bytes; seal afterwards. Errors: -EINVAL, -ERANGE.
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

/// Sets the generation; seal afterwards. A real filesystem mounts only if its root tree has the
/// same one. Errors: -EINVAL, -ERANGE.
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

/// Decodes the dev_item. For its policy the chunk tree's copy is the authority.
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

/// Replaces the dev_item; seal afterwards. Errors: -EINVAL, -ERANGE.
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

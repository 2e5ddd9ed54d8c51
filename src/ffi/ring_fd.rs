//! The ring through a bare descriptor.

use super::device::descriptor;
use super::errors::guard;
use super::superblock::{superblock_in, superblock_room};
use crate::error::error;
use crate::format::Mirror;
use crate::ring;
use std::ffi::{c_int, c_void};

/// Reads a mirror's latest superblock unchecked, as btrz_ring_read does with BTRZ_SUPER_RAW, for a
/// caller that has a descriptor and cannot keep a handle. With O_DIRECT it takes 3 system calls.
///
/// `length` is BTRZ_SUPER_SIZE or more. Errors: -ENOTTY (the device has no zones, so use pread),
/// -ENOENT (the ring is empty), -ENXIO (no such mirror), -EINVAL, -EBADF, -ERANGE, -EUCLEAN,
/// -EOPNOTSUPP, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_ring_read_raw_fd(
    fd: c_int,
    mirror: u32,
    buffer: *mut c_void,
    length: usize,
) -> c_int {
    guard(|| {
        let (mirror, room) = (Mirror::new(mirror)?, superblock_room(buffer, length)?);
        let latest = ring::read_raw_fd(descriptor(fd)?, mirror)?;
        let empty = || error!(NotFound, "descriptor {fd}: {mirror}: the ring is empty");
        room.copy_from_slice(latest.ok_or_else(empty)?.as_bytes());
        Ok(())
    })
}

/// Flushes earlier writes and appends any 4096 bytes to a mirror, as btrz_ring_append does with
/// BTRZ_SUPER_RAW, through a descriptor. With O_DIRECT it usually takes 4 system calls.
///
/// The caller keeps other writers off the device. Errors: -ENOTTY (the device has no zones, so use
/// pwrite), -ENXIO (no such mirror), -EINVAL, -EBADF, -EUCLEAN, -EOPNOTSUPP, -EOVERFLOW, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_ring_append_raw_fd(
    fd: c_int,
    mirror: u32,
    buffer: *const c_void,
    length: usize,
) -> c_int {
    guard(|| {
        let (mirror, entry) = (Mirror::new(mirror)?, superblock_in(buffer, length)?);
        ring::write_raw_fd(descriptor(fd)?, mirror, &entry).map(drop)
    })
}

//! One entry read or written through a bare descriptor, for callers that cannot keep a handle.

use super::commit::write_raw;
use super::read::read_raw;
use crate::Result;
use crate::device::{OpenFlags, with_borrowed_pair};
use crate::format::{Mirror, Superblock};
use std::os::fd::BorrowedFd;

/// As [`read_raw`]; three system calls if the descriptor has `O_DIRECT`.
///
/// A device without zones is `ENOTTY`: there the caller reads [`Mirror::regular_offset`] itself.
pub fn read_raw_fd(fd: BorrowedFd, mirror: Mirror) -> Result<Option<Superblock>> {
    with_borrowed_pair(fd, mirror.ring_offset(), OpenFlags::empty(), |device| {
        read_raw(device, mirror)
    })
}

/// As [`write_raw`]; four system calls if the descriptor has `O_DIRECT`.
///
/// The caller keeps other writers off the device. One without zones is `ENOTTY`.
pub fn write_raw_fd(fd: BorrowedFd, mirror: Mirror, entry: &Superblock) -> Result<u64> {
    let flags = OpenFlags::WRITE | OpenFlags::CLAIMED;
    with_borrowed_pair(fd, mirror.ring_offset(), flags, |device| {
        write_raw(device, mirror, entry)
    })
}

//! The system calls that std does not offer.
#![allow(unsafe_code)]

use super::ZoneOp;
use crate::Result;
use crate::bytes::put;
use crate::narrow::to_u32;
// On 32-bit machines glibc's plain calls take offsets of 32 bits.
#[cfg(not(target_env = "gnu"))]
use libc::{fallocate, pwritev2};
#[cfg(target_env = "gnu")]
use libc::{fallocate64 as fallocate, pwritev64v2 as pwritev2};
use nix::errno::Errno;
use nix::fcntl::{PosixFadviseAdvice, posix_fadvise};
use std::fs::File;
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd};

/// The block layer counts in these, whatever the device's block size.
pub(super) const SECTOR: u64 = 512;
/// The size of a `blk_zone_report`.
pub(super) const HEADER_SIZE: usize = 16;
/// The size of each `blk_zone` after it.
pub(super) const RECORD_SIZE: usize = 64;

mod ioctl {
    use nix::{ioctl_read, ioctl_read_bad, ioctl_readwrite, ioctl_write_ptr, request_code_none};

    ioctl_read_bad!(
        logical_block_size,
        request_code_none!(0x12, 104),
        libc::c_int
    );
    ioctl_read_bad!(
        size,
        nix::request_code_read!(0x12, 114, size_of::<usize>()),
        u64
    );
    // BLKREPORTZONE proper: the later _V2 may answer from a cache.
    ioctl_readwrite!(report, 0x12, 130, [u64; 2]);
    ioctl_write_ptr!(reset, 0x12, 131, [u64; 2]);
    ioctl_read!(zone_sectors, 0x12, 132, u32);
    ioctl_write_ptr!(open, 0x12, 134, [u64; 2]);
    ioctl_write_ptr!(close, 0x12, 135, [u64; 2]);
    ioctl_write_ptr!(finish, 0x12, 136, [u64; 2]);
    ioctl_readwrite!(report_v2, 0x12, 142, [u64; 2]);
}

/// A caller's descriptor as a file, without the two calls that a duplicate costs.
pub(super) fn as_file(fd: BorrowedFd) -> ManuallyDrop<File> {
    // SAFETY: the descriptor is open. Its one user, borrowed_descriptor.rs, neither drops nor keeps the file.
    ManuallyDrop::new(unsafe { File::from_raw_fd(fd.as_raw_fd()) })
}

pub(super) fn device_size(device: &File) -> Result<u64> {
    let mut size: u64 = 0;
    // SAFETY: BLKGETSIZE64 writes one u64.
    unsafe { ioctl::size(device.as_raw_fd(), &mut size) }?;
    Ok(size)
}

pub(super) fn logical_block_size(device: &File) -> Result<u32> {
    let mut size: libc::c_int = 0;
    // SAFETY: BLKSSZGET writes one int.
    unsafe { ioctl::logical_block_size(device.as_raw_fd(), &mut size) }?;
    Ok(size as u32)
}

/// The zone size in bytes; 0 for a device, or a kernel, without zones.
pub(super) fn zone_size(device: &File) -> Result<u64> {
    let mut sectors: u32 = 0;
    // SAFETY: BLKGETZONESZ writes one u32.
    match unsafe { ioctl::zone_sectors(device.as_raw_fd(), &mut sectors) } {
        Ok(_) => Ok(u64::from(sectors) * SECTOR),
        Err(Errno::ENOTTY | Errno::EINVAL) => Ok(0),
        Err(errno) => Err(errno.into()),
    }
}

/// Fills `buffer` with a `blk_zone_report` of as many zones from `offset` as fit in it.
pub(super) fn report_zones(device: &File, offset: u64, buffer: &mut [u8]) -> Result<()> {
    let room = to_u32((buffer.len() - HEADER_SIZE) / RECORD_SIZE);
    put(buffer, 0, &(offset / SECTOR).to_ne_bytes());
    put(buffer, 8, &room.to_ne_bytes());
    put(buffer, 12, &0u32.to_ne_bytes());
    // SAFETY: the kernel writes the header and at most `room` records, and needs no alignment.
    unsafe { ioctl::report(device.as_raw_fd(), buffer.as_mut_ptr().cast()) }?;
    Ok(())
}

/// Whether the kernel may answer zone reports from a cache. BLKREPORTZONEV2 came with that cache,
/// so this finds a backport too, which no version tells.
pub(super) fn may_cache_zone_reports(device: &File) -> bool {
    let mut no_zones = [0; 2];
    // SAFETY: for a report of no zones, the kernel touches only the header.
    let answer = unsafe { ioctl::report_v2(device.as_raw_fd(), &mut no_zones) };
    answer != Err(Errno::ENOTTY)
}

pub(super) fn manage_zones(device: &File, op: ZoneOp, bytes: Range<u64>) -> Result<()> {
    let range: [u64; 2] = [bytes.start / SECTOR, (bytes.end - bytes.start) / SECTOR];
    let call = match op {
        ZoneOp::Reset => ioctl::reset,
        ZoneOp::Finish => ioctl::finish,
        ZoneOp::Open => ioctl::open,
        ZoneOp::Close => ioctl::close,
    };
    // SAFETY: each of the four reads one blk_zone_range, which is two u64.
    unsafe { call(device.as_raw_fd(), &range) }?;
    Ok(())
}

fn file_offset(bytes: u64) -> nix::Result<i64> {
    bytes.try_into().map_err(|_| Errno::EOVERFLOW)
}

/// Makes a range of a file read as zeros, and frees its space.
pub(super) fn punch_hole(file: &File, bytes: Range<u64>) -> nix::Result<()> {
    let (start, length) = (
        file_offset(bytes.start)?,
        file_offset(bytes.end - bytes.start)?,
    );
    let mode = libc::FALLOC_FL_PUNCH_HOLE | libc::FALLOC_FL_KEEP_SIZE;
    // SAFETY: the call takes no pointer, and the descriptor is open.
    Errno::result(unsafe { fallocate(file.as_raw_fd(), mode, start, length) }).map(drop)
}

pub(super) fn drop_page_cache(file: &File) -> nix::Result<()> {
    posix_fadvise(file, 0, 0, PosixFadviseAdvice::POSIX_FADV_DONTNEED)
}

/// One write that is durable on return: FUA on a block device. Returns the bytes written.
pub(super) fn write_durably(file: &File, offset: u64, data: &[u8]) -> nix::Result<usize> {
    let vector = libc::iovec {
        iov_base: data.as_ptr().cast_mut().cast(),
        iov_len: data.len(),
    };
    let offset = file_offset(offset)?;
    // SAFETY: the kernel only reads `data`, which outlives the call.
    let written = unsafe { pwritev2(file.as_raw_fd(), &vector, 1, offset, libc::RWF_DSYNC) };
    Errno::result(written).map(|count| count as usize)
}

/// Locks the file until it is closed. False if somebody else holds the lock.
pub(super) fn try_lock(file: &File) -> std::io::Result<bool> {
    // SAFETY: the call takes no pointer, and the descriptor is open.
    match Errno::result(unsafe { libc::flock(file.as_raw_fd(), libc::LOCK_EX | libc::LOCK_NB) }) {
        Ok(_) => Ok(true),
        Err(Errno::EWOULDBLOCK) => Ok(false),
        Err(errno) => Err(errno.into()),
    }
}

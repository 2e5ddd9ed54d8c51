//! The system calls behind a mount. Their structures are handled as bytes in native order.
#![allow(unsafe_code)]

use nix::errno::Errno;
use nix::sys::ioctl::ioctl_num_type;
use nix::{request_code_read, request_code_readwrite};
use std::fs::File;
use std::os::fd::AsRawFd;

const MAGIC: u8 = 0x94;

/// A btrfs ioctl whose argument is `SIZE` bytes and holds no pointer.
pub(super) struct Ioctl<const SIZE: usize>(ioctl_num_type);

pub(super) const DEV_INFO: Ioctl<4096> = Ioctl(request_code_readwrite!(MAGIC, 30, 4096));
pub(super) const FS_INFO: Ioctl<1024> = Ioctl(request_code_read!(MAGIC, 31, 1024));
pub(super) const GET_LABEL: Ioctl<256> = Ioctl(request_code_read!(MAGIC, 49, 256));
pub(super) const GET_FEATURES: Ioctl<24> = Ioctl(request_code_read!(MAGIC, 57, 24));

impl<const SIZE: usize> Ioctl<SIZE> {
    /// Returns what the call does, which for some is a positive error code.
    pub(super) fn call(&self, file: &File, argument: &mut [u8; SIZE]) -> nix::Result<i32> {
        // SAFETY: each request above reads and writes at most SIZE bytes.
        Errno::result(unsafe { libc::ioctl(file.as_raw_fd(), self.0, argument.as_mut_ptr()) })
    }
}

/// The search key and the size of the buffer, which follows them.
pub(super) const SEARCH_HEADER_SIZE: usize = 112;

/// Runs the search whose key is at the head of `buffer`. The items land after the header.
pub(super) fn tree_search(file: &File, buffer: &mut [u8]) -> nix::Result<()> {
    let (header, room) = buffer.split_at_mut(SEARCH_HEADER_SIZE);
    header[104..].copy_from_slice(&(room.len() as u64).to_ne_bytes());
    let request = request_code_readwrite!(MAGIC, 17, SEARCH_HEADER_SIZE);
    // SAFETY: the kernel writes the header, and after it at most the size that was just set.
    Errno::result(unsafe { libc::ioctl(file.as_raw_fd(), request, buffer.as_mut_ptr()) }).map(drop)
}

pub(super) fn native_u32(bytes: &[u8], offset: usize) -> u32 {
    u32::from_ne_bytes(crate::bytes::array_at(bytes, offset))
}

pub(super) fn native_u64(bytes: &[u8], offset: usize) -> u64 {
    u64::from_ne_bytes(crate::bytes::array_at(bytes, offset))
}

/// The bytes before the first NUL.
pub(super) fn until_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}

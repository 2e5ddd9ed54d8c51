//! The system calls behind a mount. Their structures are handled as bytes in native order.
#![allow(unsafe_code)]

use crate::bytes::put;
use crate::narrow::to_u32;
use nix::errno::Errno;
use nix::sys::ioctl::ioctl_num_type;
use nix::{request_code_none, request_code_read, request_code_readwrite, request_code_write};
use std::ffi::CStr;
use std::fs::File;
use std::ops::Range;
use std::os::fd::{AsRawFd, FromRawFd};

const MAGIC: u8 = 0x94;

/// A btrfs ioctl whose argument is `SIZE` bytes and holds no pointer.
pub(super) struct Ioctl<const SIZE: usize>(ioctl_num_type);

pub(super) const RESIZE: Ioctl<4096> = Ioctl(request_code_write!(MAGIC, 3, 4096));
pub(super) const SYNC: Ioctl<0> = Ioctl(request_code_none!(MAGIC, 8));
pub(super) const WAIT_SYNC: Ioctl<8> = Ioctl(request_code_write!(MAGIC, 22, 8));
pub(super) const START_SYNC: Ioctl<8> = Ioctl(request_code_read!(MAGIC, 24, 8));
pub(super) const DEV_INFO: Ioctl<4096> = Ioctl(request_code_readwrite!(MAGIC, 30, 4096));
pub(super) const FS_INFO: Ioctl<1024> = Ioctl(request_code_read!(MAGIC, 31, 1024));
pub(super) const BALANCE: Ioctl<1024> = Ioctl(request_code_readwrite!(MAGIC, 32, 1024));
pub(super) const BALANCE_PROGRESS: Ioctl<1024> = Ioctl(request_code_read!(MAGIC, 34, 1024));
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

/// Cancels the running or paused balance, and waits for it to end.
pub(super) fn cancel_balance(file: &File) -> nix::Result<()> {
    const CANCEL: libc::c_ulong = 2;
    let request = request_code_write!(MAGIC, 33, size_of::<libc::c_int>());
    // SAFETY: the argument is a number, not a pointer.
    Errno::result(unsafe { libc::ioctl(file.as_raw_fd(), request, CANCEL) }).map(drop)
}

/// A place in a file.
pub(super) struct Owner {
    pub(super) subvolume: u64,
    pub(super) inode: u64,
    /// That of the file's item for the extent.
    pub(super) offset: u64,
}

/// One of the files that have the extent at an address.
pub(super) fn first_owner(file: &File, address: u64) -> nix::Result<Option<Owner>> {
    const ANY_PART: u64 = 1;
    let mut found = [0u8; 40];
    let mut argument = [
        address,
        found.len() as u64,
        0,
        0,
        0,
        ANY_PART,
        found.as_mut_ptr() as u64,
    ];
    let request = request_code_readwrite!(MAGIC, 59, size_of_val(&argument));
    // SAFETY: the kernel reads the argument, and writes at most the size that this gives for `found`.
    Errno::result(unsafe { libc::ioctl(file.as_raw_fd(), request, argument.as_mut_ptr()) })?;
    Ok((native_u32(&found, 8) >= 3).then(|| Owner {
        inode: native_u64(&found, 16),
        offset: native_u64(&found, 24),
        subvolume: native_u64(&found, 32),
    }))
}

/// The head of a `struct fiemap`, and each of its extents.
pub(super) const MAP_HEADER_SIZE: usize = 32;
pub(super) const MAP_EXTENT_SIZE: usize = 56;

/// Fills `buffer` with as many extents as fit, of the range that its head names.
pub(super) fn map_extents(file: &File, buffer: &mut [u8]) -> nix::Result<()> {
    let room = to_u32((buffer.len() - MAP_HEADER_SIZE) / MAP_EXTENT_SIZE);
    put(buffer, 24, &room.to_ne_bytes());
    let request = request_code_readwrite!(b'f', 11, MAP_HEADER_SIZE);
    // SAFETY: the kernel writes the head and at most `room` extents.
    Errno::result(unsafe { libc::ioctl(file.as_raw_fd(), request, buffer.as_mut_ptr()) }).map(drop)
}

/// `fallocate`, with offsets of 64 bits on every machine.
pub(super) fn allocate(file: &File, mode: i32, range: Range<u64>) -> nix::Result<()> {
    let offset = range.start.try_into().map_err(|_| Errno::EFBIG)?;
    let length = (range.end - range.start)
        .try_into()
        .map_err(|_| Errno::EFBIG)?;
    // SAFETY: the call takes no pointer.
    Errno::result(unsafe { libc::fallocate64(file.as_raw_fd(), mode, offset, length) }).map(drop)
}

/// Opens a folder by the handle that btrfs gives to NFS: its inode, subvolume and generation.
pub(super) fn open_folder(
    near: &File,
    subvolume: u64,
    inode: u64,
    generation: u32,
) -> nix::Result<File> {
    const WITHOUT_PARENT: u32 = 0x4d;
    #[repr(C, align(4))]
    struct Handle([u8; 28]);

    let mut handle = Handle([0; 28]);
    put(&mut handle.0, 0, &20u32.to_ne_bytes());
    put(&mut handle.0, 4, &WITHOUT_PARENT.to_ne_bytes());
    put(&mut handle.0, 8, &inode.to_ne_bytes());
    put(&mut handle.0, 16, &subvolume.to_ne_bytes());
    put(&mut handle.0, 24, &generation.to_ne_bytes());
    let flags = libc::O_RDONLY | libc::O_DIRECTORY | libc::O_CLOEXEC;
    // SAFETY: the kernel reads the handle's head, and the 20 bytes that the head announces.
    let opened = unsafe {
        libc::syscall(
            libc::SYS_open_by_handle_at,
            near.as_raw_fd(),
            &raw const handle,
            flags,
        )
    };
    let descriptor = Errno::result(opened)?
        .try_into()
        .map_err(|_| Errno::EBADF)?;
    // SAFETY: the descriptor is new, and nothing else owns it.
    Ok(unsafe { File::from_raw_fd(descriptor) })
}

/// Sets an extended attribute, or for `None` removes it.
pub(super) fn set_attribute(file: &File, name: &CStr, value: Option<&[u8]>) -> nix::Result<()> {
    let (descriptor, name) = (file.as_raw_fd(), name.as_ptr());
    // SAFETY: the kernel only reads the name and the value, which outlive the call.
    let result = unsafe {
        match value {
            Some(value) => libc::fsetxattr(descriptor, name, value.as_ptr().cast(), value.len(), 0),
            None => libc::fremovexattr(descriptor, name),
        }
    };
    Errno::result(result).map(drop)
}

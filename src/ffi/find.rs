//! Finding a filesystem by any of its names.

use super::boundary::{Out, array, c_path, check_flags, need};
use super::errors::guard;
use super::volume::{btrz_volume, nth};
use crate::Result;
use crate::bytes::put;
use crate::find::{Filesystem, Scan, find};
use std::ffi::{CString, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// For btrz_filesystem_find: do not read the superblocks of devices that were not named.
pub const BTRZ_FIND_NO_SCAN: u32 = 1;

/// Where a filesystem is: its devices, and its mount if it has one. A mounted filesystem cannot be
/// unmounted until its handle is closed.
pub struct btrz_filesystem {
    pub(super) found: Filesystem,
    member_paths: Vec<CString>,
    mount_path: Option<CString>,
}

/// The outline of a filesystem that was found.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_filesystem_info {
    /// The filesystem's UUID.
    pub fsid: [u8; 16],
    /// Its label, ended by a NUL. It may hold any other bytes, so escape it before printing.
    pub label: [u8; 256],
    /// How many of its devices were found.
    pub member_count: u64,
    /// How many more devices it has.
    pub absent_count: u64,
}

/// One device of a filesystem that was found.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_filesystem_member {
    /// The device's number in the filesystem.
    pub devid: u64,
    /// The device's path. It lives as long as the filesystem's handle.
    pub path: *const c_char,
    /// 1 if the caller named this very device, 0 if it was found for the caller.
    pub named: u32,
    /// Always 0.
    pub reserved: u32,
}

pub(super) fn c_path_of(path: &Path) -> CString {
    CString::new(path.as_os_str().as_bytes()).unwrap_or_default()
}

impl btrz_filesystem {
    pub(super) fn new(found: Filesystem) -> Self {
        Self {
            member_paths: found
                .members
                .iter()
                .map(|one| c_path_of(&one.path))
                .collect(),
            mount_path: found.mount.as_ref().map(|mount| c_path_of(mount.path())),
            found,
        }
    }
}

pub(super) fn scan_of(flags: u32) -> Result<Scan> {
    check_flags(flags, BTRZ_FIND_NO_SCAN)?;
    Ok(if flags == 0 {
        Scan::IfNeeded
    } else {
        Scan::Never
    })
}

pub(super) fn filesystem_of(handle: Option<&btrz_filesystem>) -> Result<&Filesystem> {
    Ok(&need(handle, "filesystem")?.found)
}

/// Finds the filesystem that `count` names stand for. That is one name, which is a mount point, a
/// folder or file under one, "UUID=..." or "LABEL=..."; or the paths of one or more of its devices.
///
/// The other devices come from the kernel if the filesystem is mounted. Otherwise the superblocks
/// of all block devices are read, unless `flags` has BTRZ_FIND_NO_SCAN or an image file was named.
/// Nothing is written. The caller closes `*filesystem`.
///
/// Errors: -ENOENT (no such filesystem), -EINVAL (also for two copies of one device, or two
/// filesystems with the label), and those of btrz_device_open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_filesystem_find(
    names: *const *const c_char,
    count: usize,
    flags: u32,
    filesystem: *mut *mut btrz_filesystem,
) -> c_int {
    guard(|| {
        let out = Out::new(filesystem, "filesystem")?;
        let scan = scan_of(flags)?;
        let names = array(names, count, "names")?
            .iter()
            .map(|&name| c_path(name));
        let found = find(&names.collect::<Result<Vec<_>>>()?, scan)?;
        out.put_handle(btrz_filesystem::new(found));
        Ok(())
    })
}

/// Frees a filesystem's handle; NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_filesystem_close(filesystem: Option<Box<btrz_filesystem>>) {
    drop(filesystem);
}

/// Tells a filesystem's UUID, label and number of devices. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_filesystem_get_info(
    filesystem: Option<&btrz_filesystem>,
    info: *mut btrz_filesystem_info,
    size: usize,
) -> c_int {
    guard(|| {
        let found = filesystem_of(filesystem)?;
        let mut label = [0; 256];
        put(&mut label, 0, &found.label[..found.label.len().min(255)]);
        Out::sized(info, size, "info")?.put(btrz_filesystem_info {
            fsid: found.fsid,
            label,
            member_count: found.members.len() as u64,
            absent_count: found.absent,
        });
        Ok(())
    })
}

/// Returns a folder of the filesystem if it is mounted, and NULL if it is not or `filesystem` is
/// NULL. The string lives as long as the handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_filesystem_mount_path(
    filesystem: Option<&btrz_filesystem>,
) -> *const c_char {
    let path = filesystem.and_then(|handle| handle.mount_path.as_ref());
    path.map_or(std::ptr::null(), |path| path.as_ptr())
}

/// Tells of the device at `index`, by rising devid. Errors: -EINVAL, -ENOENT (past the last).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_filesystem_get_member(
    filesystem: Option<&btrz_filesystem>,
    index: usize,
    member: *mut btrz_filesystem_member,
    size: usize,
) -> c_int {
    guard(|| {
        let handle = need(filesystem, "filesystem")?;
        let found = nth(&handle.found.members, index, "member")?;
        Out::sized(member, size, "member")?.put(btrz_filesystem_member {
            devid: found.devid,
            path: handle.member_paths[index].as_ptr(),
            named: found.named.into(),
            reserved: 0,
        });
        Ok(())
    })
}

/// Reads the filesystem's devices, chunks and policy. If it is mounted they come from the kernel,
/// so they are consistent while it is busy; that needs root. Otherwise they come from its devices.
///
/// The caller closes `*volume`. Errors: -EPERM, and those of btrz_volume_open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_filesystem_open_volume(
    filesystem: Option<&btrz_filesystem>,
    volume: *mut *mut btrz_volume,
) -> c_int {
    guard(|| {
        let (found, out) = (filesystem_of(filesystem)?, Out::new(volume, "volume")?);
        out.put_handle(btrz_volume {
            layout: found.layout()?,
            superblock: found.superblock(),
        });
        Ok(())
    })
}

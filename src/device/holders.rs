//! Who holds a device or a file: a loop device, or a mounted btrfs.
#![allow(unsafe_code)]

use super::Device;
use std::fs::{self, File, Metadata};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// `struct loop_info64`, which starts with the backing file's device and inode.
type LoopInfo = [u64; 29];

nix::ioctl_read_bad!(loop_status, 0x4c05, LoopInfo);

#[derive(Clone, Copy, PartialEq)]
struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    fn of(file: &Metadata) -> Self {
        Self {
            device: file.dev(),
            inode: file.ino(),
        }
    }
}

fn entries(folder: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.path())
}

/// The name of a loop device that is backed by `file`, by whichever path it was set up.
pub(super) fn loop_device_of(file: &Metadata) -> Option<String> {
    let wanted = Some(FileId::of(file));
    entries("/sys/block").find_map(|folder| {
        let path = fs::read(folder.join("loop/backing_file")).ok()?;
        let name = folder.file_name()?.to_string_lossy().into_owned();
        // The path may lead nowhere in this namespace, and the ioctl needs a privilege.
        let found = backing_by_ioctl(&name).or_else(|| backing_by_path(&path));
        (found == wanted).then_some(name)
    })
}

fn backing_by_ioctl(name: &str) -> Option<FileId> {
    let device = File::open(Path::new("/dev").join(name)).ok()?;
    let mut info: LoopInfo = [0; 29];
    // SAFETY: LOOP_GET_STATUS64 writes one loop_info64, of 232 bytes.
    unsafe { loop_status(device.as_raw_fd(), &mut info) }.ok()?;
    Some(FileId {
        device: info[0],
        inode: info[1],
    })
}

fn backing_by_path(line: &[u8]) -> Option<FileId> {
    let file = fs::metadata(std::ffi::OsStr::from_bytes(line.strip_suffix(b"\n")?)).ok()?;
    Some(FileId::of(&file))
}

/// The folder in sysfs of the block device at `path`, or of the loop device over that file.
fn block_folder(path: &str) -> Option<PathBuf> {
    let found = fs::metadata(path).ok()?;
    let (major, minor) = (libc::major(found.rdev()), libc::minor(found.rdev()));
    let link = if found.file_type().is_block_device() {
        format!("/sys/dev/block/{major}:{minor}")
    } else {
        format!("/sys/block/{}", loop_device_of(&found)?)
    };
    fs::canonicalize(link).ok()
}

impl Device {
    /// Whether sysfs lists it as a member of a mounted btrfs.
    pub(crate) fn is_mounted(&self) -> bool {
        let folder = (!self.is_exclusive()).then(|| block_folder(self.name()));
        folder.flatten().is_some_and(|folder| {
            let mut members = entries("/sys/fs/btrfs").flat_map(|fs| entries(fs.join("devices")));
            members.any(|link| fs::canonicalize(link).is_ok_and(|member| member == folder))
        })
    }
}

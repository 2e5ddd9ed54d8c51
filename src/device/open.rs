//! Opening a path or descriptor: telling what it is, and claiming it for writing.

use super::aligned_file::AlignedFile;
use super::image::Image;
use super::image_trailer::{FOOTER_SIZE, Footer};
use super::plain_drive::Plain;
use super::zoned_drive::ZonedDrive;
use super::{Device, DeviceKind, Geometry, OpenFlags, sys};
use crate::error::{ensure, error};
use crate::units::MIB;
use crate::{Error, Result};
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use std::fs::{File, Metadata};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

/// The zone size of a plain device until [`Device::with_zone_size`] says otherwise.
const DEFAULT_ZONE_SIZE: u64 = 256 * MIB;

enum Found {
    Plain(Plain),
    Zoned(ZonedDrive),
    Image(Image),
}

impl Found {
    fn into_device(found: Result<Self>, name: &str, flags: OpenFlags) -> Result<Device> {
        match found.map_err(|error| error.within(name))? {
            Self::Plain(backend) => Device::new(name, backend, flags),
            Self::Zoned(backend) => Device::new(name, backend, flags),
            Self::Image(backend) => Device::new(name, backend, flags),
        }
    }
}

impl Device {
    /// Opens a zoned block device, an image, or a plain file or disk.
    pub fn open(path: impl AsRef<Path>, flags: OpenFlags) -> Result<Self> {
        let path = path.as_ref();
        Found::into_device(open_path(path, flags), &path.to_string_lossy(), flags)
    }

    /// Opens the device behind a descriptor, which stays the caller's and is not changed.
    ///
    /// If the caller opened it with `O_EXCL`, writing needs [`OpenFlags::CLAIMED`].
    pub fn from_fd(fd: BorrowedFd, flags: OpenFlags) -> Result<Self> {
        let link = PathBuf::from(format!("/proc/self/fd/{}", fd.as_raw_fd()));
        let name = match std::fs::read_link(&link) {
            Ok(path) => path.to_string_lossy().into_owned(),
            Err(_) => format!("descriptor {}", fd.as_raw_fd()),
        };
        Found::into_device(open_fd(fd, &link, flags), &name, flags)
    }
}

fn open_path(path: &Path, flags: OpenFlags) -> Result<Found> {
    // Looked at first, since opening a FIFO would hang.
    let is_block = is_block_device(&std::fs::metadata(path)?)?;
    let mut open_flags = 0;
    if is_block {
        // Under a mounted filesystem the page cache goes stale, on plain disks too.
        open_flags = libc::O_DIRECT | if flags.must_claim() { libc::O_EXCL } else { 0 };
    }
    let mut options = File::options();
    options.read(true).write(flags.contains(OpenFlags::WRITE));
    let opened = options.custom_flags(open_flags).open(path);
    let file = opened.map_err(|error| match error.raw_os_error() {
        Some(libc::EBUSY) => error!(Busy, "the device is mounted or in use by another program"),
        _ => Error::from(error),
    })?;
    if !is_block && flags.must_claim() {
        claim_file(&file)?;
    }
    identify(file, OFlag::from_bits_retain(open_flags))
}

fn open_fd(fd: BorrowedFd, link: &Path, flags: OpenFlags) -> Result<Found> {
    let status = OFlag::from_bits_retain(fcntl(fd, FcntlArg::F_GETFL)?);
    let access = status & OFlag::O_ACCMODE;
    ensure!(
        access != OFlag::O_RDONLY || !flags.contains(OpenFlags::WRITE),
        NotWritable,
        "the descriptor is not open for writing"
    );
    // Only a descriptor of our own can be claimed or given other flags unseen by the caller.
    let unsuitable =
        status.intersects(OFlag::O_APPEND | OFlag::O_PATH) || access == OFlag::O_WRONLY;
    if flags.must_claim() || unsuitable {
        return open_path(link, flags);
    }
    let direct = status.contains(OFlag::O_DIRECT);
    match identify(fd.try_clone_to_owned()?.into(), status)? {
        Found::Zoned(_) if !direct => open_path(link, flags),
        Found::Image(_) if direct => open_path(link, flags),
        found => Ok(found),
    }
}

fn is_block_device(metadata: &Metadata) -> Result<bool> {
    let is_block = metadata.file_type().is_block_device();
    ensure!(
        is_block || metadata.is_file(),
        Invalid,
        "neither a block device nor a regular file"
    );
    Ok(is_block)
}

/// Files have no `O_EXCL`. A lock keeps other handles out; mounts show as loop devices.
fn claim_file(file: &File) -> Result<()> {
    let locked =
        sys::try_lock(file).map_err(|cause| Error::from(cause).within("cannot lock it"))?;
    ensure!(
        locked,
        Busy,
        "the file is in use by another exclusive handle"
    );
    match super::holders::loop_device_of(&file.metadata()?) {
        Some(name) => Err(error!(
            Busy,
            "the file is mounted or in use through /dev/{name}"
        )),
        None => Ok(()),
    }
}

fn identify(file: File, status: OFlag) -> Result<Found> {
    let direct = status.contains(OFlag::O_DIRECT);
    let metadata = file.metadata()?;
    let is_block = is_block_device(&metadata)?;
    let (size, zone_size, block_size) = if is_block {
        (
            sys::device_size(&file)?,
            sys::zone_size(&file)?,
            sys::logical_block_size(&file)?,
        )
    } else {
        (metadata.len(), 0, if direct { 4096 } else { 512 })
    };
    let direct_block = direct.then_some(block_size.into());
    let io = AlignedFile { file, direct_block };
    let geometry = |kind: DeviceKind, zone_size: u64| Geometry {
        kind,
        size,
        zone_size,
        block_size,
    };
    if zone_size != 0 {
        let geometry = geometry(DeviceKind::Zoned, zone_size);
        return Ok(Found::Zoned(ZonedDrive::new(io, geometry, metadata.rdev())));
    }
    if !is_block {
        if let Some(footer) = find_footer(&io, size)? {
            return Ok(Found::Image(Image::open(io, footer)?));
        }
    }
    let geometry = geometry(DeviceKind::Plain, DEFAULT_ZONE_SIZE);
    Ok(Found::Plain(Plain { io, geometry }))
}

fn find_footer(io: &AlignedFile, size: u64) -> Result<Option<Footer>> {
    let Some(offset) = size.checked_sub(FOOTER_SIZE as u64) else {
        return Ok(None);
    };
    let mut block = [0; FOOTER_SIZE];
    io.read(offset, &mut block)?;
    Footer::decode(&block, size)
}

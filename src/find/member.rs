//! One device of a filesystem that was found.

use crate::device::{Device, OpenFlags, no_progress};
use crate::error::{ensure, error};
use crate::format::{Content, Mirror, Superblock};
use crate::{Error, ErrorKind, Result, ring};
use std::collections::HashMap;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// A device of a [`Filesystem`](super::Filesystem).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    /// Its number in the filesystem.
    pub devid: u64,
    /// As the caller gave it, or else its usual path in /dev.
    pub path: PathBuf,
    /// Whether the caller named this very device. No other may be written.
    pub named: bool,
}

/// What stays the same under every path of a device or file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Inode {
    Block(u64),
    File { device: u64, inode: u64 },
}

impl Inode {
    pub(super) fn of(path: &Path) -> Option<Self> {
        let metadata = std::fs::metadata(path).ok()?;
        Some(if metadata.file_type().is_block_device() {
            Self::Block(metadata.rdev())
        } else {
            Self::File {
                device: metadata.dev(),
                inode: metadata.ino(),
            }
        })
    }
}

/// Refuses two paths of one device or file, as [`find`](super::find) does. A path that leads
/// nowhere passes.
pub fn check_distinct(paths: &[impl AsRef<Path>]) -> Result<()> {
    let mut seen = HashMap::new();
    for path in paths.iter().map(AsRef::as_ref) {
        if let Some(twin) = Inode::of(path).and_then(|inode| seen.insert(inode, path)) {
            let (twin, path) = (twin.display(), path.display());
            return Err(error!(Invalid, "{twin} and {path} are the same device"));
        }
    }
    Ok(())
}

/// A device with the newest superblock that it has.
#[derive(Clone)]
pub(super) struct Probe {
    pub(super) path: PathBuf,
    pub(super) superblock: Superblock,
    pub(super) named: bool,
}

pub(super) fn open(path: &Path) -> Result<Device> {
    Device::open(path, OpenFlags::empty()).map_err(|error| match error.kind() {
        ErrorKind::Os(libc::EACCES | libc::EPERM)
            if matches!(Inode::of(path), Some(Inode::Block(_))) =>
        {
            Error::new(error.kind(), format!("{error}; reading a disk needs root"))
        }
        _ => error,
    })
}

/// The newest superblock of a device whose primary cannot be read.
pub(super) fn salvage(device: &Device) -> Result<Superblock> {
    if let Ok(content) = ring::identify(device) {
        ensure!(
            !content.is_foreign(),
            NotFound,
            "{device}: no btrfs filesystem: it holds {content}"
        );
        if content == Content::Empty {
            let found = ring::find_newest(device, &mut no_progress);
            let found = found.map_err(|_| {
                error!(
                    NotFound,
                    "{device}: no btrfs filesystem: it holds {content}"
                )
            });
            return Ok(found?.entry.superblock);
        }
    }
    Ok(ring::find_newest(device, &mut no_progress)?
        .entry
        .superblock)
}

impl Probe {
    pub(super) fn named(path: &Path) -> Result<Self> {
        let device = open(path)?;
        Ok(Self {
            path: path.into(),
            superblock: ring::read(&device, Mirror::PRIMARY).or_else(|_| salvage(&device))?,
            named: true,
        })
    }

    pub(super) fn devid(&self) -> u64 {
        self.superblock.dev_item().devid
    }

    pub(super) fn member(&self) -> Member {
        Member {
            devid: self.devid(),
            path: self.path.clone(),
            named: self.named,
        }
    }
}

/// The probe whose superblock speaks for the filesystem. There is at least one.
pub(super) fn newest(probes: &[Probe]) -> &Probe {
    let age = |probe: &Probe| (!probe.superblock.is_seed(), probe.superblock.generation());
    probes.iter().fold(
        &probes[0],
        |best, one| if age(one) > age(best) { one } else { best },
    )
}

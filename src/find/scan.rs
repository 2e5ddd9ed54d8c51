//! Reading the superblock of every block device.

use super::member::{Probe, open, salvage};
use crate::format::{Mirror, Superblock};
use crate::mount::block_device_path;
use crate::sort;
use crate::{Error, ErrorKind, Result, ring};
use std::path::{Path, PathBuf};

const BLOCK_DEVICES: &str = "/sys/class/block";

/// What one pass over the block devices found.
#[derive(Default)]
pub(super) struct ScannedDevices {
    /// Those whose primary superblock is whole.
    pub(super) intact: Vec<Probe>,
    others: Vec<PathBuf>,
    /// How many this user may not open.
    pub(super) denied: usize,
}

/// A path of a multipath drive, or a leg of an md mirror, shows the bytes of the device above it.
fn stands_alone(sysfs: &Path) -> bool {
    let text = |name: &str| std::fs::read_to_string(sysfs.join(name)).unwrap_or_default();
    let held = std::fs::read_dir(sysfs.join("holders")).is_ok_and(|mut all| all.next().is_some());
    // Opening a floppy or optical drive can take long, and reading a suspended device blocks.
    let name = sysfs.file_name().unwrap_or_default().to_string_lossy();
    let slow = name.starts_with("fd") || name.starts_with("sr") || text("dm/suspended") == "1\n";
    !held && !slow && text("size") != "0\n" && text("hidden") != "1\n"
}

fn probe(path: PathBuf, superblock: Superblock) -> Probe {
    Probe {
        path,
        superblock,
        named: false,
    }
}

impl ScannedDevices {
    pub(super) fn of_block_devices() -> Result<Self> {
        let entries = std::fs::read_dir(BLOCK_DEVICES);
        let entries = entries.map_err(|cause| Error::from(cause).within(BLOCK_DEVICES))?;
        let folders = entries.flatten().map(|entry| entry.path());
        let usable = folders.filter(|folder| stands_alone(folder));
        let mut paths: Vec<PathBuf> = usable.map(|folder| block_device_path(&folder)).collect();
        sort::sort(&mut paths);
        Ok(Self::of(paths))
    }

    pub(super) fn of(paths: Vec<PathBuf>) -> Self {
        let mut scanned = Self::default();
        for path in paths {
            match open(&path).map(|device| ring::read(&device, Mirror::PRIMARY)) {
                Ok(Ok(superblock)) => scanned.intact.push(probe(path, superblock)),
                Ok(Err(_)) => scanned.others.push(path),
                Err(error) => {
                    let denied = matches!(error.kind(), ErrorKind::Os(libc::EACCES | libc::EPERM));
                    scanned.denied += usize::from(denied);
                }
            }
        }
        scanned
    }

    /// Those with a superblock only in an older slot or another mirror. This is slower, and a disk
    /// that was wiped may be among them, so it is for when the intact ones do not suffice.
    pub(super) fn damaged(&self) -> Vec<Probe> {
        let found = self.others.iter().filter_map(|path| {
            let superblock = salvage(&open(path).ok()?).ok()?;
            Some(probe(path.clone(), superblock))
        });
        found.collect()
    }
}

//! What sysfs tells of a block device by its path: its size, and the disks that it lies on.

use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// device-mapper stacks no deeper than this in practice.
const DEEPEST: u32 = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct Underlying {
    pub(crate) size: Option<u64>,
    /// The names of whole disks, such as "sda". An md array counts as one.
    pub(crate) disks: Vec<String>,
}

impl Underlying {
    /// Nothing is known of what is no block device.
    pub(crate) fn of(path: &Path) -> Self {
        let mut found = Self::default();
        if let Some(folder) = folder_of(path) {
            let sectors = fs::read_to_string(folder.join("size")).unwrap_or_default();
            found.size = sectors
                .trim()
                .parse()
                .ok()
                .and_then(|sectors: u64| sectors.checked_mul(512));
            found.descend(&folder, DEEPEST);
        }
        found
    }

    fn descend(&mut self, folder: &Path, depth: u32) {
        let is_partition = folder.join("partition").exists();
        let whole = folder.parent().filter(|_| is_partition).unwrap_or(folder);
        let name = whole.file_name().unwrap_or_default().to_string_lossy();
        if name.starts_with("dm-") && depth > 0 {
            let below = fs::read_dir(whole.join("slaves"))
                .into_iter()
                .flatten()
                .flatten();
            for folder in below.flat_map(|entry| fs::canonicalize(entry.path())) {
                self.descend(&folder, depth - 1);
            }
        } else {
            self.disks.push(name.into());
        }
    }

    /// A disk that both lie on.
    pub(crate) fn shared_with(&self, other: &Self) -> Option<&String> {
        self.disks.iter().find(|disk| other.disks.contains(disk))
    }
}

fn folder_of(path: &Path) -> Option<PathBuf> {
    let found = fs::metadata(path)
        .ok()
        .filter(|found| found.file_type().is_block_device())?;
    fs::canonicalize(super::sysfs::folder(found.rdev())).ok()
}

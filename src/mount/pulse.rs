//! The counters in sysfs that tell a watcher when to look. They read no disk, and hold no mount busy.

use super::handle::Mount;
use crate::{Error, Result};
use std::fs::File;
use std::os::unix::fs::FileExt;

pub(crate) struct Pulse {
    allocated: Vec<File>,
    commits: File,
    operation: File,
}

/// The counters at one moment.
#[derive(Clone, Copy, Default)]
pub(crate) struct Beat {
    /// The bytes in chunks of data and of metadata.
    pub(crate) allocated: u64,
    pub(crate) commits: u64,
    /// Whether a balance, replace, resize or removal keeps sizes from changing.
    pub(crate) is_busy: bool,
}

impl Pulse {
    pub(crate) fn of(mount: &Mount) -> Result<Self> {
        let open = |name: &str| {
            let path = mount.sysfs().join(name);
            File::open(&path).map_err(|cause| Error::from(cause).within(path.display()))
        };
        let totals =
            ["data", "metadata", "mixed"].map(|kind| format!("allocation/{kind}/total_bytes"));
        Ok(Self {
            allocated: totals.iter().flat_map(|name| open(name)).collect(),
            // Before Linux 6.0 there is only the generation, which rises when a transaction begins.
            commits: open("commit_stats").or_else(|_| open("generation"))?,
            operation: open("exclusive_operation")?,
        })
    }

    /// `None` once the filesystem is unmounted.
    pub(crate) fn read(&self) -> Option<Beat> {
        let allocated: Option<u64> = self.allocated.iter().map(first_number).sum();
        Some(Beat {
            allocated: allocated?,
            commits: first_number(&self.commits)?,
            is_busy: !head(&self.operation)?.starts_with(b"none"),
        })
    }
}

fn head(file: &File) -> Option<[u8; 32]> {
    let mut bytes = [0; 32];
    file.read_at(&mut bytes, 0).ok().map(|_| bytes)
}

fn first_number(file: &File) -> Option<u64> {
    let text = head(file)?;
    let mut numbers = text
        .split(|byte| !byte.is_ascii_digit())
        .filter(|digits| !digits.is_empty());
    std::str::from_utf8(numbers.next()?).ok()?.parse().ok()
}

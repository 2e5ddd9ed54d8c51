//! The btrfs filesystems in this process's mount table.

use super::handle::Mount;
use crate::sort;
use crate::{Error, Result};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use std::ffi::OsString;
use std::fs::File;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

const TABLE: &str = "/proc/self/mounts";

/// The table writes a blank, a tab, a line end or a backslash as `\` and three octal digits.
fn unescape(field: &[u8]) -> PathBuf {
    let mut parts = field.split(|&byte| byte == b'\\');
    let mut path = parts.next().unwrap_or_default().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at(part.len().min(3));
        path.extend(u8::from_str_radix(&String::from_utf8_lossy(digits), 8));
        path.extend(rest);
    }
    OsString::from_vec(path).into()
}

/// Each mounted btrfs once, by a writable mount point where it has one.
pub fn mounted() -> Result<Vec<Mount>> {
    let table = std::fs::read(TABLE).map_err(|cause| Error::from(cause).within(TABLE))?;
    let mut points: Vec<(bool, PathBuf)> = Vec::new();
    for line in table.split(|&byte| byte == b'\n') {
        let fields: Vec<&[u8]> = line.split(|&byte| byte == b' ').collect();
        if let [_, point, b"btrfs", options, ..] = fields[..] {
            points.push((options.starts_with(b"ro"), unescape(point)));
        }
    }
    sort::sort_by_key(&mut points, |&(read_only, _)| read_only);
    let mut mounts: Vec<Mount> = Vec::new();
    // One that cannot be opened is covered by another mount, or closed to this user.
    for mount in points.iter().flat_map(|(_, point)| Mount::open(point)) {
        if mounts.iter().all(|known| known.fsid() != mount.fsid()) {
            mounts.push(mount);
        }
    }
    Ok(mounts)
}

/// Tells when anything was mounted, unmounted or remounted.
pub(crate) struct MountTable(File);

impl MountTable {
    pub(crate) fn open() -> Result<Self> {
        let file = File::open(TABLE).map_err(|cause| Error::from(cause).within(TABLE));
        file.map(Self)
    }

    /// Since the last call.
    pub(crate) fn has_changed(&self) -> bool {
        let mut wanted = [PollFd::new(self.0.as_fd(), PollFlags::POLLPRI)];
        poll(&mut wanted, PollTimeout::ZERO) == Ok(1)
    }

    /// How many btrfs are mounted, also where this process does not see them.
    pub(crate) fn count_filesystems() -> usize {
        let entries = std::fs::read_dir("/sys/fs/btrfs")
            .into_iter()
            .flatten()
            .flatten();
        entries
            .filter(|entry| entry.path().join("devices").is_dir())
            .count()
    }
}

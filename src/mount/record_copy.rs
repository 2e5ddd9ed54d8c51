//! This machine's copy of a policy record, which outlives a tool that removes the attribute.

use crate::format::{PolicyRecord, Uuid, uuid_text};
use crate::volume::Layout;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const FOLDER: &str = "/var/lib/btrfs-zoned";
const FOLDER_VARIABLE: &str = "BTRFS_ZONED_STATE_DIR";

fn folder() -> PathBuf {
    let named = std::env::var_os(FOLDER_VARIABLE).filter(|name| !name.is_empty());
    named.unwrap_or_else(|| FOLDER.into()).into()
}

fn path(fsid: &Uuid, ending: &str) -> PathBuf {
    folder().join(uuid_text(fsid) + ending)
}

/// Makes `value` the copy, or removes the copy. A run does not depend on it, so failure is no error.
pub(super) fn keep(fsid: &Uuid, value: Option<&[u8]>) {
    let copy = path(fsid, ".policy");
    let _ = match value {
        None => fs::remove_file(&copy),
        Some(value) if fs::read(&copy).is_ok_and(|old| old == value) => Ok(()),
        Some(value) => replace(&copy, &path(fsid, ".new"), value),
    };
}

/// There is no fsync: the folder may be on the very filesystem whose chunks are being moved.
fn replace(copy: &Path, draft: &Path, value: &[u8]) -> io::Result<()> {
    let _ = fs::create_dir(folder());
    let _ = fs::remove_file(draft);
    File::create_new(draft)?.write_all(value)?;
    fs::rename(draft, copy)
}

/// The copy, unless there is none or it is damaged.
pub(super) fn read(fsid: &Uuid) -> Option<PolicyRecord> {
    let copy = PolicyRecord::decode(&fs::read(path(fsid, ".policy")).ok()?);
    copy.ok().filter(|copy| copy.fsid == *fsid)
}

/// The copy, if the filesystem has no record and the copy says something of its devices.
pub(super) fn of_lost_record(layout: &Layout) -> Option<PolicyRecord> {
    if !matches!(layout.record, Ok(None)) {
        return None;
    }
    let copy = read(&layout.fsid)?;
    let applies = layout.devices.iter().any(|device| {
        let item = &device.item;
        copy.policy_of(item).is_some() || copy.resizes.iter().any(|resize| resize.holds_on(item))
    });
    applies.then_some(copy)
}

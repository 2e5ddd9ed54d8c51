//! Which of two fsync logs of one commit was written later. No superblock or log has a counter
//! for that, so it is told from where the logs lie and from what they hold.

use super::filesystem_state::FilesystemState;
use crate::Result;
use crate::format::{BlockRef, Key};
use crate::volume::tree_blocks::chunk_at;
use std::cmp::Ordering;
use std::collections::BTreeSet;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct LoggedFile {
    subvolume: u64,
    inode: u64,
}

/// `Greater` if the log at `first` is the later one; `None` if nothing shows the order.
pub(super) fn compare(
    state: &FilesystemState,
    first: BlockRef,
    second: BlockRef,
) -> Option<Ordering> {
    // A zoned chunk is filled from its start, also in conventional zones.
    let chunk_of = |root: BlockRef| Some(chunk_at(&state.tree.chunks, root.logical)?.logical);
    if state.superblock.is_zoned() && chunk_of(first)? == chunk_of(second)? {
        return Some(first.logical.cmp(&second.logical));
    }
    // A file stays in the log until the next commit, even if it is deleted.
    let (first, second) = (files(state, first).ok()?, files(state, second).ok()?);
    match (first.is_superset(&second), second.is_superset(&first)) {
        (true, false) => Some(Ordering::Greater),
        (false, true) => Some(Ordering::Less),
        _ => None,
    }
}

fn files(state: &FilesystemState, root: BlockRef) -> Result<BTreeSet<LoggedFile>> {
    let mut files = BTreeSet::new();
    state.walk_log(root, |subvolume, node| {
        let inodes = node
            .items()
            .filter(|(key, _)| key.item_type == Key::INODE_ITEM);
        files.extend(inodes.map(|(key, _)| LoggedFile {
            subvolume,
            inode: key.objectid,
        }));
    })?;
    Ok(files)
}

//! The way to the files when a tree is damaged. It depends on which one.

use super::advice::{COPY_OFF, command_on_member};
use super::chunk_accounting::compare_with_chunks;
use crate::Result;
use crate::format::{Key, Superblock};
use crate::repair::filesystem_state::FilesystemState;
use crate::volume::chunk_tree::ChunkTree;
use crate::volume::items::ROOT_FOLDER;
use crate::volume::members::Members;
use crate::volume::tree::{ALL_KEYS, FS_TREE, ROOT_TREE, Trees};
use crate::volume::tree_blocks::TreeReader;

const NO_CHUNK_TREE: &str = "no mount works without the chunk tree; copy the devices, and try \
                             \"btrfs rescue chunk-recover\" on the copies";
const NO_BACKUP: &str = "no backup root is whole, so no mount works; \"btrfs-find-root\" may find \
                         an older root for \"btrfs restore -t\"";

pub(super) fn way_to_the_files(members: &Members, superblock: &Superblock) -> String {
    let chunks = TreeReader::new(members, superblock)
        .and_then(|reader| ChunkTree::read(&reader, superblock));
    if chunks.is_err() {
        return NO_CHUNK_TREE.into();
    }
    let newest = FilesystemState::read(members, superblock);
    if newest
        .as_ref()
        .is_ok_and(|state| reach_files(state).is_ok())
    {
        return COPY_OFF.into();
    }
    // The kernel goes back only past a root tree that it cannot read, and then stays where it can.
    let mut kernel_gets_here = newest.is_err();
    for older in superblock.with_backup_roots() {
        let Ok(state) = FilesystemState::read(members, &older) else {
            continue;
        };
        if reach_files(&state).is_ok() {
            let way = if kernel_gets_here {
                mount_with_backup(&state)
            } else {
                restore_from(&state)
            };
            let (kept, lost) = (older.generation(), superblock.generation());
            return format!(
                "the backup root of generation {kept} is whole, without the changes up to generation {lost}; {way}"
            );
        }
        kernel_gets_here = false;
    }
    NO_BACKUP.into()
}

/// Reads what no option lets a mount do without: the root tree, and the top folder.
fn reach_files(state: &FilesystemState) -> Result<()> {
    let trees = state.trees();
    trees.search(ROOT_TREE, ALL_KEYS, &mut |_, _| Ok(()))?;
    let top_folder = Key::new(ROOT_FOLDER, Key::INODE_ITEM, 0);
    trees.item(FS_TREE, top_folder).map(drop)
}

/// The chunk tree stays the newest, so an older root may not agree with it.
fn mount_with_backup(state: &FilesystemState) -> String {
    let agrees = state
        .check_roots()
        .and_then(|()| compare_with_chunks(state));
    let more = if agrees.is_ok() { "" } else { ",rescue=all" };
    format!("mount with -o ro,rescue=usebackuproot{more} and copy the files off")
}

fn restore_from(state: &FilesystemState) -> String {
    let words = format!("btrfs restore -t {}", state.superblock.root().logical);
    let restore = command_on_member(&words, state);
    format!("to copy the files into the current folder, {restore} .")
}

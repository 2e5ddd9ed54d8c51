//! The items outside the chunk tree that a layout needs.

use super::tree::{BLOCK_GROUP_TREE, DEV_TREE, EXTENT_TREE, FS_TREE, Trees};
use crate::Result;
use crate::bytes::{u16_at, u64_at};
use crate::error::{ensure, error};
use crate::format::{COMPAT_RO_BLOCK_GROUP_TREE, Chunk, Key, PolicyRecord};

/// The inode of a subvolume's root folder.
pub(crate) const ROOT_FOLDER: u64 = 256;
const DIR_ITEM_SIZE: usize = 30;
const REPLACE_STARTED: u64 = 1;
const REPLACE_FINISHED: u64 = 2;
const REPLACE_SUSPENDED: u64 = 4;

/// The policy record, whichever filesystem it was written for.
pub(crate) fn policy_record(trees: &dyn Trees) -> Result<Option<PolicyRecord>> {
    let name = PolicyRecord::ATTRIBUTE.to_bytes();
    // btrfs hashes names with a CRC-32C that starts from !1 and is not inverted at the end.
    let hash = !crc32c::crc32c_append(1, name);
    let item = trees.item(FS_TREE, Key::new(ROOT_FOLDER, Key::XATTR_ITEM, hash.into()))?;
    // Names with the same hash share one item.
    let mut rest = item.as_deref().unwrap_or_default();
    while !rest.is_empty() {
        let cut_short = || error!(Corrupt, "an extended attribute is cut short");
        let (header, body) = rest.split_at_checked(DIR_ITEM_SIZE).ok_or_else(cut_short)?;
        let (value_length, name_length) = (u16_at(header, 25).into(), u16_at(header, 27).into());
        let (found, body) = body.split_at_checked(name_length).ok_or_else(cut_short)?;
        let (value, body) = body.split_at_checked(value_length).ok_or_else(cut_short)?;
        if found == name {
            return PolicyRecord::decode(value).map(Some);
        }
        rest = body;
    }
    Ok(None)
}

/// Whether the last `btrfs replace` on this filesystem ran to its end.
pub(crate) fn was_replaced(trees: &dyn Trees) -> Result<bool> {
    Ok(replace_state(trees)? == Some(REPLACE_FINISHED))
}

/// Whether a replace has begun, and has neither ended nor been cancelled.
pub(crate) fn is_replacing(trees: &dyn Trees) -> Result<bool> {
    let state = replace_state(trees)?;
    Ok(matches!(state, Some(REPLACE_STARTED | REPLACE_SUSPENDED)))
}

fn replace_state(trees: &dyn Trees) -> Result<Option<u64>> {
    let item = trees.item(DEV_TREE, Key::new(0, Key::DEV_REPLACE_ITEM, 0))?;
    let whole = item.filter(|item| item.len() >= 40);
    Ok(whole.map(|item| u64_at(&item, 32)))
}

/// The live bytes of each chunk; `None` for one without a block group item.
pub(crate) fn used_bytes(
    trees: &dyn Trees,
    compat_ro_flags: u64,
    chunks: &[Chunk],
) -> Result<Vec<Option<u64>>> {
    let key_of = |chunk: &Chunk| Key::new(chunk.logical, Key::BLOCK_GROUP_ITEM, chunk.length);
    let mut used = vec![None; chunks.len()];
    let mut next = 0;
    let mut take = |key: Key, item: &[u8]| {
        let found = match chunks.get(next) {
            Some(chunk) if key_of(chunk) == key => Ok(next),
            _ => chunks.binary_search_by_key(&key, key_of),
        };
        if let Ok(index) = found {
            next = index + 1;
            ensure!(
                item.len() >= 24 && u64_at(item, 0) <= key.offset,
                Corrupt,
                "the block group item of chunk {} is damaged",
                key.objectid
            );
            used[index] = Some(u64_at(item, 0));
        }
        Ok(())
    };
    if compat_ro_flags & COMPAT_RO_BLOCK_GROUP_TREE != 0 {
        trees.search(BLOCK_GROUP_TREE, super::tree::ALL_KEYS, &mut take)?;
    } else {
        // Here they lie far apart, among the items of every extent.
        for key in chunks.iter().map(key_of) {
            trees.search(EXTENT_TREE, key..=key, &mut take)?;
        }
    }
    Ok(used)
}

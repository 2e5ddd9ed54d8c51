//! What a mount compares with the chunk tree: the total size, device extents and block groups.

use super::advice::command_on_member;
use super::problem::{Cause, Check, Problem};
use crate::Result;
use crate::bytes::u64_at;
use crate::error::{ensure, error};
use crate::format::Key;
use crate::repair::filesystem_state::FilesystemState;
use crate::volume::items::used_bytes;
use crate::volume::tree::{DEV_TREE, EXTENT_TREE, ROOT_TREE, Trees, keys_of};
use std::collections::BTreeMap;

pub(super) fn check_total_size(check: &mut Check, state: &FilesystemState) {
    let writable = state.tree.dev_items.iter().filter(|item| {
        let member = state.members.get(&item.devid);
        member.is_some_and(|(_, own)| !own.is_seed())
    });
    let sum = writable.fold(0u64, |sum, item| sum.saturating_add(item.total_bytes));
    let recorded = state.superblock.total_bytes();
    if recorded < sum {
        let message =
            format!("the superblock's total_bytes is {recorded}, but its devices have {sum}");
        let advice = command_on_member("btrfs rescue fix-device-size", state);
        check
            .problems
            .push(Problem::fatal(Cause::Superblock, message, &advice));
    }
}

/// Fails unless each chunk has its block group, and each stripe its device extent. Gives the
/// used bytes of each, if there is an extent tree.
pub(super) fn compare_with_chunks(state: &FilesystemState) -> Result<Vec<u64>> {
    let trees = state.trees();
    if names_tree(&trees, DEV_TREE)? {
        compare_device_extents(state, &trees).map_err(|error| error.within("device tree"))?;
    }
    if names_tree(&trees, EXTENT_TREE)? {
        let chunks = &state.tree.chunks;
        let used = used_bytes(&trees, state.superblock.compat_ro_flags(), chunks)
            .map_err(|error| error.within("block groups"))?;
        if let Some((chunk, _)) = chunks.iter().zip(&used).find(|(_, used)| used.is_none()) {
            return Err(error!(
                Corrupt,
                "chunk {} has no block group", chunk.logical
            ));
        }
        return Ok(used.into_iter().flatten().collect());
    }
    Ok(Vec::new())
}

fn names_tree(trees: &dyn Trees, tree: u64) -> Result<bool> {
    let mut named = false;
    trees.search(ROOT_TREE, keys_of(tree, Key::ROOT_ITEM), &mut |_, _| {
        named = true;
        Ok(())
    })?;
    Ok(named)
}

fn compare_device_extents(state: &FilesystemState, trees: &dyn Trees) -> Result<()> {
    const CHUNK_AT: usize = 16;
    const LENGTH_AT: usize = 24;
    let mut unmatched = BTreeMap::new();
    for chunk in &state.tree.chunks {
        let stripes = chunk.stripes.iter();
        unmatched.extend(stripes.map(|stripe| ((stripe.devid, stripe.physical), chunk)));
    }
    for devid in state.tree.dev_items.iter().map(|item| item.devid) {
        trees.search(
            DEV_TREE,
            keys_of(devid, Key::DEV_EXTENT),
            &mut |key, item| {
                let matches = unmatched.remove(&(devid, key.offset)).is_some_and(|chunk| {
                    item.len() >= LENGTH_AT + 8
                        && u64_at(item, CHUNK_AT) == chunk.logical
                        && u64_at(item, LENGTH_AT) == chunk.stripe_length()
                });
                ensure!(
                    matches,
                    Corrupt,
                    "the extent at {} of device {devid} belongs to no chunk",
                    key.offset
                );
                Ok(())
            },
        )?;
    }
    unmatched.values().next().map_or(Ok(()), |chunk| {
        Err(error!(
            Corrupt,
            "chunk {} lacks a device extent", chunk.logical
        ))
    })
}

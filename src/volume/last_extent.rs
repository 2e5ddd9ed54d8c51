//! Where the last extent of a block group ends.

use super::tree::{EXTENT_TREE, ROOT_TREE, Trees, keys_of};
use crate::Result;
use crate::bytes::{u32_at, u64_at};
use crate::format::{Chunk, Key};
use crate::units::KIB;

const DATA_RELOC_TREE: u64 = 9u64.wrapping_neg();

/// Finds where a group's last extent ends.
pub(crate) struct LastExtent<'a> {
    /// `None` if the root tree names no extent tree.
    trees: Option<&'a dyn Trees>,
    node_size: u64,
    /// Whether extents count that are only reserved for a move, and may not be written yet.
    with_reserved: bool,
}

impl<'a> LastExtent<'a> {
    /// For a filesystem that is known to have an extent tree.
    pub(crate) fn new(trees: &'a dyn Trees, node_size: u32) -> Self {
        Self {
            trees: Some(trees),
            node_size: node_size.into(),
            with_reserved: true,
        }
    }

    /// Finds only the extents that files and trees need.
    pub(crate) fn needed(trees: &'a dyn Trees, node_size: u32) -> Result<Self> {
        let mut named = false;
        trees.search(
            ROOT_TREE,
            keys_of(EXTENT_TREE, Key::ROOT_ITEM),
            &mut |_, _| {
                named = true;
                Ok(())
            },
        )?;
        Ok(Self {
            trees: named.then_some(trees),
            node_size: node_size.into(),
            with_reserved: false,
        })
    }

    /// Also finds those that are only reserved for a move.
    pub(crate) fn or_reserved(self) -> Self {
        Self {
            with_reserved: true,
            ..self
        }
    }

    /// Counted from the group's start. The search starts just below `guess` and widens downwards.
    pub(crate) fn end(&self, chunk: &Chunk, guess: u64) -> Result<u64> {
        let Some(trees) = self.trees else {
            return Ok(0);
        };
        let (mut below, mut step, mut end) = (chunk.length, 256 * KIB, 0);
        while end == 0 && below > 0 {
            let from = below.min(guess).saturating_sub(step);
            let last = Key::new(chunk.logical + below - 1, u8::MAX, u64::MAX);
            let keys = Key::new(chunk.logical + from, 0, 0)..=last;
            let found = trees.search(EXTENT_TREE, keys, &mut |key, item| {
                let length = match key.item_type {
                    Key::EXTENT_ITEM if self.with_reserved || !is_reserved_for_move(item) => {
                        key.offset
                    }
                    Key::METADATA_ITEM => self.node_size,
                    _ => return Ok(()),
                };
                end = (key.objectid - chunk.logical).saturating_add(length);
                Ok(())
            });
            found.map_err(|error| error.within("extent tree"))?;
            (below, step) = (from, step * 4);
        }
        Ok(end.min(chunk.length))
    }
}

/// A balance commits the extents that it copies to before it writes them. Until a file points at
/// one, its only reference is from the data relocation tree, and the next mount drops it.
fn is_reserved_for_move(item: &[u8]) -> bool {
    const HEADER: usize = 24;
    const OWNER_REF: u8 = 172;
    const DATA_REF: u8 = 178;
    let reference = match item.get(HEADER..) {
        // Simple quotas put the owner first.
        Some([OWNER_REF, _, _, _, _, _, _, _, _, rest @ ..]) | Some(rest) => rest,
        None => return false,
    };
    // An extent that is written in parts is referred to once for each.
    let is_only_for_move = |fields: &[u8]| {
        u64_at(fields, 0) == DATA_RELOC_TREE && u64::from(u32_at(fields, 24)) == u64_at(item, 0)
    };
    matches!(reference, [DATA_REF, fields @ ..] if fields.len() >= 28 && is_only_for_move(fields))
}

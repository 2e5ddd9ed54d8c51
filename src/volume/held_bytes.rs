//! What the extent tree says a chunk holds, to compare with the count of its block group.

use super::tree::{EXTENT_TREE, Trees};
use crate::Result;
use crate::bytes::u64_at;
use crate::format::{Chunk, Key, Kind};

/// The extents of one chunk.
pub(crate) struct Held {
    pub(crate) logical: u64,
    pub(crate) bytes: u64,
    pub(crate) oldest_generation: u64,
}

pub(crate) struct ExtentCounter<'a> {
    pub(crate) trees: &'a dyn Trees,
    pub(crate) node_size: u32,
    /// Extents that are newer are left out.
    pub(crate) generation: u64,
}

impl ExtentCounter<'_> {
    /// For those of some neighbouring chunks that hold anything.
    pub(crate) fn count(&self, chunks: &[Chunk]) -> Result<Vec<Held>> {
        let mut found: Vec<Held> = Vec::new();
        let Some((first, last)) = chunks.first().zip(chunks.last()) else {
            return Ok(found);
        };
        let keys = Key::new(first.logical, 0, 0)..=Key::new(last.end() - 1, u8::MAX, u64::MAX);
        self.trees.search(EXTENT_TREE, keys, &mut |key, item| {
            let bytes = match key.item_type {
                Key::EXTENT_ITEM if item.len() >= 16 => key.offset,
                Key::METADATA_ITEM if item.len() >= 16 => self.node_size.into(),
                _ => return Ok(()),
            };
            let generation = u64_at(item, 8);
            let chunk = chunks.get(chunks.partition_point(|chunk| chunk.end() <= key.objectid));
            let Some(&Chunk { logical, .. }) = chunk
                .filter(|chunk| chunk.logical <= key.objectid && generation <= self.generation)
            else {
                return Ok(());
            };
            match found.last_mut().filter(|held| held.logical == logical) {
                Some(held) => {
                    held.bytes = held.bytes.saturating_add(bytes);
                    held.oldest_generation = held.oldest_generation.min(generation);
                }
                None => found.push(Held {
                    logical,
                    bytes,
                    oldest_generation: generation,
                }),
            }
            Ok(())
        })?;
        Ok(found)
    }

    /// The data chunks that hold something though their `used` bytes are 0.
    pub(crate) fn count_in_empty(&self, chunks: &[Chunk], used: &[u64]) -> Result<Vec<Held>> {
        let (mut found, mut first) = (Vec::new(), 0);
        for end in 0..=chunks.len() {
            let is_empty = chunks
                .get(end)
                .is_some_and(|chunk| chunk.kind == Kind::Data)
                && used.get(end) == Some(&0);
            if !is_empty {
                found.append(&mut self.count(&chunks[first..end])?);
                first = end + 1;
            }
        }
        Ok(found)
    }
}

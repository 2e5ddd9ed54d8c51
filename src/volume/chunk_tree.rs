//! The devices and chunks that the chunk tree lists.

use super::tree::{ALL_KEYS, CHUNK_TREE, DiskTrees, Trees};
use super::tree_blocks::TreeReader;
use crate::Result;
use crate::error::ensure;
use crate::format::{Chunk, DevItem, Key, Superblock};
use crate::limits::{MAX_CHUNKS, MAX_DEVICES};
use crate::sort;
use std::ops::RangeInclusive;

const DEV_ITEMS_OBJECTID: u64 = 1;
const CHUNKS_OBJECTID: u64 = 256;

/// What the chunk tree holds, each list in the order of its keys.
#[derive(Default, PartialEq, Eq)]
pub(crate) struct ChunkTree {
    pub(crate) dev_items: Vec<DevItem>,
    pub(crate) chunks: Vec<Chunk>,
    stripes: u64,
}

impl ChunkTree {
    pub(crate) fn read(reader: &TreeReader, superblock: &Superblock) -> Result<Self> {
        let mut system_chunks = superblock.system_chunks()?;
        sort::sort_by_key(&mut system_chunks, |chunk| chunk.logical);
        Self::search(&DiskTrees::new(reader, superblock, &system_chunks))
    }

    pub(crate) fn search(trees: &dyn Trees) -> Result<Self> {
        Self::search_in(trees, &[ALL_KEYS])
    }

    /// All devices, but only the chunks from an address on.
    pub(crate) fn search_from(trees: &dyn Trees, first: u64) -> Result<Self> {
        let keys = |objectid, item_type, from| {
            Key::new(objectid, item_type, from)..=Key::new(objectid, item_type, u64::MAX)
        };
        let devices = keys(DEV_ITEMS_OBJECTID, Key::DEV_ITEM, 0);
        Self::search_in(
            trees,
            &[devices, keys(CHUNKS_OBJECTID, Key::CHUNK_ITEM, first)],
        )
    }

    fn search_in(trees: &dyn Trees, ranges: &[RangeInclusive<Key>]) -> Result<Self> {
        let mut found = Self::default();
        for keys in ranges {
            let result = trees.search(CHUNK_TREE, keys.clone(), &mut |key, bytes| {
                found.take_item(key, bytes)
            });
            result.map_err(|error| error.within("chunk tree"))?;
        }
        Ok(found)
    }

    fn take_item(&mut self, key: Key, bytes: &[u8]) -> Result<()> {
        let Self {
            dev_items,
            chunks,
            stripes,
        } = self;
        match (key.objectid, key.item_type) {
            (DEV_ITEMS_OBJECTID, Key::DEV_ITEM) => {
                let item = DevItem::decode(bytes).ok();
                ensure!(
                    bytes.len() == DevItem::SIZE
                        && item.is_some_and(|item| item.devid == key.offset),
                    Corrupt,
                    "the dev_item of device {} is damaged",
                    key.offset
                );
                ensure!(
                    dev_items.len() < MAX_DEVICES,
                    Limit,
                    "over the limit of {MAX_DEVICES} devices"
                );
                dev_items.extend(item);
            }
            (CHUNKS_OBJECTID, Key::CHUNK_ITEM) => {
                let chunk = Chunk::decode(key.offset, bytes)?;
                ensure!(
                    bytes.len() == Chunk::item_size(chunk.stripes.len()),
                    Corrupt,
                    "the item of chunk {} is longer than its stripes",
                    chunk.logical
                );
                if let Some(previous) = chunks.last() {
                    let (first, second) = (previous.logical, chunk.logical);
                    ensure!(
                        previous.end() <= second,
                        Corrupt,
                        "chunks {first} and {second} overlap"
                    );
                }
                *stripes += chunk.stripes.len() as u64;
                ensure!(
                    *stripes <= MAX_CHUNKS,
                    Limit,
                    "over the limit of {MAX_CHUNKS} stripes"
                );
                chunks.push(chunk);
            }
            _ => {}
        }
        Ok(())
    }
}

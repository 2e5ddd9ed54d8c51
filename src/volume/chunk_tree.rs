//! Walking the chunk tree.

use super::reader::TreeReader;
use crate::Result;
use crate::error::ensure;
use crate::format::{BlockRef, Chunk, DevItem, Key, Superblock};
use crate::limits::{MAX_CHUNKS, MAX_DEVICES};
use std::collections::HashSet;

const CHUNK_TREE: u64 = 3;
const DEV_ITEMS_OBJECTID: u64 = 1;
const CHUNKS_OBJECTID: u64 = 256;

/// What the chunk tree holds, each list in the order of its keys.
#[derive(Default)]
pub(super) struct ChunkTree {
    pub(super) dev_items: Vec<DevItem>,
    pub(super) chunks: Vec<Chunk>,
}

impl ChunkTree {
    pub(super) fn read(reader: &TreeReader, superblock: &Superblock) -> Result<Self> {
        let mut system_chunks = superblock.system_chunks()?;
        system_chunks.sort_by_key(|chunk| chunk.logical);
        let mut walk = Walk {
            reader,
            system_chunks,
            seen: HashSet::new(),
            last_key: None,
            stripes: 0,
            found: Self::default(),
        };
        let result = walk.visit(superblock.chunk_root());
        result.map_err(|error| error.within("chunk tree"))?;
        Ok(walk.found)
    }
}

struct Walk<'a> {
    reader: &'a TreeReader<'a>,
    system_chunks: Vec<Chunk>,
    seen: HashSet<u64>,
    last_key: Option<Key>,
    stripes: u64,
    found: ChunkTree,
}

impl Walk<'_> {
    /// Each step goes one level down and levels are below 8, which bounds the recursion.
    fn visit(&mut self, block: BlockRef) -> Result<()> {
        let logical = block.logical;
        ensure!(
            self.seen.insert(logical),
            Corrupt,
            "a cycle: block {logical} is reached twice"
        );
        let node = self.reader.read(&self.system_chunks, block)?;
        ensure!(
            node.owner() == CHUNK_TREE,
            Corrupt,
            "block {logical} belongs to tree {}",
            node.owner()
        );
        ensure!(
            node.level() > 0 || node.items().next().is_some(),
            Corrupt,
            "leaf {logical} is empty"
        );
        for (key, bytes) in node.items() {
            let result = self.take_item(key, bytes);
            result.map_err(|error| error.within(format_args!("leaf {logical}")))?;
        }
        node.children().try_for_each(|child| self.visit(child))
    }

    fn take_item(&mut self, key: Key, bytes: &[u8]) -> Result<()> {
        ensure!(
            self.last_key.replace(key) < Some(key),
            Corrupt,
            "its keys are out of order"
        );
        let ChunkTree { dev_items, chunks } = &mut self.found;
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
                self.stripes += chunk.stripes.len() as u64;
                ensure!(
                    self.stripes <= MAX_CHUNKS,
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

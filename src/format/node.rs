//! Tree blocks: inner nodes and leaves.

use super::{Checksum, Uuid};
use crate::Result;
use crate::bytes::{array_at, put, u32_at, u64_at};
use crate::error::ensure;
use crate::limits::MAX_TREE_DEPTH;
use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

const HEADER_SIZE: usize = 101;
const ITEM_SIZE: usize = 25;
const POINTER_SIZE: usize = 33;

/// The key of an item, in the tree's own order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    /// What the item belongs to.
    pub objectid: u64,
    /// What the item is.
    pub item_type: u8,
    /// A chunk's logical address, or a device's devid.
    pub offset: u64,
}

impl Key {
    /// Its size on disk.
    pub const SIZE: usize = 17;
    /// The type of a `dev_item`.
    pub const DEV_ITEM: u8 = 216;
    /// The type of a chunk item.
    pub const CHUNK_ITEM: u8 = 228;
    pub(crate) const INODE_ITEM: u8 = 1;
    pub(crate) const XATTR_ITEM: u8 = 24;
    pub(crate) const EXTENT_DATA: u8 = 108;
    pub(crate) const ROOT_ITEM: u8 = 132;
    pub(crate) const EXTENT_ITEM: u8 = 168;
    /// The extent item of a tree block. Its key holds a level in place of the length.
    pub(crate) const METADATA_ITEM: u8 = 169;
    pub(crate) const BLOCK_GROUP_ITEM: u8 = 192;
    pub(crate) const DEV_EXTENT: u8 = 204;
    pub(crate) const DEV_REPLACE_ITEM: u8 = 250;

    pub(crate) const fn new(objectid: u64, item_type: u8, offset: u64) -> Self {
        Self {
            objectid,
            item_type,
            offset,
        }
    }

    #[inline(always)]
    pub(super) fn decode(bytes: &[u8]) -> Self {
        Self {
            objectid: u64::from_le_bytes(array_at(bytes, 0)),
            item_type: bytes[8],
            offset: u64::from_le_bytes(array_at(bytes, 9)),
        }
    }
}

/// What a parent, or the superblock, says of a tree block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockRef {
    /// Its logical address.
    pub logical: u64,
    /// The transaction that wrote it.
    pub generation: u64,
    /// 0 for a leaf.
    pub level: u8,
}

/// A tree block whose checksum, bounds and key order have been checked.
#[derive(Clone, Debug)]
pub struct Node(Vec<u8>);

impl Node {
    /// The largest item that a leaf of `node_size` bytes can hold.
    pub(crate) const fn max_item_size(node_size: usize) -> usize {
        node_size - HEADER_SIZE - ITEM_SIZE
    }

    /// Checks a block by itself.
    pub fn decode(block: Vec<u8>, checksum: Checksum) -> Result<Self> {
        ensure!(
            block.len() > HEADER_SIZE,
            ShortBuffer,
            "a tree block is cut short"
        );
        checksum.verify(&block)?;
        let node = Self(block);
        let (level, count) = (node.level(), node.count());
        ensure!(
            level < MAX_TREE_DEPTH,
            Corrupt,
            "level {level} is beyond the {MAX_TREE_DEPTH} levels of a tree"
        );
        ensure!(
            count <= (node.0.len() - HEADER_SIZE) / node.record_size() && (count > 0 || level == 0),
            Corrupt,
            "a block of level {level} cannot have {count} items"
        );
        ensure!(
            node.keys().is_sorted_by(|a, b| a < b),
            Corrupt,
            "its keys are out of order"
        );
        // Items are packed from the leaf's end, towards their records.
        let mut end = (node.0.len() - HEADER_SIZE) as u64;
        let packed = |record: &[u8]| {
            let (start, length) = (u64::from(u32_at(record, 17)), u64::from(u32_at(record, 21)));
            start + length == std::mem::replace(&mut end, start)
                && start >= (count * ITEM_SIZE) as u64
        };
        ensure!(
            level > 0 || node.records().all(packed),
            Corrupt,
            "an item is out of its place in the leaf"
        );
        Ok(node)
    }

    /// Checks that this is the block that `wanted` names, in one of the filesystems `fsids`.
    pub fn check_is(&self, wanted: BlockRef, fsids: &[Uuid]) -> Result<()> {
        let BlockRef {
            logical,
            generation,
            ..
        } = self.reference();
        ensure!(
            fsids.contains(&array_at(&self.0, 32)),
            Corrupt,
            "it belongs to another filesystem"
        );
        ensure!(
            logical == wanted.logical,
            Corrupt,
            "it says that it is block {logical}"
        );
        ensure!(
            self.level() == wanted.level,
            Corrupt,
            "wrong level {}, expected {}",
            self.level(),
            wanted.level
        );
        ensure!(
            generation == wanted.generation,
            Corrupt,
            "wrong generation {generation}, expected {}",
            wanted.generation
        );
        Ok(())
    }

    /// What a parent would say of it.
    pub(crate) fn reference(&self) -> BlockRef {
        BlockRef {
            logical: u64_at(&self.0, 48),
            generation: u64_at(&self.0, 80),
            level: self.level(),
        }
    }

    /// Whether `block` bears the same two UUIDs. The second differs even after `mkfs.btrfs -U`.
    pub(crate) fn is_kin(&self, block: &[u8]) -> bool {
        [32..48, 64..80]
            .into_iter()
            .all(|uuid| block.get(uuid.clone()) == self.0.get(uuid))
    }

    /// The tree that it belongs to.
    pub fn owner(&self) -> u64 {
        u64_at(&self.0, 88)
    }

    /// 0 for a leaf.
    pub fn level(&self) -> u8 {
        self.0[100]
    }

    /// The keys of a leaf's items, or the first key of each of an inner node's children.
    pub(crate) fn keys(&self) -> impl Iterator<Item = Key> {
        self.records().map(Key::decode)
    }

    /// From its first key to its last, if it has any.
    pub(crate) fn key_range(&self) -> Option<RangeInclusive<Key>> {
        let last = self
            .records_in(self.count().checked_sub(1)?..self.count())
            .next()?;
        Some(self.keys().next()?..=Key::decode(last))
    }

    /// The slots of the items, or of the children, that may have keys in `keys`.
    pub(crate) fn slots_of(&self, keys: &RangeInclusive<Key>) -> Range<usize> {
        let end = self.count_while(|key| key <= *keys.end());
        let start = match self.level() {
            0 => self.count_while(|key| key < *keys.start()),
            _ => self
                .count_while(|key| key <= *keys.start())
                .saturating_sub(1),
        };
        start.min(end)..end
    }

    /// How many keys pass a test that the lower ones pass, by bisection.
    fn count_while(&self, passes: impl Fn(Key) -> bool) -> usize {
        let (mut low, mut high, size) = (0, self.count(), self.record_size());
        while low < high {
            let middle = low.midpoint(high);
            let record = &self.0[HEADER_SIZE + middle * size..];
            if passes(Key::decode(record)) {
                low = middle + 1
            } else {
                high = middle
            }
        }
        low
    }

    /// A leaf's items; none for an inner node.
    pub fn items(&self) -> impl Iterator<Item = (Key, &[u8])> {
        self.items_in(0..self.count())
    }

    pub(crate) fn items_in(&self, slots: Range<usize>) -> impl Iterator<Item = (Key, &[u8])> {
        let records = self.records_in(if self.level() == 0 { slots } else { 0..0 });
        records.map(|record| {
            let start = HEADER_SIZE + u32_at(record, 17) as usize;
            (
                Key::decode(record),
                &self.0[start..][..u32_at(record, 21) as usize],
            )
        })
    }

    /// An inner node's children; none for a leaf.
    pub fn children(&self) -> impl Iterator<Item = BlockRef> {
        self.children_in(0..self.count())
    }

    pub(crate) fn children_in(&self, slots: Range<usize>) -> impl Iterator<Item = BlockRef> {
        let records = self.records_in(if self.level() > 0 { slots } else { 0..0 });
        records.map(|record| BlockRef {
            logical: u64_at(record, 17),
            generation: u64_at(record, 25),
            level: self.level() - 1,
        })
    }

    /// Its sealed bytes, with its own address and those of the blocks below it replaced as
    /// `new_addresses` says. The blocks below a leaf are those that its root items name.
    pub(crate) fn moved(&self, new_addresses: &BTreeMap<u64, u64>, checksum: Checksum) -> Vec<u8> {
        const OWN_ADDRESS: usize = 48;
        const ADDRESS_IN_ROOT_ITEM: usize = 176;
        let mut fields = vec![OWN_ADDRESS];
        for (slot, record) in self.records().enumerate() {
            if self.level() > 0 {
                fields.push(HEADER_SIZE + slot * POINTER_SIZE + Key::SIZE);
            } else if Key::decode(record).item_type == Key::ROOT_ITEM
                && u32_at(record, 21) as usize >= ADDRESS_IN_ROOT_ITEM + size_of::<u64>()
            {
                fields.push(HEADER_SIZE + u32_at(record, 17) as usize + ADDRESS_IN_ROOT_ITEM);
            }
        }
        let mut bytes = self.0.clone();
        for field in fields {
            if let Some(address) = new_addresses.get(&u64_at(&self.0, field)) {
                put(&mut bytes, field, &address.to_le_bytes());
            }
        }
        checksum.seal(&mut bytes);
        bytes
    }

    fn count(&self) -> usize {
        u32_at(&self.0, 96) as usize
    }

    fn record_size(&self) -> usize {
        if self.level() == 0 {
            ITEM_SIZE
        } else {
            POINTER_SIZE
        }
    }

    fn records(&self) -> impl Iterator<Item = &[u8]> {
        self.records_in(0..self.count())
    }

    fn records_in(&self, slots: Range<usize>) -> impl Iterator<Item = &[u8]> {
        let size = self.record_size();
        self.0[HEADER_SIZE..][slots.start * size..slots.end * size].chunks_exact(size)
    }
}

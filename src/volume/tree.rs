//! Searching a filesystem's trees, whether they are read from its devices or by the kernel.

use super::tree_blocks::TreeReader;
use crate::Result;
use crate::bytes::u64_at;
use crate::error::{ensure, error};
use crate::format::{BlockRef, Chunk, Key, Node, Superblock};
use crate::small_map::SmallMap;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::rc::Rc;

pub(crate) const ROOT_TREE: u64 = 1;
pub(crate) const EXTENT_TREE: u64 = 2;
pub(crate) const CHUNK_TREE: u64 = 3;
pub(crate) const DEV_TREE: u64 = 4;
/// The top-level subvolume.
pub(crate) const FS_TREE: u64 = 5;
pub(crate) const BLOCK_GROUP_TREE: u64 = 11;

/// Lookups of neighbouring keys pass through the same few blocks.
const CACHED_NODES: usize = 64;

/// Takes each item that a search finds.
pub(crate) type Visit<'a> = &'a mut dyn FnMut(Key, &[u8]) -> Result<()>;

/// Every key that has this objectid and type.
pub(crate) fn keys_of(objectid: u64, item_type: u8) -> RangeInclusive<Key> {
    Key::new(objectid, item_type, 0)..=Key::new(objectid, item_type, u64::MAX)
}

pub(crate) const ALL_KEYS: RangeInclusive<Key> =
    Key::new(0, 0, 0)..=Key::new(u64::MAX, u8::MAX, u64::MAX);

/// The trees of one filesystem.
pub(crate) trait Trees {
    /// Visits the items of `tree` whose keys are in `keys`, in order.
    fn search(&self, tree: u64, keys: RangeInclusive<Key>, visit: Visit) -> Result<()>;

    /// The item with this key, if there is one.
    fn item(&self, tree: u64, key: Key) -> Result<Option<Vec<u8>>> {
        let mut found = None;
        self.search(tree, key..=key, &mut |_, bytes| {
            found = Some(bytes.to_vec());
            Ok(())
        })?;
        Ok(found)
    }
}

/// The trees that a superblock names, read from the devices.
pub(crate) struct DiskTrees<'a> {
    reader: &'a TreeReader<'a>,
    /// Sorted by address. For the chunk tree, the system chunks suffice.
    chunks: &'a [Chunk],
    roots: RefCell<SmallMap<u64, BlockRef>>,
    cache: RefCell<SmallMap<u64, (BlockRef, Rc<Node>)>>,
    last_leaf: RefCell<Option<Leaf>>,
}

/// A leaf that a search has reached. The next search often lies within it.
struct Leaf {
    tree: u64,
    block: BlockRef,
    keys: RangeInclusive<Key>,
}

impl<'a> DiskTrees<'a> {
    pub(crate) fn new(
        reader: &'a TreeReader,
        superblock: &Superblock,
        chunks: &'a [Chunk],
    ) -> Self {
        let roots = [
            (ROOT_TREE, superblock.root()),
            (CHUNK_TREE, superblock.chunk_root()),
        ];
        Self {
            reader,
            chunks,
            roots: RefCell::new(roots.into_iter().collect()),
            cache: RefCell::default(),
            last_leaf: RefCell::default(),
        }
    }

    fn root_of(&self, tree: u64) -> Result<BlockRef> {
        if let Some(&root) = self.roots.borrow().get(&tree) {
            return Ok(root);
        }
        let mut root = None;
        self.search(ROOT_TREE, keys_of(tree, Key::ROOT_ITEM), &mut |_, item| {
            root = Some(root_block(item)?);
            Ok(())
        })?;
        let root = root.ok_or_else(|| error!(Corrupt, "the root tree names no tree {tree}"))?;
        self.roots.borrow_mut().insert(tree, root);
        Ok(root)
    }

    fn node(&self, block: BlockRef) -> Result<Rc<Node>> {
        let mut cache = self.cache.borrow_mut();
        if let Some((_, node)) = cache.get(&block.logical).filter(|(of, _)| *of == block) {
            return Ok(node.clone());
        }
        let node = Rc::new(self.reader.read(self.chunks, block)?);
        if cache.len() == CACHED_NODES {
            *cache = SmallMap::new();
        }
        cache.insert(block.logical, (block, node.clone()));
        Ok(node)
    }
}

/// The root block that a root item names.
pub(crate) fn root_block(item: &[u8]) -> Result<BlockRef> {
    ensure!(item.len() > 238, Corrupt, "a root item is cut short");
    Ok(BlockRef {
        logical: u64_at(item, 176),
        generation: u64_at(item, 160),
        level: item[238],
    })
}

impl Trees for DiskTrees<'_> {
    fn search(&self, tree: u64, keys: RangeInclusive<Key>, visit: Visit) -> Result<()> {
        let holds_all = |leaf: &&Leaf| {
            leaf.tree == tree && leaf.keys.start() <= keys.start() && keys.end() <= leaf.keys.end()
        };
        let leaf = self
            .last_leaf
            .borrow()
            .as_ref()
            .filter(holds_all)
            .map(|leaf| leaf.block);
        let mut walk = Walk {
            trees: self,
            tree,
            keys,
            seen: BTreeSet::new(),
            last_key: None,
        };
        walk.descend(leaf.map_or_else(|| self.root_of(tree), Ok)?, visit)
    }
}

struct Walk<'a> {
    trees: &'a DiskTrees<'a>,
    tree: u64,
    keys: RangeInclusive<Key>,
    seen: BTreeSet<u64>,
    last_key: Option<Key>,
}

impl Walk<'_> {
    /// Each step goes one level down and levels are below 8, which bounds the recursion.
    fn descend(&mut self, block: BlockRef, visit: Visit) -> Result<()> {
        let logical = block.logical;
        ensure!(
            self.seen.insert(logical),
            Corrupt,
            "a cycle: block {logical} is reached twice"
        );
        let node = self.trees.node(block)?;
        // A subvolume shares blocks with its snapshots.
        ensure!(
            node.owner() == self.tree || self.tree == FS_TREE || self.tree >= 256,
            Corrupt,
            "block {logical} belongs to tree {}",
            node.owner()
        );
        let may_be_empty = self.seen.len() == 1 && self.tree != CHUNK_TREE;
        ensure!(
            may_be_empty || node.keys().next().is_some(),
            Corrupt,
            "leaf {logical} is empty"
        );
        if block.level == 0 && self.seen.len() > 1 {
            let (tree, keys) = (self.tree, node.key_range());
            self.trees
                .last_leaf
                .replace(keys.map(|keys| Leaf { tree, block, keys }));
        }
        let slots = node.slots_of(&self.keys);
        for (key, bytes) in node.items_in(slots.clone()) {
            let result = if self.last_key.replace(key) < Some(key) {
                visit(key, bytes)
            } else {
                Err(error!(Corrupt, "its keys are out of order"))
            };
            result.map_err(|error| error.within(format_args!("leaf {logical}")))?;
        }
        let mut children = node.children_in(slots);
        children.try_for_each(|child| self.descend(child, visit))
    }
}

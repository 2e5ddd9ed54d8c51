//! The filesystem as one superblock has it, which need not be the one that the kernel would read.

use crate::Result;
use crate::format::{BlockRef, Key, Node, Superblock};
use crate::sort;
use crate::volume::chunk_tree::ChunkTree;
use crate::volume::members::Members;
use crate::volume::tree::{ALL_KEYS, DiskTrees, ROOT_TREE, Trees, root_block};
use crate::volume::tree_blocks::TreeReader;
use std::collections::BTreeSet;

/// The trees that a mount opens at once: extent, device, top-level subvolume, checksum, UUID,
/// free-space, block-group, raid-stripe and data relocation.
const OPENED_AT_MOUNT: [u64; 9] = [2, 4, 5, 7, 9, 10, 11, 12, 9u64.wrapping_neg()];

/// A block of an fsync log that another one names.
pub(super) struct LogBlock {
    pub(super) block: BlockRef,
    /// The subvolume, if this is the root of its log.
    starts_subvolume: Option<u64>,
}

pub(super) struct FilesystemState<'a> {
    pub(super) superblock: &'a Superblock,
    pub(super) members: &'a Members<'a>,
    pub(super) tree: ChunkTree,
    /// The root block of the root tree.
    pub(super) root: Node,
    reader: TreeReader<'a>,
}

impl<'a> FilesystemState<'a> {
    /// Reads the chunk tree, and the root block of the root tree.
    pub(super) fn read(members: &'a Members<'a>, superblock: &'a Superblock) -> Result<Self> {
        let reader = TreeReader::new(members, superblock)?;
        let tree = ChunkTree::read(&reader, superblock)?;
        let root = reader.read(&tree.chunks, superblock.root());
        Ok(Self {
            root: root.map_err(|error| error.within("root tree"))?,
            superblock,
            members,
            tree,
            reader,
        })
    }

    pub(super) fn trees(&self) -> DiskTrees<'_> {
        DiskTrees::new(&self.reader, self.superblock, &self.tree.chunks)
    }

    /// The devices that the chunk tree lists and that were not named.
    pub(super) fn missing(&self) -> Vec<u64> {
        let devids = self.tree.dev_items.iter().map(|item| item.devid);
        devids.filter(|id| !self.members.contains_key(id)).collect()
    }

    /// Reads the whole root tree, and the root block of each tree that a mount opens.
    pub(super) fn check_roots(&self) -> Result<()> {
        let mut roots = Vec::new();
        let listed = self.trees().search(ROOT_TREE, ALL_KEYS, &mut |key, item| {
            if key.item_type == Key::ROOT_ITEM && OPENED_AT_MOUNT.contains(&key.objectid) {
                roots.push((key.objectid, root_block(item)?));
            }
            Ok(())
        });
        listed.map_err(|error| error.within("root tree"))?;
        roots.into_iter().try_for_each(|(tree, root)| {
            let read = self.reader.read(&self.tree.chunks, root).map(drop);
            read.map_err(|error| error.within(format_args!("tree {tree}")))
        })
    }

    pub(super) fn read_block(&self, block: BlockRef) -> Result<Node> {
        self.reader.read(&self.tree.chunks, block)
    }

    /// Reads every block of the fsync log, as its replay does. Returns their addresses.
    pub(super) fn check_log(&self) -> Result<BTreeSet<u64>> {
        match self.superblock.log_root() {
            Some(root) => self.walk_log(root, |_, _| {}),
            None => Ok(BTreeSet::new()),
        }
    }

    /// A log is a tree of roots, and their trees, one for each subvolume. `visit` gets each block
    /// with its subvolume, which is 0 in the tree of roots. Returns their addresses.
    pub(super) fn walk_log(
        &self,
        root: BlockRef,
        mut visit: impl FnMut(u64, &Node),
    ) -> Result<BTreeSet<u64>> {
        let mut pending = vec![(0, root)];
        let mut seen = BTreeSet::new();
        while let Some((subvolume, block)) = pending.pop() {
            if seen.insert(block.logical) {
                let node = self.read_block(block)?;
                for below in Self::below_log_block(&node)? {
                    pending.push((below.starts_subvolume.unwrap_or(subvolume), below.block));
                }
                visit(subvolume, &node);
            }
        }
        Ok(seen)
    }

    pub(super) fn below_log_block(node: &Node) -> Result<Vec<LogBlock>> {
        let mut below = Vec::from_iter(node.children().map(|block| LogBlock {
            block,
            starts_subvolume: None,
        }));
        for (key, item) in node
            .items()
            .filter(|(key, _)| key.item_type == Key::ROOT_ITEM)
        {
            below.push(LogBlock {
                block: root_block(item)?,
                starts_subvolume: Some(key.offset),
            });
        }
        Ok(below)
    }
}

/// The devices that were not named, as far as the superblock alone tells; `None` if all were.
pub(super) fn missing_by_superblock(
    members: &Members,
    superblock: &Superblock,
) -> Option<Vec<u64>> {
    let named = members.keys().filter(|&&devid| devid != 0).count() as u64;
    let chunks = superblock.system_chunks().unwrap_or_default();
    let stripes = chunks.iter().flat_map(|chunk| &chunk.stripes);
    let devids = stripes.map(|stripe| stripe.devid);
    let missing: BTreeSet<u64> = sort::by_insertion(devids.filter(|id| !members.contains_key(id)));
    (named < superblock.num_devices() || !missing.is_empty()).then(|| Vec::from_iter(missing))
}

/// Such as "name device 2 too".
pub(super) fn ask_for(devids: &[u64]) -> String {
    let names: Vec<String> = devids.iter().map(|id| format!("device {id}")).collect();
    if names.is_empty() {
        "name the filesystem's other devices too".into()
    } else {
        format!("name {} too", names.join(" and "))
    }
}

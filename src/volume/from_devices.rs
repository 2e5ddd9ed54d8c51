//! Reading a volume from its devices.

use super::chunk_tree::ChunkTree;
use super::device_extents::check_extents;
use super::items;
use super::layout::{Layout, VolumeDevice};
use super::members::by_devid;
use super::relocation_reserve::find_reserve;
use super::tree::{DiskTrees, Trees};
use super::tree_blocks::TreeReader;
use crate::alloc::{Allocator, Config};
use crate::device::Device;
use crate::error::{ensure, error};
use crate::format::{Chunk, DevItem, DeviceOptions, Mirror, Preference, Superblock, blame_feature};
use crate::limits::MAX_DEVICES;
use crate::{Result, ring};

/// A mounted filesystem may free the blocks that we are walking. Then we start again.
const ATTEMPTS: usize = 8;
/// What the target of a running `btrfs replace` has. The chunk tree does not list it.
pub(crate) const REPLACE_TARGET: u64 = 0;

/// A filesystem as read from its devices at one moment. Nothing here writes to a device.
#[derive(Clone, Debug)]
pub struct Volume {
    superblock: Superblock,
    /// The devices that it was read from, each with its own superblock.
    members: Vec<(Device, Superblock)>,
    layout: Layout,
}

fn read_superblocks(devices: &[Device]) -> Result<Vec<Superblock>> {
    devices
        .iter()
        .map(|device| ring::read(device, Mirror::PRIMARY))
        .collect()
}

impl Volume {
    /// Reads the filesystem on `devices`. It may be mounted, and devices may be left out.
    pub fn open(devices: &[Device]) -> Result<Self> {
        ensure!(
            devices.len() <= MAX_DEVICES,
            Limit,
            "over the limit of {MAX_DEVICES} devices"
        );
        let mut superblocks = read_superblocks(devices)?;
        for _ in 1..ATTEMPTS {
            let volume = Self::read(devices, &superblocks);
            if volume.as_ref().is_ok_and(|read| read.layout.record.is_ok()) {
                return volume;
            }
            let now = read_superblocks(devices)?;
            if now == superblocks {
                return volume;
            }
            superblocks = now;
        }
        Self::read(devices, &superblocks)
    }

    fn read(devices: &[Device], superblocks: &[Superblock]) -> Result<Self> {
        let members = || devices.iter().zip(superblocks);
        let present = by_devid(members())?;
        let newest = members()
            .rev()
            .max_by_key(|(_, superblock)| (!superblock.is_seed(), superblock.generation()));
        let (source, superblock) = newest.ok_or_else(|| error!(Invalid, "no device was given"))?;
        let reader = TreeReader::new(&present, superblock).map_err(|error| error.within(source))?;
        let read_tree = || {
            let tree = ChunkTree::read(&reader, superblock)?;
            check_extents(&tree, superblock.feature_flags()).map(|zone_size| (tree, zone_size))
        };
        let (tree, zone_size) = read_tree()
            .map_err(|error| blame_feature(superblock.incompat_flags(), error).within(source))?;
        for (device, own) in members() {
            let DevItem { devid, uuid, .. } = own.dev_item();
            ensure!(
                devid == REPLACE_TARGET
                    || tree
                        .dev_items
                        .iter()
                        .any(|item| (item.devid, item.uuid) == (devid, uuid)),
                Invalid,
                "{device}: the filesystem on {source} does not have it as device {devid}"
            );
            ensure!(
                superblock.is_zoned() || !device.is_zoned(),
                Corrupt,
                "{device}: a zoned device, but the filesystem is not in zoned mode"
            );
        }
        let config = Config {
            zone_size,
            raid_stripe_tree: superblock.has_raid_stripe_tree(),
            node_size: superblock.node_size(),
            ..Config::regular()
        };
        let (record, was_replaced) =
            Layout::search_policy(&DiskTrees::new(&reader, superblock, &tree.chunks));
        let mut layout = Layout::of_tree(config, tree, |found| {
            if let Some(&(device, own)) = present.get(&found.item.devid) {
                found.device = Some(match config.zone_size {
                    Some(zone_size) => device.with_zone_size(zone_size)?,
                    None => device.clone(),
                });
                found.is_seed = own.is_seed();
                found.name = Some(device.name().into());
            }
            Ok(())
        })?;
        layout.fsid = superblock.fsid();
        layout.label = superblock.label().into();
        layout.generation = superblock.generation();
        layout.was_replaced = was_replaced;
        layout.adopt(record);
        Ok(Self {
            superblock: superblock.clone(),
            members: devices
                .iter()
                .cloned()
                .zip(superblocks.iter().cloned())
                .collect(),
            layout,
        })
    }

    /// Runs `work` on the trees that the superblock names.
    pub(crate) fn with_trees<T>(&self, work: impl FnOnce(&dyn Trees) -> Result<T>) -> Result<T> {
        let present = by_devid(self.members.iter().map(|(device, own)| (device, own)))?;
        let reader = TreeReader::new(&present, &self.superblock)?;
        work(&DiskTrees::new(&reader, &self.superblock, self.chunks()))
    }

    /// The live bytes of each chunk, in the order of [`Self::chunks`].
    pub fn used_bytes(&self) -> Result<Vec<u64>> {
        let features = self.superblock.compat_ro_flags();
        let used = self.with_trees(|trees| items::used_bytes(trees, features, self.chunks()))?;
        let found = self.chunks().iter().zip(used).map(|(chunk, used)| {
            used.ok_or_else(|| error!(Corrupt, "chunk {} has no block group", chunk.logical))
        });
        found.collect()
    }

    /// The newest superblock among its devices.
    pub fn superblock(&self) -> &Superblock {
        &self.superblock
    }

    /// Its devices, chunks and policy.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Gives up the superblock and keeps the layout. On zones it first looks for the group that a
    /// mount would reserve, which an audit passes over.
    pub fn into_layout(mut self) -> Layout {
        let features = self.superblock.compat_ro_flags();
        let reserve =
            self.with_trees(|trees| find_reserve(&self.layout, trees, features, |_| true));
        self.layout.reserve = reserve.unwrap_or_default();
        self.layout
    }

    /// See [`Layout::zone_size`].
    pub fn zone_size(&self) -> Option<u64> {
        self.layout.zone_size()
    }

    /// See [`Layout::devices`].
    pub fn devices(&self) -> &[VolumeDevice] {
        self.layout.devices()
    }

    /// See [`Layout::chunks`].
    pub fn chunks(&self) -> &[Chunk] {
        self.layout.chunks()
    }

    /// See [`Layout::preferences`].
    pub fn preferences(&self) -> Vec<Preference> {
        self.layout.preferences()
    }

    /// See [`Layout::apply_options`].
    pub fn apply_options(&mut self, devid: u64, options: &DeviceOptions) -> Result<()> {
        self.layout.apply_options(devid, options)
    }

    /// See [`Layout::config`].
    pub fn config(&self) -> Config {
        self.layout.config()
    }

    /// See [`Layout::allocator`].
    pub fn allocator(&self, config: Config) -> Result<Allocator> {
        self.layout.allocator(config)
    }
}

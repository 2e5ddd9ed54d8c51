//! The layout of a mounted filesystem, which may be changing while it is read.

use super::handle::Mount;
use super::record_copy;
use super::watch_files::watch_status;
use crate::Result;
use crate::alloc::Config;
use crate::device::{Device, OpenFlags};
use crate::error::error;
use crate::format::{Chunk, FeatureFlags, Kind, blame_feature};
use crate::volume::chunk_tree::ChunkTree;
use crate::volume::device_extents::check_extents;
use crate::volume::relocation_reserve::find_reserve;
use crate::volume::{Layout, items};
use std::time::Duration;

const ATTEMPTS: u32 = 100;
const PAUSE: Duration = Duration::from_millis(10);

/// The kernel updates a `dev_item` with every chunk, so a reading that missed a change is off.
fn adds_up(tree: &ChunkTree) -> bool {
    let items = &tree.dev_items;
    let mut taken = vec![0; items.len()];
    for chunk in &tree.chunks {
        let length = chunk.stripe_length();
        for at in chunk
            .stripes
            .iter()
            .flat_map(|one| items.binary_search_by_key(&one.devid, |item| item.devid))
        {
            taken[at] += length;
        }
    }
    items.iter().map(|item| item.bytes_used).eq(taken)
}

impl Mount {
    /// The chunk tree as it was at one moment, and the zone size if it is zoned.
    fn settled_chunk_tree(&self, features: FeatureFlags) -> Result<(ChunkTree, Option<u64>)> {
        let mut previous: Option<ChunkTree> = None;
        let mut failure = error!(Busy, "{self}: its chunks change too fast to be read");
        for _ in 0..ATTEMPTS {
            let tree = ChunkTree::search(self)?;
            match check_extents(&tree, features) {
                // On some old filesystems the sums never agree.
                Ok(zone_size) if adds_up(&tree) || previous.as_ref() == Some(&tree) => {
                    return Ok((tree, zone_size));
                }
                Ok(_) => {}
                Err(cause) => failure = cause.within(self),
            }
            previous = Some(tree);
            std::thread::sleep(PAUSE);
        }
        Err(failure)
    }

    /// Its devices, chunks and policy, consistent even while it is busy. This needs root.
    pub fn layout(&self) -> Result<Layout> {
        let (facts, features) = (self.facts()?, self.features()?);
        let watcher = watch_status(&facts.fsid);
        let earlier = watcher.and_then(|_| items::policy_record(self).ok()?);
        let (tree, zone_size) = self
            .settled_chunk_tree(features)
            .map_err(|error| blame_feature(features.incompat, error))?;
        let config = Config {
            zone_size,
            raid_stripe_tree: features.has_raid_stripe_tree(),
            node_size: facts.node_size,
            ..Config::regular()
        };
        let members = self.members()?;
        let mut layout = Layout::of_tree(config, tree, |found| {
            let devid = found.item.devid;
            if let Some(Some(path)) = members.get(&devid) {
                found.name = Some(path.to_string_lossy().into());
                found.is_seed = found.item.fsid != facts.metadata_uuid
                    && self.number(&format!("devinfo/{devid}/writeable")) == Ok(0);
                if let Some(zone_size) = zone_size {
                    // Only the drive knows the capacity and the health of its zones.
                    let device = Device::open(path, OpenFlags::empty())?;
                    found.device = Some(device.with_zone_size(zone_size)?);
                }
            }
            Ok(())
        })?;
        layout.fsid = facts.fsid;
        layout.mount_point = Some(self.path().into());
        layout.label = self.label()?;
        layout.generation = facts.generation;
        let (record, was_replaced) = Layout::search_policy(self);
        layout.was_replaced = was_replaced;
        layout.adopt(record);
        layout.lost_record = record_copy::of_lost_record(&layout);
        if let Some(watcher) = watcher {
            layout.look_past_fence(watcher, earlier.as_ref());
        }
        // A reserve that cannot be found is judged like any chunk.
        layout.reserve = self.reserve(&layout).unwrap_or_default();
        Ok(layout)
    }

    pub(crate) fn is_zoned(&self) -> Result<bool> {
        Ok(self.features()?.is_zoned())
    }

    /// The group for moved data, while that is empty.
    fn reserve(&self, layout: &Layout) -> Result<Option<u64>> {
        let Some(folder) = self.sub_group(Kind::Data) else {
            return Ok(None);
        };
        let features = self.features()?.compat_ro;
        if let Some(named) = self.dedicated_groups().relocation {
            return find_reserve(layout, self, features, |chunk| chunk.logical == named);
        }
        let counter = |name: &str| self.number(&format!("allocation/{folder}/{name}"));
        let is_unnamed = counter("total_bytes")? > 0 && counter("bytes_used")? == 0;
        // A read-only mount takes none, and leaves it to the next.
        if is_unnamed || self.check_writable().is_err() {
            return find_reserve(layout, self, features, |_| true);
        }
        Ok(None)
    }

    /// The live bytes of each of `chunks` as of the last commit; 0 for one that is newer or gone.
    pub fn used_bytes(&self, chunks: &[Chunk]) -> Result<Vec<u64>> {
        let used = items::used_bytes(self, self.features()?.compat_ro, chunks)?;
        Ok(used.into_iter().map(Option::unwrap_or_default).collect())
    }
}

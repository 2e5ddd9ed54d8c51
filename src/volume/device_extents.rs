//! Checking that a chunk tree's extents fit its devices and each other.

use super::chunk_tree::ChunkTree;
use crate::Result;
use crate::error::{ensure, error};
use crate::format::FeatureFlags;
use crate::sort;
use crate::units::check_zone_size;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Extent {
    start: u64,
    length: u64,
    /// The logical address of its chunk.
    chunk: u64,
}

/// Checks every extent. Returns the zone size, if the filesystem is zoned.
pub(crate) fn check_extents(tree: &ChunkTree, features: FeatureFlags) -> Result<Option<u64>> {
    if features.is_zoned() {
        check_zoned_extents(tree).map(Some)
    } else {
        sorted_extents(tree).map(|_| None)
    }
}

/// Checks that every extent is one zone. Returns the zone size.
pub(crate) fn check_zoned_extents(tree: &ChunkTree) -> Result<u64> {
    let by_device = sorted_extents(tree)?;
    let zone_size = by_device
        .iter()
        .flatten()
        .next()
        .map_or(0, |first| first.length);
    check_zone_size(zone_size).map_err(|cause| error!(Corrupt, "its first extent: {cause}"))?;
    for (item, extents) in tree.dev_items.iter().zip(&by_device) {
        for extent in extents {
            ensure!(
                extent.length == zone_size && extent.start % zone_size == 0,
                Corrupt,
                "chunk {} is not in whole zones of {zone_size} bytes on device {}",
                extent.chunk,
                item.devid
            );
        }
    }
    Ok(zone_size)
}

/// Those of each device. There is at least one, each lies on its device, and no two overlap.
fn sorted_extents(tree: &ChunkTree) -> Result<Vec<Vec<Extent>>> {
    // Those of one device mostly come in order, which makes sorting them cheap.
    let mut by_device = vec![Vec::new(); tree.dev_items.len()];
    for chunk in &tree.chunks {
        let (logical, length) = (chunk.logical, chunk.stripe_length());
        for stripe in &chunk.stripes {
            let devid = stripe.devid;
            let found = tree
                .dev_items
                .binary_search_by_key(&devid, |item| item.devid);
            let index = found
                .map_err(|_| error!(Corrupt, "chunk {logical} names an unknown device, {devid}"))?;
            ensure!(
                stripe.physical + length <= tree.dev_items[index].total_bytes,
                Corrupt,
                "chunk {logical} passes the end of device {devid}"
            );
            by_device[index].push(Extent {
                start: stripe.physical,
                length,
                chunk: logical,
            });
        }
    }
    for (item, extents) in tree.dev_items.iter().zip(&mut by_device) {
        sort::sort(extents);
        for (first, next) in extents.iter().zip(extents.iter().skip(1)) {
            ensure!(
                first.start + first.length <= next.start,
                Corrupt,
                "overlapping extents: chunks {} and {} both hold byte {} of device {}",
                first.chunk,
                next.chunk,
                next.start,
                item.devid
            );
        }
    }
    ensure!(
        !tree.chunks.is_empty(),
        Corrupt,
        "the chunk tree has no chunks"
    );
    Ok(by_device)
}

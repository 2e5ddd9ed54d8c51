//! Checking that a chunk tree's extents fit its devices and each other.

use super::chunk_tree::ChunkTree;
use crate::Result;
use crate::error::{ensure, error};
use crate::units::check_zone_size;

/// Checks every extent. Returns the length of the first, which is the zone size if `zoned`.
pub(crate) fn check_extents(tree: &ChunkTree, zoned: bool) -> Result<u64> {
    let mut extents: Vec<(u64, u64, u64, u64)> = Vec::new();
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
            extents.push((devid, stripe.physical, length, logical));
        }
    }
    extents.sort_unstable();
    for (&(devid, start, length, first), next) in extents.iter().zip(extents.iter().skip(1)) {
        ensure!(
            devid != next.0 || start + length <= next.1,
            Corrupt,
            "overlapping extents: chunks {first} and {} both hold byte {} of device {devid}",
            next.3,
            next.1
        );
    }
    let zone_size = extents
        .first()
        .ok_or_else(|| error!(Corrupt, "the chunk tree has no chunks"))?
        .2;
    if zoned {
        check_zone_size(zone_size).map_err(|cause| error!(Corrupt, "its first extent: {cause}"))?;
        for (devid, start, length, logical) in extents {
            ensure!(
                length == zone_size && start % zone_size == 0,
                Corrupt,
                "chunk {logical} is not in whole zones of {zone_size} bytes on device {devid}"
            );
        }
    }
    Ok(zone_size)
}

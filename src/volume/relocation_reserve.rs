//! The empty data group that newer kernels reserve at each mount, for the data that they move.
//!
//! They take the first that was never written, or else make one wherever there is most room. It
//! holds nothing, and moving it lasts only until the next mount.

use super::items;
use super::layout::Layout;
use super::tree::Trees;
use crate::Result;
use crate::format::{Chunk, Kind};
use std::collections::HashSet;

/// The first data chunk that was never written, among those that are `eligible`.
///
/// A filesystem's only data chunk does not count: if that is moved, the next mount takes the new one.
pub(crate) fn find_reserve(
    layout: &Layout,
    trees: &dyn Trees,
    compat_ro_flags: u64,
    eligible: impl Fn(&Chunk) -> bool,
) -> Result<Option<u64>> {
    let data = layout
        .chunks
        .iter()
        .filter(|chunk| chunk.kind == Kind::Data);
    let Some(zone_size) = layout.zone_size().filter(|_| data.clone().count() > 1) else {
        return Ok(None);
    };
    let candidates = data.filter(|chunk| eligible(chunk));
    let mut unwritten = HashSet::new();
    for member in &layout.devices {
        let devid = member.item.devid;
        let stripes = candidates.clone().flat_map(|chunk| &chunk.stripes);
        let here = stripes.filter(|stripe| stripe.devid == devid);
        let zones = here.map(|stripe| stripe.physical / zone_size);
        if let (Some(device), Some(first), Some(last)) =
            (&member.device, zones.clone().min(), zones.max())
        {
            device.visit_zones(first..last + 1, |zone| {
                unwritten.extend((zone.written == 0).then_some((devid, zone.start)));
            })?;
        }
    }
    let blank = candidates.filter(|chunk| {
        let mut stripes = chunk.stripes.iter();
        stripes.all(|stripe| unwritten.contains(&(stripe.devid, stripe.physical)))
    });
    // A conventional zone has no pointer that would tell.
    let blank: Vec<Chunk> = blank.cloned().collect();
    let used = items::used_bytes(trees, compat_ro_flags, &blank)?;
    let first = blank.iter().zip(used).find(|(_, used)| *used == Some(0));
    Ok(first.map(|(chunk, _)| chunk.logical))
}

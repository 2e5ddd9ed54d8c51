//! Compaction: moving the last chunk of a device down into a hole, so that the device can shrink.

use super::batch::{Hold, LiveChunk};
use super::chunk_map::{ChunkMap, SMALLEST_DEVICE};
use super::fence::Fence;
use super::fence_search::{Aim, FenceSearch};
use super::headroom::headroom_without;
use super::step::Steering;
use crate::format::Kind;
use crate::kernel::Devid;
use crate::placement::{Site, Violation};

/// A move for one of the `holed` devices: onto the same devices if that can be steered, or else
/// wherever the chunk is no worse off.
pub(crate) fn plan_compaction<'a>(
    map: &'a ChunkMap,
    holed: &[Devid],
) -> Option<(&'a LiveChunk, Steering)> {
    let last_chunks = holed.iter().filter_map(|&devid| {
        let last = map.last_stripe(devid)?;
        let may_move = matches!(last.of.hold, None | Some(Hold::Reserve));
        (may_move && last.offset > SMALLEST_DEVICE).then_some(last.of)
    });
    let goes_down = |steering: &Steering| {
        let mut stripes = steering.new_chunks.iter().flat_map(|chunk| &chunk.stripes);
        stripes.all(|stripe| {
            let last = map.last_stripe(Devid(stripe.devid));
            last.is_some_and(|last| stripe.physical < last.offset)
        })
    };
    [in_place, unsteered].into_iter().find_map(|steer| {
        let mut chunks = last_chunks.clone();
        chunks.find_map(|live| Some((live, steer(map, live).filter(goes_down)?)))
    })
}

fn in_place(map: &ChunkMap, live: &LiveChunk) -> Option<Steering> {
    let aim = Aim {
        target: &Site::of(&live.chunk),
        bytes: live.used,
        source: &live.chunk,
    };
    FenceSearch::new(map).steer(&aim).ok()
}

/// A move to wherever the kernel likes, for a chunk that can land nowhere worse.
///
/// Equal disks that were once full tie, and end in chunks, so that no fence can part them.
fn unsteered(map: &ChunkMap, live: &LiveChunk) -> Option<Steering> {
    let (placer, chunk) = (&map.placer, &live.chunk);
    let is_allowed = |devid: Devid| placer.tier(devid, chunk.kind, chunk.profile).is_some();
    let all_allowed = map.disks().writable().all(|disk| is_allowed(disk.devid));
    let is_shared = placer.violation(&Site::of(chunk)) == Some(Violation::SharedDomain);
    let next = map
        .disks()
        .predict(chunk.kind, chunk.profile, map.end())?
        .chunk;
    let mut after = map.disks().clone();
    after.take(&next);
    let fits = map.capacity(&next) >= live.used
        && headroom_without(map, &after, Kind::Metadata, Some(chunk)) >= map.gauges.metadata_need();
    (all_allowed && is_shared && fits).then(|| Steering {
        fence: Fence::default(),
        new_chunks: vec![next],
    })
}

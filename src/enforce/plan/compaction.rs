//! Compaction: moving the last chunk of a device down into a hole, so that the device can shrink.

use super::backlog::Backlog;
use super::batch::{Hold, LiveChunk};
use super::chunk_map::{ChunkMap, SMALLEST_DEVICE};
use super::fence_search::{Aim, FenceSearch};
use super::overflow::{Overflow, plugged_or_open};
use super::step::Steering;
use crate::enforce::report::Cause;
use crate::kernel::Devid;
use crate::placement::{Site, Violation};

/// A move for one of the `holed` devices: onto the same devices if that can be steered, or else
/// wherever the chunk is no worse off.
pub(crate) fn plan_compaction<'a>(
    backlog: &Backlog<'a>,
    holed: &[Devid],
) -> Option<(&'a LiveChunk, Steering)> {
    let map = backlog.map;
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
        chunks.find_map(|live| {
            let target = &Site::of(&live.chunk);
            let attempt = |overflow: &Overflow| {
                steer(map, &Aim { target, overflow })
                    .filter(goes_down)
                    .ok_or(())
            };
            Some((
                live,
                plugged_or_open(backlog, live, Cause::Compaction, &attempt).ok()?,
            ))
        })
    })
}

fn in_place(map: &ChunkMap, aim: &Aim) -> Option<Steering> {
    FenceSearch::new(map).steer(aim).ok()
}

/// A move to wherever the kernel likes, for a chunk that can land nowhere worse.
///
/// Equal disks that were once full tie, and end in chunks, so that no fence can part them.
fn unsteered(map: &ChunkMap, aim: &Aim) -> Option<Steering> {
    let (placer, site) = (&map.placer, aim.target);
    let is_allowed = |devid: Devid| placer.tier(devid, site.kind, site.profile).is_some();
    let all_allowed = map.disks().writable().all(|disk| is_allowed(disk.devid));
    let is_shared = placer.violation(site) == Some(Violation::SharedDomain);
    (all_allowed && is_shared).then(|| FenceSearch::new(map).unsteered(aim).ok())?
}

//! Folding: moving a data chunk into the room inside the chunks of better devices.
//!
//! Those devices may have too little unallocated, and then no other step would take it there.

use super::backlog::Backlog;
use super::batch::BatchKey;
use super::chunk_map::ChunkMap;
use super::fence_search::{Aim, FenceSearch};
use super::headroom::SMALLEST_USEFUL_STRIPE;
use super::overflow::{Overflow, Unwanted};
use super::step::{Steering, Step};
use crate::enforce::report::Cause;
use crate::placement::{Placer, Site};

/// So many of the emptiest chunks of a batch are tried.
const TRIES: usize = 4;

/// Whether the data of one batch would lie better in the chunks of another.
pub(crate) fn would_fold(placer: &Placer, from: &BatchKey, into: &BatchKey) -> bool {
    let (from, into) = (&from.site, &into.site);
    from.kind.holds_data()
        && from.kind == into.kind
        && placer.violation(into).is_none()
        && placer.outranks(into, from)
}

/// Into the better chunks alone, or with new ones on better devices for the rest.
fn steer(map: &ChunkMap, overflow: &Overflow) -> Option<Steering> {
    let (search, from) = (FenceSearch::new(map), Site::of(&overflow.source.chunk));
    search.without_new_chunk(overflow).or_else(|| {
        let best = map
            .placer
            .best(from.kind, from.profile, SMALLEST_USEFUL_STRIPE, &|_| true)
            .ok();
        let target = &best.filter(|best| map.placer.outranks(best, &from))?;
        search.steer(&Aim { target, overflow }).ok()
    })
}

pub(crate) fn next_fold(backlog: &Backlog) -> Option<Step> {
    let map = backlog.map;
    let movable = map.batches.iter().filter(|(key, _)| {
        key.hold.is_none()
            && map.seed_of(&key.site).is_none()
            && map.tracks_extents(key.site.kind)
            && backlog.stays(key)
    });
    movable.into_iter().find_map(|(from, batch)| {
        let is_better =
            |into: &BatchKey| into.hold.is_none() && would_fold(&map.placer, from, into);
        map.batches.keys().find(|into| is_better(into))?;
        let emptiest = batch.by_load.iter().take(TRIES);
        emptiest
            .filter(|load| load.used <= backlog.goal.allowance)
            .find_map(|load| {
                let source = &map.chunks[&load.logical];
                let steering =
                    [Unwanted::Plugged, Unwanted::Open]
                        .into_iter()
                        .find_map(|unwanted| {
                            steer(map, &Overflow::into(map, source, unwanted, &is_better))
                        });
                Some(Step::moving(source, Cause::WorseRank, steering?))
            })
    })
}

//! Bringing the copies of each pair to equal offsets, from the start of the devices to their end.
//!
//! The kernel puts a stripe in the first hole that fits. Once the lowest misplaced chunks are out
//! of the way, that is the same hole on both devices of a pair, and each chunk that is moved there
//! opens the next. Only the few chunks that made the first opening move twice.

use super::backlog::Backlog;
use super::batch::{Place, is_aligned};
use super::fence_search::{Aim, FenceSearch};
use super::overflow::{Overflow, plugged_or_open};
use super::pairing::Pairing;
use super::step::{Steering, Step};
use super::targets::needed_stripe;
use crate::enforce::report::Cause;
use crate::kernel::Devid;
use crate::placement::Site;

/// The lowest stripe on a device that must move, and why.
fn front(backlog: &Backlog, devid: Devid) -> Option<(Place, Cause)> {
    let tasks = backlog.tasks.iter();
    let tasks = tasks.filter(|task| task.key.site.devids.contains(&devid));
    let lowest = tasks.filter_map(|task| Some((task.batch.lowest_on(devid)?, task.cause)));
    lowest.min_by_key(|(place, _)| place.offset)
}

/// The next move, if aligning can go on.
pub(crate) fn next_aligning_step(backlog: &Backlog, pairing: &Pairing) -> Option<Step> {
    let (map, disks) = (backlog.map, backlog.map.disks());
    let fronts = disks.devids().filter_map(|devid| front(backlog, devid));
    let (lowest, cause) = fronts.min_by_key(|(place, _)| place.offset)?;
    let source = &map.chunks[&lowest.logical];
    if source.hold.is_some() || source.used > backlog.goal.allowance {
        return None;
    }
    let attempt = |overflow: &Overflow| steer(backlog, pairing, overflow, cause).ok_or(());
    let steering = plugged_or_open(backlog, source, cause, &attempt).ok()?;
    Some(Step::moving(source, cause, steering))
}

fn steer(
    backlog: &Backlog,
    pairing: &Pairing,
    overflow: &Overflow,
    cause: Cause,
) -> Option<Steering> {
    let (map, disks, source) = (backlog.map, backlog.map.disks(), overflow.source);
    let from = Site::of(&source.chunk);
    let steer = |target: &Site| FenceSearch::new(map).steer(&Aim { target, overflow }).ok();
    let mut on_pairs = Vec::new();
    for steering in pairing.sites(disks, &from).iter().filter_map(steer) {
        if steering.new_chunks.iter().all(is_aligned) {
            return Some(steering);
        }
        on_pairs.push(steering);
    }
    if !on_pairs.is_empty() && !overflow.needs_chunk(backlog) {
        return on_pairs.into_iter().next();
    }

    // No pair is open yet. Put the chunk aside where it closes no opening.
    let is_ahead = |devid: Devid, offset: u64| {
        front(backlog, devid).is_some_and(|(front, _)| offset > front.offset)
    };
    let wanted = disks.wanted(from.kind, from.profile);
    let fills_ahead = |devid: Devid| {
        is_ahead(
            devid,
            disks.hole(&disks[devid], disks[devid].size, wanted).start,
        )
    };
    let length = needed_stripe(map, source, cause);
    let aside = map
        .placer
        .best(from.kind, from.profile, length, &fills_ahead)
        .ok();
    // On its own devices it is no worse off than it was.
    let elsewhere = aside.iter().chain([&from]).filter_map(steer);
    on_pairs
        .into_iter()
        .chain(elsewhere)
        .min_by_key(|steering| {
            let stripes = steering.new_chunks.iter().flat_map(|chunk| &chunk.stripes);
            stripes
                .filter(|one| !is_ahead(Devid(one.devid), one.physical))
                .count()
        })
}

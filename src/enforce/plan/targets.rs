//! The sites that a misplaced chunk could go to.

use super::backlog::Backlog;
use super::batch::LiveChunk;
use super::chunk_map::ChunkMap;
use super::headroom::SMALLEST_USEFUL_STRIPE;
use crate::enforce::report::Cause;
use crate::kernel::Devid;
use crate::placement::Site;

pub(crate) struct Targets {
    /// The best, and those as good.
    pub(crate) good: Vec<Site>,
    /// Those that would merely do.
    pub(crate) fair: Vec<Site>,
}

/// The shortest stripe that is worth making for a chunk.
pub(crate) fn needed_stripe(map: &ChunkMap, source: &LiveChunk, cause: Cause) -> u64 {
    let length = source.chunk.stripe_length();
    if cause.is_preference() {
        return length;
    }
    let live = source.used.div_ceil(source.chunk.data_stripes() as u64);
    let useful = (live + live / 4).max(SMALLEST_USEFUL_STRIPE);
    useful.next_multiple_of(map.disks().size_step()).min(length)
}

/// `None` if the devices that the policy allows have no room.
pub(crate) fn targets(backlog: &Backlog, source: &LiveChunk, cause: Cause) -> Option<Targets> {
    let (placer, from) = (&backlog.map.placer, Site::of(&source.chunk));
    if let Some(pairing) = &backlog.goal.pairing {
        let (good, fair) = (pairing.sites(&placer.disks, &from), Vec::new());
        return Some(Targets { good, fair });
    }
    let mut length = needed_stripe(backlog.map, source, cause);
    // What little room the old devices have is in pieces, and each can take a chunk.
    if cause == Cause::Spread
        && placer
            .best(from.kind, from.profile, length, &|_| true)
            .is_err()
    {
        length = length.min(SMALLEST_USEFUL_STRIPE);
    }
    let best_among = |allowed: &dyn Fn(Devid) -> bool| {
        placer.best(from.kind, from.profile, length, allowed).ok()
    };
    let better = cause.is_preference().then(|| placer.better(&from, length));
    let best = better
        .flatten()
        .map(|(_, site)| site)
        .or_else(|| best_among(&|_| true))?;
    let others = best
        .devids
        .iter()
        .filter_map(|&left_out| best_among(&|devid| devid != left_out));
    let is_progress =
        |other: &Site| !cause.is_preference() || placer.improvement(&from, other, length).is_some();
    let (mut good, fair): (Vec<Site>, Vec<Site>) = others.filter(is_progress).partition(|other| {
        placer.domains(other) == placer.domains(&best)
            && other.devids.len() == best.devids.len()
            && placer.improvement(other, &best, length).is_none()
    });
    good.insert(0, best);
    Some(Targets { good, fair })
}

//! The lead of a fence: how much data the kernel places right under it, before a chunk may stray.

use super::next_chunk_state::NextChunkState;
use crate::format::{Mode, Profile};
use crate::kernel::{Devid, Disks, Prediction};
use crate::placement::{Placer, Site};

/// Holes can make chunks tiny, and each costs the same to judge.
const MOST_CHUNKS: usize = 1024;

/// It stops counting at `enough`.
pub(crate) fn bytes_until_stray(state: &NextChunkState, sized: &Disks, enough: u64) -> u64 {
    let Some((kind, profile)) = state.data else {
        return 0;
    };
    let (mut state, mut sized, mut lead) = (state.clone(), sized.clone(), 0);
    for _ in 0..MOST_CHUNKS {
        let Some(next) = sized.predict(kind, profile, state.next_logical) else {
            break;
        };
        if lead >= enough || !is_sure(&state.placer, &next) || state.add(&next.chunk) != Ok(None) {
            break;
        }
        sized.take(&next.chunk);
        lead += next.chunk.length;
    }
    lead.min(enough)
}

/// Whether the chunk is as good however the kernel breaks its ties.
fn is_sure(placer: &Placer, next: &Prediction) -> bool {
    let (site, rivals) = (Site::of(&next.chunk), &next.rivals);
    if !next.in_doubt {
        return true;
    }
    let tier = |devid: &Devid| placer.tier(*devid, site.kind, site.profile);
    let has_order = placer.mode().contains(Mode::LINEAR) && !site.profile.is_striped();
    if has_order || rivals.iter().any(|devid| tier(devid) != tier(&rivals[0])) {
        return false;
    }
    let same_domain = |a: &Devid, b: &Devid| placer.domain(*a) == placer.domain(*b);
    let mut all = site.devids.clone();
    all.extend(rivals.iter().filter(|devid| !site.devids.contains(devid)));
    let are_apart =
        (1..all.len()).all(|at| !all[..at].iter().any(|other| same_domain(other, &all[at])));
    let taken = rivals.iter().filter(|devid| site.devids.contains(devid));
    let is_one_of_a_domain = site.profile != Profile::Raid10
        && taken.count() == 1
        && rivals.iter().all(|devid| same_domain(devid, &rivals[0]));
    !placer.keeps_apart(site.profile) || are_apart || is_one_of_a_domain
}

//! Keeping the copies of a chunk in different fault domains.

use super::candidate::Candidate;
use super::rank::Rank;
use crate::sort::{sort, sort_by_key};

/// What a candidate is sorted by. It is much quicker to move than the candidate.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    rank: Rank,
    within_rank: u64,
    index: usize,
}

/// The candidates, which come sorted, with the roomiest domains first within each rank.
///
/// Drawing always on the roomiest is what fills a volume to the most chunks possible.
fn roomiest_first(candidates: &[Candidate]) -> Vec<Candidate> {
    let place = |(index, one): (usize, &Candidate)| Place {
        rank: one.rank,
        within_rank: one.domain.into(),
        index,
    };
    let mut places: Vec<Place> = candidates.iter().enumerate().map(place).collect();
    places.sort_unstable();
    for domain in places.chunk_by_mut(|a, b| (a.rank, a.within_rank) == (b.rank, b.within_rank)) {
        let free = |place: &Place| candidates[place.index].gauge.free;
        let room: u64 = domain.iter().map(free).sum();
        for place in domain {
            place.within_rank = u64::MAX - room;
        }
    }
    places.sort_unstable();
    places.iter().map(|place| candidates[place.index]).collect()
}

/// Moves candidates to `taken` in order, up to `per_domain` of a domain and `wanted` in all.
#[inline]
fn draw(pool: &mut Vec<Candidate>, taken: &mut Vec<Candidate>, per_domain: usize, wanted: usize) {
    pool.retain(|one| {
        let in_domain = || {
            taken
                .iter()
                .filter(|other| other.domain == one.domain)
                .count()
        };
        let take = taken.len() < wanted && in_domain() < per_domain;
        taken.extend(take.then_some(*one));
        !take
    });
}

/// Devices for `copies` mirrors over as many domains as there are, and whether any share one.
pub(super) fn spread(candidates: &[Candidate], copies: usize) -> Option<(Vec<Candidate>, bool)> {
    let mut pool = roomiest_first(candidates);
    let mut taken = Vec::with_capacity(copies);
    for per_domain in 1..=copies {
        draw(&mut pool, &mut taken, per_domain, copies);
        if taken.len() == copies {
            // The last stripe is the round-robin cursor, so it must be the furthest along.
            taken.sort_unstable_by_key(Candidate::key);
            return Some((taken, per_domain > 1));
        }
    }
    None
}

/// As many raid10 pairs as can each span two domains, up to `max_pairs`, in stripe order.
pub(super) fn pair(candidates: &[Candidate], max_pairs: usize) -> Vec<Candidate> {
    let mut domains: Vec<u32> = candidates.iter().map(|one| one.domain).collect();
    sort(&mut domains);
    let largest = domains
        .chunk_by(u32::eq)
        .map(<[u32]>::len)
        .max()
        .unwrap_or(0);
    let pairs = max_pairs
        .min(candidates.len() / 2)
        .min(candidates.len() - largest);
    let mut taken = Vec::with_capacity(2 * pairs);
    draw(
        &mut roomiest_first(candidates),
        &mut taken,
        pairs,
        2 * pairs,
    );
    // No domain fills more than half the list, so devices half a list apart differ.
    sort_by_key(&mut taken, |one| (one.domain, one.key()));
    let mut paired: Vec<[Candidate; 2]> = (0..pairs)
        .map(|at| [taken[at], taken[at + pairs]])
        .collect();
    paired
        .iter_mut()
        .for_each(|pair| pair.sort_unstable_by_key(Candidate::key));
    sort_by_key(&mut paired, |pair| pair[1].key());
    paired.into_flattened()
}

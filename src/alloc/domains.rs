//! Keeping the copies of a chunk in different fault domains.

use super::candidate::Candidate;
use super::rank::Rank;
use crate::sort::{sort, sort_by_key};

/// The devices of one domain and rank.
struct Peers {
    domain: u32,
    rank: Rank,
    room: u64,
}

/// Where each candidate stands: by its rank, and within that by the room of its peers. Lower is better.
///
/// Drawing always on the roomiest is what fills a volume to the most chunks possible.
fn standings(candidates: &[Candidate]) -> Vec<u128> {
    let mut all: Vec<Peers> = Vec::with_capacity(candidates.len());
    for one in candidates {
        match position(&all, one) {
            Some(at) => all[at].room += one.gauge.free,
            None => all.push(Peers {
                domain: one.domain,
                rank: one.rank,
                room: one.gauge.free,
            }),
        }
    }
    let mut standings = Vec::with_capacity(candidates.len());
    for one in candidates {
        let room = position(&all, one).map_or(0, |at| all[at].room);
        standings.push(one.rank.then_by(!room));
    }
    standings
}

#[inline(always)]
fn position(all: &[Peers], one: &Candidate) -> Option<usize> {
    let mut at = 0;
    while all.get(at)?.domain != one.domain || all[at].rank != one.rank {
        at += 1;
    }
    Some(at)
}

/// Whether it is not taken yet, and fewer than `per_domain` of its domain are.
fn may_join(one: &Candidate, taken: &[Candidate], per_domain: usize) -> bool {
    let mut in_domain = 0;
    for other in taken {
        if other.member == one.member {
            return false;
        }
        in_domain += usize::from(other.domain == one.domain);
    }
    in_domain < per_domain
}

/// Devices for `copies` mirrors over as many domains as there are, and whether any share one.
pub(super) fn spread(candidates: &[Candidate], copies: usize) -> Option<(Vec<Candidate>, bool)> {
    let standings = standings(candidates);
    let (mut taken, mut per_domain) = (Vec::with_capacity(copies), 1);
    while taken.len() < copies {
        let mut best: Option<usize> = None;
        for (index, one) in candidates.iter().enumerate() {
            let is_better = best.is_none_or(|best| standings[index] < standings[best]);
            if is_better && may_join(one, &taken, per_domain) {
                best = Some(index);
            }
        }
        match best {
            // The last stripe is the round-robin cursor, so it must be the furthest along.
            Some(best) => candidates[best].join_in_order(&mut taken),
            None if per_domain < copies => per_domain += 1,
            None => return None,
        }
    }
    Some((taken, per_domain > 1))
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
    let mut roomiest_first = Vec::from_iter(standings(candidates).into_iter().zip(candidates));
    sort_by_key(&mut roomiest_first, |&(standing, _)| standing);
    for (_, one) in roomiest_first {
        if taken.len() < 2 * pairs && may_join(one, &taken, pairs) {
            taken.push(*one);
        }
    }
    // No domain fills more than half the list, so devices half a list apart differ.
    sort_by_key(&mut taken, |one| (one.domain, one.key()));
    let mut paired: Vec<[Candidate; 2]> = (0..pairs)
        .map(|at| match [taken[at], taken[at + pairs]] {
            [first, second] if second.precedes(&first) => [second, first],
            in_order => in_order,
        })
        .collect();
    sort_by_key(&mut paired, |pair| pair[1].key());
    paired.into_flattened()
}

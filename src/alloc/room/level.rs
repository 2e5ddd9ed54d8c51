//! Leaping over chunks that draw on the devices, or fault domains, with the most room.
//!
//! Round-robin is the same rule among equals, and linear the same with nobody to compete.

use super::pool::Pool;
use super::sketch::{Sketch, Tally};
use crate::alloc::candidate::Candidate;
use crate::alloc::choose::{Choice, DeviceOrder, Shape};
use crate::alloc::rank::Rank;
use crate::small_map::SmallMap;

/// A shorter leap costs more than its chunks placed one by one.
const SHORTEST: u64 = 4;

/// What a chunk draws on at most once: a device, or the best-ranked devices of a fault domain.
struct Source {
    /// Sources of a better class go first, whatever their level.
    class: (Rank, u64),
    level: u64,
    first: Candidate,
    /// The members that share its draws, with their steady chunks.
    members: Vec<(usize, u64)>,
    among_members: Pool,
}

struct Leap<'a> {
    sketch: &'a Sketch<'a>,
    choice: &'a Choice,
    shape: Shape,
    /// Every chunk draws on the first `always` of them. The rest compete.
    sources: Vec<Source>,
    always: usize,
    contest: Pool,
}

/// Places the chosen chunk and as many more as follow the same rule. False if it placed none.
pub(super) fn leap(sketch: &mut Sketch, line: &[Candidate], choice: &Choice, shape: Shape) -> bool {
    let Some(leap) = Leap::new(sketch, line, choice, shape) else {
        return false;
    };
    let Some((shares, tally)) = leap.longest().and_then(|chunks| leap.outcome(chunks)) else {
        return false;
    };
    // Round-robin goes on after the last device of the round that was begun.
    let contested = shares.iter().skip(leap.always);
    if let Some(&(last, _)) = contested.max_by_key(|(_, chunks)| chunks) {
        sketch.criteria.cursor = sketch.devid(last);
    }
    sketch.place_many(shares, shape);
    sketch.tally.add(1, &tally);
    true
}

impl<'a> Leap<'a> {
    fn new(
        sketch: &'a Sketch,
        line: &[Candidate],
        choice: &'a Choice,
        shape: Shape,
    ) -> Option<Self> {
        let (criteria, width) = (&sketch.criteria, choice.devices.len());
        let by_domain = criteria.separates_domains();
        let one_per_domain = width == criteria.profile.copies() && !choice.shares_domain;
        let steady =
            |one: &Candidate| sketch.supplies[one.member].steady_chunks(shape.stripe_length);
        if by_domain && (!one_per_domain || criteria.order() == DeviceOrder::RoundRobin)
            || choice.devices.iter().any(|one| steady(one) < SHORTEST)
        {
            return None;
        }
        let unit = shape.stripe_length * criteria.profile.stripes_per_device() as u64;
        let standing = |one: &Candidate| match criteria.order() {
            DeviceOrder::FreeSpace => ((one.rank, one.order.0), one.gauge.unallocated),
            DeviceOrder::RoundRobin => ((one.rank, 0), 0),
            DeviceOrder::Linear => ((one.rank, one.member as u64), 0),
        };
        let source = |devices: &[Candidate]| {
            let first = devices[0];
            let peers = devices
                .iter()
                .take_while(|one| standing(one).0 == standing(&first).0);
            let (class, level) = if by_domain {
                (
                    (first.rank, 0),
                    devices.iter().map(|one| one.gauge.free).sum(),
                )
            } else {
                standing(&first)
            };
            Source {
                class,
                level,
                first,
                members: peers.clone().map(|one| (one.member, steady(one))).collect(),
                among_members: Pool::new(peers.map(|one| (standing(one).1, one.member)), unit),
            }
        };
        let mut sources: Vec<Source> = if by_domain {
            best_of_each_domain(line)
                .map(|devices| source(&devices))
                .collect()
        } else {
            let last_class = standing(&line[width - 1]).0;
            let in_reach = line.partition_point(|one| standing(one).0 <= last_class);
            line[..in_reach].chunks(1).map(source).collect()
        };
        crate::sort::sort_by_key(&mut sources, |source| source.class);
        let contested = sources[width - 1].class;
        sources.retain(|source| source.class <= contested);
        let always = sources.partition_point(|source| source.class < contested);
        let entry = |source: &Source| (source.level, (source.first.order.0, source.first.member));
        let contest = Pool::new(sources[always..].iter().map(entry), unit);
        Some(Self {
            sketch,
            choice,
            shape,
            sources,
            always,
            contest,
        })
    }

    /// How many chunks must follow a leap singly, under the same rule.
    ///
    /// Domains with equal room go by their roomiest device, which changes with every chunk, so a
    /// leap may leave the wrong one of them a stripe ahead. That difference does not last. With
    /// `n` domains taking turns, each has had its turn after `n` chunks, and within `n` more there
    /// is a chunk after which the domains that are ahead depend on their devices alone. A domain
    /// that joins the turns can put this off, which happens fewer than `n` times.
    fn chunks_to_settle(&self) -> u64 {
        let criteria = &self.sketch.criteria;
        let has_ties = criteria.separates_domains()
            && criteria.order() == DeviceOrder::FreeSpace
            && self.sources.len() > self.choice.devices.len();
        let domains = (self.sources.len() - self.always) as u64;
        if has_ties { domains * (domains + 2) } else { 0 }
    }

    fn longest(&self) -> Option<u64> {
        let holds = |chunks: u64| self.outcome(chunks + self.chunks_to_settle()).is_some();
        let (mut good, mut bad) = (SHORTEST, self.sketch.bounds.chunks);
        if !holds(good) {
            return None;
        }
        while bad > good + 1 {
            let next = (good + (bad - good) / 2).min(16 * good);
            *(if holds(next) { &mut good } else { &mut bad }) = next;
        }
        Some(good)
    }

    /// Each member's share of so many chunks, and their sums. `None` if the rule ends before.
    fn outcome(&self, chunks: u64) -> Option<(Vec<(usize, u64)>, Tally)> {
        let width = self.choice.devices.len();
        let mut draws = vec![chunks; self.always];
        draws.extend(self.contest.draws(width - self.always, chunks));
        let mut shares = Vec::with_capacity(self.sources.len());
        for (source, draws) in self.sources.iter().zip(draws) {
            // The usual case, and worth sparing an allocation.
            if let [(member, steady)] = source.members[..] {
                steady.checked_sub(draws)?;
                shares.push((member, draws));
                continue;
            }
            let split = source.among_members.draws(1, draws);
            for (&(member, steady), share) in source.members.iter().zip(split) {
                steady.checked_sub(share)?;
                shares.push((member, share));
            }
        }
        let tally = Tally::of(
            chunks,
            self.choice,
            self.shape,
            self.stripe_bytes(&shares, chunks)?,
        );
        (self.sketch.times_within_bounds(&tally) > 0).then_some((shares, tally))
    }

    /// A chunk's stripes hold what its smallest does. `None` if that depends on who meets whom.
    fn stripe_bytes(&self, shares: &[(usize, u64)], chunks: u64) -> Option<u64> {
        let capacity =
            |member: usize| self.sketch.supplies[member].capacity(self.shape.stripe_length);
        let used = shares.iter().filter(|(_, share)| *share > 0);
        let used = used.map(|&(member, share)| (capacity(member), share));
        if self.choice.devices.len() == 1 {
            return Some(used.map(|(capacity, share)| capacity * share).sum());
        }
        let least = used.clone().map(|(capacity, _)| capacity).min()?;
        let always_met = used.clone().any(|one| one == (least, chunks))
            || used.clone().all(|(capacity, _)| capacity == least);
        always_met.then_some(least * chunks)
    }
}

/// The candidates of each domain that have its best rank, in their order.
fn best_of_each_domain(line: &[Candidate]) -> impl Iterator<Item = Vec<Candidate>> {
    let mut domains: SmallMap<u32, Vec<Candidate>> = SmallMap::new();
    for one in line {
        let best = domains.or_default(one.domain);
        if best.first().is_none_or(|first| first.rank == one.rank) {
            best.push(*one);
        }
    }
    domains.into_values()
}

//! Choosing the devices of a chunk: filter, rank, order, take.

use super::domains;
use super::member::Member;
use super::rank::{Rank, Rules};
use super::sizing::Sizing;
use crate::format::{Kind, Mode, Profile};

/// A device that could take a stripe.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) rank: Rank,
    /// Among devices of equal rank, lower goes first.
    order: (u64, u64),
    /// The index among the members, which are sorted by devid.
    pub(super) member: usize,
    pub(super) hole: u64,
    pub(super) domain: u32,
    pub(super) free: u64,
}

impl Candidate {
    pub(super) fn key(&self) -> (Rank, (u64, u64), usize) {
        (self.rank, self.order, self.member)
    }
}

/// What one chunk is chosen by.
pub(super) struct Search<'a> {
    pub(super) rules: Rules,
    pub(super) kind: Kind,
    pub(super) profile: Profile,
    pub(super) sizing: &'a Sizing,
    /// The devid of the last stripe of the newest chunk of this kind.
    pub(super) cursor: u64,
    pub(super) may_share_domains: bool,
}

pub(super) struct Choice {
    /// In stripe order.
    pub(super) devices: Vec<Candidate>,
    pub(super) spilled: bool,
    pub(super) shares_domain: bool,
}

impl Search<'_> {
    /// `None` if the device could not take this chunk even if it were empty.
    pub(super) fn rank(&self, member: &Member) -> Option<Rank> {
        let rank = self.rules.rank(&member.preference, self.kind);
        rank.filter(|_| member.is_writable())
    }

    pub(super) fn hole(&self, member: &Member) -> Option<u64> {
        member.hole(self.profile.stripes_per_device(), self.sizing.max_stripe)
    }

    pub(super) fn separates_domains(&self) -> bool {
        self.rules.mode().contains(Mode::FT_GROUP) && self.profile.mirrors_across_devices()
    }

    pub(super) fn choose(&self, members: &[Member]) -> Option<Choice> {
        let mut best_rank: Option<Rank> = None;
        let mut candidates = Vec::with_capacity(members.len());
        for (index, member) in members.iter().enumerate() {
            let Some(rank) = self.rank(member) else {
                continue;
            };
            best_rank = Some(best_rank.map_or(rank, |best| best.min(rank)));
            candidates.extend(
                self.hole(member)
                    .map(|hole| self.candidate(index, member, rank, hole)),
            );
        }
        candidates.sort_unstable_by_key(Candidate::key);
        let (devices, shares_domain) = match self.separates_domains() {
            false => (self.take(candidates)?, false),
            true => self.take_apart(candidates)?,
        };
        let best = self.tier(best_rank?);
        let spilled = devices.iter().any(|device| self.tier(device.rank) > best);
        Some(Choice {
            devices,
            spilled,
            shares_domain,
        })
    }

    fn candidate(&self, index: usize, member: &Member, rank: Rank, hole: u64) -> Candidate {
        let mode = self.rules.mode();
        let order = if mode.contains(Mode::LINEAR) {
            (0, 0)
        } else if mode.contains(Mode::ROUND_ROBIN) {
            ((member.spec.devid <= self.cursor).into(), 0)
        } else {
            (!hole, !member.unallocated())
        };
        let (domain, free) = (member.preference.fault_domain, member.free_bytes());
        Candidate {
            rank,
            order,
            member: index,
            hole,
            domain,
            free,
        }
    }

    fn tier(&self, rank: Rank) -> Rank {
        if self.profile.is_striped() {
            rank.for_striping()
        } else {
            rank
        }
    }

    /// How many of the sorted candidates are admitted: whole ranks, until they are `enough`.
    fn admit(
        &self,
        candidates: &[Candidate],
        enough: impl Fn(&[Candidate]) -> bool,
    ) -> Option<usize> {
        let tiers = candidates.chunk_by(|a, b| self.tier(a.rank) == self.tier(b.rank));
        let mut admitted = 0;
        let mut ends = tiers.map(|tier| {
            admitted += tier.len();
            admitted
        });
        ends.find(|&end| enough(&candidates[..end]))
    }

    fn take(&self, mut candidates: Vec<Candidate>) -> Option<Vec<Candidate>> {
        let needed = self.profile.min_devices();
        let admitted = self.admit(&candidates, |some| some.len() >= needed)?;
        let width = admitted.min(self.sizing.max_devices);
        let step = self.profile.copies() / self.profile.stripes_per_device();
        candidates.truncate(width - width % step);
        Some(candidates)
    }

    /// Also says whether copies had to share a domain.
    fn take_apart(&self, mut candidates: Vec<Candidate>) -> Option<(Vec<Candidate>, bool)> {
        if self.profile != Profile::Raid10 {
            let (devices, shared) = domains::spread(&candidates, self.profile.copies())?;
            return (!shared || self.may_share_domains).then_some((devices, shared));
        }
        let two_domains =
            |some: &[Candidate]| some.iter().any(|other| other.domain != some[0].domain);
        match self.admit(&candidates, two_domains) {
            Some(admitted) => {
                candidates.truncate(admitted);
                Some((
                    domains::pair(&candidates, self.sizing.max_devices / 2),
                    false,
                ))
            }
            None if self.may_share_domains => Some((self.take(candidates)?, true)),
            None => None,
        }
    }
}

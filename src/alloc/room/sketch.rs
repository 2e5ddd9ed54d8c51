//! An allocator on paper: it chooses devices as the real one does, but only counts.

use super::supply::Supply;
use crate::alloc::candidate::Candidate;
use crate::alloc::choose::{Choice, Criteria, Shape};
use crate::alloc::member::MemberSpace;
use crate::alloc::rank::Rank;

/// Sums over some chunks.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) chunks: u64,
    /// What they can hold.
    pub(super) bytes: u64,
    /// The logical addresses that they use.
    pub(super) length: u64,
    pub(super) spilled: u64,
    pub(super) shared: u64,
}

impl Tally {
    /// Chunks like the chosen one, whose stripes can hold `stripe_bytes` in all.
    pub(super) fn of(chunks: u64, choice: &Choice, shape: Shape, stripe_bytes: u64) -> Self {
        Self {
            chunks,
            bytes: stripe_bytes * shape.data_stripes,
            length: chunks * shape.stripe_length * shape.data_stripes,
            spilled: chunks * u64::from(choice.spilled),
            shared: chunks * u64::from(choice.shares_domain),
        }
    }

    pub(super) fn add(&mut self, times: u64, other: &Self) {
        self.chunks += times * other.chunks;
        self.bytes += times * other.bytes;
        self.length += times * other.length;
        self.spilled += times * other.spilled;
        self.shared += times * other.shared;
    }
}

pub(super) struct Sketch<'a> {
    pub(super) criteria: Criteria,
    members: &'a [MemberSpace],
    /// These two are in the order of the members.
    ranks: Vec<Option<Rank>>,
    pub(super) supplies: Vec<Supply>,
    best_rank: Option<Rank>,
    pub(super) tally: Tally,
    /// The chunks and bytes that are wanted, and the addresses that there are.
    pub(super) bounds: Tally,
    /// The length of the newest chunk.
    pub(super) last_length: u64,
}

impl<'a> Sketch<'a> {
    pub(super) fn new(criteria: Criteria, members: &'a [MemberSpace], bounds: Tally) -> Self {
        let ranks: Vec<_> = members.iter().map(|member| criteria.rank(member)).collect();
        Self {
            criteria,
            members,
            best_rank: ranks.iter().flatten().copied().min(),
            ranks,
            supplies: members
                .iter()
                .map(|one| Supply::new(&criteria, one))
                .collect(),
            tally: Tally::default(),
            bounds,
            last_length: 0,
        }
    }

    pub(super) fn has_enough(&self) -> bool {
        self.tally.chunks >= self.bounds.chunks || self.tally.bytes >= self.bounds.bytes
    }

    /// How often `batch` can be added with a chunk still to come. So the last chunk is always
    /// placed singly, and leaves the right cursor.
    pub(super) fn times_within_bounds(&self, batch: &Tally) -> u64 {
        let times = |field: fn(&Tally) -> u64| {
            (field(&self.bounds) - field(&self.tally)).saturating_sub(1) / field(batch).max(1)
        };
        let addresses = self.bounds.length - self.tally.length;
        let longest = batch.length / batch.chunks;
        let by_addresses = addresses.saturating_sub(longest) / batch.length;
        times(|sums| sums.chunks)
            .min(times(|sums| sums.bytes))
            .min(by_addresses)
    }

    pub(super) fn devid(&self, member: usize) -> u64 {
        self.members[member].spec.devid
    }

    pub(super) fn candidate(&self, member: usize) -> Option<Candidate> {
        let (rank, gauge) = (self.ranks[member]?, self.supplies[member].gauge?);
        Some(
            self.criteria
                .candidate(member, &self.members[member], rank, gauge),
        )
    }

    /// The candidates, sorted.
    pub(super) fn line_up(&self) -> Vec<Candidate> {
        self.line_up_after(self.criteria.cursor, 0, |_| 0)
    }

    /// The same as it would be after each member had taken so many of its steady chunks.
    pub(super) fn line_up_after(
        &self,
        cursor: u64,
        stripe_length: u64,
        chunks: impl Fn(usize) -> u64,
    ) -> Vec<Candidate> {
        let criteria = Criteria {
            cursor,
            ..self.criteria
        };
        let candidate = |(index, member): (usize, &MemberSpace)| {
            let gauge = self.supplies[index].gauge_after(chunks(index), stripe_length)?;
            Some(criteria.candidate(index, member, self.ranks[index]?, gauge))
        };
        let mut line: Vec<_> = self
            .members
            .iter()
            .enumerate()
            .filter_map(candidate)
            .collect();
        line.sort_unstable_by_key(Candidate::key);
        line
    }

    pub(super) fn pick(&self, line: &[Candidate]) -> Option<Choice> {
        self.criteria.pick(line, self.best_rank?)
    }

    pub(super) fn cursor_after(&self, choice: &Choice) -> u64 {
        choice
            .devices
            .last()
            .map_or(0, |last| self.devid(last.member))
    }

    /// Places one chunk. `None` if there are no addresses for it.
    pub(super) fn place(&mut self, choice: &Choice, shape: Shape) -> Option<Tally> {
        let supplies = choice.devices.iter().map(|one| &self.supplies[one.member]);
        let capacity = supplies
            .map(|supply| supply.capacity(shape.stripe_length))
            .min()?;
        let chunk = Tally::of(1, choice, shape, capacity);
        (self.bounds.length - self.tally.length).checked_sub(chunk.length)?;
        for device in &choice.devices {
            self.supplies[device.member].take(1, shape.stripe_length);
        }
        self.criteria.cursor = self.cursor_after(choice);
        self.last_length = chunk.length;
        self.tally.add(1, &chunk);
        Some(chunk)
    }

    /// Places many chunks at once; `shares` tells how many of them each member has a part in.
    pub(super) fn place_many(
        &mut self,
        shares: impl IntoIterator<Item = (usize, u64)>,
        shape: Shape,
    ) {
        for (member, chunks) in shares.into_iter().filter(|&(_, chunks)| chunks > 0) {
            self.supplies[member].take(chunks, shape.stripe_length);
        }
    }
}

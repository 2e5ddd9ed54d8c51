//! Leaping over a series of chunks that repeats, whatever rule produces it.
//!
//! While every device offers the same hole, a choice rests only on comparisons between figures
//! that fall by a fixed amount with each repeat. Such a comparison changes its result at most once.
//! So if the series comes out the same in some later repeat, it does in all before that.

use super::sketch::{Sketch, Tally};
use crate::alloc::choose::{Choice, DeviceOrder, Shape};
use crate::small_map::SmallMap;

const LONGEST_SERIES: usize = 1 << 14;

/// The latest chunks. The series starts afresh after 1, 2, 4... chunks, as its first may be one
/// that never comes again.
#[derive(Default)]
pub(super) struct Series {
    /// The members of each chunk, sorted.
    chunks: Vec<Vec<usize>>,
    /// How many of the chunks each member has a part in.
    shares: SmallMap<usize, u64>,
    first_cursor: u64,
    tally: Tally,
    patience: usize,
}

fn members_of(choice: &Choice) -> Vec<usize> {
    let mut members: Vec<usize> = choice.devices.iter().map(|one| one.member).collect();
    crate::sort::sort(&mut members);
    members
}

impl Series {
    /// Adds a chunk that left its devices offering the same. `cursor` is the one before it.
    pub(super) fn record(&mut self, choice: &Choice, cursor: u64, chunk: &Tally) {
        if self.chunks.len() >= self.patience {
            *self = Self {
                first_cursor: cursor,
                patience: (2 * self.patience).clamp(1, LONGEST_SERIES),
                ..Self::default()
            };
        }
        self.chunks.push(members_of(choice));
        for device in &choice.devices {
            *self.shares.or_default(device.member) += 1;
        }
        self.tally.add(1, chunk);
    }

    /// If the next chunk begins the series again, places all repeats. False if it placed none.
    pub(super) fn leap(&self, sketch: &mut Sketch, next: &Choice, shape: Shape) -> bool {
        let criteria = &sketch.criteria;
        if self.chunks.first() != Some(&members_of(next))
            || criteria.order() == DeviceOrder::RoundRobin && criteria.cursor != self.first_cursor
        {
            return false;
        }
        let by_member = self.shares.iter().map(|(&member, share)| {
            sketch.supplies[member].steady_chunks(shape.stripe_length) / share
        });
        let most = by_member.fold(sketch.times_within_bounds(&self.tally), u64::min);
        let holds = |repeats: &u64| self.comes_again(sketch, shape, repeats - 1);
        if most < 2 || !holds(&most.min(2)) {
            return false;
        }
        let fewer = std::iter::successors(Some(most), |repeats| Some(repeats / 2));
        let repeats = fewer
            .take_while(|&repeats| repeats > 2)
            .find(holds)
            .unwrap_or(2);
        let shares = self.shares.iter();
        sketch.place_many(
            shares.map(|(&member, share)| (member, share * repeats)),
            shape,
        );
        sketch.tally.add(repeats, &self.tally);
        true
    }

    /// Whether the same devices would be chosen after so many more repeats.
    fn comes_again(&self, sketch: &Sketch, shape: Shape, repeats: u64) -> bool {
        let mut taken = vec![0; sketch.supplies.len()];
        for (&member, share) in self.shares.iter() {
            taken[member] = share * repeats;
        }
        let mut cursor = self.first_cursor;
        self.chunks.iter().all(|members| {
            let line = sketch.line_up_after(cursor, shape.stripe_length, |member| taken[member]);
            members.iter().for_each(|&member| taken[member] += 1);
            sketch.pick(&line).is_some_and(|choice| {
                cursor = sketch.cursor_after(&choice);
                members_of(&choice) == *members
            })
        })
    }
}

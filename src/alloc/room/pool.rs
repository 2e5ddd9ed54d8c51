//! Where a rule of "draw on the highest" ends up, without drawing one by one.
//!
//! Each round draws one unit from each of the `width` highest entries. Think of an entry as a
//! column of units. After `n` rounds the highest `n * width` units are gone, counting only the top
//! `n` of each column, since no round draws twice on one.

use std::cmp::Reverse;

pub(super) struct Pool {
    /// Each entry's height in whole units, and its index; in the order that breaks equal heights.
    columns: Vec<(i64, usize)>,
}

impl Pool {
    /// Of two entries at the same level, the one with the lower `T` is drawn on first.
    pub(super) fn new<T: Ord + Copy>(entries: impl Iterator<Item = (u64, T)>, unit: u64) -> Self {
        let mut entries: Vec<_> = entries.enumerate().collect();
        entries.sort_unstable_by_key(|&(_, (level, tie))| (Reverse(level % unit), tie));
        let column = |(index, (level, _))| (signed(level / unit), index);
        Self {
            columns: entries.into_iter().map(column).collect(),
        }
    }

    /// How often each entry is drawn on, in the order in which they were given.
    pub(super) fn draws(&self, width: usize, rounds: u64) -> Vec<u64> {
        if width == self.columns.len() {
            return vec![rounds; width];
        }
        let (wanted, rounds) = (signed(rounds * width as u64), signed(rounds));
        let above = |height: i64, mark: i64| (height - mark).max(0).min(rounds);
        let heights = || self.columns.iter().map(|&(height, _)| height);
        let all_above = |mark| {
            let mut units = 0;
            for &(height, _) in &self.columns {
                units += above(height, mark);
            }
            units
        };
        // Finds the lowest mark that has no more than the wanted units above it.
        let even_share = wanted / signed(self.columns.len().max(1) as u64);
        let mut too_low = heights().min().unwrap_or(0) - even_share - 1;
        let mut mark = heights().max().unwrap_or(0) - even_share;
        while mark - too_low > 1 {
            let middle = too_low + (mark - too_low) / 2;
            *(if all_above(middle) <= wanted {
                &mut mark
            } else {
                &mut too_low
            }) = middle;
        }
        let mut left = wanted - all_above(mark);
        let mut draws = vec![0; self.columns.len()];
        for &(height, index) in &self.columns {
            let at_mark = (above(height, mark - 1) - above(height, mark)).min(left);
            left -= at_mark;
            draws[index] = (above(height, mark) + at_mark).unsigned_abs();
        }
        draws
    }
}

fn signed(count: u64) -> i64 {
    i64::try_from(count).expect("counts of stripes are far below 2^63")
}

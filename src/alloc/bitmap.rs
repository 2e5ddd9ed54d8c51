//! A set of zone numbers whose lowest member is found in a few steps.

use crate::narrow::to_usize;
use std::ops::Range;

/// Each level has a bit for every word of the level below that is not zero.
#[derive(Clone)]
pub(super) struct Bitmap {
    levels: Vec<Vec<u64>>,
}

impl Bitmap {
    /// The numbers below `length`, all or none of them.
    pub(super) fn new(length: u64, filled: bool) -> Self {
        let mut levels = Vec::new();
        let mut bits = length;
        loop {
            let mut words = vec![if filled { u64::MAX } else { 0 }; to_usize(bits / 64)];
            if bits % 64 != 0 || bits == 0 {
                words.reserve_exact(1);
                words.push(if filled { (1 << (bits % 64)) - 1 } else { 0 });
            }
            bits = words.len() as u64;
            levels.push(words);
            if bits == 1 {
                return Self { levels };
            }
        }
    }

    #[inline(always)]
    pub(super) fn get(&self, index: u64) -> bool {
        let word = self.levels[0].get((index / 64) as usize);
        word.is_some_and(|word| word >> (index % 64) & 1 != 0)
    }

    #[inline]
    pub(super) fn set(&mut self, mut index: u64, value: bool) {
        for level in &mut self.levels {
            let word = &mut level[(index / 64) as usize];
            let was_empty = *word == 0;
            *word = *word & !(1 << (index % 64)) | u64::from(value) << (index % 64);
            if was_empty == (*word == 0) {
                return;
            }
            index /= 64;
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.levels[self.levels.len() - 1][0] == 0
    }

    /// The first number in `within` that differs from its start in being a member, else its end.
    #[inline]
    pub(super) fn end_of_run(&self, within: Range<u64>) -> u64 {
        let same = if self.get(within.start) { u64::MAX } else { 0 };
        let mut index = within.start;
        while index < within.end {
            let word = self.levels[0].get(to_usize(index / 64)).unwrap_or(&0);
            let differing = (word ^ same) >> (index % 64);
            if differing != 0 {
                return within
                    .end
                    .min(index + u64::from(differing.trailing_zeros()));
            }
            index = (index / 64 + 1) * 64;
            let rest = self.levels[0].get(to_usize(index / 64)..to_usize(within.end / 64));
            for &word in rest.unwrap_or_default() {
                if word != same {
                    break;
                }
                index += 64;
            }
        }
        within.end
    }

    /// The lowest member that is `from` or more.
    #[inline]
    pub(super) fn next(&self, from: u64) -> Option<u64> {
        let mut index = from;
        for (height, level) in self.levels.iter().enumerate() {
            let word = level.get((index / 64) as usize)? & u64::MAX << (index % 64);
            if word != 0 {
                let top = index / 64 * 64 + u64::from(word.trailing_zeros());
                let below = self.levels[..height].iter().rev();
                return Some(below.fold(top, |at, level| {
                    at * 64 + u64::from(level[to_usize(at)].trailing_zeros())
                }));
            }
            index = index / 64 + 1;
        }
        None
    }
}

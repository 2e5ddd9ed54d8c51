//! Stable sorting with one copy of the routine.
//!
//! The standard library compiles its sort again for each type and closure, at 4 to 10 KB a time.
//! These functions sort a list of positions instead, and are for all but the hottest paths.

use std::cmp::Ordering;

/// So many are sorted by insertion, which allocates nothing.
const FEW: usize = 8;

pub(crate) fn sort<T: Ord>(items: &mut [T]) {
    sort_by(items, T::cmp);
}

pub(crate) fn sort_by_key<T, K: Ord>(items: &mut [T], mut key: impl FnMut(&T) -> K) {
    sort_by(items, |a, b| key(a).cmp(&key(b)));
}

pub(crate) fn sort_by<T>(items: &mut [T], mut compare: impl FnMut(&T, &T) -> Ordering) {
    sort_positions(items.len(), &mut |request, a, b| match request {
        Request::Compare => compare(&items[a], &items[b]),
        Request::Swap => {
            items.swap(a, b);
            Ordering::Equal
        }
    });
}

/// What to do with the items at two positions.
enum Request {
    Compare,
    Swap,
}

#[inline(never)]
fn sort_positions(count: usize, items: &mut dyn FnMut(Request, usize, usize) -> Ordering) {
    if count > FEW {
        let swaps = swaps_that_sort(count, &mut |a, b| items(Request::Compare, a, b));
        for (position, other) in swaps.into_iter().enumerate() {
            items(Request::Swap, position, other);
        }
        return;
    }
    for mut position in 1..count {
        while position > 0 && items(Request::Compare, position - 1, position).is_gt() {
            items(Request::Swap, position - 1, position);
            position -= 1;
        }
    }
}

/// Fills a `BTreeMap` or `BTreeSet`. Their `collect` sorts, and so brings a copy of the routine.
pub(crate) fn by_insertion<C: Default + Extend<T>, T>(items: impl IntoIterator<Item = T>) -> C {
    let mut collection = C::default();
    collection.extend(items);
    collection
}

/// For each position in turn, the one to swap it with. Empty if the items are in order.
fn swaps_that_sort(count: usize, compare: &mut impl FnMut(usize, usize) -> Ordering) -> Vec<usize> {
    if (1..count).all(|position| compare(position - 1, position).is_le()) {
        return Vec::new();
    }
    let mut sources: Vec<usize> = (0..count).collect();
    sources.sort_by(|&a, &b| compare(a, b));

    // A swap displaces an item that is still wanted, so track where each one is.
    let mut position_of: Vec<usize> = (0..count).collect();
    let mut item_at = position_of.clone();
    for (position, source) in sources.iter_mut().enumerate() {
        let displaced = item_at[position];
        *source = position_of[*source];
        item_at[*source] = displaced;
        position_of[displaced] = *source;
    }
    sources
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn sorts_as_the_standard_stable_sort_does(keys in prop::collection::vec(0..12u8, 0..80)) {
            let mut ours: Vec<_> = keys.into_iter().enumerate().collect();
            let mut expected = ours.clone();
            expected.sort_by_key(|&(_, key)| key);
            super::sort_by_key(&mut ours, |&(_, key)| key);
            prop_assert_eq!(ours, expected);
        }
    }
}

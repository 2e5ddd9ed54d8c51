//! Reading the extents of a regular data chunk, and the free pieces between them.

use super::tree::{EXTENT_TREE, Trees};
use crate::error::error;
use crate::format::{Chunk, Key, Mirror, STRIPE_UNIT};
use crate::kernel::{Contents, Lot, SizeClass};
use crate::sort::sort_by_key;
use crate::{ErrorKind, Result};
use std::ops::Range;

/// When it loads a chunk, the kernel gives it the smallest class of so many extents, evenly spread.
const SAMPLES: u64 = 5;

/// How to read the chunks of one filesystem.
pub(crate) struct ContentsReader<'a> {
    pub(crate) trees: &'a dyn Trees,
    /// Of a chunk with more extents, the rest is taken to be like these.
    pub(crate) most_extents: usize,
    /// Whether the extent at an address counts as free.
    pub(crate) is_ignored: &'a dyn Fn(u64) -> bool,
}

/// A share of `budget` for each of so many chunks, within what is useful.
pub(crate) fn extents_for_each(chunks: usize, budget: usize) -> usize {
    (budget / chunks.max(1)).clamp(64, 1 << 16)
}

impl ContentsReader<'_> {
    /// Its class is that of a chunk that was made during this mount. Its other class is the one that
    /// a mount would give it.
    pub(crate) fn read(&self, chunk: &Chunk, used: u64) -> Result<Contents> {
        let mut extents = self.extents_of(chunk)?;
        let is_cut_short = extents.len() == self.most_extents;
        let seen_to = extents
            .last()
            .filter(|_| is_cut_short)
            .map_or(chunk.end(), |last| last.end);
        let mut contents = Contents::default();
        contents.free.class = class_at_birth(&extents);
        contents.other_class =
            sampled_class(chunk, &extents).filter(|&class| Some(class) != contents.free.class);
        extents.retain(|extent| !(self.is_ignored)(extent.start));

        let lots = lengths(&extents);
        let pieces = lengths(&gaps(chunk, extents, seen_to));
        // With the rest unseen, each length is as much more frequent as it takes to add up.
        let scaled = |lots: Vec<Lot>, total: u64| {
            let seen: u64 = lots.iter().map(|lot| lot.bytes()).sum();
            let total = if is_cut_short { total.max(seen) } else { seen };
            let mut owed = 0;
            lots.into_iter().map(move |lot| {
                owed += u128::from(lot.bytes()) * u128::from(total) / u128::from(seen);
                let count = owed / u128::from(lot.length);
                owed -= count * u128::from(lot.length);
                Lot {
                    count: u64::try_from(count).unwrap_or(lot.count),
                    ..lot
                }
            })
        };
        let free = chunk.length.saturating_sub(used);
        if pieces.is_empty() && is_cut_short {
            contents.free.add(Lot {
                length: free,
                count: 1,
            });
        }
        scaled(pieces, free).for_each(|piece| contents.free.add(piece));
        scaled(lots, used).for_each(|lot| lot.append_to(&mut contents.extents));
        Ok(contents)
    }

    /// Those that overlap or leave the chunk are passed over.
    fn extents_of(&self, chunk: &Chunk) -> Result<Vec<Range<u64>>> {
        let mut found: Vec<Range<u64>> = Vec::new();
        let keys = Key::new(chunk.logical, 0, 0)..=Key::new(chunk.end() - 1, u8::MAX, u64::MAX);
        let result = self.trees.search(EXTENT_TREE, keys, &mut |key, _| {
            let extent = key.objectid..key.objectid.saturating_add(key.offset);
            let is_next = found.last().is_none_or(|last| last.end <= extent.start);
            if key.item_type == Key::EXTENT_ITEM
                && is_next
                && !extent.is_empty()
                && extent.end <= chunk.end()
            {
                found.push(extent);
            }
            if found.len() == self.most_extents {
                return Err(error!(Cancelled, "enough"));
            }
            Ok(())
        });
        match result {
            Err(error) if error.kind() != ErrorKind::Cancelled => Err(error.within("extent tree")),
            _ => Ok(found),
        }
    }
}

fn class_of(extent: &Range<u64>) -> SizeClass {
    SizeClass::of(extent.end - extent.start)
}

/// That of the first extent, unless that class is so rare that it came later, into a gap.
fn class_at_birth(extents: &[Range<u64>]) -> Option<SizeClass> {
    let first = class_of(extents.first()?);
    let all = Contents {
        extents: lengths(extents),
        ..Contents::default()
    };
    let commonest = SizeClass::ALL
        .into_iter()
        .max_by_key(|&class| all.permille_in(class));
    commonest
        .filter(|_| all.permille_in(first) < 200)
        .or(Some(first))
}

fn sampled_class(chunk: &Chunk, extents: &[Range<u64>]) -> Option<SizeClass> {
    let samples = (0..SAMPLES).filter_map(|index| {
        let from = chunk.logical + index * (chunk.length / SAMPLES);
        extents.get(extents.partition_point(|extent| extent.start < from))
    });
    samples.map(class_of).min()
}

fn lengths(ranges: &[Range<u64>]) -> Vec<Lot> {
    let mut lots = Vec::new();
    for range in ranges {
        let length = range.end - range.start;
        Lot { length, count: 1 }.append_to(&mut lots);
    }
    lots
}

/// What lies below `end` between the extents, and between the rows that hold a superblock.
fn gaps(chunk: &Chunk, mut taken: Vec<Range<u64>>, end: u64) -> Vec<Range<u64>> {
    let row = STRIPE_UNIT * chunk.data_stripes() as u64;
    for stripe in &chunk.stripes {
        let offsets =
            Mirror::ALL.map(|mirror| mirror.regular_offset().wrapping_sub(stripe.physical));
        for offset in offsets
            .into_iter()
            .filter(|&offset| offset < chunk.stripe_length())
        {
            let start = chunk.logical + offset / STRIPE_UNIT * row;
            taken.push(start..start + row);
        }
    }
    taken.push(end..u64::MAX);
    sort_by_key(&mut taken, |range| range.start);
    let (mut gaps, mut from) = (Vec::new(), chunk.logical);
    for range in taken {
        gaps.extend(Some(from..range.start).filter(|gap| !gap.is_empty()));
        from = from.max(range.end);
    }
    gaps
}

//! Ballast: preallocated space that keeps the kernel out of holes, and out of misplaced chunks.
//!
//! A balance would copy it like data, so none is ever left in a chunk that is being moved.

use crate::Result;
use crate::format::Chunk;
use crate::mount::{Control, Piece, Scratch};
use crate::units::{KIB, MIB};
use std::collections::{BTreeMap, BTreeSet};

/// The kernel keeps extents of up to 128 KiB, of up to 8 MiB, and larger ones in different chunks.
const PIECE_SIZES: [u64; 6] = [256 * MIB, 64 * MIB, 9 * MIB, 8 * MIB, MIB, 128 * KIB];

pub(super) struct Ballast {
    file: Scratch,
    /// By address.
    pieces: BTreeMap<u64, Piece>,
    /// The chunks that were made to fill holes. Each keeps a piece, or the kernel would remove it.
    pub(super) fillers: BTreeSet<u64>,
}

/// The end and the free bytes of chunks, by address.
pub(super) type Leaks = BTreeMap<u64, (u64, u64)>;

impl Ballast {
    pub(super) fn new(control: &Control) -> Result<Self> {
        Ok(Self {
            file: Scratch::create(control)?,
            pieces: BTreeMap::new(),
            fillers: BTreeSet::new(),
        })
    }

    pub(super) fn bytes_in(&self, chunk: &Chunk) -> u64 {
        self.pieces
            .range(chunk.logical..chunk.end())
            .map(|(_, piece)| piece.length)
            .sum()
    }

    /// Takes up `length` more bytes, wherever the kernel likes.
    pub(super) fn grow(&mut self, length: u64) -> Result<Vec<Piece>> {
        let pieces = self.file.grow(length)?;
        self.pieces
            .extend(pieces.iter().map(|piece| (piece.logical, *piece)));
        Ok(pieces)
    }

    /// Fills the leaks with at most `small_pieces` pieces of a MiB or less, and any larger ones.
    /// Returns the bytes that it could not fill.
    ///
    /// The kernel tries its chunks by rising address. So once a piece lands past the last leak that
    /// has room for it, no more of that size will fit.
    pub(super) fn plug(
        &mut self,
        mut leaks: Leaks,
        mut small_pieces: u64,
        go_on: &mut dyn FnMut() -> bool,
    ) -> u64 {
        for size in PIECE_SIZES {
            let mut open: BTreeSet<u64> = leaks
                .iter()
                .filter(|(_, leak)| leak.1 >= size)
                .map(|(&at, _)| at)
                .collect();
            while let Some(&last) = open
                .last()
                .filter(|_| (size > MIB || small_pieces > 0) && go_on())
            {
                small_pieces -= u64::from(size <= MIB);
                let Ok(pieces) = self.grow(size) else {
                    break;
                };
                for piece in &pieces {
                    let leak = leaks.range_mut(..=piece.logical).next_back();
                    if let Some((start, (_, room))) =
                        leak.filter(|(_, leak)| piece.logical < leak.0)
                    {
                        *room = room.saturating_sub(piece.length);
                        if *room < size {
                            open.remove(start);
                        }
                    }
                }
                // A piece in parts means that the kernel is out of room.
                if pieces.len() != 1 || pieces[0].logical >= leaks[&last].0 {
                    break;
                }
            }
        }
        leaks.values().map(|(_, room)| room).sum()
    }

    /// Frees every piece but those in `leaks`, and one in each filler. True if it freed any.
    pub(super) fn thin(&mut self, leaks: &Leaks) -> Result<bool> {
        let first_in = |&filler: &u64| self.pieces.range(filler..).next().map(|(&at, _)| at);
        let pins: BTreeSet<u64> = self.fillers.iter().filter_map(first_in).collect();
        let is_kept = |piece: &Piece| {
            let leak = leaks.range(..=piece.logical).next_back();
            pins.contains(&piece.logical) || leak.is_some_and(|(_, &(end, _))| piece.logical < end)
        };
        let mut by_offset: Vec<Piece> = self.pieces.values().copied().collect();
        by_offset.sort_unstable_by_key(|piece| piece.offset);
        let runs = by_offset.chunk_by(|a, b| is_kept(a) == is_kept(b));
        let mut freed = false;
        for run in runs.filter(|run| !is_kept(&run[0])) {
            let last = run[run.len() - 1];
            self.file.free(run[0].offset..last.offset + last.length)?;
            for piece in run {
                self.pieces.remove(&piece.logical);
            }
            freed = true;
        }
        Ok(freed)
    }
}

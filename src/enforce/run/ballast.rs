//! Ballast: preallocated space that keeps the kernel out of holes, and out of misplaced chunks.
//!
//! A balance would copy it like data, so none is ever left in a chunk that is being moved.

use super::meter::Meter;
use super::read_chunks::room_in_chunks;
use crate::Result;
use crate::format::{Chunk, Kind};
use crate::mount::{Control, Mount, Piece, Scratch};
use crate::sort::{self, sort_by_key};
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
    /// The room in misplaced chunks that the last plugging could not fill.
    pub(super) unpluggable: u64,
}

/// A misplaced chunk whose free bytes would take in moved data.
#[derive(Clone, Copy)]
pub(super) struct Leak {
    pub(super) end: u64,
    pub(super) room: u64,
}

/// By address.
pub(super) type Leaks = BTreeMap<u64, Leak>;

impl Ballast {
    pub(super) fn new(control: &Control) -> Result<Self> {
        Ok(Self {
            file: Scratch::create(control)?,
            pieces: BTreeMap::new(),
            fillers: BTreeSet::new(),
            unpluggable: 0,
        })
    }

    pub(super) fn bytes_in(&self, chunk: &Chunk) -> u64 {
        self.pieces
            .range(chunk.logical..chunk.end())
            .map(|(_, piece)| piece.length)
            .sum()
    }

    /// Takes up `length` more bytes, wherever the kernel likes.
    fn grow(&mut self, length: u64) -> Result<Vec<Piece>> {
        let pieces = self.file.grow(length)?;
        self.pieces
            .extend(pieces.iter().map(|piece| (piece.logical, *piece)));
        Ok(pieces)
    }

    /// Grows until the kernel has made chunks as `planned`. False if it did not.
    pub(super) fn fill(
        &mut self,
        mount: &Mount,
        planned: &[Chunk],
        meter: &mut Meter,
    ) -> Result<bool> {
        let allocated = || mount.number("allocation/data/total_bytes");
        let bytes: u64 = planned.iter().map(|chunk| chunk.length).sum();
        // The kernel sizes its chunks by its own count, so the last may differ a little.
        let enough = allocated()? + bytes - planned.last().map_or(0, |chunk| chunk.length / 2);
        let mut highest = 0;
        while meter.go_on() {
            let (now, room) = (allocated()?, room_in_chunks(mount, Kind::Data)?);
            // The kernel removes a chunk that stays empty.
            if now >= enough && highest >= last_data_chunk(mount)? {
                return Ok(true);
            }
            // Never all that is left, which other writers may need.
            let size = ((room + enough.saturating_sub(now)) / 4).clamp(64 * KIB, PIECE_SIZES[0]);
            let Ok(pieces) = self.grow(1 << size.ilog2()) else {
                break;
            };
            highest = pieces
                .iter()
                .map(|piece| piece.logical)
                .fold(highest, u64::max);
        }
        Ok(false)
    }

    /// Takes the chunks from `first` on that it lies in for fillers, and frees all else.
    pub(super) fn keep_fillers(&mut self, chunks: &[Chunk], first: u64) -> Result<()> {
        for chunk in chunks.iter().filter(|chunk| chunk.logical >= first) {
            if self.bytes_in(chunk) > 0 {
                self.fillers.insert(chunk.logical);
            }
        }
        self.unpluggable = 0;
        self.thin(&Leaks::new()).map(drop)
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
            let mut open: BTreeSet<u64> = sort::by_insertion(
                leaks
                    .iter()
                    .filter(|(_, leak)| leak.room >= size)
                    .map(|(&at, _)| at),
            );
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
                    if let Some((start, Leak { room, .. })) =
                        leak.filter(|(_, leak)| piece.logical < leak.end)
                    {
                        *room = room.saturating_sub(piece.length);
                        if *room < size {
                            open.remove(start);
                        }
                    }
                }
                // A piece in parts means that the kernel is out of room.
                if pieces.len() != 1 || pieces[0].logical >= leaks[&last].end {
                    break;
                }
            }
        }
        leaks.values().map(|leak| leak.room).sum()
    }

    /// Frees every piece but those in `leaks`, and one in each filler. True if it freed any.
    pub(super) fn thin(&mut self, leaks: &Leaks) -> Result<bool> {
        let first_in = |&filler: &u64| self.pieces.range(filler..).next().map(|(&at, _)| at);
        let pins: BTreeSet<u64> = sort::by_insertion(self.fillers.iter().filter_map(first_in));
        let is_kept = |piece: &Piece| {
            let leak = leaks.range(..=piece.logical).next_back();
            pins.contains(&piece.logical) || leak.is_some_and(|(_, leak)| piece.logical < leak.end)
        };
        let mut by_offset: Vec<Piece> = self.pieces.values().copied().collect();
        sort_by_key(&mut by_offset, |piece| piece.offset);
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

fn last_data_chunk(mount: &Mount) -> Result<u64> {
    let layout = mount.layout()?;
    let last = layout
        .chunks()
        .iter()
        .rfind(|chunk| chunk.kind == Kind::Data);
    Ok(last.map_or(0, |chunk| chunk.logical))
}

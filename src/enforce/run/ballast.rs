//! Ballast: preallocated space that keeps the kernel out of holes, and out of misplaced chunks.
//!
//! A balance would copy it like data, so none is ever left in a chunk that is being moved.

use super::meter::Meter;
use super::read_chunks::room_in_chunks;
use super::room_alarm::RoomAlarm;
use crate::Result;
use crate::format::{Chunk, Kind};
use crate::kernel::SizeClass;
use crate::mount::{Control, Mount, Piece, Scratch};
use crate::sort::{self, sort_by_key};
use crate::units::KIB;
use std::collections::{BTreeMap, BTreeSet};

pub(super) struct Ballast {
    file: Scratch,
    /// By address.
    pieces: BTreeMap<u64, Piece>,
    /// The chunks that were made to fill holes. Each keeps a piece, or the kernel would remove it.
    pub(super) fillers: BTreeSet<u64>,
    /// For each size class, the shortest extent that the plugs are known to keep out.
    pub(super) keeps_out: [u64; 3],
}

impl Ballast {
    pub(super) fn new(control: &Control) -> Result<Self> {
        Ok(Self {
            file: Scratch::create(control)?,
            pieces: BTreeMap::new(),
            fillers: BTreeSet::new(),
            keeps_out: [u64::MAX; 3],
        })
    }

    pub(super) fn size(&self) -> u64 {
        self.pieces.values().map(|piece| piece.length).sum()
    }

    /// The piece that keeps a filler from being removed is no plug.
    pub(super) fn has_plug_in(&self, chunk: &Chunk) -> bool {
        let pins = usize::from(self.fillers.contains(&chunk.logical));
        self.pieces
            .range(chunk.logical..chunk.end())
            .nth(pins)
            .is_some()
    }

    pub(super) fn has_piece_at(&self, logical: u64) -> bool {
        self.pieces.contains_key(&logical)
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

    /// Grows until the kernel has made chunks as `planned`. False if it did not.
    pub(super) fn fill(
        &mut self,
        mount: &Mount,
        planned: &[Chunk],
        alarm: &RoomAlarm,
        meter: &mut Meter,
    ) -> Result<bool> {
        let allocated = || mount.number("allocation/data/total_bytes");
        let bytes: u64 = planned.iter().map(|chunk| chunk.length).sum();
        // The kernel sizes its chunks by its own count, so the last may differ a little.
        let before = allocated()?;
        let enough = before + bytes - planned.last().map_or(0, |chunk| chunk.length / 2);
        let mut highest = 0;
        while meter.go_on() {
            let (now, room) = (allocated()?, room_in_chunks(mount, Kind::Data)?);
            // The kernel removes a chunk that stays empty.
            if now >= enough && highest >= last_data_chunk(mount)? {
                return Ok(true);
            }
            if alarm.is_metadata_ringing(mount)? {
                break;
            }
            // Never all that is left, which other writers may need.
            let size = ((room + enough.saturating_sub(now)) / 4)
                .min(shortest_ahead(planned, now.saturating_sub(before)) / 2)
                .clamp(64 * KIB, SizeClass::Large.longest());
            let Ok(pieces) = self.grow(1 << size.ilog2()) else {
                break;
            };
            highest = pieces
                .iter()
                .map(|piece| piece.logical)
                .fold(highest, u64::max);
        }
        meter.check().map(|()| false)
    }

    /// Takes the chunks from `first` on that it lies in for fillers, and frees all else.
    pub(super) fn keep_fillers(&mut self, chunks: &[Chunk], first: u64) -> Result<()> {
        for chunk in chunks.iter().filter(|chunk| chunk.logical >= first) {
            if self.bytes_in(chunk) > 0 {
                self.fillers.insert(chunk.logical);
            }
        }
        self.thin(&|_| false).map(drop)
    }

    /// Frees every piece but those at the addresses that `is_plug` picks, and one in each filler. True if it freed any.
    pub(super) fn thin(&mut self, is_plug: &dyn Fn(u64) -> bool) -> Result<bool> {
        let first_in = |&filler: &u64| self.pieces.range(filler..).next().map(|(&at, _)| at);
        let pins: BTreeSet<u64> = sort::by_insertion(self.fillers.iter().filter_map(first_in));
        let is_kept = |piece: &Piece| pins.contains(&piece.logical) || is_plug(piece.logical);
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

/// Of the last chunk that was made and the next, once `made` bytes of `planned` are. For a piece that
/// does not fit into those, the kernel would make one too many.
fn shortest_ahead(planned: &[Chunk], made: u64) -> u64 {
    let mut end = 0;
    let ahead = planned.iter().skip_while(|chunk| {
        end += chunk.length;
        end < made
    });
    let lengths = ahead.take(2).map(|chunk| chunk.length);
    let last = planned.last().map(|chunk| chunk.length);
    lengths.min().or(last).unwrap_or(u64::MAX)
}

fn last_data_chunk(mount: &Mount) -> Result<u64> {
    let layout = mount.layout()?;
    let last = layout
        .chunks()
        .iter()
        .rfind(|chunk| chunk.kind == Kind::Data);
    Ok(last.map_or(0, |chunk| chunk.logical))
}

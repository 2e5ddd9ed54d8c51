//! Choosing the data chunks to move so that the others take their extents, and their space is freed.

use crate::format::Chunk;
use crate::kernel::{Contents, Disks, FreeSpace, Landing, Receivers, RoomIndex};
use crate::sort::sort_by_key;
use std::cmp::Reverse;
use std::rc::Rc;

/// Moves that make new chunks must pay off within so many.
const MOST_FRUITLESS_MOVES: usize = 8;

/// A data chunk of a regular filesystem.
#[derive(Clone)]
pub(crate) struct Packable {
    pub(crate) chunk: Chunk,
    pub(crate) used: u64,
    pub(crate) contents: Rc<Contents>,
    pub(crate) may_move: bool,
    pub(crate) may_receive: bool,
}

/// Whether a chunk has enough room to be worth moving, or looking into.
pub(crate) fn is_roomy(chunk: &Chunk, used: u64) -> bool {
    chunk.length.saturating_sub(used) > chunk.length / 32
}

/// One move, and what all moves up to it have done.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PackingMove {
    pub(crate) logical: u64,
    pub(crate) moved: u64,
    pub(crate) freed: u64,
}

/// A chunk that waits for its move. The emptiest goes first.
#[derive(Clone, Copy)]
struct Waiting {
    /// In thousandths.
    fullness: u128,
    index: usize,
}

struct Packer {
    /// By address. New ones come at the end.
    chunks: Vec<Packable>,
    receivers: RoomIndex,
    disks: Disks,
    next_logical: u64,
    /// How many have not moved.
    left: usize,
    /// The lengths of the chunks that went, and of those that were made.
    gone: u64,
    made: u64,
    moves: Vec<PackingMove>,
}

/// The moves that free `wanted` bytes, or as many as can be freed. The last frees the most.
///
/// `chunks` are by address, and `next_logical` is where a new one would start.
pub(crate) fn pack(
    chunks: Vec<Packable>,
    disks: Disks,
    next_logical: u64,
    wanted: u64,
) -> Vec<PackingMove> {
    let mut receivers = RoomIndex::default();
    for one in chunks.iter().filter(|one| one.may_receive) {
        receivers.insert(one.chunk.logical, &one.contents.free);
    }
    let movable = (0..chunks.len())
        .filter(|&index| chunks[index].may_move)
        .collect();
    let mut packer = Packer {
        left: chunks.len(),
        chunks,
        receivers,
        disks,
        next_logical,
        gone: 0,
        made: 0,
        moves: Vec::new(),
    };
    // Moves that need no new chunk pay off at once, so they come first.
    let skipped = packer.try_each(movable, wanted, 0);
    packer.try_each(skipped, wanted, usize::MAX);
    let worthwhile = packer.paying_moves();
    packer.moves.truncate(worthwhile);
    packer.moves
}

impl Packer {
    fn waiting(&self, index: usize) -> Waiting {
        let one = &self.chunks[index];
        let fullness = (u128::from(one.used) * 1000).div_ceil(one.chunk.length.into());
        Waiting { fullness, index }
    }

    fn index_of(&self, logical: u64) -> usize {
        self.chunks
            .partition_point(|one| one.chunk.logical < logical)
    }

    /// How many of the moves it takes to free the most.
    fn paying_moves(&self) -> usize {
        let recent = self.moves.len().saturating_sub(MOST_FRUITLESS_MOVES + 1);
        let counted = self.moves.iter().zip(1..self.moves.len() + 1).skip(recent);
        let best = counted
            .filter(|(one, _)| one.freed > 0)
            .max_by_key(|&(one, count)| (one.freed, Reverse(count)));
        best.map_or(0, |(_, count)| count)
    }

    /// Moves those of the chunks that need at most so many new ones. Returns the others.
    fn try_each(&mut self, indexes: Vec<usize>, wanted: u64, most_new: usize) -> Vec<usize> {
        let mut queue: Vec<Waiting> = indexes
            .into_iter()
            .map(|index| self.waiting(index))
            .collect();
        sort_by_key(&mut queue, |one| Reverse((one.fullness, one.index)));
        let mut skipped = Vec::new();
        while let Some(next) = queue.pop() {
            let is_fruitless = self.moves.len() - self.paying_moves() >= MOST_FRUITLESS_MOVES;
            if is_fruitless || self.gone.saturating_sub(self.made) >= wanted {
                break;
            }
            let (now, one) = (self.waiting(next.index), &self.chunks[next.index]);
            if !is_roomy(&one.chunk, one.used) {
                continue;
            } else if now.fullness > next.fullness {
                // It has received extents meanwhile.
                queue.insert(
                    queue.partition_point(|one| one.fullness > now.fullness),
                    now,
                );
            } else if self.try_move(next.index, most_new).is_none() {
                skipped.push(next.index);
            }
        }
        skipped
    }

    fn try_move(&mut self, index: usize, most_new: usize) -> Option<()> {
        let source = self.chunks[index].clone();
        let Chunk {
            kind,
            profile,
            logical,
            ..
        } = source.chunk;
        let free_space =
            |logical: u64| -> &FreeSpace { &self.chunks[self.index_of(logical)].contents.free };
        let receivers = Receivers {
            indexes: vec![&self.receivers],
            free_space: &free_space,
            source: logical,
            stays_in_chunk: false,
        };
        let mut landing = Landing::of(&source.contents.extents);
        landing.fill_own_class(&receivers);
        let (mut disks, mut new_chunks) = (None, Vec::<Chunk>::new());
        while !landing.is_complete() {
            let disks = disks.get_or_insert_with(|| self.disks.clone());
            let address = new_chunks.last().map_or(self.next_logical, Chunk::end);
            let Some(next) = disks.predict(kind, profile, address) else {
                landing.fill_any_class(&receivers);
                break;
            };
            (new_chunks.len() < most_new && landing.fill_new_chunk(address, next.chunk.length))
                .then_some(())?;
            disks.take(&next.chunk);
            new_chunks.push(next.chunk);
        }
        // The kernel makes a new chunk for the last one, however empty.
        (landing.is_complete() && self.left + new_chunks.len() > 1).then_some(())?;
        new_chunks.into_iter().for_each(|chunk| self.add(chunk));
        self.land(&landing);
        self.receivers.remove(logical, &source.contents.free);
        self.disks.give_back(&source.chunk);
        (self.left, self.gone) = (self.left - 1, self.gone + source.chunk.length);
        self.moves.push(PackingMove {
            logical,
            moved: self.moves.last().map_or(0, |last| last.moved) + source.used,
            freed: self.gone.saturating_sub(self.made),
        });
        Some(())
    }

    fn add(&mut self, chunk: Chunk) {
        self.disks.take(&chunk);
        (self.left, self.made) = (self.left + 1, self.made + chunk.length);
        self.next_logical = chunk.end();
        self.chunks.push(Packable {
            chunk,
            used: 0,
            contents: Rc::default(),
            may_move: false,
            may_receive: true,
        });
    }

    fn land(&mut self, landing: &Landing) {
        for portion in &landing.portions {
            let index = self.index_of(portion.logical);
            let one = &mut self.chunks[index];
            self.receivers.remove(portion.logical, &one.contents.free);
            portion.add_to(Rc::make_mut(&mut one.contents));
            one.used += portion.bytes();
            self.receivers.insert(portion.logical, &one.contents.free);
        }
    }
}

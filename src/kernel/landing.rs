//! Where the extents of a moved chunk land.
//!
//! The kernel gives each extent to the lowest chunk of its class that has a piece for it. Failing
//! that it takes an empty chunk, then makes a new one, and only then takes one of another class.

use super::extents::{Contents, FreeSpace, Lot, SizeClass};
use std::collections::BTreeSet;

/// On the shelf where only some chunks have a piece that is long enough, so many are tried.
const MOST_NEAR_MISSES: usize = 256;

/// A chunk's place in a [`RoomIndex`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Slot {
    class: Option<SizeClass>,
    /// Rises with the largest piece, eight times for each power of two.
    shelf: u64,
    logical: u64,
}

impl Slot {
    fn new(class: Option<SizeClass>, piece: u64, logical: u64) -> Self {
        let dropped = piece.max(8).ilog2() - 3;
        Self {
            class,
            shelf: 8 * u64::from(dropped) + (piece >> dropped),
            logical,
        }
    }
}

/// Chunks by their class and their largest piece, so that one with room is found without a search.
#[derive(Clone, Default)]
pub(crate) struct RoomIndex(BTreeSet<Slot>);

impl RoomIndex {
    pub(crate) fn insert(&mut self, logical: u64, free: &FreeSpace) {
        if free.largest() > 0 {
            self.0
                .insert(Slot::new(free.class, free.largest(), logical));
        }
    }

    pub(crate) fn remove(&mut self, logical: u64, free: &FreeSpace) {
        self.0
            .remove(&Slot::new(free.class, free.largest(), logical));
    }

    /// The lowest chunk of a class that `fits`, among those whose largest piece is near `length` or more.
    fn lowest(
        &self,
        class: Option<SizeClass>,
        length: u64,
        fits: &dyn Fn(u64) -> bool,
    ) -> Option<u64> {
        let (mut from, mut best) = (Slot::new(class, length, 0), None);
        let mut patience = MOST_NEAR_MISSES;
        while let Some(&first) = self
            .0
            .range(from..)
            .next()
            .filter(|slot| slot.class == class)
        {
            let is_on_shelf = |slot: &&Slot| (slot.class, slot.shelf) == (class, first.shelf);
            let on_shelf = self
                .0
                .range(first..)
                .take_while(is_on_shelf)
                .map(|slot| slot.logical);
            let lower = on_shelf.take_while(|&logical| best.is_none_or(|best| logical < best));
            let tries = if first.shelf == from.shelf {
                patience
            } else {
                usize::MAX
            };
            best = lower.take(tries).find(|&logical| fits(logical)).or(best);
            (from.shelf, patience) = (first.shelf + 1, usize::MAX);
        }
        best
    }
}

/// The chunks that may take extents.
pub(crate) struct Receivers<'a> {
    pub(crate) indexes: Vec<&'a RoomIndex>,
    pub(crate) free_space: &'a dyn Fn(u64) -> &'a FreeSpace,
    /// The chunk that is being moved.
    pub(crate) source: u64,
    /// The kernel tries the last chunk first for extents that lay side by side. With this set, it
    /// is taken to do so for all; without, for none.
    pub(crate) stays_in_chunk: bool,
}

/// What one chunk gets.
#[derive(Clone)]
pub(crate) struct Portion {
    pub(crate) logical: u64,
    pub(crate) is_new: bool,
    extents: Vec<Lot>,
    /// What the chunk has left.
    free: FreeSpace,
}

impl Portion {
    pub(crate) fn bytes(&self) -> u64 {
        self.extents.iter().map(|lot| lot.bytes()).sum()
    }

    pub(crate) fn add_to(&self, contents: &mut Contents) {
        self.extents
            .iter()
            .for_each(|lot| lot.append_to(&mut contents.extents));
        contents.free = self.free.clone();
    }

    /// Returns what does not fit.
    fn receive(&mut self, lot: Lot) -> Lot {
        let taken = self.free.take(lot);
        taken.append_to(&mut self.extents);
        Lot {
            count: lot.count - taken.count,
            ..lot
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Landing {
    /// By address.
    pub(crate) portions: Vec<Portion>,
    /// The extents that have no place yet.
    waiting: Vec<Lot>,
}

impl Landing {
    pub(crate) fn of(extents: &[Lot]) -> Self {
        let mut landing = Self::default();
        extents
            .iter()
            .for_each(|lot| lot.append_to(&mut landing.waiting));
        landing
    }

    pub(crate) fn waiting_bytes(&self) -> u64 {
        self.waiting.iter().map(|lot| lot.bytes()).sum()
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Into chunks of each extent's class, or empty ones.
    pub(crate) fn fill_own_class(&mut self, receivers: &Receivers) {
        self.fill(receivers, &|landing, length| {
            let class = Some(SizeClass::of(length));
            let takes = |free: &FreeSpace| free.class.is_none() || free.class == class;
            let mut searches = [class, None].into_iter();
            searches.find_map(|shelf| landing.lowest(receivers, shelf, length, &takes))
        });
    }

    /// Into a new chunk, which gets the class of the first extent. False if that does not fit, and
    /// the chunk then stays empty.
    pub(crate) fn fill_new_chunk(&mut self, logical: u64, length: u64) -> bool {
        let first = self.waiting.first().filter(|lot| lot.length <= length);
        let class = first.map(|first| SizeClass::of(first.length));
        let mut portion = Portion {
            logical,
            is_new: true,
            extents: Vec::new(),
            free: FreeSpace::in_one_piece(length),
        };
        for lot in std::mem::take(&mut self.waiting) {
            let is_own = Some(SizeClass::of(lot.length)) == class;
            let left = if is_own { portion.receive(lot) } else { lot };
            left.append_to(&mut self.waiting);
        }
        self.portions.push(portion);
        class.is_some()
    }

    /// Into chunks of any class, as the kernel does when it can make no new one.
    ///
    /// Whether unlike extents fit tightly depends on the pieces that it picks, and if they do not, the
    /// move fails. So they stay waiting unless the longest would fit once more.
    pub(crate) fn fill_any_class(&mut self, receivers: &Receivers) {
        let lengths = self.waiting.iter().map(|lot| lot.length);
        let (shortest, longest) = (lengths.clone().min(), lengths.max());
        if let Some(length) = longest.filter(|_| longest != shortest) {
            let mut with_spare = self.clone();
            with_spare.waiting.push(Lot { length, count: 1 });
            with_spare.squeeze_in(receivers);
            if !with_spare.is_complete() {
                return;
            }
        }
        self.squeeze_in(receivers);
    }

    fn squeeze_in(&mut self, receivers: &Receivers) {
        self.fill(receivers, &|landing, length| {
            let shelves = SizeClass::ALL.map(Some).into_iter().chain([None]);
            let old =
                shelves.filter_map(|shelf| landing.lowest(receivers, shelf, length, &|_| true));
            let mut new = landing
                .portions
                .iter()
                .filter(|one| one.is_new && one.free.largest() >= length);
            old.min().or(new.next().map(|portion| portion.logical))
        });
    }

    fn position(&self, logical: u64) -> Result<usize, usize> {
        self.portions
            .binary_search_by_key(&logical, |portion| portion.logical)
    }

    fn lowest(
        &self,
        receivers: &Receivers,
        shelf: Option<SizeClass>,
        length: u64,
        takes: &dyn Fn(&FreeSpace) -> bool,
    ) -> Option<u64> {
        let fits = |logical: u64| {
            let free = match self.position(logical) {
                Ok(at) => &self.portions[at].free,
                Err(_) => (receivers.free_space)(logical),
            };
            logical != receivers.source && free.largest() >= length && takes(free)
        };
        let indexes = receivers.indexes.iter();
        indexes
            .filter_map(|index| index.lowest(shelf, length, &fits))
            .min()
    }

    /// `choose` names the chunk for an extent of a length.
    fn fill(&mut self, receivers: &Receivers, choose: &dyn Fn(&Self, u64) -> Option<u64>) {
        let mut last: Option<usize> = None;
        for mut lot in std::mem::take(&mut self.waiting) {
            let is_alike =
                |at: &usize| self.portions[*at].free.class == Some(SizeClass::of(lot.length));
            if let Some(at) = last.filter(|at| receivers.stays_in_chunk && is_alike(at)) {
                lot = self.portions[at].receive(lot);
            }
            while let Some(logical) = (lot.count > 0).then(|| choose(self, lot.length)).flatten() {
                let at = self.position(logical).unwrap_or_else(|at| {
                    let portion = Portion {
                        logical,
                        is_new: false,
                        extents: Vec::new(),
                        free: (receivers.free_space)(logical).clone(),
                    };
                    self.portions.insert(at, portion);
                    at
                });
                (lot, last) = (self.portions[at].receive(lot), Some(at));
            }
            lot.append_to(&mut self.waiting);
        }
    }
}

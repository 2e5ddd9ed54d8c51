//! Plugging: filling the free pieces of unwanted chunks with ballast, so that no moved extent fits.
//!
//! Ballast lands where moved extents would: in the lowest chunk of its class that has room. So the
//! wanted chunks below the last unwanted one are filled too, and are freed again afterwards.

use super::ballast::Ballast;
use super::read_contents::contents_reader;
use crate::Result;
use crate::enforce::plan::{ChunkMap, GoOn, LiveChunk};
use crate::format::{Chunk, Kind, STRIPE_UNIT};
use crate::kernel::{Devid, FreeSpace, Lot, SizeClass};
use crate::mount::Mount;
use std::collections::BTreeSet;

/// Plugging a class ends once so many pieces have landed elsewhere than expected.
const MOST_SURPRISES: u32 = 16;
const SECTOR: u64 = 4096;

/// A chunk that ballast of one class may land in.
struct Taker {
    logical: u64,
    end: u64,
    free: FreeSpace,
    is_unwanted: bool,
    /// With parity, an extent of a whole row or more starts at a row. Otherwise 0.
    row: u64,
}

impl Taker {
    /// The longest extent that surely fits.
    fn sure_fit(&self) -> u64 {
        let largest = self.free.largest();
        let within_a_row = largest.min(self.row.saturating_sub(SECTOR));
        largest.saturating_sub(self.row).max(within_a_row)
    }

    /// The kernel found no room for `length`, so only shorter extents can fit into the largest piece.
    fn rule_out(&mut self, length: u64, shortest: u64) {
        let largest = self.free.largest();
        self.free.take(Lot {
            length: largest,
            count: 1,
        });
        if length > shortest {
            let half = (length / 2).next_multiple_of(SECTOR).max(shortest);
            self.free.add(Lot {
                length: half,
                count: (largest / half).max(1),
            });
        }
    }
}

pub(super) struct Plugging<'a> {
    pub(super) mount: &'a Mount,
    pub(super) map: &'a ChunkMap,
    pub(super) source: &'a LiveChunk,
    /// By address.
    pub(super) unwanted: &'a BTreeSet<u64>,
}

impl Plugging<'_> {
    /// Whether an extent of the source would fit into an unwanted chunk that has no ballast.
    pub(super) fn is_needed(&self) -> bool {
        SizeClass::ALL
            .into_iter()
            .any(|class| self.last_open(class, &|_| false).is_some())
    }

    /// Leaves the unwanted chunks no piece that an extent of the source would fit. False if one
    /// is left on a draining device.
    pub(super) fn plug(&self, ballast: &mut Ballast, go_on: GoOn) -> Result<bool> {
        for class in SizeClass::ALL.into_iter().rev() {
            let Some(shortest) = self.source.contents.shortest(class) else {
                continue;
            };
            let is_tight = ballast.keeps_out[class as usize] <= shortest;
            let last = self.last_open(class, &|chunk| is_tight && ballast.has_plug_in(chunk));
            if let Some(last) = last {
                let mut takers = self.takers(ballast, class, last)?;
                fill(ballast, &mut takers, class, shortest.max(SECTOR), go_on);
                if takers.iter().any(|taker| self.is_draining(taker.logical)) {
                    ballast.keeps_out[class as usize] = u64::MAX;
                    return Ok(false);
                }
                ballast.keeps_out[class as usize] = shortest;
            }
        }
        Ok(true)
    }

    fn is_draining(&self, logical: u64) -> bool {
        let mut stripes = self.map.chunks[&logical].chunk.stripes.iter();
        self.unwanted.contains(&logical)
            && stripes.any(|stripe| self.map.placer.is_draining(Devid(stripe.devid)))
    }

    fn last_open(&self, class: SizeClass, is_plugged: &dyn Fn(&Chunk) -> bool) -> Option<u64> {
        let shortest = self.source.contents.shortest(class)?;
        self.unwanted.iter().copied().rfind(|logical| {
            let live = &self.map.chunks[logical];
            let free = &live.contents.free;
            free.class.is_none_or(|own| own == class)
                && free.largest() >= shortest
                && !is_plugged(&live.chunk)
        })
    }

    fn takers(&self, ballast: &Ballast, class: SizeClass, last: u64) -> Result<Vec<Taker>> {
        let reader = contents_reader(self.mount, self.map, &|_| false);
        // An empty chunk takes ballast only when no other of the class has room, however high.
        let is_empty = |logical: &u64| self.map.chunks[logical].contents.free.class.is_none();
        let last = if self.unwanted.iter().any(is_empty) {
            u64::MAX
        } else {
            last
        };
        let mut takers = Vec::new();
        for (&logical, live) in self.map.chunks.range(..=last) {
            let mut free = live.contents.free.clone();
            let held = ballast.bytes_in(&live.chunk);
            if live.chunk.kind != Kind::Data || free.class.is_some_and(|own| own != class) {
                continue;
            } else if held > 0 {
                free = reader.read(&live.chunk, live.used + held)?.free;
            }
            takers.push(Taker {
                logical,
                end: live.chunk.end(),
                free,
                is_unwanted: self.unwanted.contains(&logical),
                row: STRIPE_UNIT
                    * live.chunk.data_stripes() as u64
                    * u64::from(live.chunk.profile.parity() > 0),
            });
        }
        Ok(takers)
    }
}

/// Grows the ballast by the largest free piece, again and again, since the kernel picks where it goes.
/// The takers that still have room are left.
fn fill(
    ballast: &mut Ballast,
    takers: &mut Vec<Taker>,
    class: SizeClass,
    shortest: u64,
    go_on: GoOn,
) {
    let mut surprises = 0;
    loop {
        takers.retain(|taker| taker.free.largest() >= shortest);
        let last = takers.iter().rposition(|taker| taker.is_unwanted);
        let Some(aimed) = last.filter(|_| surprises < MOST_SURPRISES && go_on()) else {
            return;
        };
        // Those above the last unwanted one are out of the way, unless that is empty.
        let before = if takers[aimed].free.class.is_some() {
            aimed + 1
        } else {
            takers.len()
        };
        let roomiest = (0..before)
            .max_by_key(|&at| takers[at].free.largest())
            .unwrap_or(aimed);
        let length = takers[roomiest]
            .sure_fit()
            .min(class.longest())
            .max(shortest);
        let one = Lot { length, count: 1 };
        let Ok(pieces) = ballast.grow(length) else {
            return;
        };
        let landed = match pieces[..] {
            [piece] => takers
                .iter_mut()
                .find(|taker| (taker.logical..taker.end).contains(&piece.logical)),
            _ => None,
        };
        if landed.is_none_or(|taker| taker.free.take(one).count == 0) {
            surprises += u32::from(length > shortest);
            takers[roomiest].rule_out(length, shortest);
        }
    }
}

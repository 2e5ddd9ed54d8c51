//! How much more fits, with exactly the result of allocating chunk after chunk.
//!
//! A [`Sketch`] places chunks singly wherever something changes, such as a device running out.
//! Between such events it leaps: by [`level`] where the rule has a closed form, else by [`cycle`].

mod cycle;
mod level;
mod pool;
mod sketch;
mod supply;

use super::allocator::{Allocator, NewestChunk};
use super::candidate::Candidate;
use super::choose::Choice;
use super::member::kind_index;
use super::planner::Request;
use super::shortage::{explain, out_of_addresses};
use crate::error::error;
use crate::limits::MAX_CHUNKS;
use crate::{Error, ErrorKind, Result};
use cycle::Series;
use sketch::{Sketch, Tally};

/// What more fits under the policy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Room {
    /// How many chunks.
    pub chunks: u64,
    /// How many bytes they could hold.
    pub bytes: u64,
    /// Why one more would not fit.
    pub shortage: Error,
}

/// How much [`Allocator::fill`] is to allocate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Amount {
    /// Chunks until no more fit.
    All,
    /// So many chunks.
    Chunks(u64),
    /// Chunks until they can hold so many bytes.
    Bytes(u64),
}

/// What [`Allocator::fill`] allocated.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Filled {
    /// How many chunks.
    pub chunks: u64,
    /// How many bytes they can hold.
    pub bytes: u64,
    /// How many of them have a stripe on a device of worse rank than the volume's best.
    pub spilled: u64,
    /// How many of them have copies that share a fault domain.
    pub shared: u64,
    /// Why it stopped short of the amount: for lack of space, or at
    /// [`MAX_CHUNKS`](crate::limits::MAX_CHUNKS) with more room left. The error's kind tells which.
    pub stop: Option<Error>,
}

impl Allocator {
    /// How much more of a kind and profile fits under the policy, if nothing else is allocated.
    ///
    /// The answer is exactly what allocating until that fails would give, but it is computed.
    pub fn room(&self, request: Request) -> Result<Room> {
        let (sketch, stop) = self.sketch(request, Amount::All)?;
        match stop {
            Some(shortage) if shortage.kind() == ErrorKind::NoSpace => Ok(Room {
                chunks: sketch.tally.chunks,
                bytes: sketch.tally.bytes,
                shortage,
            }),
            _ => Err(over_the_limit()),
        }
    }

    /// Does what repeated calls of [`Self::allocate`] would, but tells only the sums. It is for
    /// planning: a caller who does not know the chunks can neither write nor free them.
    pub fn fill(&mut self, request: Request, amount: Amount) -> Result<Filled> {
        let (sketch, stop) = self.sketch(request, amount)?;
        let Sketch {
            criteria,
            supplies,
            tally,
            last_length,
            ..
        } = sketch;
        for (supply, member) in supplies.iter().zip(&mut self.members) {
            supply.mark_on(member, request.kind);
        }
        self.next_logical += tally.length;
        if tally.chunks > 0 {
            self.newest[kind_index(request.kind)] = NewestChunk {
                logical: self.next_logical - last_length,
                last_devid: criteria.cursor,
            };
        }
        let Tally {
            chunks,
            bytes,
            spilled,
            shared,
            ..
        } = tally;
        Ok(Filled {
            chunks,
            bytes,
            spilled,
            shared,
            stop,
        })
    }

    /// Also tells why it stopped short of the amount, if it did.
    fn sketch(&self, request: Request, amount: Amount) -> Result<(Sketch<'_>, Option<Error>)> {
        let (chunks, bytes) = match amount {
            Amount::All => (u64::MAX, u64::MAX),
            Amount::Chunks(chunks) => (chunks, u64::MAX),
            Amount::Bytes(bytes) => (u64::MAX, bytes),
        };
        let bounds = Tally {
            chunks: chunks.min(MAX_CHUNKS),
            bytes,
            length: u64::MAX - self.next_logical,
            ..Tally::default()
        };
        let mut sketch = Sketch::new(self.criteria(request)?, &self.members, bounds);
        let mut series = Series::default();
        while sketch.tally.chunks < chunks && sketch.tally.bytes < bytes {
            let line = sketch.line_up();
            let stop = match sketch.pick(&line) {
                None => {
                    let has_room = |member: usize| sketch.supplies[member].gauge.is_some();
                    Err(explain(&sketch.criteria, &self.members, has_room))
                }
                Some(_) if sketch.has_enough() => Err(over_the_limit()),
                Some(choice) => advance(&mut sketch, &mut series, &line, choice),
            };
            if stop.is_err() {
                return Ok((sketch, stop.err()));
            }
        }
        Ok((sketch, None))
    }
}

fn over_the_limit() -> Error {
    error!(
        Limit,
        "more than {MAX_CHUNKS} chunks would fit, which is over the limit"
    )
}

/// Places the chosen chunk, and as many more as can be had without a new line-up.
fn advance(
    sketch: &mut Sketch,
    series: &mut Series,
    line: &[Candidate],
    choice: Choice,
) -> Result<()> {
    let shape = sketch.criteria.shape(&choice);
    if level::leap(sketch, line, &choice, shape) || series.leap(sketch, &choice, shape) {
        *series = Series::default();
        return Ok(());
    }
    // Narrow chunks take the line from its front, until a device that was served is due again.
    let goes_down_the_line =
        !sketch.criteria.profile.is_striped() && !sketch.criteria.separates_domains();
    let (mut choice, mut rest, mut first_served) = (choice, line, None);
    loop {
        place_singly(sketch, series, &choice)?;
        if !goes_down_the_line || sketch.has_enough() {
            return Ok(());
        }
        let served = choice
            .devices
            .iter()
            .filter_map(|one| sketch.candidate(one.member));
        first_served = served.map(|one| one.key()).chain(first_served).min();
        rest = &rest[choice.devices.len()..];
        let is_due = |one: &Candidate| {
            one.rank == line[0].rank && first_served.is_none_or(|served| one.key() < served)
        };
        match sketch
            .pick(rest)
            .filter(|next| next.devices.iter().all(is_due))
        {
            Some(next) => choice = next,
            None => return Ok(()),
        }
    }
}

fn place_singly(sketch: &mut Sketch, series: &mut Series, choice: &Choice) -> Result<()> {
    let (shape, cursor) = (sketch.criteria.shape(choice), sketch.criteria.cursor);
    let is_steady =
        |one: &Candidate| sketch.supplies[one.member].steady_chunks(shape.stripe_length) > 0;
    let changes_nothing = choice.devices.iter().all(is_steady);
    let chunk = sketch.place(choice, shape).ok_or_else(out_of_addresses)?;
    if changes_nothing {
        series.record(choice, cursor, &chunk)
    } else {
        *series = Series::default()
    }
    Ok(())
}

//! A block group's allocation pointer and capacity, from the write pointers of its zones.

use crate::Result;
use crate::device::{Condition, Zone};
use crate::error::{ensure, error};
use crate::format::{Chunk, Kind, STRIPE_UNIT};

/// Where a block group stands. Both numbers count from its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pointer {
    /// Where the next allocation goes.
    pub offset: u64,
    /// Where allocations must end.
    pub capacity: u64,
    /// Whether a copy is missing, offline or read-only.
    pub degraded: bool,
    /// Whether a zone lags behind `offset`. Such a group can be read, but takes no more writes.
    pub uneven: bool,
}

/// What to make of write pointers that disagree, as a power cut can leave them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mismatch {
    /// Fail, as a plain mount does.
    #[default]
    Refuse,
    /// Take the highest, and mark the group [`Pointer::uneven`].
    TakeHighest,
}

/// A stripe that can be relied on.
#[derive(Clone, Copy)]
struct Present<'a> {
    devid: u64,
    zone: &'a Zone,
}

impl std::fmt::Display for Present<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Zone {
            start,
            length,
            written,
            ..
        } = self.zone;
        write!(
            out,
            "zone {} of device {} has {written} bytes",
            start / length,
            self.devid
        )
    }
}

/// How 64 KiB units are dealt out to the columns of a group; a column is a stripe and its copies.
#[derive(Clone, Copy)]
struct Columns(u64);

impl Columns {
    /// The group offset of byte `offset` of a column.
    fn address(self, column: u64, offset: u64) -> u64 {
        (offset / STRIPE_UNIT * self.0 + column) * STRIPE_UNIT + offset % STRIPE_UNIT
    }

    /// How much of a column is written when the group is written up to `offset`.
    fn share(self, column: u64, offset: u64) -> u64 {
        let row = self.0 * STRIPE_UNIT;
        offset / row * STRIPE_UNIT
            + (offset % row)
                .saturating_sub(column * STRIPE_UNIT)
                .min(STRIPE_UNIT)
    }
}

/// How much of each zone of a column is written when the group is written up to `offset`.
pub(crate) fn column_share(chunk: &Chunk, column: usize, offset: u64) -> u64 {
    Columns(chunk.data_stripes() as u64).share(column as u64, offset)
}

/// Works out a group's pointer from the zone of each stripe; `None` stands for a missing device.
///
/// Conventional zones have no write pointer, so `last_extent_end` stands in for it: the end of
/// the group's last extent, counted from the group's start.
pub fn load_pointer(
    chunk: &Chunk,
    zones: &[Option<Zone>],
    last_extent_end: u64,
) -> Result<Pointer> {
    load_pointer_with(chunk, zones, last_extent_end, Mismatch::Refuse)
}

/// As [`load_pointer`], with a choice of what to make of pointers that disagree.
pub fn load_pointer_with(
    chunk: &Chunk,
    zones: &[Option<Zone>],
    last_extent_end: u64,
    mismatch: Mismatch,
) -> Result<Pointer> {
    chunk.check()?;
    let loaded = load(chunk, zones, last_extent_end, mismatch);
    loaded.map_err(|error| error.within(format_args!("block group {}", chunk.logical)))
}

fn load(
    chunk: &Chunk,
    zones: &[Option<Zone>],
    last_extent_end: u64,
    mismatch: Mismatch,
) -> Result<Pointer> {
    chunk.profile.check_zoned(Kind::Metadata, true)?;
    let stripes = present_stripes(chunk, zones)?;
    let columns = Columns(chunk.data_stripes() as u64);
    let column_of = |index: usize| (index / chunk.profile.copies()) as u64;
    for copies in stripes.chunks(chunk.profile.copies()) {
        ensure!(
            copies.iter().any(Option::is_some),
            IO,
            "every copy of a stripe is missing, offline or read-only, so its pointer is lost"
        );
    }
    let present = || {
        let numbered = stripes.iter().enumerate();
        numbered.filter_map(|(index, stripe)| Some((column_of(index), (*stripe)?)))
    };
    let ends = present().map(|(column, stripe)| columns.address(column, stripe.zone.capacity));
    let capacity = ends.min().unwrap_or(0);
    // A full zone may hold more than the group can use of it.
    let written = |column: u64, zone: &Zone| match zone.condition {
        Condition::Full => columns.share(column, capacity),
        _ => zone.written,
    };
    let reach = |&(column, stripe): &(u64, Present)| match written(column, stripe.zone) {
        0 => 0,
        bytes => columns.address(column, bytes - 1) + 1,
    };
    let sequential = || present().filter(|(_, stripe)| stripe.zone.sequential);
    let furthest = sequential().max_by_key(reach);
    let has_conventional = present().any(|(_, stripe)| !stripe.zone.sequential);
    let by_extents = if has_conventional { last_extent_end } else { 0 };
    let offset = furthest.as_ref().map_or(0, reach).max(by_extents);
    let behind = sequential()
        .find(|(column, one)| written(*column, one.zone) != columns.share(*column, offset));
    match (behind, furthest) {
        _ if mismatch == Mismatch::TakeHighest => {}
        (Some((_, behind)), Some(furthest)) if reach(&furthest) == offset => {
            return Err(error!(
                IO,
                "write pointers disagree: {behind} but {}", furthest.1
            ));
        }
        (Some((_, behind)), _) => {
            return Err(error!(
                IO,
                "the last extent ends at {last_extent_end}, but {behind}"
            ));
        }
        _ => {}
    }
    ensure!(
        offset <= capacity,
        IO,
        "its pointer {offset} is past its capacity {capacity}"
    );
    Ok(Pointer {
        offset,
        capacity,
        degraded: stripes.iter().any(Option::is_none),
        uneven: behind.is_some(),
    })
}

fn present_stripes<'a>(
    chunk: &Chunk,
    zones: &'a [Option<Zone>],
) -> Result<Vec<Option<Present<'a>>>> {
    let count = chunk.stripes.len();
    ensure!(
        zones.len() == count,
        Invalid,
        "{} zones were given for {count} stripes",
        zones.len()
    );
    let pairs = chunk.stripes.iter().zip(zones);
    pairs
        .map(|(stripe, zone)| {
            let Some(zone) = zone.as_ref().filter(|zone| !zone.condition.is_dead()) else {
                return Ok(None);
            };
            ensure!(
                (zone.start, zone.length) == (stripe.physical, chunk.stripe_length())
                    && zone.written <= zone.capacity
                    && zone.capacity <= zone.length,
                Invalid,
                "its stripe at {} of device {} is not the one whole zone that was given",
                stripe.physical,
                stripe.devid
            );
            crate::units::check_zone_size(zone.length)?;
            Ok(Some(Present {
                devid: stripe.devid,
                zone,
            }))
        })
        .collect()
}

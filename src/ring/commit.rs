//! The calls that write superblocks: their checks, and the order of flushes and mirrors.

use super::append::{Entries, append_entry};
use super::guard::vet;
use super::zone_pair::{ZonePair, mirrors_of};
use crate::device::Device;
use crate::format::{Mirror, Superblock};
use crate::{Error, ErrorKind, Result};

/// What to do about a mirror that holds something other than btrfs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overwrite {
    /// Fail with [`ErrorKind::Occupied`].
    Refuse,
    /// Write all the same.
    Force,
}

/// What a commit did. The primary is always among the written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use = "a mirror other than the primary may have failed"]
pub struct Commit {
    /// The mirrors that hold the superblock now.
    pub written: Vec<Mirror>,
    /// The mirrors that failed, and why.
    pub failed: Vec<(Mirror, Error)>,
}

impl Commit {
    /// All failures as one error, of the first one's kind.
    pub fn failure(&self) -> Option<Error> {
        let causes = self
            .failed
            .iter()
            .map(|(mirror, error)| format!("{mirror} failed: {error}"));
        let successes = self
            .written
            .iter()
            .map(|mirror| format!("{mirror} is written"));
        let kind = self.failed.first()?.1.kind();
        Some(Error::new(
            kind,
            successes.chain(causes).collect::<Vec<_>>().join("; "),
        ))
    }
}

pub(super) fn open_vetted<'a>(
    device: &'a Device,
    mirror: Mirror,
    overwrite: Overwrite,
) -> Result<ZonePair<'a>> {
    let mut pair = ZonePair::open(device, mirror)?;
    if overwrite == Overwrite::Refuse {
        vet(&mut pair)?;
    }
    Ok(pair)
}

fn open_for_append<'a>(
    device: &'a Device,
    mirror: Mirror,
    overwrite: Overwrite,
) -> Result<ZonePair<'a>> {
    let pair = open_vetted(device, mirror, overwrite)?;
    pair.check_state()?;
    Ok(pair)
}

fn check_input(device: &Device, superblock: &Superblock) -> Result<()> {
    device.check_writable()?;
    let verified = superblock.verify();
    verified.map_err(|error| error.within(format_args!("{device}: the superblock to write")))
}

fn append_sealed(pair: &mut ZonePair, superblock: &Superblock) -> Result<u64> {
    if superblock.bytenr() == pair.mirror.regular_offset() {
        return append_entry(pair, superblock, Entries::Sealed);
    }
    append_entry(pair, &superblock.sealed_for(pair.mirror)?, Entries::Sealed)
}

/// Flushes earlier writes, then appends a valid superblock durably to one mirror.
///
/// The copy that is written has that mirror's `bytenr`. Returns the slot's offset.
pub fn append(
    device: &Device,
    mirror: Mirror,
    superblock: &Superblock,
    overwrite: Overwrite,
) -> Result<u64> {
    check_input(device, superblock)?;
    let _turn = device.take_turn();
    let mut pair = open_for_append(device, mirror, overwrite)?;
    device.flush()?;
    append_sealed(&mut pair, superblock)
}

/// As [`append`], but the bytes pass unchecked and unchanged, over whatever is there.
pub fn write_raw(device: &Device, mirror: Mirror, entry: &Superblock) -> Result<u64> {
    device.check_writable()?;
    let _turn = device.take_turn();
    let mut pair = open_for_append(device, mirror, Overwrite::Force)?;
    device.flush()?;
    append_entry(&mut pair, entry, Entries::Raw)
}

/// Flushes earlier writes, then appends a valid superblock durably to the primary and to each
/// other mirror that lies within the `total_bytes` of its `dev_item`.
///
/// Nothing is written if any mirror holds foreign data or the primary is corrupt. Otherwise one
/// failing mirror does not stop the others, and the call fails only if that is the primary.
pub fn commit(device: &Device, superblock: &Superblock, overwrite: Overwrite) -> Result<Commit> {
    check_input(device, superblock)?;
    let _turn = device.take_turn();
    let mut pairs = Vec::new();
    for mirror in mirrors_of(device, superblock) {
        let stops_all = |error: &Error| match error.kind() {
            ErrorKind::Occupied => true,
            ErrorKind::Os(_) => false,
            _ => mirror == Mirror::PRIMARY,
        };
        match open_for_append(device, mirror, overwrite) {
            Err(error) if stops_all(&error) => return Err(error),
            pair => pairs.push((mirror, pair)),
        }
    }
    device.flush()?;
    let mut outcome = Commit::default();
    for (mirror, pair) in pairs {
        match pair.and_then(|mut pair| append_sealed(&mut pair, superblock)) {
            Ok(_) => outcome.written.push(mirror),
            Err(error) => outcome.failed.push((mirror, error)),
        }
    }
    match outcome.failure() {
        Some(error) if !outcome.written.contains(&Mirror::PRIMARY) => Err(error),
        _ => Ok(outcome),
    }
}

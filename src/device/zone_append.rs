//! Zone append: writing to a zone without knowing its pointer, from many threads at once.

use super::{Condition, Device, Durability, Zone};
use crate::error::{ensure, error};
use crate::narrow::at_most;
use crate::{Error, Result};
use std::sync::PoisonError;

/// How a device carries out [`Device::append`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AppendMethod {
    /// It has no zones, and so no append.
    Unavailable = 0,
    /// An ordinary write at the pointer. Appends to one zone take turns.
    Ordered = 1,
    /// The drive's own command, as on NVMe ZNS. Appends to one zone run side by side, if it has
    /// had only this handle's appends since it was empty. Other zones get ordered writes.
    Native = 2,
}

impl Device {
    /// How the device carries out [`Device::append`].
    pub fn append_method(&self) -> AppendMethod {
        match self.backend().native_append_limit() {
            _ if !self.is_zoned() => AppendMethod::Unavailable,
            Some(_) => AppendMethod::Native,
            None => AppendMethod::Ordered,
        }
    }

    /// Appends whole blocks to the sequential zone at `start`, and returns their offset.
    ///
    /// Any number of threads may append to a zone at once. The data of one call always lands in
    /// one run, even if the drive takes it in several commands. If it does not fit, nothing is
    /// written and the error is [`NoSpace`](crate::ErrorKind::NoSpace).
    pub fn append(&self, start: u64, data: &[u8], durability: Durability) -> Result<u64> {
        let length = data.len() as u64;
        self.check_append(start, length)?;
        let lane = self.append_lane(start / self.geometry().zone_size);
        let beside_others = lane.read().unwrap_or_else(PoisonError::into_inner);
        if self
            .native_limit(start)?
            .is_some_and(|limit| length <= limit)
        {
            return self.append_command(start, data, durability);
        }
        drop(beside_others);
        let _alone = lane.write().unwrap_or_else(PoisonError::into_inner);
        let limit = self.native_limit(start)?;
        let known = self.zone_cache().recall_tail(start);
        let zone = known.map_or_else(|| self.zone_at(start), Ok)?;
        check_room(&zone, length).map_err(|error| self.append_error(start, length, error))?;
        match limit {
            Some(limit) => self.append_in_pieces(&zone, data, limit, durability)?,
            None => self.write(zone.pointer(), data, durability)?,
        }
        let written = zone.written + length;
        if written < zone.capacity {
            self.zone_cache().remember_tail(Zone { written, ..zone });
        }
        Ok(zone.pointer())
    }

    /// The longest native append to the zone at `start`; `None` if it takes ordered writes.
    fn native_limit(&self, start: u64) -> Result<Option<u64>> {
        let Some(limit) = self.backend().native_append_limit() else {
            return Ok(None);
        };
        let is_native = self.backend().takes_native_append(start);
        let is_native = is_native.map_err(|error| error.within(self))?;
        Ok(is_native.then_some(limit))
    }

    fn check_append(&self, start: u64, length: u64) -> Result<()> {
        self.check_writable()?;
        ensure!(
            self.is_zoned(),
            Unsupported,
            "{self}: the device has no zones to append to"
        );
        self.checked_range(start, 1)?;
        ensure!(
            start % self.geometry().zone_size == 0,
            Invalid,
            "{self}: no zone starts at {start}"
        );
        let unit = self.write_granularity();
        ensure!(
            length != 0 && length % unit == 0,
            Invalid,
            "{self}: an append of {length} bytes is not one or more whole {unit}-byte blocks"
        );
        Ok(())
    }

    /// The caller keeps other appends away, so the pieces follow each other.
    fn append_in_pieces(
        &self,
        zone: &Zone,
        data: &[u8],
        limit: u64,
        durability: Durability,
    ) -> Result<()> {
        let mut expected = zone.pointer();
        for piece in data.chunks(at_most(limit, data.len())) {
            let landed = self.append_command(zone.start, piece, durability)?;
            ensure!(
                landed == expected,
                IO,
                "{self}: an append landed at {landed}, not {expected}: someone else writes there"
            );
            expected += piece.len() as u64;
        }
        Ok(())
    }

    fn append_command(&self, start: u64, data: &[u8], durability: Durability) -> Result<u64> {
        let result = self.backend().append_natively(start, data, durability);
        self.forget(&(start..start + 1));
        result.map_err(|error| self.append_error(start, data.len() as u64, error))
    }

    fn append_error(&self, start: u64, length: u64, error: Error) -> Error {
        let zone = start / self.geometry().zone_size;
        error.within(format_args!(
            "{self}: zone {zone}: cannot append {length} bytes"
        ))
    }
}

fn check_room(zone: &Zone, length: u64) -> Result<()> {
    let room = zone.capacity - zone.written;
    match zone.condition {
        dead if dead.is_dead() => Err(error!(IO, "the zone is {dead}")),
        Condition::Conventional => Err(error!(
            Invalid,
            "the zone is conventional, and so has no write pointer"
        )),
        _ if length > room => Err(error!(NoSpace, "the zone has room for {room} more")),
        _ => Ok(()),
    }
}

//! Walking back through a ring's slots in large reads.

use super::SLOT;
use super::state::slots_end;
use super::zone_pair::ZonePair;
use crate::bytes::is_zero;
use crate::device::{AlignedBuffer, Condition, Progress, Zone, report_progress};
use crate::error::error;
use crate::format::{Mirror, Superblock};
use crate::narrow::to_usize;
use crate::units::{KIB, MIB};
use crate::{Error, Result};
use std::ops::{ControlFlow, Range};

/// The newest valid entry is nearly always among the last few, so reads start small and grow.
const FIRST_READ: u64 = 64 * KIB;
const LARGEST_READ: u64 = 4 * MIB;
/// A failed read can take a drive seconds; this many in a row end the scan.
const MAX_UNREADABLE_RUN: u32 = 256;

/// What one slot holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// The mirror that it is in.
    pub mirror: Mirror,
    /// The slot's offset on the device.
    pub offset: u64,
    /// Its bytes; zeros if they could not be read.
    pub superblock: Superblock,
    /// Why it is not valid, if it is not.
    pub fault: Option<Error>,
}

pub(super) type Visitor<'a, T> = &'a mut dyn FnMut(&Entry) -> ControlFlow<T>;

impl Entry {
    pub(super) fn is_blank(&self) -> bool {
        let bad_magic = |fault: &Error| fault.kind() == crate::ErrorKind::BadMagic;
        self.fault.as_ref().is_some_and(bad_magic) && is_zero(self.superblock.as_bytes())
    }
}

/// The slots of a zone that may hold something.
fn written_slots(zones: &[Zone; 2], index: usize) -> Range<u64> {
    let zone = &zones[index];
    let end = match zone.condition {
        Condition::Offline => zone.start,
        _ if !zones[0].sequential => zone.start + if index == 0 { SLOT } else { 0 },
        Condition::ReadOnly => slots_end(zone),
        _ => zone.pointer().next_multiple_of(SLOT).min(slots_end(zone)),
    };
    zone.start..end
}

pub(super) struct Scanner<'a> {
    /// Hears of each zone by itself.
    progress: Progress<'a>,
    /// The first slot that could not be read. It may hold anything, also the newest entry.
    pub(super) unreadable: Option<Error>,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(progress: Progress<'a>) -> Self {
        Self {
            progress,
            unreadable: None,
        }
    }

    pub(super) fn scan_ring<T>(
        &mut self,
        pair: &ZonePair,
        newer: usize,
        visit: Visitor<T>,
    ) -> Result<Option<T>> {
        match self.scan_zone(pair, newer, visit)? {
            None => self.scan_zone(pair, 1 - newer, visit),
            found => Ok(found),
        }
    }

    pub(super) fn scan_zone<T>(
        &mut self,
        pair: &ZonePair,
        zone: usize,
        visit: Visitor<T>,
    ) -> Result<Option<T>> {
        let slots = written_slots(&pair.zones, zone);
        let mut entry = Entry {
            mirror: pair.mirror,
            offset: 0,
            superblock: Superblock::zeroed(),
            fault: None,
        };
        let (mut end, mut read_size, mut unreadable_run) = (slots.end, FIRST_READ, 0);
        while end > slots.start {
            let start = end.saturating_sub(read_size).max(slots.start);
            let mut buffer = AlignedBuffer::zeroed(to_usize(end - start));
            let read_whole = pair.device.read(start, &mut buffer).is_ok();
            for (index, bytes) in buffer.chunks_exact_mut(to_usize(SLOT)).enumerate().rev() {
                entry.offset = start + index as u64 * SLOT;
                // One bad sector must not hide the slots around it.
                let read = if read_whole {
                    Ok(())
                } else {
                    pair.device.read(entry.offset, bytes)
                };
                if let Err(failure) = &read {
                    self.unreadable.get_or_insert_with(|| failure.clone());
                    unreadable_run += 1;
                    if unreadable_run == MAX_UNREADABLE_RUN {
                        return Err(failure.clone());
                    }
                    bytes.fill(0);
                } else {
                    unreadable_run = 0;
                }
                entry.superblock.as_bytes_mut().copy_from_slice(bytes);
                entry.fault = match read {
                    Ok(()) => entry.superblock.verify_for(pair.mirror).err(),
                    Err(_) => Some(error!(IO, "the drive cannot read it")),
                };
                if let ControlFlow::Break(found) = visit(&entry) {
                    return Ok(Some(found));
                }
            }
            (end, read_size) = (start, (read_size * 4).min(LARGEST_READ));
            report_progress(
                pair.device,
                self.progress,
                slots.end - end,
                slots.end - slots.start,
            )?;
        }
        Ok(None)
    }
}

//! Taking a zone's writes in any order and issuing them in order.

use crate::Result;
use crate::device::{AlignedBuffer, Condition, Device, Durability, Zone};
use crate::error::ensure;
use crate::narrow::at_most;
use std::collections::BTreeMap;

/// Writes to one zone. What arrives ahead of the write pointer waits until the gap is filled.
///
/// Dropping it discards what still waits, so [`flush`](Self::flush) first.
pub struct StagedWriter {
    device: Device,
    zone: Zone,
    waiting: BTreeMap<u64, AlignedBuffer>,
    held: u64,
    max_held: u64,
}

impl StagedWriter {
    /// A writer for the zone that starts at `zone_start`, holding at most `max_held` bytes.
    pub fn new(device: &Device, zone_start: u64, max_held: u64) -> Result<Self> {
        device.check_writable()?;
        let zone = device.zone_at(zone_start)?;
        ensure!(
            zone.start == zone_start,
            Invalid,
            "{device}: no zone starts at {zone_start}"
        );
        Ok(Self {
            device: device.clone(),
            zone,
            waiting: BTreeMap::new(),
            held: 0,
            max_held,
        })
    }

    /// The bytes that wait.
    pub fn held(&self) -> u64 {
        self.held
    }

    /// Writes whole blocks at a device offset, now or once all before them have come.
    ///
    /// In a conventional zone every write is issued at once. After a failure of the drive what
    /// waited still waits, and [`flush`](Self::flush) names what must be written again.
    pub fn write(&mut self, offset: u64, data: &[u8]) -> Result<()> {
        let bytes = self.device.check_write(offset, data.len() as u64)?;
        let (place, pointer) = (self.place(), self.zone.pointer());
        ensure!(
            bytes.start >= self.zone.start && bytes.end <= self.zone.start + self.zone.capacity,
            Invalid,
            "{place}: bytes {bytes:?} are outside its capacity"
        );
        if !self.zone.sequential || data.is_empty() {
            return self.device.write(offset, data, Durability::Cached);
        }
        let before = self.waiting.range(..bytes.end).next_back();
        ensure!(
            offset >= pointer
                && before.is_none_or(|(start, held)| start + held.len() as u64 <= offset),
            Occupied,
            "{place}: bytes {bytes:?} overlap an earlier write"
        );
        if offset == pointer {
            self.issue(data)?;
            return self.drain();
        }
        ensure!(
            self.held + data.len() as u64 <= self.max_held,
            StageFull,
            "{place}: {} of at most {} bytes already wait for the write at {pointer}",
            self.held,
            self.max_held
        );
        self.held += data.len() as u64;
        self.waiting.insert(offset, AlignedBuffer::copy_of(data));
        Ok(())
    }

    /// Makes all that was issued durable. Fails, naming the gap, if anything still waits.
    pub fn flush(&mut self) -> Result<()> {
        self.drain()?;
        self.device.flush()?;
        let gap_start = self.zone.pointer();
        let gap_end = self.waiting.keys().next().copied();
        ensure!(
            gap_end.is_none(),
            Invalid,
            "{}: a gap: the {} bytes at {gap_start} were never written, and {} bytes wait for them",
            self.place(),
            gap_end.unwrap_or(gap_start) - gap_start,
            self.held
        );
        Ok(())
    }

    fn drain(&mut self) -> Result<()> {
        while let Some(next) = self.waiting.first_entry() {
            if *next.key() > self.zone.pointer() {
                break;
            }
            let (offset, data) = next.remove_entry();
            // A failed attempt may have got part of it through.
            let done = at_most(self.zone.pointer() - offset, data.len());
            if let Err(error) = self.issue(&data[done..]) {
                self.waiting.insert(offset, data);
                return Err(error);
            }
            self.held -= data.len() as u64;
        }
        Ok(())
    }

    fn issue(&mut self, data: &[u8]) -> Result<()> {
        let result = self
            .device
            .write(self.zone.pointer(), data, Durability::Cached);
        let written = self.zone.written + data.len() as u64;
        if result.is_ok() {
            self.zone.written = written;
        } else if let Ok(now) = self.device.zone_at(self.zone.start) {
            // A pointer further on is someone else's doing, and must not pass for our data.
            if now.written <= written && now.condition != Condition::Full {
                self.zone = now;
            }
        }
        result
    }

    fn place(&self) -> String {
        format!(
            "{}: zone {}",
            self.device,
            self.zone.start / self.device.geometry().zone_size
        )
    }
}

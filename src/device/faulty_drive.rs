//! A zoned drive in memory that fails on request, for testing what uses a [`Device`].

use super::emulated_zones::{pieces, readable_length};
use super::{Backend, Condition, Device, DriveSpec, Durability, Geometry, Limits};
use super::{OpenFlags, Zone, ZoneOp};
use crate::error::{ensure, error};
use crate::narrow::{to_u32, to_usize};
use crate::{Result, lock};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

const SECTOR: usize = 512;

/// A call that reached the drive.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// A read of these bytes.
    Read(Range<u64>),
    /// A write of these bytes.
    Write(Range<u64>, Durability),
    /// A flush.
    Flush,
    /// A report of these zones.
    Report(Range<u64>),
    /// A change of these zones.
    Manage(ZoneOp, Range<u64>),
}

/// How an operation goes wrong. Each fails with `EIO`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The drive goes on working. Of a write, this many 512-byte sectors reach the medium.
    Error {
        /// Sectors written before the failure.
        sectors: usize,
    },
    /// As `Error`, but all later calls fail too until [`FaultyDrive::power_cycle`].
    PowerCut {
        /// Sectors written before the cut.
        sectors: usize,
    },
}

#[derive(Clone)]
struct ZoneData {
    zone: Zone,
    /// By offset; what is absent reads as zeros.
    sectors: BTreeMap<u64, Arc<[u8]>>,
}

#[derive(Clone, Default)]
struct DriveState {
    /// What callers see. Zones that are absent are as new.
    current: BTreeMap<u64, ZoneData>,
    /// For each zone with cached changes, what a power cut would leave.
    durable: BTreeMap<u64, ZoneData>,
    log: Vec<Operation>,
    /// The index in `log` of the operation that fails.
    planned: Option<(usize, Fault)>,
    powered_off: bool,
}

/// A drive with a volatile cache, which can lose, tear and fail writes.
///
/// A durable write also makes its own zone's earlier changes durable, and nothing else. Clones
/// are the same drive; [`FaultyDrive::snapshot`] makes another.
#[derive(Clone)]
pub struct FaultyDrive {
    spec: DriveSpec,
    state: Arc<Mutex<DriveState>>,
}

impl FaultyDrive {
    /// A new drive of empty zones.
    pub fn new(spec: &DriveSpec) -> Result<Self> {
        spec.check()?;
        Ok(Self {
            spec: *spec,
            state: Arc::default(),
        })
    }

    /// A handle on the drive.
    pub fn open(&self, flags: OpenFlags) -> Result<Device> {
        Device::new("faulty drive", self.clone(), flags)
    }

    /// A separate drive in the same state, cache included.
    pub fn snapshot(&self) -> Self {
        let state = Arc::new(Mutex::new(lock(&self.state).clone()));
        Self {
            spec: self.spec,
            state,
        }
    }

    /// Returns the operations since the last call, and drops any planned fault.
    pub fn take_log(&self) -> Vec<Operation> {
        let mut state = lock(&self.state);
        state.planned = None;
        std::mem::take(&mut state.log)
    }

    /// Lets `after` operations succeed and fails the next.
    pub fn plan_fault(&self, after: usize, fault: Fault) {
        let mut state = lock(&self.state);
        state.planned = Some((state.log.len() + after, fault));
    }

    /// The zones that have changes which a power cut could lose.
    pub fn cached_zones(&self) -> Vec<u64> {
        lock(&self.state).durable.keys().copied().collect()
    }

    /// Turns the drive off and on. A zone's cached changes are lost unless it `survives`.
    pub fn power_cycle(&self, mut survives: impl FnMut(u64) -> bool) {
        let mut state = lock(&self.state);
        let lost = std::mem::take(&mut state.durable).into_iter();
        state
            .current
            .extend(lost.filter(|(index, _)| !survives(*index)));
        (state.planned, state.powered_off) = (None, false);
    }

    /// Overwrites whole sectors in place, against all rules, as decay would.
    pub fn corrupt(&self, offset: u64, data: &[u8]) {
        let mut state = lock(&self.state);
        self.data(&mut state, offset / self.spec.zone_size)
            .store(offset, data);
    }

    fn zone(&self, state: &DriveState, index: u64) -> Zone {
        let known = state.current.get(&index);
        known.map_or_else(|| self.spec.new_zone(index), |data| data.zone)
    }

    fn data<'a>(&self, state: &'a mut DriveState, index: u64) -> &'a mut ZoneData {
        state.current.entry(index).or_insert_with(|| ZoneData {
            zone: self.spec.new_zone(index),
            sectors: BTreeMap::new(),
        })
    }

    /// The zone, about to be changed.
    fn change<'a>(
        &self,
        state: &'a mut DriveState,
        index: u64,
        durability: Durability,
    ) -> &'a mut ZoneData {
        if durability == Durability::Durable {
            state.durable.remove(&index);
        } else if !state.durable.contains_key(&index) {
            let before = self.data(state, index).clone();
            state.durable.insert(index, before);
        }
        self.data(state, index)
    }

    fn store(
        &self,
        state: &mut DriveState,
        offset: u64,
        data: &[u8],
        durability: Durability,
    ) -> Result<()> {
        let index = offset / self.spec.zone_size;
        let old = self.zone(state, index);
        let new = self
            .spec
            .after_write(old, offset, data.len() as u64, state.active())?;
        let target = self.change(state, index, durability);
        target.zone = new;
        target.store(offset, data);
        Ok(())
    }
}

impl ZoneData {
    fn store(&mut self, offset: u64, data: &[u8]) {
        let offsets = (offset..).step_by(SECTOR);
        self.sectors
            .extend(offsets.zip(data.chunks_exact(SECTOR).map(Arc::from)));
    }
}

impl DriveState {
    fn active(&self) -> u32 {
        let zones = self.current.values();
        to_u32(zones.filter(|data| data.zone.condition.is_active()).count())
    }

    /// Logs an operation. If it is to fail, says how many sectors of it get through.
    fn begin(&mut self, operation: Operation) -> Option<usize> {
        if self.powered_off {
            return Some(0);
        }
        let index = self.log.len();
        self.log.push(operation);
        let (_, fault) = self.planned.take_if(|(planned, _)| *planned == index)?;
        let (Fault::Error { sectors } | Fault::PowerCut { sectors }) = fault;
        self.powered_off = matches!(fault, Fault::PowerCut { .. });
        Some(sectors)
    }

    fn attempt(&mut self, operation: Operation) -> Result<()> {
        ensure!(self.begin(operation).is_none(), IO, "injected fault");
        Ok(())
    }
}

impl Backend for FaultyDrive {
    fn geometry(&self) -> Geometry {
        self.spec.geometry()
    }

    fn limits(&self) -> Result<Limits> {
        Ok(self.spec.limits())
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let mut state = lock(&self.state);
        state.attempt(Operation::Read(offset..offset + buffer.len() as u64))?;
        buffer.fill(0);
        for (at, piece) in pieces(offset, buffer, SECTOR as u64) {
            let Some(data) = state.current.get(&(at / self.spec.zone_size)) else {
                continue;
            };
            let length = readable_length(&data.zone, at, piece.len())?;
            let lead = at % SECTOR as u64;
            if let Some(sector) = data.sectors.get(&(at - lead)) {
                piece[..length].copy_from_slice(&sector[to_usize(lead)..][..length]);
            }
        }
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8], durability: Durability) -> Result<()> {
        let mut state = lock(&self.state);
        let bytes = offset..offset + data.len() as u64;
        let Some(sectors) = state.begin(Operation::Write(bytes, durability)) else {
            return self.store(&mut state, offset, data, durability);
        };
        if sectors > 0 {
            let torn = &data[..data.len().min(sectors.saturating_mul(SECTOR))];
            self.store(&mut state, offset, torn, Durability::Durable)?;
        }
        Err(error!(IO, "injected fault"))
    }

    fn flush(&self) -> Result<()> {
        let mut state = lock(&self.state);
        state.attempt(Operation::Flush)?;
        state.durable.clear();
        Ok(())
    }

    fn report(&self, zones: Range<u64>, visit: &mut dyn FnMut(Zone)) -> Result<()> {
        lock(&self.state).attempt(Operation::Report(zones.clone()))?;
        for index in zones {
            // The lock is released before the visitor runs, which may use the drive.
            let zone = self.zone(&lock(&self.state), index);
            visit(zone);
        }
        Ok(())
    }

    fn manage(&self, op: ZoneOp, zones: Range<u64>) -> Result<()> {
        let mut state = lock(&self.state);
        state.attempt(Operation::Manage(op, zones.clone()))?;
        for index in zones {
            let new = self
                .spec
                .after_op(self.zone(&state, index), op, state.active())?;
            let target = self.change(&mut state, index, Durability::Cached);
            target.zone = new;
            if op == ZoneOp::Reset {
                target.sectors.clear();
            }
        }
        Ok(())
    }

    fn fail_zone(&self, index: u64, condition: Condition) -> Result<()> {
        let mut state = lock(&self.state);
        let target = self.change(&mut state, index, Durability::Durable);
        target.zone = Zone {
            condition,
            written: 0,
            ..target.zone
        };
        Ok(())
    }
}

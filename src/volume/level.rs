//! Levelling the write pointers of a block group's copies, by appending to those that lag.

use super::extents::check_extents;
use super::members::by_devid;
use super::pointers::{Column, Group, Replica, ZoneTable};
use super::recover::{RecoveryPlan, RiskKind, refusal};
use super::state::{State, ask_for};
use super::tree::{DEV_TREE, Trees};
use crate::Result;
use crate::bytes::u64_at;
use crate::device::{AlignedBuffer, Condition, Device, Durability, Progress, report_progress};
use crate::error::{ensure, error};
use crate::format::{Key, Superblock};
use crate::narrow::at_most;
use std::ops::Range;

const DEV_EXTENT: u8 = 204;
const PIECE: usize = 1 << 20;
const REBUILD: &str = "mount with -o degraded or -o ro,rescue=ignorebadroots to get at the files";

/// One zone that lags, and what is appended to it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ZoneRepair {
    /// The address of the zone's chunk.
    pub logical: u64,
    /// The zone's device.
    pub device: Device,
    /// That device's number in the filesystem.
    pub devid: u64,
    /// Where the zone starts on it.
    pub physical: u64,
    /// What is appended, counted from the zone's start.
    pub bytes: Range<u64>,
    /// The device of the leading copy, which may be the same.
    pub source: Device,
    /// Where that copy starts on it.
    pub source_physical: u64,
    /// How far that copy goes. A torn block after it is filled up with zeros.
    source_length: u64,
}

/// The appends that make the write pointers of every block group agree.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ZonePlan {
    /// The filesystem's newest superblock.
    pub superblock: Superblock,
    /// In the order in which they are done. None if the pointers agree.
    pub repairs: Vec<ZoneRepair>,
}

impl ZonePlan {
    /// Examines the filesystem on `devices`. Writes nothing.
    ///
    /// It fails unless every lagging zone can be repaired: the zone belongs to its chunk, and holds
    /// the same bytes as the leading copy as far as it goes. The rings may be damaged, as long as
    /// their repair has no other risk.
    pub fn new(devices: &[Device], progress: Progress) -> Result<Self> {
        let rings = RecoveryPlan::new(devices, progress)?;
        let (superblock, source) = (rings.superblock(), &devices[rings.source]);
        ensure!(
            !rings.in_use,
            Busy,
            "{source}: the filesystem is mounted or in use, so its pointers are moving"
        );
        let risks = rings.risks.iter();
        let serious = risks
            .filter(|risk| !matches!(risk.kind, RiskKind::UnequalPointers | RiskKind::LogGone));
        refusal(serious).map_or(Ok(()), Err)?;
        let mut plan = Self {
            superblock: superblock.clone(),
            repairs: Vec::new(),
        };
        if !superblock.is_zoned() {
            return Ok(plan);
        }
        let entries = rings.devices.iter().map(|one| &one.newest.entry.superblock);
        let members = by_devid(devices.iter().zip(entries))?;
        let state = State::read(&members, superblock).map_err(|error| error.within(source))?;
        let missing = state.missing();
        ensure!(
            missing.is_empty(),
            NotFound,
            "{source}: not every copy can be compared: {}",
            ask_for(&missing)
        );
        let zones = ZoneTable::read(&state, check_extents(&state.tree, true)?)?;
        for group in zones.groups(&state)? {
            for column in &group.columns {
                let repairs = plan_column(&state, &group, column, progress);
                plan.repairs
                    .extend(repairs.map_err(|error| error.within(&group))?);
            }
        }
        check_active_zones(&mut plan.repairs, &zones)?;
        Ok(plan)
    }

    /// Appends, and reads each zone back. If it is cut short, make a new plan and write that.
    pub fn write(&self, progress: Progress) -> Result<()> {
        self.repairs.iter().try_for_each(|repair| {
            let Range { start, end } = repair.bytes;
            repair
                .device
                .check_write(repair.physical + start, end - start)
                .map(drop)
        })?;
        let lengths = self
            .repairs
            .iter()
            .map(|one| one.bytes.end - one.bytes.start);
        let (mut done, total) = (0, lengths.sum());
        for repair in &self.repairs {
            let device = &repair.device;
            for piece in pieces(repair.bytes.clone()) {
                let bytes = repair.wanted(&piece)?;
                device.write(repair.physical + piece.start, &bytes, Durability::Cached)?;
                done += piece.end - piece.start;
                report_progress(device, progress, done, total)?;
            }
            device.flush()?;
            for piece in pieces(repair.bytes.clone()) {
                ensure!(
                    *read(device, repair.physical, &piece)? == *repair.wanted(&piece)?,
                    IO,
                    "{device}: what was appended at {} does not read back",
                    repair.physical + piece.start
                );
            }
        }
        Ok(())
    }
}

impl ZoneRepair {
    fn wanted(&self, piece: &Range<u64>) -> Result<AlignedBuffer> {
        let mut bytes = AlignedBuffer::zeroed(at_most(piece.end - piece.start, PIECE));
        let held = at_most(self.source_length.saturating_sub(piece.start), bytes.len());
        if held > 0 {
            self.source
                .read(self.source_physical + piece.start, &mut bytes[..held])?;
        }
        Ok(bytes)
    }
}

fn pieces(bytes: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let end = bytes.end;
    bytes
        .step_by(PIECE)
        .map(move |start| start..end.min(start + PIECE as u64))
}

fn read(device: &Device, zone_start: u64, piece: &Range<u64>) -> Result<AlignedBuffer> {
    let mut bytes = AlignedBuffer::zeroed(at_most(piece.end - piece.start, PIECE));
    device.read(zone_start + piece.start, &mut bytes)?;
    Ok(bytes)
}

fn plan_column(
    state: &State,
    group: &Group,
    column: &Column,
    progress: Progress,
) -> Result<Vec<ZoneRepair>> {
    let Some(leader) = column.leader() else {
        return Ok(Vec::new());
    };
    let (reach, level) = (column.reach(&leader), column.level(state, group));
    let sequential = || column.live().filter(|one| one.zone.sequential);
    let lagging = Vec::from_iter(sequential().filter(|one| one.zone.written < level));
    if lagging.is_empty() {
        return Ok(Vec::new());
    }
    if let Some(shortfall) = column.shortfall() {
        return Err(error!(Corrupt, "no copy is whole: {shortfall}; {REBUILD}"));
    }
    column
        .live()
        .try_for_each(|replica| check_belongs(state, group, &replica))?;
    for replica in &lagging {
        ensure!(
            replica.zone.condition != Condition::Full && level <= replica.zone.capacity,
            Unsupported,
            "{replica} holds at most {} bytes, but {leader} has {reach}; {REBUILD}",
            replica.zone.capacity
        );
    }
    let is_leader =
        |one: &Replica| (one.devid, one.zone.start) == (leader.devid, leader.zone.start);
    let others = Vec::from_iter(sequential().filter(|one| !is_leader(one)));
    // All of the leader is read, so that a bad sector in its tail shows before the first write.
    for piece in pieces(0..reach) {
        let expected = read(leader.device, leader.zone.start, &piece)?;
        for other in others.iter().filter(|one| one.zone.written > piece.start) {
            let shared = piece.start..piece.end.min(other.zone.written);
            let found = read(other.device, other.zone.start, &shared)?;
            if let Some(at) = found.iter().zip(expected.iter()).position(|(a, b)| a != b) {
                return Err(error!(
                    Corrupt,
                    "its copies disagree: {other} and {leader} differ at byte {}, so appending \
                     cannot make them the same; {REBUILD}",
                    piece.start + at as u64
                ));
            }
        }
        report_progress(leader.device, progress, piece.end, reach)?;
    }
    let repair = |replica: &Replica| ZoneRepair {
        logical: group.chunk.logical,
        device: replica.device.clone(),
        devid: replica.devid,
        physical: replica.zone.start,
        bytes: replica.zone.written..level,
        source: leader.device.clone(),
        source_physical: leader.zone.start,
        source_length: reach,
    };
    Ok(lagging.iter().map(repair).collect())
}

/// The device must be the one that the chunk names, and the device tree must give it the zone too.
fn check_belongs(state: &State, group: &Group, replica: &Replica) -> Result<()> {
    let uuid = state.members[&replica.devid].1.dev_item().uuid;
    let mut stripes = group.chunk.stripes.iter();
    ensure!(
        stripes.any(|stripe| (stripe.devid, stripe.dev_uuid) == (replica.devid, uuid)),
        Invalid,
        "{} is not the device {} that it names",
        replica.device,
        replica.devid
    );
    let key = Key::new(replica.devid, DEV_EXTENT, replica.zone.start);
    let extent = state.trees().item(DEV_TREE, key)?;
    ensure!(
        extent.is_some_and(|item| item.len() >= 24 && u64_at(&item, 16) == group.chunk.logical),
        Corrupt,
        "the device tree does not give it {replica}"
    );
    Ok(())
}

/// Orders the repairs so that they free active zones before they take any, and counts them.
fn check_active_zones(repairs: &mut [ZoneRepair], zones: &ZoneTable) -> Result<()> {
    let change = |repair: &ZoneRepair| {
        let zone = zones
            .replica(repair.devid, repair.physical)
            .map(|one| one.zone);
        let opens = zone.is_some_and(|zone| !zone.condition.is_active());
        (
            opens,
            zone.is_some_and(|zone| repair.bytes.end < zone.capacity),
        )
    };
    repairs.sort_by_key(change);
    for (&devid, (device, all)) in &zones.devices {
        let limit = device.limits()?.max_active as usize;
        let mut active = all.iter().filter(|zone| zone.condition.is_active()).count();
        for (opens, stays_open) in repairs.iter().filter(|one| one.devid == devid).map(change) {
            active += usize::from(opens);
            ensure!(
                limit == 0 || active <= limit,
                Busy,
                "{device}: the repair needs more than the drive's {limit} active zones; \
                 \"btrfs-zoned zones list\" shows those of no chunk, which \"blkzone finish\" frees"
            );
            active -= usize::from(!stays_open);
        }
    }
    Ok(())
}

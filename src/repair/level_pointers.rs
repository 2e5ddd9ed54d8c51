//! Levelling the write pointers of a block group's copies, by appending to those that lag.

use super::bad_sectors::{BadSectors, is_in_use};
use super::filesystem_state::{FilesystemState, ask_for};
use super::ring_recovery::{RecoveryPlan, RiskKind, refusal};
use super::write_pointers::{Column, GroupZones, Replica, ZoneTable};
use crate::bytes::u64_at;
use crate::device::{AlignedBuffer, Condition, Device, Durability, Progress, report_progress};
use crate::error::{ensure, error};
use crate::format::{Key, Superblock};
use crate::narrow::at_most;
use crate::sort;
use crate::volume::device_extents::check_zoned_extents;
use crate::volume::members::by_devid;
use crate::volume::tree::{DEV_TREE, Trees};
use crate::{ErrorKind, Result};
use std::ops::Range;

const PIECE: usize = 1 << 20;
const COPY_OFF: &str = "mount with -o ro,rescue=all and copy the files off";
const REBUILD: &str = "with every device attached, mount with -o degraded or -o ro,rescue=ignorebadroots to get at the files";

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
    /// Where that copy does not read. Nothing needs those sectors, and zeros take their place.
    source_bad_sectors: BadSectors,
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
        let serious = risks.filter(|risk| {
            !matches!(
                risk.kind,
                RiskKind::UnequalPointers | RiskKind::LogGone | RiskKind::UnorderedLogs
            )
        });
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
        let state =
            FilesystemState::read(&members, superblock).map_err(|error| error.within(source))?;
        let missing = state.missing();
        ensure!(
            missing.is_empty(),
            NotFound,
            "{source}: not every copy can be compared: {}",
            ask_for(&missing)
        );
        let zones = ZoneTable::read(&state, check_zoned_extents(&state.tree)?)?;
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
    /// How many of the appended bytes are zeros in the place of bad sectors, which nothing needs.
    pub fn unreadable_bytes(&self) -> u64 {
        let readable = self.source_bad_sectors.readable_parts(&self.bytes);
        let lengths = readable.iter().map(|part| part.end - part.start);
        self.bytes.end - self.bytes.start - lengths.sum::<u64>()
    }

    fn wanted(&self, piece: &Range<u64>) -> Result<AlignedBuffer> {
        let index = |offset: u64| at_most(offset - piece.start, PIECE);
        let mut bytes = AlignedBuffer::zeroed(index(piece.end));
        let held = piece.start..piece.end.min(self.source_length);
        for part in self.source_bad_sectors.readable_parts(&held) {
            let place = &mut bytes[index(part.start)..index(part.end)];
            self.source.read(self.source_physical + part.start, place)?;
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

fn plan_column<'a>(
    state: &FilesystemState,
    group: &GroupZones,
    column: &Column<'a>,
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
    let first_missing = lagging
        .iter()
        .map(|one| one.zone.written)
        .min()
        .unwrap_or(0);
    let (source, bad_sectors) =
        choose_source(state, group, column, leader, first_missing, progress)?;
    let repair = |replica: &Replica| ZoneRepair {
        logical: group.chunk.logical,
        device: replica.device.clone(),
        devid: replica.devid,
        physical: replica.zone.start,
        bytes: replica.zone.written..level,
        source: source.device.clone(),
        source_physical: source.zone.start,
        source_length: reach,
        source_bad_sectors: bad_sectors.clone(),
    };
    Ok(lagging.iter().map(repair).collect())
}

/// The leader, or a copy as long, that reads wherever it is in use from `first_missing` on.
fn choose_source<'a>(
    state: &FilesystemState,
    group: &GroupZones,
    column: &Column<'a>,
    leader: Replica<'a>,
    first_missing: u64,
    progress: Progress,
) -> Result<(Replica<'a>, BadSectors)> {
    let mut try_source = |source: Replica<'a>| {
        let bad_sectors = compare_copies(column, &source, progress)?;
        for sector in bad_sectors.0.iter().filter(|one| one.end > first_missing) {
            ensure!(
                !is_in_use(state, group, column, sector)?,
                IO,
                "{source} does not read at byte {}, which is in use, and which the shorter copy \
                 lacks. Nothing was written. Try again; if it stays so, {COPY_OFF}",
                sector.start
            );
        }
        Ok((source, bad_sectors))
    };
    let mut found: Result<_> = try_source(leader);
    let is_as_long = |one: &Replica| column.reach(one) == column.reach(&leader) && !one.is(&leader);
    for other in column.live().filter(is_as_long) {
        if found
            .as_ref()
            .is_err_and(|error| matches!(error.kind(), ErrorKind::Os(_)))
        {
            found = try_source(other);
        }
    }
    found
}

/// Reads all of `source`, so that its bad sectors show before the first write, and returns them.
/// Each other copy must be the same wherever both read.
fn compare_copies(column: &Column, source: &Replica, progress: Progress) -> Result<BadSectors> {
    let reach = column.reach(source);
    let others = column
        .live()
        .filter(|one| one.zone.sequential && !one.is(source));
    let mut others = Vec::from_iter(others.map(|one| (one, BadSectors::default())));
    let mut bad_in_source = BadSectors::default();
    for piece in pieces(0..reach) {
        let expected = bad_in_source.read(source, &piece)?;
        for (other, bad_in_other) in &mut others {
            let shared = piece.start..piece.end.min(other.zone.written);
            if shared.is_empty() {
                continue;
            }
            let found = bad_in_other.read(other, &shared)?;
            let pairs = shared.zip(found.iter().zip(expected.iter()));
            let mut differences = pairs.filter(|(_, (a, b))| a != b).map(|(at, _)| at);
            let was_read = |at: &u64| !bad_in_source.contains(*at) && !bad_in_other.contains(*at);
            if let Some(at) = differences.find(was_read) {
                return Err(error!(
                    Corrupt,
                    "its copies disagree: {other} and {source} differ at byte {at}, so appending \
                     cannot make them the same; {REBUILD}"
                ));
            }
        }
        report_progress(source.device, progress, piece.end, reach)?;
    }
    Ok(bad_in_source)
}

/// The device must be the one that the chunk names, and the device tree must give it the zone too.
fn check_belongs(state: &FilesystemState, group: &GroupZones, replica: &Replica) -> Result<()> {
    let uuid = state.members[&replica.devid].1.dev_item().uuid;
    let mut stripes = group.chunk.stripes.iter();
    ensure!(
        stripes.any(|stripe| (stripe.devid, stripe.dev_uuid) == (replica.devid, uuid)),
        Invalid,
        "{} is not the device {} that it names",
        replica.device,
        replica.devid
    );
    let key = Key::new(replica.devid, Key::DEV_EXTENT, replica.zone.start);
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
    sort::sort_by_key(repairs, change);
    for (&devid, (device, all)) in zones.devices.iter() {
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

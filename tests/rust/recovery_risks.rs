//! What recovery must not take for damage, and must not write over.

use crate::filesystem::{Filesystem, set};
use crate::support::*;
use btrfs_zoned::device::{Backend, Device, DeviceKind, Durability, FaultyDrive, Geometry};
use btrfs_zoned::device::{OpenFlags, Operation, Zone, ZoneOp, no_progress};
use btrfs_zoned::format::{Mirror, Superblock};
use btrfs_zoned::ring::{self, Overwrite};
use btrfs_zoned::volume::{OnRisk, RecoveryPlan, Repair, RiskKind, recover};
use btrfs_zoned::{Error, ErrorKind, Result};
use std::ops::Range;
use std::slice::from_ref;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

const GARBAGE: [u8; 4096] = [0xff; 4096];

/// A drive that runs `before_read` with the number and the bytes of each read.
struct Meddled<F> {
    drive: FaultyDrive,
    kind: DeviceKind,
    reads: AtomicUsize,
    before_read: F,
}

impl<F: Fn(usize, Range<u64>) -> Result<()> + Send + Sync> Backend for Meddled<F> {
    fn geometry(&self) -> Geometry {
        Geometry {
            kind: self.kind,
            ..self.drive.geometry()
        }
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        (self.before_read)(
            self.reads.fetch_add(1, Relaxed),
            offset..offset + buffer.len() as u64,
        )?;
        self.drive.read(offset, buffer)
    }

    fn write(&self, offset: u64, data: &[u8], durability: Durability) -> Result<()> {
        self.drive.write(offset, data, durability)
    }

    fn flush(&self) -> Result<()> {
        self.drive.flush()
    }

    fn report(&self, zones: Range<u64>, visit: &mut dyn FnMut(Zone)) -> Result<()> {
        self.drive.report(zones, visit)
    }

    fn manage(&self, op: ZoneOp, zones: Range<u64>) -> Result<()> {
        self.drive.manage(op, zones)
    }
}

fn meddled(
    drive: &FaultyDrive,
    kind: DeviceKind,
    flags: OpenFlags,
    before_read: impl Fn(usize, Range<u64>) -> Result<()> + Send + Sync + 'static,
) -> Device {
    let (drive, reads) = (drive.clone(), AtomicUsize::new(0));
    Device::new(
        "drive",
        Meddled {
            drive,
            kind,
            reads,
            before_read,
        },
        flags,
    )
    .unwrap()
}

fn fail_if(fails: bool) -> Result<()> {
    match fails {
        true => Err(Error::new(ErrorKind::IO, "injected")),
        false => Ok(()),
    }
}

/// A filesystem of three commits.
fn filesystem(size: u64) -> (FaultyDrive, Device, Filesystem) {
    let (drive, device) = open(&spec(size, ZONE));
    let mut filesystem = Filesystem::new(1, size);
    filesystem.write(from_ref(&device));
    for _ in 0..2 {
        commit(&device, &filesystem.advance(from_ref(&device)));
    }
    drive.take_log();
    (drive, device, filesystem)
}

fn wrote(drive: &FaultyDrive) -> bool {
    let changes = |op: &Operation| matches!(op, Operation::Write(..) | Operation::Manage(..));
    drive.take_log().iter().any(changes)
}

fn write(device: &Device, on_risk: OnRisk) -> Result<()> {
    RecoveryPlan::new(from_ref(device), &mut no_progress)?.write(on_risk)
}

fn risks(device: &Device) -> Vec<RiskKind> {
    let plan = RecoveryPlan::new(from_ref(device), &mut no_progress).unwrap();
    plan.risks.iter().map(|risk| risk.kind).collect()
}

#[test]
fn no_run_of_read_errors_makes_it_write_to_a_healthy_device() {
    let (drive, ..) = filesystem(THREE_MIRRORS);
    for (first, count) in (0..16).flat_map(|first| [1, 2, 3, 6, 99].map(|count| (first, count))) {
        let failing = meddled(
            &drive,
            DeviceKind::Image,
            OpenFlags::WRITE,
            move |read, _| fail_if((first..first + count).contains(&read)),
        );
        if let Err(error) = recover(&failing, &[], Repair::Write, &mut no_progress) {
            assert_eq!(error.kind(), ErrorKind::IO, "{error}");
        }
        assert!(!wrote(&drive), "reads {first}, {count} of them");
    }
}

#[test]
fn force_does_not_append_over_an_entry_that_reads_in_the_end() {
    let (drive, ..) = filesystem(ONE_MIRROR);
    let failing = Arc::new(AtomicBool::new(true));
    let still_failing = failing.clone();
    let device = meddled(
        &drive,
        DeviceKind::Image,
        OpenFlags::WRITE,
        move |_, bytes| fail_if(bytes.contains(&(2 * SLOT)) && still_failing.load(Relaxed)),
    );
    let plan = RecoveryPlan::new(from_ref(&device), &mut no_progress).unwrap();
    assert_eq!(plan.superblock().generation(), 11);
    refused(
        plan.write(OnRisk::Refuse),
        ErrorKind::IO,
        "could not be read",
    );
    failing.store(false, Relaxed);
    refused(plan.write(OnRisk::Force), ErrorKind::IO, "is valid");
    assert!(!wrote(&drive));
}

#[test]
fn a_commit_at_any_moment_of_a_dry_run_is_not_damage() {
    for moment in 0..20 {
        let (drive, writer, mut filesystem) = filesystem(THREE_MIRRORS);
        let next = filesystem.advance(from_ref(&writer));
        let device = meddled(
            &drive,
            DeviceKind::Image,
            OpenFlags::empty(),
            move |read, _| {
                if read == moment {
                    commit(&writer, &next);
                }
                Ok(())
            },
        );
        let found = recover(&device, &[], Repair::DryRun, &mut no_progress).unwrap();
        assert_eq!(found.mirrors, [], "at read {moment}");
    }
}

#[test]
fn one_torn_commit_is_dropped_but_more_is_a_loss() {
    for (commits, torn, expected) in [
        (1, 1, None),
        (0, 3, None),
        (1, 2, Some(RiskKind::Loss)),
        (2, 1, Some(RiskKind::Loss)),
    ] {
        let (drive, device, mut filesystem) = filesystem(ONE_MIRROR);
        (0..commits).for_each(|_| drop(filesystem.advance(from_ref(&device))));
        put(&device, 0, &GARBAGE.repeat(torn));
        drive.take_log();
        assert_eq!(risks(&device), Vec::from_iter(expected));
        let result = recover(&device, &[], Repair::Write, &mut no_progress);
        assert_eq!(
            (result.is_ok(), wrote(&drive)),
            (expected.is_none(), expected.is_none())
        );
        write(&device, OnRisk::Force).unwrap();
        assert_eq!(ring::read(&device, PRIMARY).unwrap().generation(), 12);
    }
}

#[test]
fn a_ring_without_trees_is_healthy_as_it_is_and_repaired_by_force() {
    let (_, device) = open(&spec(ONE_MIRROR, 2 * SLOT));
    for generation in 1..=3 {
        commit(&device, &entry(generation, 0));
        assert_eq!(risks(&device), []);
    }
    put(&device, ZONE, &GARBAGE);
    assert_eq!(risks(&device), [RiskKind::NoTrees]);
    write(&device, OnRisk::Force).unwrap();
    assert_eq!(ring::read(&device, PRIMARY), Ok(entry(3, 0)));
}

#[test]
fn an_unknown_feature_is_named_and_nothing_is_written() {
    let (drive, device, filesystem) = filesystem(ONE_MIRROR);
    let mut future = filesystem.superblock(0);
    set(
        future.as_bytes_mut(),
        188,
        &(1u64 << 12 | 1 << 40).to_le_bytes(),
    );
    set(future.as_bytes_mut(), 80, &(5 * ZONE).to_le_bytes());
    commit(&device, &with_serial(&future, 1));
    put(&device, 0, &GARBAGE);
    drive.take_log();
    refused(
        write(&device, OnRisk::Force),
        ErrorKind::Unsupported,
        "incompat flag 0x10000000000",
    );
    assert!(!wrote(&drive));
}

/// A plain disk whose primary superblock is zeroed, with `bytes` at `offset`.
fn reused_disk(offset: u64, bytes: &[u8]) -> (FaultyDrive, Device) {
    let mut conventional = spec(ONE_MIRROR, ZONE);
    conventional.conventional = ONE_MIRROR / ZONE;
    let drive = FaultyDrive::new(&conventional).unwrap();
    let open = || meddled(&drive, DeviceKind::Plain, OpenFlags::WRITE, |_, _| Ok(()));
    // The trees are written at write pointers, so they are made on a zoned drive.
    let (_, zoned, filesystem) = filesystem(ONE_MIRROR);
    let mut trees = vec![0; to_usize(zoned.zone_at(2 * ZONE).unwrap().written)];
    zoned.read(2 * ZONE, &mut trees).unwrap();
    drive.corrupt(2 * ZONE, &trees);
    commit(&open(), &filesystem.superblock(0));
    let device = open();
    drive.corrupt(PRIMARY.regular_offset(), &[0; 4096]);
    let mut sector = [0; 512];
    set(&mut sector, to_usize(offset % 512), bytes);
    drive.corrupt(offset / 512 * 512, &sector);
    drive.take_log();
    (drive, device)
}

#[test]
fn a_disk_that_someone_else_uses_now_is_named_and_spared() {
    let md = 0xa92b_4efc_u32.to_le_bytes();
    let mbr = [&[0, 0, 0, 0, 0x83][..], &[0; 59], &[0x55, 0xaa]].concat();
    let users: [(&str, u64, &[u8]); 11] = [
        ("LUKS", 0, b"LUKS\xba\xbe"),
        ("LVM", 536, b"LVM2 001"),
        ("md RAID", 4096, &md),
        ("md RAID", ONE_MIRROR - 8192, &md),
        ("md RAID", ONE_MIRROR - 65536, &md),
        ("swap", 4086, b"SWAPSPACE2"),
        ("a partition table", 512, b"EFI PART"),
        ("a partition table", 446, &mbr),
        ("NTFS", 3, b"NTFS    "),
        ("ZFS", 135_168, &0x00ba_b10c_u64.to_le_bytes()),
        ("FAT", 82, b"FAT32   "),
    ];
    for (name, offset, bytes) in users {
        let (drive, device) = reused_disk(offset, bytes);
        assert_eq!(ring::identify(&device).unwrap().to_string(), name);
        refused(write(&device, OnRisk::Force), ErrorKind::Occupied, name);
        refused(
            ring::commit(&device, &entry(1, 1), Overwrite::Refuse),
            ErrorKind::Occupied,
            name,
        );
        assert!(!wrote(&drive));
    }
}

#[test]
fn unknown_bytes_are_somebodys_data() {
    for offset in [0, PRIMARY.regular_offset(), 200_000] {
        let (drive, device) = reused_disk(offset, b"secret");
        refused(
            recover(&device, &[], Repair::Write, &mut no_progress),
            ErrorKind::Occupied,
            "unknown data",
        );
        assert!(!wrote(&drive));
        write(&device, OnRisk::Force).unwrap();
        assert_eq!(ring::read(&device, PRIMARY).unwrap().generation(), 12);
    }
    write(&reused_disk(0, &[]).1, OnRisk::Refuse).unwrap();
}

#[test]
fn a_device_takes_the_later_state_of_another_and_keeps_its_own_item() {
    let devices = [0, 1].map(|_| open(&spec(ONE_MIRROR, ZONE)).1);
    let mut filesystem = Filesystem::new(2, ONE_MIRROR);
    filesystem.write(&devices);
    commit(&devices[0], &filesystem.advance(&devices));
    put(&devices[1], 0, &GARBAGE);
    let plan = RecoveryPlan::new(&devices, &mut no_progress).unwrap();
    let mirrors: Vec<&[Mirror]> = plan.devices.iter().map(|one| &one.mirrors[..]).collect();
    assert_eq!((plan.source, mirrors), (0, vec![&[][..], &[PRIMARY]]));
    plan.write(OnRisk::Refuse).unwrap();
    let restored: Superblock = ring::read(&devices[1], PRIMARY).unwrap();
    assert_eq!(restored, filesystem.superblock(1));
}

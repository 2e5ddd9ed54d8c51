//! Which filesystems a drive can carry, and the limits that only real drives have.
//!
//! c-tests/vm/carry.sh compares the verdicts with the formatters and the kernel.

use crate::filesystem::{chunk, set};
use crate::scaffold::TempFile;
use crate::support::*;
use btrfs_zoned::device::{Backend, Condition, Device, DriveSpec, Durability, FaultyDrive};
use btrfs_zoned::device::{Geometry, Limits, OpenFlags, Zone, ZoneOp};
use btrfs_zoned::fitness::{Answer, Verdict, verdicts_for_kernel, with_own_zone_size};
use btrfs_zoned::format::Content::{self, Btrfs, DmZoned, F2fs, Xfs, Zonefs};
use btrfs_zoned::format::{Kind, Profile};
use btrfs_zoned::units::{GIB, MIB, TIB};
use btrfs_zoned::{ErrorKind, Result};
use std::ops::Range;

/// A drive in memory that claims another geometry and other limits.
struct Reshaped(FaultyDrive, Geometry, Limits);

impl Backend for Reshaped {
    fn geometry(&self) -> Geometry {
        self.1
    }
    fn limits(&self) -> Result<Limits> {
        Ok(self.2)
    }
    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.0.read(offset, buffer)
    }
    fn write(&self, offset: u64, data: &[u8], durability: Durability) -> Result<()> {
        self.0.write(offset, data, durability)
    }
    fn flush(&self) -> Result<()> {
        self.0.flush()
    }
    fn report(&self, zones: Range<u64>, visit: &mut dyn FnMut(Zone)) -> Result<()> {
        self.0.report(zones, visit)
    }
    fn manage(&self, op: ZoneOp, zones: Range<u64>) -> Result<()> {
        self.0.manage(op, zones)
    }
}

fn reshaped(change: impl FnOnce(&mut Geometry, &mut Limits)) -> Device {
    let drive = FaultyDrive::new(&spec(ONE_MIRROR, ZONE)).unwrap();
    let (mut geometry, mut limits) = (drive.geometry(), drive.limits().unwrap());
    change(&mut geometry, &mut limits);
    Device::new("drive", Reshaped(drive, geometry, limits), OpenFlags::WRITE).unwrap()
}

fn drive(size: u64, zone_size: u64, conventional: u64) -> Device {
    let mut shape = DriveSpec::new(size, zone_size);
    shape.conventional = conventional;
    open(&shape).1
}

#[track_caller]
fn expect(device: &Device, filesystem: Content, answer: Answer, reason: &str) {
    expect_under("6.12", device, filesystem, answer, reason);
}

/// An empty `reason` means that there must be none.
#[track_caller]
fn expect_under(kernel: &str, device: &Device, filesystem: Content, answer: Answer, reason: &str) {
    let is_wanted = |verdict: &Verdict| verdict.filesystem == filesystem;
    let verdict = verdicts_for_kernel(device, &kernel.parse().unwrap())
        .unwrap()
        .into_iter()
        .find(is_wanted)
        .unwrap();
    assert_eq!(verdict.answer, answer, "{verdict:?}");
    assert_eq!(verdict.advice.is_none(), reason.is_empty(), "{verdict:?}");
    let given = verdict.reason.unwrap_or_default();
    assert!(given.contains(reason), "{given}");
}

#[test]
fn btrfs_needs_seven_zones_and_twelve_for_dup() {
    let of = |zones| drive(zones * ZONE, ZONE, 0);
    for zones in [5, 6] {
        expect(&of(zones), Btrfs, Answer::No, "7 for single");
        refused(
            of(zones).check_usable(),
            ErrorKind::Unsupported,
            "12 for dup",
        );
    }
    expect(&of(7), Btrfs, Answer::Yes, "newer kernels need 8");
    expect(&of(8), Btrfs, Answer::Yes, "dup metadata needs 12");
    expect(&of(11), Btrfs, Answer::Yes, "dup metadata needs 12");
    expect(&of(12), Btrfs, Answer::Yes, "");
}

#[test]
fn btrfs_is_judged_by_the_rules_of_one_kernel() {
    use Answer::{No, Yes};
    let of = |zones| drive(zones * ZONE, ZONE, 0);
    let limited =
        |active, open| reshaped(|_, limits| (limits.max_active, limits.max_open) = (active, open));
    for (kernel, device, answer, reason) in [
        ("7.3", of(7), No, "7 zones, and Linux 7.3 needs 8"),
        ("5.14.0-503.el9", of(7), Yes, "may need 8"),
        ("7.3", of(24), Yes, "will hang"),
        ("7.3", of(35), Yes, "will hang"),
        ("7.3", of(36), Yes, "an old mkfs.btrfs"),
        ("7.3", of(40), Yes, ""),
        ("6.12.0-55.el10", of(35), Yes, "may hang"),
        ("7.3", limited(8, 0), Yes, "will hang"),
        ("7.3", limited(14, 8), Yes, "will hang"),
        ("7.3", limited(14, 10), Yes, ""),
        ("6.12", limited(14, 8), Yes, ""),
        ("6.1", limited(7, 0), No, "needs 8 active zones"),
        ("6.12", limited(7, 0), No, "needs 8 active zones"),
        ("7.3", limited(7, 0), Yes, "writes may fail"),
        ("7.3", limited(3, 0), No, "the drive allows 3"),
    ] {
        expect_under(kernel, &device, Btrfs, answer, reason);
    }
}

#[test]
fn zoned_xfs_needs_a_new_kernel_healthy_zones_and_room_for_metadata() {
    use Answer::{No, WithRegularDevice, Yes};
    let smr = |conventional| drive(TIB, 256 * MIB, conventional);
    let failing = smr(2);
    failing.fail_zone(GIB, Condition::ReadOnly).unwrap();
    for (kernel, device, answer, reason) in [
        ("7.3", smr(2), Yes, ""),
        ("6.12", smr(2), No, "Linux 6.12 has no zoned XFS"),
        ("6.12.0-55.el10", smr(2), Yes, "may have no zoned XFS"),
        ("7.3", smr(1), WithRegularDevice, "2 conventional"),
        ("7.3", failing, No, "read-only"),
    ] {
        expect_under(kernel, &device, Xfs, answer, reason);
    }
}

#[test]
fn a_plain_member_has_the_zone_size_in_its_superblock() {
    let path = TempFile::new();
    std::fs::File::create(&path).unwrap().set_len(GIB).unwrap();
    let device = Device::open(&path, OpenFlags::WRITE).unwrap();
    expect(&device, Btrfs, Answer::No, "it has 4 zones");
    let mut system = chunk(GIB, Kind::System, Profile::Single, &[(2, 8)]);
    system.length = 16 * MIB;
    let key = [&256u64.to_le_bytes()[..], &[228], &GIB.to_le_bytes()].concat();
    let array = [key, system.encode(4096).unwrap()].concat();
    let mut superblock = entry(1, 1);
    let bytes = superblock.as_bytes_mut();
    set(bytes, 160, &to_u32(array.len()).to_le_bytes());
    set(bytes, 188, &(1u64 << 12).to_le_bytes());
    set(bytes, 811, &array);
    superblock.seal().unwrap();
    commit(&device, &superblock);
    let adopted = with_own_zone_size(&device).unwrap();
    assert_eq!(adopted.geometry().zone_size, 16 * MIB);
    expect(&device, Btrfs, Answer::Yes, "");
    expect(&device, F2fs, Answer::Yes, "");
    expect(&device, Zonefs, Answer::No, "no zones");
    expect(&device, DmZoned, Answer::No, "no zones");
}

#[test]
fn nothing_takes_a_drive_whose_smallest_write_is_over_4_kib() {
    let large_blocks = reshaped(|geometry, _| geometry.block_size = 8192);
    let large_sectors = reshaped(|_, limits| limits.write_granularity = 8192);
    for device in [large_blocks, large_sectors] {
        refused(device.check_mountable(), ErrorKind::Unsupported, "8 KiB");
        for filesystem in [Btrfs, Zonefs, F2fs, DmZoned] {
            expect(&device, filesystem, Answer::No, "8 KiB");
        }
    }
}

#[test]
fn an_smr_disk_with_emulated_small_blocks_is_written_in_whole_sectors() {
    let device = reshaped(|_, limits| limits.write_granularity = 4096);
    expect(&device, Btrfs, Answer::Yes, "");
    let write = |length| device.write(2 * ZONE, &vec![1; length], Durability::Cached);
    refused(write(512), ErrorKind::Invalid, "multiples of 4096");
    write(4096).unwrap();
}

#[test]
fn the_zone_budget_is_the_smaller_limit_unless_that_is_passed_or_too_low() {
    let budget = |max_active, max_open, active| {
        let mut limits = Limits::default();
        (limits.max_active, limits.max_open) = (max_active, max_open);
        limits.zone_budget(active)
    };
    assert_eq!(
        [budget(0, 0, 0), budget(14, 0, 0), budget(0, 128, 0)],
        [0, 14, 128]
    );
    assert_eq!(
        [budget(14, 10, 10), budget(14, 10, 11), budget(0, 10, 11)],
        [10, 14, 0]
    );
    assert_eq!([budget(14, 4, 0), budget(6, 4, 0)], [8, 6]);
}

#[test]
fn a_dead_first_zone_stops_btrfs_and_zonefs() {
    let device = drive(GIB, ZONE, 0);
    device.fail_zone(0, Condition::Offline).unwrap();
    expect(&device, Btrfs, Answer::No, "offline");
    expect(&device, Zonefs, Answer::No, "offline");
}

#[test]
fn f2fs_needs_conventional_zones_and_ends_at_16_tib() {
    // mkfs.f2fs asks for 35 here.
    expect(&drive(16 * TIB, GIB, 35), F2fs, Answer::Yes, "");
    expect(&drive(16 * TIB, GIB, 34), F2fs, Answer::No, "16 TiB");
    expect(&drive(16 * TIB + GIB, GIB, 99), F2fs, Answer::No, "16 TiB");
    expect(
        &drive(TIB, GIB, 0),
        F2fs,
        Answer::WithRegularDevice,
        "conventional",
    );
}

#[test]
fn dm_zoned_needs_whole_zones_and_room_for_its_metadata_twice() {
    // 65536 zones have 512 MiB of bitmaps, so with the map each set takes 3 zones.
    let of = |conventional| drive(16 * TIB, 256 * MIB, conventional);
    expect(&of(7), DmZoned, Answer::Yes, "");
    expect(&of(6), DmZoned, Answer::WithRegularDevice, "7 conventional");
    expect(
        &open(&spec(GIB, 3 * MIB)).1,
        DmZoned,
        Answer::No,
        "3 MiB of 4 MiB",
    );
}

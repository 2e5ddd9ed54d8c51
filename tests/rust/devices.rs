//! Zone reports, resets, and the image's trailer. The C suite covers what all drives share.

use crate::filesystem::set;
use crate::scaffold::TempFile;
use crate::support::*;
use btrfs_zoned::device::{
    Condition, DeadZones, Device, DriveSpec, OpenFlags, Operation, Zone, ZoneOp,
};
use btrfs_zoned::device::{create_image, decode_zone_report, no_progress};
use btrfs_zoned::units::{GIB, MIB, TIB};
use btrfs_zoned::{ErrorKind, Result};
use std::os::unix::fs::FileExt;

/// Zone 1 of a drive with zones of 4 GiB, as linux/blkzoned.h lays it out. Units are sectors.
fn reported(flags: u32, condition: u8, pointer: u64, capacity: u64) -> Result<Zone> {
    let sectors = 4 * GIB / 512;
    let mut report = [0; 16 + 64];
    set(&mut report, 8, &1u32.to_ne_bytes());
    set(&mut report, 12, &flags.to_ne_bytes());
    for (offset, value) in [
        (0, sectors),
        (8, sectors),
        (16, pointer.saturating_add(sectors)),
        (32, capacity),
    ] {
        set(&mut report, 16 + offset, &value.to_ne_bytes());
    }
    set(&mut report, 16 + 24, &[2, condition]);
    let geometry = open(&DriveSpec::new(TIB, 4 * GIB)).1.geometry();
    let mut found = None;
    decode_zone_report(&report, &geometry, 1, &mut |zone| found = Some(zone))?;
    Ok(found.unwrap())
}

#[test]
fn a_report_is_believed_only_where_it_means_something() {
    let read = |flags, condition, pointer| {
        let zone = reported(flags, condition, pointer, 2048).unwrap();
        (zone.condition, zone.written, zone.capacity)
    };
    assert_eq!(read(1, 0x2, 8), (Condition::ImplicitOpen, 4096, MIB));
    assert_eq!(read(0, 0x2, 8), (Condition::ImplicitOpen, 4096, 4 * GIB));
    assert_eq!(read(1, 0xe, u64::MAX), (Condition::Full, MIB, MIB));
    assert_eq!(read(1, 0xf, u64::MAX), (Condition::Offline, 0, MIB));
    for unknown in [0xff, 0x7] {
        assert!(read(1, unknown, 0).0.is_active());
    }
    refused(reported(1, 0x4, 2049, 2048), ErrorKind::IO, "write pointer");
    refused(reported(1, 0x1, 0, u64::MAX), ErrorKind::IO, "capacity");
}

#[test]
fn a_reset_takes_one_command_for_each_run() {
    let (drive, device) = open(&spec(ONE_MIRROR, ZONE));
    for zone in [2, 3, 4, 5, 7, 8, 9] {
        put(&device, zone * ZONE, &[1; 512]);
    }
    device.fail_zone(6 * ZONE, Condition::Offline).unwrap();
    let reset =
        |dead| device.manage_zones(ZoneOp::Reset, 3 * ZONE..9 * ZONE, dead, &mut no_progress);
    drive.take_log();
    refused(
        reset(DeadZones::Refuse),
        ErrorKind::IO,
        "zone 6: it is offline",
    );
    reset(DeadZones::Skip).unwrap();
    let mut commands = drive.take_log();
    commands.retain(|operation| !matches!(operation, Operation::Report(_)));
    assert_eq!(
        commands,
        [3..6, 7..9].map(|run| Operation::Manage(ZoneOp::Reset, run))
    );
}

#[test]
fn damage_anywhere_in_the_trailer_is_an_error() {
    let path = TempFile::new();
    create_image(&path, &spec(8 * ZONE, ZONE)).unwrap();
    let file = std::fs::File::options()
        .read(true)
        .write(true)
        .open(&path)
        .unwrap();
    let end = file.metadata().unwrap().len();
    let zones = || Device::open(&path, OpenFlags::empty())?.zones(0..8);
    for offset in (8 * ZONE..8 * ZONE + 64).chain((end - 4096..end).step_by(7)) {
        let mut byte = [0];
        file.read_exact_at(&mut byte, offset).unwrap();
        file.write_all_at(&[byte[0] ^ 4], offset).unwrap();
        refused(zones(), ErrorKind::Corrupt, "damaged image trailer");
        file.write_all_at(&byte, offset).unwrap();
    }
    assert_eq!(zones().unwrap().len(), 8);
    file.set_len(end - 100).unwrap();
    refused(zones(), ErrorKind::Corrupt, "damaged image trailer");
}

#[test]
fn an_impossible_image_leaves_no_file_and_an_existing_file_is_kept() {
    let path = TempFile::new();
    for (shape, kind, cause) in [
        (
            DriveSpec::new(GIB, 3 * MIB),
            ErrorKind::Invalid,
            "power of two",
        ),
        (DriveSpec::new(MIB, ZONE), ErrorKind::Invalid, "zone"),
        (spec(GIB, ZONE + 512), ErrorKind::Invalid, "capacity"),
        (spec(100 * TIB, ZONE), ErrorKind::Limit, "limit"),
    ] {
        refused(create_image(&path, &shape), kind, cause);
        assert!(!path.as_ref().exists());
    }
    std::fs::write(&path, "precious").unwrap();
    assert_eq!(
        create_image(&path, &spec(GIB, ZONE))
            .unwrap_err()
            .kind()
            .errno(),
        libc::EEXIST
    );
    assert_eq!(std::fs::read(&path).unwrap(), b"precious");
}

#[test]
fn a_drive_that_btrfs_cannot_use_says_why() {
    let mut few_active = spec(GIB, ZONE);
    few_active.max_active = 3;
    refused(
        open(&few_active).1.check_usable(),
        ErrorKind::Unsupported,
        "8 active zones",
    );
    refused(
        open(&spec(4 * ZONE, ZONE)).1.check_usable(),
        ErrorKind::Unsupported,
        "too small",
    );
}

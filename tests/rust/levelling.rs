//! Levelling write pointers with the power failing at every step, and the limit of active zones.

use crate::filesystem::Filesystem;
use crate::power_cuts::{for_each_cut, tell};
use crate::support::*;
use btrfs_zoned::device::{Backend, Device, DriveSpec, Durability, FaultyDrive, Geometry};
use btrfs_zoned::device::{Limits, OpenFlags, Zone, no_progress};
use btrfs_zoned::format::{Kind, Profile};
use btrfs_zoned::repair::{Cause, ZonePlan, check_for};
use btrfs_zoned::{ErrorKind, Result};
use std::slice::from_ref;

/// A dup chunk in zones 5 and 6, which hold so many bytes of the same pattern.
fn uneven(spec: &DriveSpec, lengths: [usize; 2], in_device_tree: bool) -> (FaultyDrive, Device) {
    let (drive, device) = open(spec);
    let mut filesystem = Filesystem::new(1, ONE_MIRROR);
    filesystem.add(Kind::Metadata, Profile::Dup, &[(1, 5), (1, 6)]);
    filesystem.write(from_ref(&device));
    if !in_device_tree {
        filesystem.chunks.pop();
    }
    commit(
        &device,
        &filesystem.advance_with_device_tree(from_ref(&device)),
    );
    for (zone, length) in [5, 6].into_iter().zip(lengths) {
        put(&device, zone * ZONE, &pattern(length));
    }
    (drive, device)
}

fn pattern(length: usize) -> Vec<u8> {
    (1..=251).cycle().take(length).collect()
}

fn level(device: &Device) -> Result<()> {
    ZonePlan::new(from_ref(device), &mut no_progress)?.write(&mut no_progress)
}

fn causes(device: &Device) -> Vec<Cause> {
    let found = check_for("6.12".parse().unwrap(), from_ref(device), &mut no_progress)
        .unwrap()
        .problems
        .into_iter();
    found.map(|one| one.cause).collect()
}

#[test]
fn no_cut_during_levelling_loses_a_byte() {
    let mut cuts = 0;
    for lengths in [[0, 8192], [12288, 4096], [4096, 9728], [512, 512]] {
        let (drive, device) = uneven(&spec(ONE_MIRROR, ZONE), lengths, true);
        assert_eq!(causes(&device), [Cause::UnequalPointers]);
        let mut expected = pattern(lengths[0].max(lengths[1]));
        expected.resize(expected.len().next_multiple_of(4096), 0);
        cuts += for_each_cut(
            &drive,
            |device| drop(level(device)),
            |device| {
                level(device).unwrap();
                for start in [5 * ZONE, 6 * ZONE] {
                    let mut held = vec![0; to_usize(device.zone_at(start).unwrap().written)];
                    device.read(start, &mut held).unwrap();
                    assert!(held == expected, "{lengths:?}");
                }
                assert_eq!(causes(device), []);
            },
        );
    }
    tell("levelling", cuts);
}

#[test]
fn a_zone_that_the_device_tree_does_not_give_to_the_chunk_is_refused() {
    let (_, device) = uneven(&spec(ONE_MIRROR, ZONE), [0, 4096], false);
    refused(level(&device), ErrorKind::Corrupt, "device tree");
}

#[test]
fn a_repair_that_would_run_out_of_active_zones_is_refused_first() {
    let mut limited = spec(ONE_MIRROR, ZONE);
    limited.max_active = 8;
    let (_, device) = uneven(&limited, [0, 4096], true);
    (10..15).for_each(|zone| put(&device, zone * ZONE, &[1; 512]));
    refused(
        ZonePlan::new(from_ref(&device), &mut no_progress),
        ErrorKind::Busy,
        "8 active zones",
    );
}

/// A drive that states a limit which it does not enforce. No drive of the test VM does that.
struct Overdrawn(FaultyDrive);

impl Backend for Overdrawn {
    fn geometry(&self) -> Geometry {
        self.0.geometry()
    }

    fn limits(&self) -> Result<Limits> {
        let mut limits = self.0.limits()?;
        limits.max_active = 8;
        Ok(limits)
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.0.read(offset, buffer)
    }

    fn write(&self, _: u64, _: &[u8], _: Durability) -> Result<()> {
        panic!("a check must not write")
    }

    fn flush(&self) -> Result<()> {
        Ok(())
    }

    fn report(&self, zones: std::ops::Range<u64>, visit: &mut dyn FnMut(Zone)) -> Result<()> {
        self.0.report(zones, visit)
    }
}

#[test]
fn more_active_zones_than_the_drive_allows_stop_a_mount() {
    let (drive, device) = uneven(&spec(ONE_MIRROR, ZONE), [0, 0], true);
    let overdrawn = Device::new("drive", Overdrawn(drive), OpenFlags::empty()).unwrap();
    (10..16).for_each(|zone| put(&device, zone * ZONE, &[1; 512]));
    // It mounts, but the stray zones leave data none.
    assert_eq!(causes(&overdrawn), [Cause::KernelDefect]);
    put(&device, 16 * ZONE, &[1; 512]);
    assert_eq!(causes(&overdrawn), [Cause::ActiveZones]);
}

//! What format version 1 stored must open for good. tests/fixtures/generate gives the values.

use crate::scaffold::TempFile;
use crate::support::*;
use btrfs_zoned::device::{Condition, Device, OpenFlags};
use btrfs_zoned::format::{Checksum, Mode, Role, Superblock};
use btrfs_zoned::ring::{self, RingState};
use btrfs_zoned::units::KIB;
use std::process::Command;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v1");

fn unpack(name: &str) -> (TempFile, Device) {
    let path = TempFile::new();
    let mut gzip = Command::new("gzip");
    gzip.arg("-dc").arg(format!("{FOLDER}/{name}.img.gz"));
    assert!(
        gzip.stdout(std::fs::File::create(&path).unwrap())
            .status()
            .unwrap()
            .success()
    );
    let device = Device::open(&path, OpenFlags::WRITE).unwrap();
    (path, device)
}

#[test]
fn an_image_with_a_wrapped_ring_and_dead_zones() {
    use Condition::*;
    let (_file, device) = unpack("wrapped");
    assert_eq!(
        (device.geometry().size, device.limits().unwrap().max_active),
        (5 * ZONE, 9)
    );
    let zones = device.zones(0..5).unwrap();
    assert!(
        zones
            .iter()
            .all(|zone| (zone.length, zone.capacity) == (ZONE, 13 * KIB))
    );
    assert!(
        zones[1..]
            .iter()
            .map(|zone| zone.condition)
            .eq([Full, Empty, ReadOnly, Offline])
    );
    assert_eq!(zones[0].written, SLOT);
    assert_eq!(ring::read(&device, PRIMARY).unwrap().generation(), 7);
    commit(&device, &entry(8, 8));
    assert_eq!(ring::locate(&device, PRIMARY).unwrap().latest, Some(SLOT));
}

#[test]
fn an_image_with_conventional_zones_and_a_short_last_one() {
    let (_file, device) = unpack("conventional");
    let zones = device.zones(0..4).unwrap();
    assert!(
        zones
            .iter()
            .map(|zone| zone.sequential)
            .eq([false, false, true, true])
    );
    assert_eq!(zones[3].length, ZONE / 2);
    assert_eq!(
        ring::locate(&device, PRIMARY).unwrap().state,
        RingState::InPlace
    );
    assert_eq!(ring::read(&device, PRIMARY).unwrap().generation(), 2);
}

#[test]
fn superblocks_with_each_checksum_and_a_policy() {
    for (name, checksum, role, priority, mode, domain) in [
        (
            "crc32c",
            Checksum::Crc32c,
            Role::MetadataOnly,
            20,
            Mode::ROLE | Mode::FT_GROUP,
            1,
        ),
        (
            "xxhash",
            Checksum::Xxhash64,
            Role::Data,
            90,
            Mode::ROLE | Mode::PRIORITY,
            0,
        ),
        (
            "sha256",
            Checksum::Sha256,
            Role::None,
            7,
            Mode::PRIORITY | Mode::LINEAR,
            0,
        ),
        (
            "blake2",
            Checksum::Blake2b,
            Role::Never,
            255,
            Mode::ROLE | Mode::ROUND_ROBIN | Mode::FT_GROUP,
            4,
        ),
    ] {
        let superblock =
            Superblock::from_bytes(&std::fs::read(format!("{FOLDER}/{name}.super")).unwrap())
                .unwrap();
        superblock.verify_for(PRIMARY).unwrap();
        assert_eq!(
            (superblock.checksum(), superblock.label()),
            (Ok(checksum), name.as_bytes())
        );
        assert_eq!(superblock.system_chunks().unwrap().len(), 1);
        let meant = superblock.dev_item().policy().preference(false);
        assert_eq!(
            (meant.role, meant.priority, meant.mode, meant.fault_domain),
            (role, priority, mode, domain)
        );
    }
}

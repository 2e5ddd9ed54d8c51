//! Reading and auditing volumes, sound and damaged.

use crate::filesystem::{FIRST_LEAF, Filesystem, set};
use crate::support::*;
use btrfs_zoned::alloc::{DeviceState, Request};
use btrfs_zoned::device::{Device, FaultyDrive};
use btrfs_zoned::format::{Checksum, Kind, Mode, Profile, Role};
use btrfs_zoned::volume::{Violation, Volume};
use btrfs_zoned::{ErrorKind, Result};

fn drives(count: usize) -> (Vec<FaultyDrive>, Vec<Device>) {
    (0..count).map(|_| open(&spec(ONE_MIRROR, ZONE))).unzip()
}

/// Two devices and a chunk tree of three levels.
fn deep() -> Filesystem {
    let mut filesystem = Filesystem::new(2, ONE_MIRROR);
    filesystem.fanout = 3;
    (3..12)
        .for_each(|zone| filesystem.add(Kind::Metadata, Profile::Raid1, &[(1, zone), (2, zone)]));
    filesystem
}

fn open_tampered(
    mut filesystem: Filesystem,
    tamper: impl FnOnce(&mut [Vec<u8>]),
) -> Result<Volume> {
    let (_, devices) = drives(filesystem.items.len());
    filesystem.write_tampered(&devices, tamper);
    Volume::open(&devices)
}

#[test]
fn any_depth_node_size_and_checksum() {
    for (&checksum, node_size) in Checksum::ALL.iter().zip([4096, 16384, 32768, 65536]) {
        let (_, devices) = drives(2);
        let mut filesystem = deep();
        (filesystem.checksum, filesystem.node_size) = (checksum, node_size);
        filesystem.write(&devices);
        let volume = Volume::open(&devices).unwrap();
        assert_eq!(volume.superblock().chunk_root().level, 2);
        assert_eq!(
            (volume.chunks(), volume.zone_size()),
            (&filesystem.chunks[..], Some(ZONE))
        );
        assert!(
            volume
                .devices()
                .iter()
                .map(|device| &device.item)
                .eq(&filesystem.items)
        );
    }
}

#[test]
fn another_copy_serves_for_a_bad_or_missing_one() {
    let (drives, devices) = drives(2);
    let mut filesystem = deep();
    filesystem.write(&devices);
    let degraded = Volume::open(&devices[1..]).unwrap();
    assert_eq!(degraded.chunks(), filesystem.chunks);
    let mut allocator = degraded.allocator(degraded.config()).unwrap();
    refused(
        allocator.allocate(Request::new(Kind::Metadata, Profile::Raid1)),
        ErrorKind::NoSpace,
        "device 1 is missing",
    );

    drives[0].corrupt(2 * ZONE + SLOT, &[9; 512]);
    assert_eq!(Volume::open(&devices).unwrap().chunks(), filesystem.chunks);
    drives[1].corrupt(2 * ZONE + SLOT, &[9; 512]);
    refused(
        Volume::open(&devices),
        ErrorKind::BadChecksum,
        "has no good copy",
    );
}

#[test]
fn a_damaged_tree_is_an_error_that_names_the_damage() {
    type Tamper = fn(&mut [Vec<u8>]);
    let damages: [(Tamper, &str); 8] = [
        (|blocks| blocks[FIRST_LEAF][100] = 1, "wrong level"),
        (|blocks| blocks[FIRST_LEAF][100] = 8, "beyond the 8 levels"),
        (|blocks| blocks[FIRST_LEAF][80] += 1, "wrong generation"),
        (|blocks| blocks[FIRST_LEAF][32] += 1, "another filesystem"),
        (|blocks| blocks[FIRST_LEAF][88] = 2, "belongs to tree 2"),
        (|blocks| blocks[FIRST_LEAF][98] = 1, "cannot have"),
        (
            |blocks| blocks[FIRST_LEAF][101 + 17] -= 1,
            "out of its place",
        ),
        (
            |blocks| {
                let root = blocks.last_mut().unwrap();
                root.copy_within(48..56, 101 + 17);
            },
            "a cycle",
        ),
    ];
    for (tamper, cause) in damages {
        refused(open_tampered(deep(), tamper), ErrorKind::Corrupt, cause);
    }
}

#[test]
fn extents_must_fit_their_devices_and_each_other() {
    for (stripe, cause) in [
        ((1, 5), "overlapping extents"),
        ((3, 20), "unknown device"),
        ((1, 64), "passes the end"),
    ] {
        let mut filesystem = deep();
        filesystem.add(Kind::Data, Profile::Single, &[stripe]);
        refused(open_tampered(filesystem, |_| {}), ErrorKind::Corrupt, cause);
    }
}

#[test]
fn strangers_and_twins_are_refused() {
    let (_, devices) = drives(3);
    deep().write(&devices[..2]);
    let mut stranger = Filesystem::new(1, ONE_MIRROR);
    stranger.fsid = [1; 16];
    stranger.write(&devices[2..]);
    refused(
        Volume::open(&devices),
        ErrorKind::Invalid,
        "different filesystems",
    );
    refused(
        Volume::open(&[devices[0].clone(), devices[0].clone()]),
        ErrorKind::Invalid,
        "both device 1",
    );
    refused(Volume::open(&[]), ErrorKind::Invalid, "no device");
    refused(
        Volume::open(&vec![devices[0].clone(); 4097]),
        ErrorKind::Limit,
        "4096 devices",
    );
}

#[test]
fn a_seed_keeps_its_uuid_and_takes_no_chunks() {
    let (_, devices) = drives(3);
    let mut filesystem = Filesystem::new(3, ONE_MIRROR);
    filesystem.write(&devices);
    filesystem.fsid = [1; 16];
    let mut seed = filesystem.superblock(2);
    set(seed.as_bytes_mut(), 56, &(1u64 << 32).to_le_bytes());
    seed.set_generation(500);
    commit(&devices[2], &with_serial(&seed, 0));
    let volume = Volume::open(&devices).unwrap();
    let allocator = volume.allocator(volume.config()).unwrap();
    let states: Vec<_> = allocator
        .devices()
        .map(|device| device.spec.state)
        .collect();
    assert_eq!(
        states,
        [
            DeviceState::Writable,
            DeviceState::Writable,
            DeviceState::ReadOnly
        ]
    );
}

#[test]
fn devices_that_are_being_removed_or_copied_to_get_no_chunks() {
    let (_, devices) = drives(5);
    let mut filesystem = Filesystem::new(4, ONE_MIRROR);
    (
        filesystem.items[2].total_bytes,
        filesystem.items[3].total_bytes,
    ) = (0, 2 * ZONE);
    filesystem.write(&devices[..4]);
    filesystem.items[0].devid = 0;
    commit(&devices[4], &filesystem.superblock(0));
    let volume = Volume::open(&devices).unwrap();
    let allocator = volume.allocator(volume.config()).unwrap();
    // Less the ring, the zone at 64 MiB and the system chunk.
    let free: Vec<_> = allocator
        .devices()
        .map(|device| device.free / ZONE)
        .collect();
    assert_eq!(free, [60, 60, 0, 0]);
}

fn audited() -> Volume {
    let mut filesystem = Filesystem::new(4, ONE_MIRROR);
    let options = ["role=metadata_only,ft=1", "ft=2", "ft=2", "role=never,ft=3"];
    for (item, options) in filesystem.items.iter_mut().zip(options) {
        item.set_policy(policy(options));
    }
    filesystem.add(Kind::Data, Profile::Raid1, &[(1, 3), (2, 3)]);
    filesystem.add(Kind::Data, Profile::Raid1, &[(2, 4), (3, 4)]);
    filesystem.add(Kind::Metadata, Profile::Dup, &[(4, 3), (4, 4)]);
    open_tampered(filesystem, |_| {}).unwrap()
}

fn findings(volume: &Volume, mode: Option<Mode>) -> Vec<(usize, Violation, u64)> {
    let findings = volume.audit(mode).unwrap().findings;
    findings
        .iter()
        .map(|one| (one.chunk, one.violation, one.devid))
        .collect()
}

#[test]
fn the_audit_names_each_break_and_what_each_domain_would_lose() {
    let volume = audited();
    let expected = [
        (1, Violation::WrongRole, 1),
        (2, Violation::SharedDomain, 3),
        (3, Violation::Draining, 4),
    ];
    assert_eq!(findings(&volume, None), expected);
    assert_eq!(findings(&volume, Some(Mode::FT_GROUP)), expected[1..]);
    let domains = volume.audit(None).unwrap().domains;
    let risks: Vec<_> = domains
        .iter()
        .map(|one| (one.domain, one.lost_bytes, one.loses_metadata))
        .collect();
    assert_eq!(risks, [(1, 0, false), (2, ZONE, false), (3, ZONE, true)]);
}

#[test]
fn options_stand_in_for_the_stored_policy() {
    let mut volume = audited();
    for (devid, options) in [(1, "role=metadata"), (3, "ft=4"), (4, "role=none")] {
        volume
            .apply_options(devid, &options.parse().unwrap())
            .unwrap();
    }
    assert_eq!(findings(&volume, None), []);
    assert_eq!(
        (
            volume.preferences()[0].role,
            volume.preferences()[0].fault_domain
        ),
        (Role::Metadata, 1)
    );
    refused(
        volume.apply_options(9, &"ft=1".parse().unwrap()),
        ErrorKind::NotFound,
        "no device 9",
    );
}

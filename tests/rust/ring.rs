//! The ring's table of states, and the rules of appending.

use crate::scaffold::TempFile;
use crate::support::*;
use btrfs_zoned::ErrorKind;
use btrfs_zoned::device::{
    Condition, Device, Durability, OpenFlags, Operation, ZoneOp, no_progress,
};
use btrfs_zoned::format::{Checksum, Content, DevItem, Mirror, Superblock};
use btrfs_zoned::ring::{self, Overwrite, RingState};
use btrfs_zoned::units::{GIB, KIB, MIB, TIB};
use std::ops::ControlFlow;

const STARTS: [u64; 3] = [0, 512 * GIB, 4 * TIB];
const REGULAR: [u64; 3] = [64 * KIB, 64 * MIB, 256 * GIB];

/// Fills the zones of a mirror with entries of these generations. Serials tell the slot.
fn arrange(device: &Device, mirror: Mirror, zones: [&[u64]; 2]) {
    for (zone, generations) in (0..).zip(zones) {
        for (slot, &generation) in (0..).zip(generations) {
            let entry = entry(generation, zone * ZONE + slot * SLOT)
                .sealed_for(mirror)
                .unwrap();
            put(
                device,
                STARTS[mirror.index()] + zone * ZONE,
                entry.as_bytes(),
            );
        }
    }
}

#[test]
fn every_row_of_the_table_on_every_mirror() {
    use RingState::*;
    let last = 2 * SLOT;
    let table: [([&[u64]; 2], _, _, _); 9] = [
        ([&[], &[]], Empty, None, 0),
        ([&[1, 2], &[]], FirstInUse, Some(SLOT), 2 * SLOT),
        ([&[7], &[4, 5, 6]], FirstInUse, Some(0), SLOT),
        ([&[1, 2, 3], &[]], FirstFull, Some(last), ZONE),
        ([&[1, 2, 3], &[4]], SecondInUse, Some(ZONE), ZONE + SLOT),
        ([&[], &[4, 5, 6]], SecondFull, Some(ZONE + last), 0),
        ([&[1, 2, 3], &[4, 5, 6]], BothFull, Some(ZONE + last), 0),
        ([&[7, 8, 9], &[4, 5, 6]], BothFull, Some(last), ZONE),
        ([&[6, 6, 6], &[6, 6, 6]], BothFull, Some(ZONE + last), 0),
    ];
    for capacity in [3 * SLOT, 3 * SLOT + 512, 4 * SLOT - 512] {
        for (mirror, (zones, state, latest, next)) in Mirror::ALL
            .into_iter()
            .flat_map(|one| table.map(|row| (one, row)))
        {
            let (_, device) = open(&spec(THREE_MIRRORS, capacity));
            let start = STARTS[mirror.index()];
            arrange(&device, mirror, zones);
            let found = ring::locate(&device, mirror).unwrap();
            assert_eq!(
                (found.state, found.latest, found.next),
                (state, latest.map(|at| start + at), Some(start + next))
            );
            match latest {
                Some(at) => assert_eq!(serial(&ring::read(&device, mirror).unwrap()), at),
                None => refused(ring::read(&device, mirror), ErrorKind::NotFound, "empty"),
            }
            assert_eq!(
                ring::append(&device, mirror, &entry(10, 1), Overwrite::Refuse),
                Ok(start + next)
            );
            let read = ring::read(&device, mirror).unwrap();
            assert_eq!((serial(&read), read.bytenr()), (1, REGULAR[mirror.index()]));
        }
    }
}

#[test]
fn the_corrupt_states_are_refused_with_euclean() {
    for first in [&[][..], &[1]] {
        let (_, device) = open(&spec(ONE_MIRROR, 3 * SLOT));
        arrange(&device, PRIMARY, [first, &[2]]);
        let before = device.zones(0..2);
        refused(
            ring::read(&device, PRIMARY),
            ErrorKind::Corrupt,
            "zone 1 is in use",
        );
        refused(
            ring::commit(&device, &entry(3, 3), Overwrite::Force),
            ErrorKind::Corrupt,
            "corrupt ring",
        );
        assert_eq!(device.zones(0..2), before);
    }
    assert_eq!(ErrorKind::Corrupt.errno(), libc::EUCLEAN);
}

#[test]
fn a_commit_flushes_then_writes_the_primary_then_the_others() {
    let (drive, device) = open(&spec(THREE_MIRRORS, ZONE));
    commit(&device, &entry(1, 1));
    drive.take_log();
    commit(&device, &entry(2, 2));
    let writes =
        STARTS.map(|start| Operation::Write(start + SLOT..start + 2 * SLOT, Durability::Durable));
    assert_eq!(
        drive.take_log(),
        [&[Operation::Flush], &writes[..]].concat()
    );
}

#[test]
fn a_read_takes_one_operation_when_exclusive_and_two_when_shared() {
    let (drive, device) = open(&spec(ONE_MIRROR, ZONE));
    commit(&device, &entry(1, 1));
    drive.take_log();
    ring::read(&device, PRIMARY).unwrap();
    assert_eq!(drive.take_log(), [Operation::Read(0..SLOT)]);
    ring::read(&drive.open(OpenFlags::empty()).unwrap(), PRIMARY).unwrap();
    assert_eq!(
        drive.take_log(),
        [Operation::Report(0..2), Operation::Read(0..SLOT)]
    );
}

#[test]
fn a_zone_is_finished_at_once_and_reset_only_before_its_next_write() {
    let (drive, device) = open(&spec(ONE_MIRROR, 2 * SLOT + 512));
    let conditions = || [0, ZONE].map(|start| device.zone_at(start).unwrap().condition);
    (1..=2).for_each(|generation| commit(&device, &entry(generation, 0)));
    assert_eq!(conditions(), [Condition::Full, Condition::Empty]);
    assert_eq!(drive.cached_zones(), []);
    (3..=4).for_each(|generation| commit(&device, &entry(generation, 0)));
    assert_eq!(conditions(), [Condition::Full, Condition::Full]);
    commit(&device, &entry(5, 0));
    assert_eq!(conditions(), [Condition::ImplicitOpen, Condition::Full]);
}

#[test]
fn a_mirror_needs_both_its_zones_and_a_filesystem_that_reaches_it() {
    let written = |size, total_bytes| {
        let mut superblock = entry(1, 1);
        superblock.set_dev_item(&DevItem {
            total_bytes,
            ..superblock.dev_item()
        });
        let (_, device) = open(&spec(size, ZONE));
        ring::commit(&device, &with_serial(&superblock, 1), Overwrite::Refuse)
            .unwrap()
            .written
            .len()
    };
    assert_eq!(written(512 * GIB + ZONE, 0), 1);
    assert_eq!(written(512 * GIB + 2 * ZONE, 0), 2);
    assert_eq!(written(THREE_MIRRORS, THREE_MIRRORS), 3);
    assert_eq!(written(THREE_MIRRORS, TIB), 2);
}

#[test]
fn zones_of_8_gib_do_not_overflow() {
    let (_, device) = open(&btrfs_zoned::device::DriveSpec::new(5 * TIB, 8 * GIB));
    commit(&device, &entry(1, 1));
    manage(&device, ZoneOp::Finish, 4 * TIB);
    let found = ring::locate(&device, Mirror::ALL[2]).unwrap();
    assert_eq!(
        (found.latest, found.next),
        (Some(4 * TIB + 8 * GIB - SLOT), Some(4 * TIB + 8 * GIB))
    );
}

#[test]
fn a_plain_file_has_its_superblocks_at_the_regular_offsets() {
    let path = TempFile::new();
    std::fs::File::create(&path)
        .unwrap()
        .set_len(257 * GIB)
        .unwrap();
    let device = Device::open(&path, OpenFlags::WRITE).unwrap();
    commit(&device, &entry(1, 1));
    let magics = || {
        REGULAR.map(|offset| {
            let mut magic = [0; 8];
            device.read(offset + 64, &mut magic).unwrap();
            magic
        })
    };
    assert_eq!(magics(), [*b"_BHRfS_M"; 3]);
    ring::wipe(&device, &Mirror::ALL, Overwrite::Refuse).unwrap();
    assert_eq!(magics(), [[0; 8]; 3]);
    refused(
        ring::read(&device, PRIMARY),
        ErrorKind::NotFound,
        "no btrfs superblock",
    );
}

#[test]
fn other_users_of_the_drive_are_named_and_spared() {
    let signatures: [(Content, &str, usize, &[u8]); 5] = [
        (Content::Zonefs, "zonefs", 0, &0x5a4f_4653_u32.to_le_bytes()),
        (
            Content::DmZoned,
            "dm-zoned",
            0,
            &u32::from_be_bytes(*b"DZBD").to_le_bytes(),
        ),
        (Content::Xfs, "XFS", 0, &0x5846_5342_u32.to_be_bytes()),
        (Content::F2fs, "f2fs", 1024, &0xf2f5_2010_u32.to_le_bytes()),
        (
            Content::Ext4,
            "ext4",
            1024 + 0x38,
            &0xef53_u16.to_le_bytes(),
        ),
    ];
    for (content, name, offset, magic) in signatures {
        let (_, device) = open(&spec(THREE_MIRRORS, ZONE));
        let mut block = [0; 4096];
        crate::filesystem::set(&mut block, offset, magic);
        put(&device, 0, &block);
        assert_eq!(ring::identify(&device), Ok(content));
        refused(
            ring::commit(&device, &entry(1, 1), Overwrite::Refuse),
            ErrorKind::Occupied,
            name,
        );
        refused(
            ring::append(&device, Mirror::ALL[1], &entry(1, 1), Overwrite::Refuse),
            ErrorKind::Occupied,
            name,
        );
        refused(
            ring::wipe(&device, &Mirror::ALL, Overwrite::Refuse),
            ErrorKind::Occupied,
            name,
        );
        assert_eq!(
            STARTS.map(|start| device.zone_at(start).unwrap().written),
            [SLOT, 0, 0]
        );
    }
}

#[test]
fn a_raw_write_spares_the_newest_zone_though_it_was_finished_early() {
    let (_, device) = open(&spec(ONE_MIRROR, 3 * SLOT));
    arrange(&device, PRIMARY, [&[7], &[4, 5, 6]]);
    manage(&device, ZoneOp::Finish, 0);
    assert_eq!(ring::write_raw(&device, PRIMARY, &entry(8, 8)), Ok(ZONE));
}

#[test]
fn history_runs_from_the_newest_across_both_zones() {
    let (_, device) = open(&spec(ONE_MIRROR, 40 * SLOT));
    for generation in 1..=100 {
        let mut superblock = Superblock::new([1; 16], Checksum::ALL[to_usize(generation) % 4]);
        superblock.set_generation(generation);
        commit(&device, &with_serial(&superblock, 0));
    }
    let mut seen = Vec::new();
    let visit = |entry: &ring::Entry| {
        assert_eq!(entry.fault, None);
        seen.push(entry.superblock.generation());
        ControlFlow::Continue(())
    };
    ring::history(&device, PRIMARY, &mut no_progress, visit).unwrap();
    assert_eq!(seen, (41..=100).rev().collect::<Vec<_>>());
}

#[test]
fn readers_on_the_same_handle_do_not_disturb_commits() {
    let (_, device) = open(&spec(ONE_MIRROR, 5 * SLOT));
    std::thread::scope(|scope| {
        let writer = scope
            .spawn(|| (1..=3000).for_each(|generation| commit(&device, &entry(generation, 0))));
        while !writer.is_finished() {
            ring::identify(&device).unwrap();
            ring::history(&device, PRIMARY, &mut no_progress, |_| {
                ControlFlow::Break(())
            })
            .unwrap();
        }
    });
    assert_eq!(ring::read(&device, PRIMARY).unwrap().generation(), 3000);
}

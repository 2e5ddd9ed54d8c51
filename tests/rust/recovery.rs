//! Every way to leave a ring, and what recovery makes of it.

use crate::filesystem::Filesystem;
use crate::power_cuts::{for_each_cut, tell};
use crate::support::*;
use btrfs_zoned::device::{Condition, Device, FaultyDrive, Operation, ZoneOp, no_progress};
use btrfs_zoned::format::{Mirror, Superblock};
use btrfs_zoned::ring::{self, Overwrite, RingState};
use btrfs_zoned::volume::{Recovery, Repair, recover};
use btrfs_zoned::{ErrorKind, Result};
use std::ops::ControlFlow;
use std::slice::from_ref;

const SLOTS: u64 = 24;
const GARBAGE: [u8; 4096] = [0xff; 4096];

struct Scene {
    drive: FaultyDrive,
    device: Device,
    filesystem: Filesystem,
    latest: Superblock,
}

impl Scene {
    /// A filesystem with so many entries in its ring. The generation rises with every fourth.
    fn new(size: u64, entries: u64) -> Self {
        let (drive, device) = open(&spec(size, SLOTS * SLOT + 1024));
        let mut filesystem = Filesystem::new(1, size);
        filesystem.write(from_ref(&device));
        let mut latest = filesystem.superblock(0);
        for number in 2..=entries {
            if number % 4 == 0 {
                latest = filesystem.advance(from_ref(&device));
            }
            latest = with_serial(&latest, 1000 + number);
            commit(&device, &latest);
        }
        Self {
            drive,
            device,
            filesystem,
            latest,
        }
    }

    /// Runs a recovery that must change nothing.
    fn without_writes(&self, repair: Repair) -> Result<Recovery> {
        self.drive.take_log();
        let result = run(&self.device, repair);
        let only_looks = |op: &Operation| matches!(op, Operation::Read(_) | Operation::Report(_));
        assert!(self.drive.take_log().iter().all(only_looks));
        result
    }

    #[track_caller]
    fn recovers(&self, mirrors: &[Mirror]) {
        assert_eq!(
            self.without_writes(Repair::DryRun).unwrap().mirrors,
            mirrors
        );
        assert_eq!(run(&self.device, Repair::Write).unwrap().mirrors, mirrors);
        assert_eq!(
            ring::read_raw(&self.device, PRIMARY),
            Ok(Some(self.latest.clone()))
        );
        assert_eq!(self.without_writes(Repair::Write).unwrap().mirrors, []);
    }
}

fn run(device: &Device, repair: Repair) -> Result<Recovery> {
    recover(device, &[], repair, &mut no_progress)
}

type Damage = fn(&Device);

/// How many entries were committed, and what happened then.
const DAMAGES: [(u64, Damage); 14] = [
    (5, |device| put(device, 0, &GARBAGE)),
    (5, |device| put(device, 0, &GARBAGE[..512])),
    (5, |device| put(device, 0, &[0; 8192])),
    (5, |device| manage(device, ZoneOp::Finish, 0)),
    (5, |device| put(device, ZONE, &GARBAGE)),
    (5, |device| {
        put(device, ZONE, &GARBAGE.repeat(to_usize(SLOTS) - 1))
    }),
    (SLOTS - 1, |device| put(device, 0, &GARBAGE)),
    (SLOTS - 1, |device| put(device, 0, &GARBAGE[..3584])),
    (SLOTS, |device| put(device, ZONE, &GARBAGE)),
    (SLOTS + 5, |device| manage(device, ZoneOp::Reset, 0)),
    (SLOTS + 5, |device| manage(device, ZoneOp::Finish, ZONE)),
    (2 * SLOTS - 1, |device| put(device, ZONE, &GARBAGE)),
    (2 * SLOTS + 5, |device| manage(device, ZoneOp::Finish, 0)),
    (3 * SLOTS - 1, |device| put(device, 0, &GARBAGE)),
];

#[test]
fn each_damage_is_an_error_to_a_plain_read_and_is_repaired() {
    for (entries, damage) in DAMAGES {
        let scene = Scene::new(ONE_MIRROR, entries);
        damage(&scene.device);
        assert!(ring::read(&scene.device, PRIMARY).is_err());
        scene.recovers(&[PRIMARY]);
    }
}

#[test]
fn no_cut_during_a_repair_loses_the_entry() {
    let mut cuts = 0;
    for (entries, damage) in DAMAGES {
        let Scene {
            drive,
            device,
            latest,
            ..
        } = Scene::new(ONE_MIRROR, entries);
        damage(&device);
        cuts += for_each_cut(
            &drive,
            |device| drop(run(device, Repair::Write)),
            |device| {
                assert!(
                    ring::read(device, PRIMARY)
                        .ok()
                        .is_none_or(|read| read == latest)
                );
                run(device, Repair::Write).unwrap();
                assert_eq!(
                    serial(&ring::read(device, PRIMARY).unwrap()),
                    serial(&latest)
                );
            },
        );
    }
    tell("repairs", cuts);
}

#[test]
fn a_healthy_ring_is_left_alone_in_every_state() {
    for entries in [1, SLOTS, SLOTS + 1, 2 * SLOTS, 2 * SLOTS + 1, 3 * SLOTS] {
        let scene = Scene::new(THREE_MIRRORS, entries);
        let found = scene.without_writes(Repair::Write).unwrap();
        assert_eq!((found.mirrors, found.newest.skipped), (vec![], vec![]));
        assert_eq!(found.newest.entry.superblock, scene.latest);
    }
}

#[test]
fn what_was_skipped_is_told_in_runs() {
    let scene = Scene::new(ONE_MIRROR, 3);
    put(&scene.device, 0, &GARBAGE.repeat(5));
    let skipped = ring::find_newest(&scene.device, &mut no_progress)
        .unwrap()
        .skipped;
    let runs: Vec<_> = skipped
        .iter()
        .map(|run| (run.offset, run.slots, &run.reason[..9]))
        .collect();
    assert_eq!(runs, [(3 * SLOT, 5, "bad magic")]);
}

#[test]
fn a_scan_takes_large_reads_and_can_be_cancelled() {
    let (drive, device) = open(&spec(ONE_MIRROR, ZONE));
    commit(&device, &entry(1, 1));
    manage(&device, ZoneOp::Finish, 0);
    drive.take_log();
    assert_eq!(
        ring::find_newest(&device, &mut no_progress)
            .unwrap()
            .entry
            .offset,
        0
    );
    assert!(
        drive.take_log().len() < 8,
        "1024 slots should take a few reads"
    );
    refused(
        ring::find_newest(&device, &mut |_, _| ControlFlow::Break(())),
        ErrorKind::Cancelled,
        "cancelled",
    );
}

#[test]
fn a_lost_primary_comes_back_from_a_mirror() {
    for entries in [4, SLOTS + 4] {
        let scene = Scene::new(THREE_MIRRORS, entries);
        let newest_zone = entries / SLOTS * ZONE;
        // A later generation, since the primary's own remains if a zone is left.
        let Scene {
            mut filesystem,
            device,
            drive,
            ..
        } = scene;
        let latest = filesystem.advance(from_ref(&device));
        commit(&device, &latest);
        manage(&device, ZoneOp::Reset, newest_zone);
        Scene {
            drive,
            device,
            filesystem,
            latest,
        }
        .recovers(&[PRIMARY]);
    }
}

#[test]
fn a_commit_that_reached_only_a_mirror_does_not_displace_the_primary() {
    let mut scene = Scene::new(THREE_MIRRORS, 3);
    let unacknowledged = scene.filesystem.advance(from_ref(&scene.device));
    ring::append(
        &scene.device,
        Mirror::ALL[1],
        &unacknowledged,
        Overwrite::Refuse,
    )
    .unwrap();
    scene.recovers(&[]);
}

#[test]
fn an_entry_without_trees_is_neither_appended_nor_rolled_back() {
    let scene = Scene::new(THREE_MIRRORS, 3);
    let mut rootless = scene.latest.clone();
    rootless.set_generation(20);
    ring::append(
        &scene.device,
        PRIMARY,
        &with_serial(&rootless, 1),
        Overwrite::Refuse,
    )
    .unwrap();
    put(&scene.device, 0, &GARBAGE);
    refused(
        scene.without_writes(Repair::Write),
        ErrorKind::Corrupt,
        "generation 20: its trees are no longer there",
    );
}

#[test]
fn an_earlier_filesystem_never_wins_whatever_its_generation() {
    let old = entry(9000, 1);
    let scene = Scene::new(THREE_MIRRORS, 3);
    for mirror in Mirror::ALL {
        ring::append(&scene.device, mirror, &old, Overwrite::Refuse).unwrap();
    }
    scene.recovers(&[PRIMARY]);

    // Nothing of the new filesystem is valid, but what is left of it names it.
    let (_, device) = open(&spec(THREE_MIRRORS, ZONE));
    ring::append(&device, Mirror::ALL[1], &old, Overwrite::Refuse).unwrap();
    put(&device, 0, &scene.latest.as_bytes()[..1024]);
    refused(
        ring::find_newest(&device, &mut no_progress),
        ErrorKind::NotFound,
        "another filesystem",
    );
}

#[test]
fn a_damaged_last_slot_that_wins_again_is_repaired_again() {
    let scene = Scene::new(ONE_MIRROR, SLOTS - 1);
    put(&scene.device, 0, &GARBAGE);
    scene.recovers(&[PRIMARY]);
    // As the kernel would fill the other zone.
    put(
        &scene.device,
        ZONE,
        &scene.latest.as_bytes().repeat(to_usize(SLOTS) - 1),
    );
    scene.recovers(&[PRIMARY]);
}

#[test]
fn a_full_zone_that_a_crash_left_unfinished_is_finished() {
    let scene = Scene::new(ONE_MIRROR, SLOTS - 1);
    put(&scene.device, 0, scene.latest.as_bytes());
    scene.recovers(&[PRIMARY]);
    let conditions = [0, ZONE].map(|start| scene.device.zone_at(start).unwrap().condition);
    assert_eq!(conditions, [Condition::Full, Condition::Empty]);
}

#[test]
fn another_mirror_gets_a_state_that_the_kernel_accepts() {
    let mirror = Mirror::ALL[1];
    let (first, second) = (mirror.ring_offset(), mirror.ring_offset() + ZONE);
    let scene = Scene::new(THREE_MIRRORS, 3);
    put(&scene.device, second, &GARBAGE);
    scene.recovers(&[mirror]);
    assert_eq!(
        ring::locate(&scene.device, mirror).unwrap().state,
        RingState::SecondInUse
    );

    let scene = Scene::new(THREE_MIRRORS, 3);
    scene.device.fail_zone(second, Condition::Offline).unwrap();
    scene.recovers(&[mirror]);
    assert_eq!(
        scene.without_writes(Repair::DryRun).unwrap().dead_mirrors,
        [mirror]
    );
    assert_eq!(
        scene.device.zone_at(first).unwrap().condition,
        Condition::Full
    );
}

#[test]
fn a_dead_primary_cannot_be_repaired_and_says_what_survives() {
    let scene = Scene::new(ONE_MIRROR, 3);
    scene.device.fail_zone(0, Condition::ReadOnly).unwrap();
    refused(
        scene.without_writes(Repair::Write),
        ErrorKind::IO,
        "generation 10 survives",
    );
}

#[test]
fn a_log_that_is_gone_is_reported() {
    let mut scene = Scene::new(ONE_MIRROR, 3);
    let unwritten = scene.filesystem.address(20);
    crate::filesystem::set(scene.latest.as_bytes_mut(), 96, &unwritten.to_le_bytes());
    commit(&scene.device, &with_serial(&scene.latest, 1));
    put(&scene.device, 0, &GARBAGE);
    assert!(scene.without_writes(Repair::DryRun).unwrap().log_is_gone);
}

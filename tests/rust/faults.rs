//! Operations that fail, and zones that die, while the drive goes on.

use crate::support::*;
use btrfs_zoned::ErrorKind;
use btrfs_zoned::device::{Condition, Durability, Fault, OpenFlags, no_progress};
use btrfs_zoned::format::Mirror;
use btrfs_zoned::ring::{self, Overwrite};

#[test]
fn after_any_failed_operation_the_same_handle_goes_on() {
    let (start, first_handle) = open(&spec(THREE_MIRRORS, 2 * SLOT + 512));
    let mut failures = 0;
    for number in 1..=9 {
        for (step, sectors) in (0..24).flat_map(|step| [0, 3, 8].map(|sectors| (step, sectors))) {
            let drive = start.snapshot();
            let device = drive.open(OpenFlags::WRITE).unwrap();
            drive.plan_fault(step, Fault::Error { sectors });
            match ring::commit(&device, &entry(number, number), Overwrite::Refuse) {
                Ok(outcome) => {
                    assert_eq!(outcome.written.len() + outcome.failed.len(), 3);
                    failures += outcome.failed.len();
                    drive.take_log();
                    for mirror in outcome.written {
                        assert_eq!(serial(&ring::read(&device, mirror).unwrap()), number);
                    }
                }
                Err(error) => assert_eq!(error.kind(), ErrorKind::IO, "{error}"),
            }
            drive.take_log();
            commit(&device, &entry(number + 1, 99));
            assert_eq!(
                Mirror::ALL.map(|mirror| serial(&ring::read(&device, mirror).unwrap())),
                [99; 3]
            );
        }
        commit(&first_handle, &entry(number, number));
    }
    assert!(failures > 0);
}

#[test]
fn a_dead_mirror_is_reported_and_stops_no_other() {
    for (condition, word) in [
        (Condition::ReadOnly, "read-only"),
        (Condition::Offline, "offline"),
    ] {
        let (_, device) = open(&spec(THREE_MIRRORS, ZONE));
        let [first, second, third] = Mirror::ALL;
        commit(&device, &entry(1, 1));
        device.fail_zone(second.ring_offset(), condition).unwrap();
        let outcome = ring::commit(&device, &entry(2, 2), Overwrite::Refuse).unwrap();
        assert_eq!(outcome.written, [first, third]);
        refused(outcome.failure().map_or(Ok(()), Err), ErrorKind::IO, word);

        device.fail_zone(0, condition).unwrap();
        refused(
            ring::commit(&device, &entry(3, 3), Overwrite::Refuse),
            ErrorKind::IO,
            "mirror 2 is written",
        );
        refused(ring::read(&device, first), ErrorKind::IO, word);
        assert_eq!(
            serial(
                &ring::find_newest(&device, &mut no_progress)
                    .unwrap()
                    .entry
                    .superblock
            ),
            3
        );
    }
}

#[test]
fn an_unreadable_last_slot_in_the_older_zone_does_not_stop_a_commit() {
    let (drive, device) = open(&spec(ONE_MIRROR, 2 * SLOT));
    (1..=3).for_each(|number| commit(&device, &entry(number, number)));
    let after_the_flush = 1;
    drive.plan_fault(after_the_flush, Fault::Error { sectors: 0 });
    commit(&device, &entry(4, 4));
    assert_eq!(serial(&ring::read(&device, PRIMARY).unwrap()), 4);
}

#[test]
fn the_faulty_drive_loses_only_what_was_not_flushed() {
    let (drive, device) = open(&spec(ONE_MIRROR, ZONE));
    device.write(0, &[1; 4096], Durability::Cached).unwrap();
    device.flush().unwrap();
    device.write(SLOT, &[2; 4096], Durability::Cached).unwrap();
    drive.plan_fault(0, Fault::PowerCut { sectors: 3 });
    refused(
        device.write(ZONE, &[3; 4096], Durability::Durable),
        ErrorKind::IO,
        "zone 1",
    );
    refused(device.flush(), ErrorKind::IO, "flush");
    drive.power_cycle(|_| false);
    assert_eq!(
        [0, ZONE].map(|start| device.zone_at(start).unwrap().written),
        [SLOT, 1536]
    );
}

//! Each rule of a block group's pointer, the active-zone limit, and the staged writer.

use crate::filesystem::chunk;
use crate::scaffold::for_all;
use crate::support::*;
use btrfs_zoned::block_group::{BlockGroups, Mismatch, StagedWriter, load_pointer};
use btrfs_zoned::device::{Condition, Device, Fault, Zone, ZoneOp};
use btrfs_zoned::format::{Kind, Profile};
use btrfs_zoned::units::{KIB, MIB};
use btrfs_zoned::{ErrorKind, Result};
use proptest::prelude::*;

const UNIT: u64 = 64 * KIB;

fn zone(condition: Condition, written: u64, capacity: u64) -> Option<Zone> {
    Some(Zone {
        condition,
        written,
        capacity,
        sequential: true,
        ..Zone::conventional(5 * ZONE, ZONE)
    })
}

fn written(bytes: u64) -> Option<Zone> {
    zone(
        if bytes == 0 {
            Condition::Empty
        } else {
            Condition::Closed
        },
        bytes,
        ZONE,
    )
}

fn full(capacity: u64) -> Option<Zone> {
    zone(Condition::Full, capacity, capacity)
}

fn conventional() -> Option<Zone> {
    Some(Zone::conventional(5 * ZONE, ZONE))
}

/// The offset and capacity of a group with one stripe on each of the devices 1, 2, ...
fn load(profile: Profile, zones: &[Option<Zone>], last_extent_end: u64) -> Result<(u64, u64)> {
    let stripes: Vec<_> = (1..=zones.len() as u64).map(|devid| (devid, 5)).collect();
    let pointer = load_pointer(
        &chunk(ZONE, Kind::Metadata, profile, &stripes),
        zones,
        last_extent_end,
    )?;
    Ok((pointer.offset, pointer.capacity))
}

#[test]
fn the_pointer_is_the_zones_or_else_the_last_extents() {
    assert_eq!(
        load(Profile::Single, &[written(UNIT)], SLOT),
        Ok((UNIT, ZONE))
    );
    assert_eq!(
        load(Profile::Single, &[full(3 * MIB)], 0),
        Ok((3 * MIB, 3 * MIB))
    );
    assert_eq!(
        load(Profile::Single, &[conventional()], SLOT),
        Ok((SLOT, ZONE))
    );
}

#[test]
fn mirrors_have_the_smallest_capacity_of_those_present() {
    let holding = |capacity| zone(Condition::Closed, UNIT, capacity);
    assert_eq!(
        load(
            Profile::Raid1c3,
            &[holding(ZONE), holding(2 * MIB), holding(3 * MIB)],
            0
        ),
        Ok((UNIT, 2 * MIB))
    );
    assert_eq!(
        load(
            Profile::Raid1,
            &[zone(Condition::Offline, 0, MIB), holding(3 * MIB)],
            0
        ),
        Ok((UNIT, 3 * MIB))
    );
}

#[test]
fn a_missing_or_dead_copy_is_skipped_even_if_it_is_the_first() {
    for lost in [
        None,
        zone(Condition::Offline, 0, ZONE),
        zone(Condition::ReadOnly, 0, ZONE),
    ] {
        for profile in [Profile::Dup, Profile::Raid1] {
            assert_eq!(load(profile, &[lost, written(UNIT)], 0), Ok((UNIT, ZONE)));
            assert_eq!(load(profile, &[written(UNIT), lost], 0), Ok((UNIT, ZONE)));
            refused(
                load(profile, &[lost, lost], 0),
                ErrorKind::IO,
                "its pointer is lost",
            );
        }
        refused(
            load(Profile::Raid0, &[written(UNIT), lost], 0),
            ErrorKind::IO,
            "its pointer is lost",
        );
    }
}

#[test]
fn a_sequential_copy_outranks_a_conventional_one() {
    assert_eq!(
        load(Profile::Raid1, &[conventional(), written(UNIT)], SLOT),
        Ok((UNIT, ZONE))
    );
    refused(
        load(Profile::Raid1, &[conventional(), written(SLOT)], UNIT),
        ErrorKind::IO,
        "the last extent ends at",
    );
}

#[test]
fn full_zones_of_unequal_capacity_agree() {
    assert_eq!(
        load(Profile::Raid1, &[full(ZONE), full(3 * MIB)], 0),
        Ok((3 * MIB, 3 * MIB))
    );
}

#[test]
fn any_other_difference_names_both_zones() {
    let cause = "zone 5 of device 2 has 4096 bytes but zone 5 of device 1 has 8192 bytes";
    refused(
        load(Profile::Raid1, &[written(2 * SLOT), written(SLOT)], 0),
        ErrorKind::IO,
        cause,
    );
    refused(
        load(Profile::Raid1, &[full(ZONE), written(SLOT)], 0),
        ErrorKind::IO,
        "disagree",
    );
}

#[test]
fn stripes_add_up_in_units_of_64_kib() {
    let columns = [written(2 * UNIT), written(UNIT + SLOT), written(UNIT)];
    assert_eq!(
        load(Profile::Raid0, &columns, 0),
        Ok((4 * UNIT + SLOT, 3 * ZONE))
    );
    let pairs = [written(UNIT), None, written(SLOT), written(SLOT)];
    assert_eq!(
        load(Profile::Raid10, &pairs, 0),
        Ok((UNIT + SLOT, 2 * ZONE))
    );
    assert_eq!(
        load(
            Profile::Raid0,
            &[written(2 * UNIT), conventional()],
            4 * UNIT
        ),
        Ok((4 * UNIT, 2 * ZONE))
    );
    refused(
        load(Profile::Raid0, &[written(3 * UNIT), written(UNIT)], 0),
        ErrorKind::IO,
        "disagree",
    );
}

/// Groups in zones 2, 3, ... whose addresses equal their offsets.
fn groups_on(device: &Device, count: u64) -> BlockGroups {
    let mut groups = BlockGroups::new();
    groups.add_device(1, device).unwrap();
    for zone in 2..2 + count {
        groups
            .load(
                &chunk(zone * ZONE, Kind::Data, Profile::Single, &[(1, zone)]),
                0,
                0,
            )
            .unwrap();
    }
    groups
}

#[test]
fn freed_space_is_unusable_until_the_whole_group_is_reset() {
    let (_, device) = open(&spec(ONE_MIRROR, 3 * SLOT));
    let (mut groups, group) = (groups_on(&device, 1), 2 * ZONE);
    assert_eq!(groups.allocate(group, SLOT), Ok(group));
    assert_eq!(groups.allocate(group, 2 * SLOT), Ok(group + SLOT));
    put(&device, group, &[1; 3 * 4096]);
    groups.free(group, 2 * SLOT).unwrap();
    assert_eq!(groups.info(group).unwrap().unusable, 2 * SLOT);
    refused(
        groups.allocate(group, SLOT),
        ErrorKind::NoSpace,
        "0 bytes left",
    );
    refused(groups.reset(group), ErrorKind::Busy, "4096 bytes in use");
    groups.free(group, SLOT).unwrap();
    groups.reset(group).unwrap();
    assert_eq!(device.zone_at(group).unwrap().condition, Condition::Empty);
    assert_eq!(groups.allocate(group, 3 * SLOT), Ok(group));
}

#[test]
fn at_the_active_limit_the_rings_keep_their_room_and_the_fullest_group_is_finished() {
    let mut shape = spec(THREE_MIRRORS, ZONE);
    shape.max_active = 8;
    let (_, device) = open(&shape);
    let mut groups = groups_on(&device, 6);
    for (zone, blocks) in (2..).zip([1, 2, 9, 3, 4, 1]) {
        let address = groups.allocate(zone * ZONE, blocks * SLOT).unwrap();
        put(&device, address, &vec![1; to_usize(blocks * SLOT)]);
    }
    let is_full = |zone: &u64| device.zone_at(zone * ZONE).unwrap().condition == Condition::Full;
    assert_eq!((2..8).filter(is_full).collect::<Vec<_>>(), [4]);
    commit(&device, &entry(1, 1));
}

#[test]
fn a_group_with_unwritten_allocations_is_never_finished() {
    let mut shape = spec(ONE_MIRROR, ZONE);
    shape.max_active = 2;
    let (_, device) = open(&shape);
    let mut groups = groups_on(&device, 2);
    groups.allocate(2 * ZONE, SLOT).unwrap();
    refused(groups.finish(2 * ZONE), ErrorKind::Busy, "not written yet");
    refused(
        groups.allocate(3 * ZONE, SLOT),
        ErrorKind::Busy,
        "no active zone to spare",
    );
}

#[test]
fn staged_writes_land_in_order_from_any_order() {
    for_all(
        50,
        Just((0..12).collect::<Vec<u8>>()).prop_shuffle(),
        |order| {
            let (_, device) = open(&spec(ONE_MIRROR, ZONE));
            let mut writer = StagedWriter::new(&device, ZONE, 11 * SLOT).unwrap();
            for block in order {
                writer
                    .write(ZONE + u64::from(block) * SLOT, &[block; 4096])
                    .unwrap();
            }
            writer.flush().unwrap();
            let mut read = vec![0; 12 * 4096];
            device.read(ZONE, &mut read).unwrap();
            assert_eq!(
                read,
                (0..12).flat_map(|block| [block; 4096]).collect::<Vec<_>>()
            );
        },
    );
}

#[test]
fn the_stage_is_bounded_and_names_its_gap() {
    let (_, device) = open(&spec(ONE_MIRROR, ZONE));
    let mut writer = StagedWriter::new(&device, 0, SLOT).unwrap();
    writer.write(2 * SLOT, &[1; 4096]).unwrap();
    refused(
        writer.write(3 * SLOT, &[1; 4096]),
        ErrorKind::StageFull,
        "at most 4096",
    );
    refused(
        writer.write(SLOT, &[1; 8192]),
        ErrorKind::Occupied,
        "overlap",
    );
    refused(
        writer.flush(),
        ErrorKind::Invalid,
        "the 8192 bytes at 0 were never written",
    );
}

#[test]
fn a_torn_staged_write_is_resumed_but_a_lost_one_is_never_passed_off() {
    for finished_behind_it in [false, true] {
        let (drive, device) = open(&spec(ONE_MIRROR, ZONE));
        let mut writer = StagedWriter::new(&device, 0, ZONE).unwrap();
        writer.write(SLOT, &[2; 4096]).unwrap();
        drive.plan_fault(1, Fault::Error { sectors: 3 });
        refused(writer.write(0, &[1; 4096]), ErrorKind::IO, "cannot write");
        if finished_behind_it {
            manage(&device, ZoneOp::Finish, 0);
            (0..2).for_each(|_| refused(writer.flush(), ErrorKind::IO, "full"));
        } else {
            writer.flush().unwrap();
            assert_eq!(device.zone_at(0).unwrap().written, 2 * SLOT);
        }
    }
}

#[test]
fn on_request_an_uneven_group_loads_at_its_highest_pointer_and_takes_no_writes() {
    let (_, device) = open(&spec(ONE_MIRROR, ZONE));
    let dup = chunk(ZONE, Kind::Metadata, Profile::Dup, &[(1, 5), (1, 6)]);
    put(&device, 5 * ZONE, &[1; 4096]);
    put(&device, 6 * ZONE, &[1; 8192]);
    let mut groups = BlockGroups::new();
    groups.add_device(1, &device).unwrap();
    refused(groups.load(&dup, 0, 0), ErrorKind::IO, "disagree");
    groups.set_mismatch(Mismatch::TakeHighest);
    let info = groups.load(&dup, 0, 0).unwrap();
    assert_eq!((info.offset, info.uneven), (2 * SLOT, true));
    refused(groups.allocate(ZONE, SLOT), ErrorKind::NoSpace, "disagree");
    groups.reset(ZONE).unwrap();
    assert_eq!(groups.allocate(ZONE, SLOT), Ok(ZONE));
}

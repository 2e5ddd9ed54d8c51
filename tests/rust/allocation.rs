//! The rules of docs/allocation.md, one by one.

use crate::filesystem::chunk;
use crate::support::*;
use btrfs_zoned::ErrorKind;
use btrfs_zoned::alloc::{Allocator, Config, DeviceSpec, Request, is_allocatable};
use btrfs_zoned::device::{Condition, Zone};
use btrfs_zoned::format::Kind::{self, Data, Metadata, Mixed, System};
use btrfs_zoned::format::Profile::{self, *};
use btrfs_zoned::format::{Chunk, Mode, Policy};
use btrfs_zoned::units::{GIB, MIB, TIB};

pub fn zoned() -> Config {
    let mut config = Config::zoned(ZONE);
    config.raid_stripe_tree = true;
    config
}

fn build(config: Config, devices: &[(u64, &str)]) -> Allocator {
    let mut allocator = Allocator::new(config).unwrap();
    for (devid, &(size, options)) in (1..).zip(devices) {
        allocator
            .add_device(DeviceSpec::new(devid, size).with_policy(policy(options)))
            .unwrap();
    }
    allocator
}

/// Equal devices with 12 usable zones each.
fn with_options(options: &[&str]) -> Allocator {
    build(
        zoned(),
        &options
            .iter()
            .map(|&options| (14 * ZONE, options))
            .collect::<Vec<_>>(),
    )
}

#[track_caller]
fn next(allocator: &mut Allocator, kind: Kind, profile: Profile) -> Chunk {
    allocator
        .allocate(Request::new(kind, profile))
        .unwrap()
        .chunk
}

fn devids(chunk: &Chunk) -> Vec<u64> {
    chunk.stripes.iter().map(|stripe| stripe.devid).collect()
}

/// The devices of single chunks in the order that they fill, and whether each spilled.
fn fill_order(mut allocator: Allocator, kind: Kind) -> Vec<(u64, bool)> {
    let placements = std::iter::from_fn(|| allocator.allocate(Request::new(kind, Single)).ok());
    let mut order: Vec<_> = placements
        .map(|one| (one.chunk.stripes[0].devid, one.spilled))
        .collect();
    order.dedup();
    order
}

fn fills(options: &[&str], kind: Kind) -> Vec<u64> {
    fill_order(with_options(options), kind)
        .into_iter()
        .map(|(devid, _)| devid)
        .collect()
}

#[test]
fn free_space_takes_the_emptiest_device_then_the_lowest_devid() {
    let mut allocator = build(
        zoned(),
        &[(10 * ZONE, ""), (12 * ZONE, ""), (11 * ZONE, "")],
    );
    assert_eq!(
        [(); 6].map(|()| devids(&next(&mut allocator, Data, Single))[0]),
        [2, 2, 3, 1, 2, 3]
    );
}

#[test]
fn linear_and_priority_fill_one_device_after_another() {
    assert_eq!(fills(&["", "mode=linear", ""], Data), [1, 2, 3]);
    for kind in [Data, Metadata] {
        assert_eq!(fills(&["prio=81", "", "prio=7"], kind), [3, 2, 1]);
    }
}

#[test]
fn round_robin_has_a_cursor_for_each_kind_that_survives_reopening() {
    let options = ["mode=round-robin", "", ""];
    let mut allocator = with_options(&options);
    let requests = [
        (Data, Single),
        (Metadata, Single),
        (Data, Raid1),
        (Data, Single),
        (Metadata, Raid1),
    ];
    let chunks = requests.map(|(kind, profile)| next(&mut allocator, kind, profile));
    assert_eq!(
        chunks.each_ref().map(devids),
        [vec![1], vec![1], vec![2, 3], vec![1], vec![2, 3]]
    );
    let mut reopened = with_options(&options);
    chunks
        .iter()
        .rev()
        .for_each(|chunk| reopened.mark_chunk(chunk).unwrap());
    assert_eq!(
        next(&mut reopened, Data, Raid1),
        next(&mut allocator, Data, Raid1)
    );
}

#[test]
fn the_priorities_of_never_drain_a_device_without_a_role() {
    for kind in [Data, Metadata, System] {
        assert_eq!(fills(&["prio=224", "prio=223", "prio=255"], kind), [2]);
    }
}

#[test]
fn roles_rank_by_kind_and_say_when_they_spill() {
    let roles = [
        "never",
        "last_resort",
        "data_only",
        "data",
        "none",
        "metadata",
        "metadata_only",
    ]
    .map(|role| format!("role={role}"));
    let allocator = with_options(&roles.each_ref().map(String::as_str));
    assert_eq!(
        fill_order(allocator.clone(), Data),
        [(3, false), (4, true), (5, true), (6, true), (2, true)]
    );
    for kind in [Metadata, System] {
        assert_eq!(
            fill_order(allocator.clone(), kind),
            [(7, false), (6, true), (5, true), (4, true), (2, true)]
        );
    }
}

#[test]
fn within_a_role_priority_rises_for_metadata_and_falls_for_data() {
    let options = [
        "role=none,prio=50",
        "role=none,prio=70",
        "role=none,prio=60",
    ];
    assert_eq!(fills(&options, Metadata), [1, 3, 2]);
    assert_eq!(fills(&options, Data), [2, 3, 1]);
}

#[test]
fn a_priority_without_role_is_no_role() {
    assert_eq!(fills(&["prio=5", "role=data", "prio=220"], Data), [2, 3, 1]);
}

#[test]
fn one_preferred_ssd_gets_a_copy_of_every_chunk() {
    let disk = (100 * ZONE, "");
    let mut allocator = build(
        zoned(),
        &[disk, disk, (14 * ZONE, "role=metadata"), disk, disk],
    );
    (0..12).for_each(|_| assert!(devids(&next(&mut allocator, Metadata, Raid1c3)).contains(&3)));
}

#[test]
fn stripes_admit_whole_ranks_and_spill_no_further() {
    let stripes = |options: &[&str], profile| {
        let devices: Vec<_> = options.iter().map(|&options| (TIB, options)).collect();
        devids(&next(
            &mut build(Config::regular(), &devices),
            Data,
            profile,
        ))
    };
    assert_eq!(
        stripes(
            &["role=data_only", "role=data", "", "role=data_only"],
            Raid0
        ),
        [1, 4, 2]
    );
    assert_eq!(
        stripes(&["role=data", "", "", "", "role=metadata"], Raid6),
        [1, 2, 3, 4]
    );
}

#[test]
fn too_few_domains_fail_with_the_reason_unless_sharing_is_allowed() {
    let devices = [(14 * ZONE, "ft=1"), (14 * ZONE, "ft=1")];
    let request = Request::new(Data, Raid1);
    let cause = "raid1 needs 2 fault domains; only domain 1 has room";
    refused(
        build(zoned(), &devices).allocate(request),
        ErrorKind::NoSpace,
        cause,
    );
    let mut sharing = zoned();
    sharing.share_domains = true;
    assert!(
        build(sharing, &devices)
            .allocate(request)
            .unwrap()
            .shares_domain
    );
    refused(
        with_options(&["mode=ft-group", ""]).allocate(request),
        ErrorKind::NoSpace,
        "only domain 0",
    );
}

#[test]
fn modes_are_joined_unless_the_caller_gives_one() {
    let devices = [(14 * ZONE, "mode=round-robin"), (14 * ZONE, "mode=linear")];
    let cause = "linear on device 2, round-robin on device 1";
    refused(
        build(zoned(), &devices).allocate(Request::new(Data, Single)),
        ErrorKind::Invalid,
        cause,
    );
    let mut linear = zoned();
    linear.mode = Some(Mode::LINEAR);
    assert_eq!(
        fill_order(build(linear, &devices), Data),
        [(1, false), (2, false)]
    );
}

#[test]
fn on_a_hinted_volume_zero_means_data() {
    let mut allocator = with_options(&["", "", ""]);
    allocator.set_policy(2, Policy::from_fields(3, 0)).unwrap();
    allocator.set_policy(3, Policy::from_fields(1, 0)).unwrap();
    assert_eq!(
        fill_order(allocator.clone(), Data),
        [(2, false), (1, true), (3, true)]
    );
    assert_eq!(fill_order(allocator, Metadata), [(3, false), (1, true)]);
}

#[test]
fn what_zones_or_roles_cannot_have_is_refused() {
    let plain = build(Config::zoned(ZONE), &[(GIB, ""); 4]);
    for (kind, profile, cause) in [
        (Data, Dup, "raid-stripe-tree"),
        (Metadata, Raid5, "raid5"),
        (Metadata, Raid6, "raid6"),
        (Mixed, Single, "mixed"),
    ] {
        refused(
            plain.propose(Request::new(kind, profile)),
            ErrorKind::Unsupported,
            cause,
        );
    }
    let with_roles = build(Config::regular(), &[(GIB, "role=data")]);
    refused(
        with_roles.propose(Request::new(Mixed, Single)),
        ErrorKind::Unsupported,
        "mixed",
    );
}

#[test]
fn regular_chunks_have_the_kernels_sizes() {
    let shape = |devices: usize, size, kind, profile| {
        let chunk = next(
            &mut build(Config::regular(), &vec![(size, ""); devices]),
            kind,
            profile,
        );
        assert_eq!(chunk.stripes[0].physical, MIB);
        (chunk.stripes.len(), chunk.length / MIB)
    };
    assert_eq!(shape(1, TIB, Data, Single), (1, 1024));
    assert_eq!(shape(1, TIB, Metadata, Dup), (2, 1024));
    assert_eq!(shape(1, 50 * GIB, Metadata, Dup), (2, 256));
    assert_eq!(shape(1, TIB, System, Dup), (2, 32));
    assert_eq!(shape(5, TIB, Data, Raid10), (4, 2048));
    assert_eq!(shape(5, TIB, Data, Raid6), (5, 3072));
    assert_eq!(shape(20, TIB, Data, Raid0), (20, 10240));
    // A tenth of the volume, rounded up to 16 MiB.
    assert_eq!(shape(1, 1000 * MIB, Data, Single), (1, 112));
}

#[test]
fn only_whole_sound_empty_zones_are_taken() {
    let (_, device) = open(&spec(20 * ZONE + MIB, 3 * MIB));
    put(&device, 2 * ZONE, &[1; 512]);
    device.fail_zone(4 * ZONE, Condition::Offline).unwrap();
    device.fail_zone(5 * ZONE, Condition::ReadOnly).unwrap();
    let mut allocator = Allocator::new(zoned()).unwrap();
    allocator
        .add_opened(DeviceSpec::new(1, 0), &device)
        .unwrap();
    allocator.mark_extent(1, 7 * ZONE, ZONE, Data).unwrap();
    let room = allocator.room(Request::new(Data, Single)).unwrap();
    assert_eq!((room.chunks, room.bytes), (13, 13 * 3 * MIB));
    let zones = [(); 13].map(|()| next(&mut allocator, Data, Single).stripes[0].physical / ZONE);
    assert_eq!(zones, [3, 6, 8, 9, 10, 11, 12, 13, 14, 15, 17, 18, 19]);
}

#[test]
fn a_zone_that_starts_astray_cannot_free_a_ring_zone() {
    let astray = Zone::conventional(512, ZONE);
    assert!(!is_allocatable(&astray, ZONE));
    refused(
        with_options(&[""]).update_zone(1, &astray),
        ErrorKind::Invalid,
        "no zone starts at 512",
    );
}

#[test]
fn marking_and_freeing_are_all_or_nothing() {
    let mut allocator = with_options(&["", ""]);
    allocator.mark_extent(2, 3 * ZONE, ZONE, Data).unwrap();
    let before: Vec<_> = allocator.devices().collect();
    let clashing = chunk(ZONE, Data, Raid1, &[(1, 3), (2, 3)]);
    refused(
        allocator.mark_chunk(&clashing),
        ErrorKind::Occupied,
        "overlaps",
    );
    refused(
        allocator.free(&clashing),
        ErrorKind::NotFound,
        "not allocated",
    );
    assert!(allocator.devices().eq(before));
}

#[test]
fn impossible_volumes_are_refused() {
    for zone_size in [0, 2 * MIB, 6 * MIB, 16 * GIB] {
        refused(
            Allocator::new(Config::zoned(zone_size)),
            ErrorKind::Invalid,
            "zone size",
        );
    }
    let mut allocator = with_options(&[""]);
    refused(
        allocator.add_device(DeviceSpec::new(1, GIB)),
        ErrorKind::Occupied,
        "twice",
    );
    refused(
        allocator.add_device(DeviceSpec::new(2, 2 * ZONE)),
        ErrorKind::Invalid,
        "too small",
    );
    refused(
        allocator.add_device(DeviceSpec::new(2, u64::MAX)),
        ErrorKind::Limit,
        "limit",
    );
    refused(
        allocator.add_device(DeviceSpec::new(2, 65 * TIB)),
        ErrorKind::Limit,
        "limit",
    );
    let (_, device) = open(&btrfs_zoned::device::DriveSpec::new(GIB, 2 * ZONE));
    refused(
        allocator.add_opened(DeviceSpec::new(2, 0), &device),
        ErrorKind::Invalid,
        "unequal zone sizes",
    );
}

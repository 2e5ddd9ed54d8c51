//! The computed room is exactly what allocating chunk after chunk gives.

use crate::allocation::zoned;
use crate::scaffold::for_all;
use crate::support::*;
use btrfs_zoned::alloc::{Allocator, Amount, Config, DeviceSpec, Filled, Request};
use btrfs_zoned::device::{Condition, Zone};
use btrfs_zoned::format::{Chunk, Kind, Mode, Policy, Profile, Role, Stripe};
use btrfs_zoned::limits::{MAX_CHUNKS, MAX_DEVICE_SIZE};
use btrfs_zoned::units::{GIB, KIB, MIB, TIB};
use btrfs_zoned::{ErrorKind, Result};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

/// Sizes and places count zones, or GiB on a regular volume.
#[derive(Clone, Debug)]
struct Disk {
    units: u64,
    odd_bytes: u64,
    priority: u8,
    domain: u32,
    capacity: u64,
    /// Zones at the start that hold their full size.
    conventional: u64,
    /// Where something lies already, and on a regular volume how many MiB.
    taken: Vec<(u64, u64)>,
}

/// Ties are where a shortcut goes wrong, so most values come from a few.
fn disk() -> impl Strategy<Value = Disk> {
    let size = (
        prop_oneof![3 => select(&[100, 101, 200, 300][..]), 1 => 3..400u64],
        prop_oneof![3 => Just(0), 1 => 0..GIB],
    );
    let priority = prop_oneof![3 => Just(80), 1 => select(Role::ALL).prop_map(Role::priority)];
    let zones = (
        prop_oneof![4 => Just(ZONE), 1 => select(&[2 * MIB, 3 * MIB][..])],
        prop_oneof![Just(0), 0..60u64],
    );
    let taken = prop_oneof![2 => Just(Vec::new()), 1 => vec((0..100u64, 1..=1024u64), 0..40)];
    (size, priority, 0..=4u32, zones, taken).prop_map(
        |((units, odd_bytes), priority, domain, (capacity, conventional), taken)| Disk {
            units,
            odd_bytes,
            priority,
            domain,
            capacity,
            conventional,
            taken,
        },
    )
}

fn disks() -> impl Strategy<Value = Vec<Disk>> {
    let alike = (disk(), vec(0..=4u32, 2..14)).prop_map(|(disk, domains)| {
        let copy = |domain| Disk {
            domain,
            ..disk.clone()
        };
        domains.into_iter().map(copy).collect()
    });
    prop_oneof![2 => vec(disk(), 1..14), 1 => alike]
}

fn config() -> impl Strategy<Value = Config> {
    let order = select(&[Mode::FREE_SPACE, Mode::LINEAR, Mode::ROUND_ROBIN][..]);
    (any::<(bool, bool, u8)>(), order).prop_map(|((is_zoned, share, bits), order)| {
        let mut config = if is_zoned { zoned() } else { Config::regular() };
        config.mode = Some(order | (Mode::from_bits_truncate(bits) - Mode::ORDERS));
        config.share_domains = share;
        config
    })
}

fn request() -> impl Strategy<Value = Request> {
    let kind = select(&[Kind::Data, Kind::Data, Kind::Metadata, Kind::System][..]);
    let bound = prop_oneof![4 => Just(None), 1 => (500 * MIB..GIB).prop_map(Some)];
    (kind, select(Profile::ALL), bound).prop_map(|(kind, profile, bound)| {
        let mut request = Request::new(kind, profile);
        request.max_stripe_length = bound;
        request
    })
}

fn volume(config: Config, disks: &[Disk], kind: Kind) -> Allocator {
    // System chunks are small; this keeps them as few as the others.
    let unit = config
        .zone_size
        .unwrap_or(if kind == Kind::System { 32 * MIB } else { GIB });
    let mut allocator = Allocator::new(config).unwrap();
    for (devid, disk) in (1..).zip(disks) {
        let mut spec = DeviceSpec::new(devid, disk.units * unit + disk.odd_bytes % unit);
        spec.zone_capacity = disk.capacity;
        spec.policy = Policy {
            priority: disk.priority,
            mode: config.mode.unwrap(),
            fault_domain: disk.domain,
        };
        allocator.add_device(spec).unwrap();
        for index in (0..disk.conventional).filter(|_| config.zone_size.is_some()) {
            allocator
                .update_zone(devid, &Zone::conventional(index * ZONE, ZONE))
                .unwrap();
        }
        for &(at, mebibytes) in &disk.taken {
            let length = config.zone_size.unwrap_or(mebibytes * (unit / KIB));
            if config.zone_size.is_some() && mebibytes % 2 == 0 {
                let mut zone = Zone::conventional(at * ZONE, ZONE);
                (zone.sequential, zone.condition) = (true, Condition::Full);
                allocator.update_zone(devid, &zone).unwrap();
            } else {
                // Those that overlap, or pass the end, are refused and change nothing.
                let _ = allocator.mark_extent(devid, at * unit, length, Kind::Data);
            }
        }
    }
    allocator
}

fn one_by_one(allocator: &mut Allocator, request: Request, amount: Amount) -> Result<Filled> {
    let mut filled = Filled::default();
    loop {
        let placed = match (allocator.propose(request), amount) {
            (Err(error), _) if error.kind() != ErrorKind::NoSpace => return Err(error),
            (_, Amount::Chunks(chunks)) if filled.chunks >= chunks => return Ok(filled),
            (_, Amount::Bytes(bytes)) if filled.bytes >= bytes => return Ok(filled),
            (Ok(placed), _) => placed,
            (Err(shortage), _) => {
                filled.stop = Some(shortage);
                return Ok(filled);
            }
        };
        allocator.mark_chunk(&placed.chunk)?;
        filled.chunks += 1;
        filled.bytes += placed.capacity;
        filled.spilled += u64::from(placed.spilled);
        filled.shared += u64::from(placed.shares_domain);
    }
}

/// Fills in two goes, so that the second starts from uneven devices and a moved cursor.
fn check(mut slow: Allocator, request: Request, first: Amount) {
    let mut fast = slow.clone();
    for amount in [first, Amount::All] {
        let room = fast
            .room(request)
            .map(|room| (room.chunks, room.bytes, Some(room.shortage)));
        let expected = one_by_one(&mut slow, request, amount);
        assert_eq!(fast.fill(request, amount), expected);
        assert!(fast.devices().eq(slow.devices()));
        for profile in [request.profile, Profile::Single] {
            let next = Request::new(request.kind, profile);
            assert_eq!(fast.propose(next), slow.propose(next));
        }
        if amount == Amount::All {
            assert_eq!(room, expected.map(|all| (all.chunks, all.bytes, all.stop)));
        }
    }
}

fn amount() -> impl Strategy<Value = Amount> {
    prop_oneof![
        Just(Amount::Chunks(0)),
        (0..400u64).prop_map(Amount::Chunks),
        (0..GIB, 0..10u32).prop_map(|(bytes, shift)| Amount::Bytes(bytes << shift)),
    ]
}

#[test]
fn room_and_fill_equal_allocating_one_by_one() {
    let cases = (config(), disks(), request(), amount());
    for_all(2000, cases, |(config, disks, request, first)| {
        check(volume(config, &disks, request.kind), request, first);
    });
}

#[test]
fn domains_with_equal_room_take_their_turns_exactly() {
    let domain = vec(prop_oneof![Just(120), 60..180u64], 1..4);
    let profile = select(&[Profile::Raid1, Profile::Raid1c3, Profile::Raid1c4][..]);
    for_all(
        300,
        (vec(domain, 3..8), profile, amount()),
        |(domains, profile, first)| {
            let mut allocator = Allocator::new(zoned()).unwrap();
            let devices = (1..)
                .zip(&domains)
                .flat_map(|(domain, sizes)| sizes.iter().map(move |zones| (domain, zones)));
            for (devid, (fault_domain, zones)) in (1..).zip(devices) {
                let policy = Policy {
                    priority: 0,
                    mode: Mode::FT_GROUP,
                    fault_domain,
                };
                allocator
                    .add_device(DeviceSpec::new(devid, zones * ZONE).with_policy(policy))
                    .unwrap();
            }
            check(allocator, Request::new(Kind::Data, profile), first);
        },
    );
}

fn equal_devices(count: u64, size: u64) -> Allocator {
    let mut allocator = Allocator::new(Config::regular()).unwrap();
    for devid in 1..=count {
        allocator.add_device(DeviceSpec::new(devid, size)).unwrap();
    }
    allocator
}

#[test]
fn a_large_volume_holds_all_but_its_reserved_megabytes() {
    let room = equal_devices(200, 18 * TIB).room(Request::new(Kind::Data, Profile::Raid1));
    assert_eq!(room.unwrap().bytes, 100 * (18 * TIB - MIB));
}

#[test]
fn the_limit_on_chunks_is_no_lack_of_space() {
    let request = Request::new(Kind::Data, Profile::Single);
    // Four such devices hold exactly as many chunks of 1 GiB as may be counted.
    assert_eq!(
        equal_devices(4, MAX_DEVICE_SIZE)
            .room(request)
            .unwrap()
            .chunks,
        MAX_CHUNKS
    );
    let mut five = equal_devices(5, MAX_DEVICE_SIZE);
    refused(five.room(request), ErrorKind::Limit, "over the limit");
    let filled = five.fill(request, Amount::All).unwrap();
    assert_eq!(
        (filled.chunks, filled.stop.unwrap().kind()),
        (MAX_CHUNKS, ErrorKind::Limit)
    );
}

#[test]
fn room_ends_with_the_logical_addresses() {
    let mut allocator = equal_devices(2, TIB);
    let stripe = Stripe {
        devid: 1,
        physical: MIB,
        dev_uuid: [0; 16],
    };
    let last = Chunk {
        logical: 0u64.wrapping_sub(100 * GIB),
        length: GIB,
        kind: Kind::Data,
        profile: Profile::Single,
        stripes: vec![stripe],
    };
    allocator.mark_chunk(&last).unwrap();
    let request = Request::new(Kind::Data, Profile::Single);
    assert_eq!(allocator.room(request).unwrap().chunks, 98);
    check(allocator, request, Amount::Chunks(0));
}

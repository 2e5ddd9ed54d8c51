//! What must hold for any volume, policy and sequence of allocations.

use crate::allocation::zoned;
use crate::scaffold::for_all;
use crate::support::*;
use btrfs_zoned::ErrorKind;
use btrfs_zoned::alloc::{Allocator, Config, DeviceSpec, Request};
use btrfs_zoned::format::{Chunk, Kind, Mode, Policy, Profile, Role};
use btrfs_zoned::units::{KIB, MIB};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::collections::BTreeSet;

#[derive(Clone, Debug)]
struct Disk {
    zones: u64,
    priority: u8,
    domain: u32,
    /// Zones that hold data already.
    written: Vec<u64>,
}

#[derive(Clone, Debug)]
enum Step {
    Allocate(Kind, Profile),
    Free(Index),
}

fn disk() -> impl Strategy<Value = Disk> {
    let priority = prop_oneof![select(Role::ALL).prop_map(Role::priority), any::<u8>()];
    (5..60u64, priority, 0..=4u32, vec(0..60u64, 0..6)).prop_map(
        |(zones, priority, domain, written)| Disk {
            zones,
            priority,
            domain,
            written,
        },
    )
}

fn order() -> impl Strategy<Value = Mode> {
    select(&[Mode::FREE_SPACE, Mode::LINEAR, Mode::ROUND_ROBIN][..])
}

fn mode() -> impl Strategy<Value = Mode> {
    (order(), any::<u8>())
        .prop_map(|(order, bits)| order | (Mode::from_bits_truncate(bits) - Mode::ORDERS))
}

fn step() -> impl Strategy<Value = Step> {
    let kinds = select(&[Kind::Data, Kind::Metadata, Kind::System][..]);
    prop_oneof![
        4 => (kinds, select(Profile::ALL)).prop_map(|(kind, profile)| Step::Allocate(kind, profile)),
        1 => any::<Index>().prop_map(Step::Free),
    ]
}

fn volume(config: Config, mode: Mode, disks: &[Disk]) -> Allocator {
    let mut allocator = Allocator::new(config).unwrap();
    for (devid, disk) in (1..).zip(disks) {
        let policy = Policy {
            priority: disk.priority,
            mode,
            fault_domain: disk.domain,
        };
        let member = DeviceSpec::new(devid, disk.zones * ZONE).with_policy(policy);
        if config.zone_size.is_none() {
            allocator.add_device(member).unwrap();
            continue;
        }
        let (_, device) = open(&spec(member.size, ZONE));
        for zone in disk.written.iter().filter(|&&zone| zone < disk.zones) {
            put(&device, zone * ZONE, &[1; 512]);
        }
        allocator.add_opened(member, &device).unwrap();
    }
    allocator
}

/// The ring, the zone at 64 MiB, and zones that hold data are not.
fn is_usable(disk: &Disk, zone: u64) -> bool {
    ![0, 1, 64 * MIB / ZONE].contains(&zone) && !disk.written.contains(&zone)
}

fn check_policy(chunk: &Chunk, mode: Mode, disks: &[Disk]) {
    let holders: Vec<&Disk> = chunk
        .stripes
        .iter()
        .map(|one| &disks[to_usize(one.devid) - 1])
        .collect();
    for disk in holders.iter().filter(|_| mode.contains(Mode::ROLE)) {
        let excluded = if chunk.kind == Kind::Data {
            1..=20
        } else {
            101..=128
        };
        assert!(!excluded.contains(&disk.priority) && disk.priority < 224);
    }
    let devids: BTreeSet<u64> = chunk.stripes.iter().map(|stripe| stripe.devid).collect();
    assert_eq!(
        devids.len(),
        if chunk.profile == Profile::Dup {
            1
        } else {
            holders.len()
        }
    );
    if mode.contains(Mode::FT_GROUP) && chunk.profile != Profile::Dup {
        for copies in holders.chunks(chunk.profile.copies()) {
            assert_eq!(
                copies
                    .iter()
                    .map(|disk| disk.domain)
                    .collect::<BTreeSet<_>>()
                    .len(),
                copies.len()
            );
        }
    }
}

fn check_space(chunks: &[Chunk], is_zoned: bool, disks: &[Disk]) {
    let mut extents = Vec::new();
    for (chunk, stripe) in chunks
        .iter()
        .flat_map(|chunk| chunk.stripes.iter().map(move |one| (chunk, one)))
    {
        let (disk, start, length) = (
            &disks[to_usize(stripe.devid) - 1],
            stripe.physical,
            chunk.stripe_length(),
        );
        assert!(start + length <= disk.zones * ZONE);
        match is_zoned {
            true => assert!(length == ZONE && start % ZONE == 0 && is_usable(disk, start / ZONE)),
            false => assert!(start >= MIB && (start | length) % (64 * KIB) == 0),
        }
        extents.push((stripe.devid, start, start + length));
    }
    extents.sort_unstable();
    assert!(
        extents.is_sorted_by(|a, b| a.0 < b.0 || a.2 <= b.1),
        "extents overlap"
    );
    assert!(
        chunks.is_sorted_by(|a, b| a.end() <= b.logical),
        "addresses overlap"
    );
}

#[test]
fn no_sequence_breaks_space_roles_or_domains() {
    let volumes = (any::<bool>(), mode(), vec(disk(), 1..9));
    for_all(
        600,
        (volumes, vec(step(), 0..120)),
        |((is_zoned, mode, disks), steps)| {
            let mut allocator = volume(
                if is_zoned { zoned() } else { Config::regular() },
                mode,
                &disks,
            );
            let empty: Vec<_> = allocator.devices().collect();
            let mut chunks: Vec<Chunk> = Vec::new();
            for step in steps {
                match step {
                    Step::Allocate(kind, profile) => {
                        let (request, before) = (Request::new(kind, profile), allocator.clone());
                        let result = allocator.allocate(request);
                        assert_eq!(result, before.propose(request));
                        match result {
                            Ok(placement) => {
                                check_policy(&placement.chunk, mode, &disks);
                                chunks.push(placement.chunk);
                                check_space(&chunks, is_zoned, &disks);
                            }
                            Err(error) => {
                                assert!(
                                    matches!(
                                        error.kind(),
                                        ErrorKind::NoSpace | ErrorKind::Unsupported
                                    ),
                                    "{error}"
                                );
                                assert!(allocator.devices().eq(before.devices()));
                            }
                        }
                    }
                    Step::Free(_) if chunks.is_empty() => {}
                    Step::Free(which) => allocator
                        .free(&chunks.remove(which.index(chunks.len())))
                        .unwrap(),
                }
            }
            chunks
                .iter()
                .for_each(|chunk| allocator.free(chunk).unwrap());
            assert!(allocator.devices().eq(empty));
        },
    );
}

#[test]
fn mirrors_under_fault_domains_fill_to_the_optimum() {
    let profiles = select(
        &[
            (Profile::Raid1, 2),
            (Profile::Raid1c3, 3),
            (Profile::Raid1c4, 4),
        ][..],
    );
    for_all(
        600,
        (profiles, order(), vec(disk(), 1..12)),
        |((profile, copies), order, disks)| {
            let mut zones_of_domain = [0; 5];
            for disk in disks.iter().filter(|disk| disk.priority < 224) {
                zones_of_domain[disk.domain as usize] += (0..disk.zones)
                    .filter(|&zone| is_usable(disk, zone))
                    .count();
            }
            let fits = |&n: &usize| {
                zones_of_domain
                    .iter()
                    .map(|&zones| zones.min(n))
                    .sum::<usize>()
                    >= copies * n
            };
            let optimum = (0..).take_while(fits).last().unwrap();

            let mut allocator = volume(zoned(), order | Mode::FT_GROUP, &disks);
            let request = Request::new(Kind::Data, profile);
            assert_eq!(
                allocator.room(request).unwrap().bytes,
                optimum as u64 * ZONE
            );
            assert_eq!(
                std::iter::from_fn(|| allocator.allocate(request).ok()).count(),
                optimum
            );
        },
    );
}

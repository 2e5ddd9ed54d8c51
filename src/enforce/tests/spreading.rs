//! A spread on small volumes, held against every set of chunks that could have been moved instead.

use super::kernel::Linux;
use super::properties::check;
use crate::alloc::{Config, DeviceSpec, Request};
use crate::enforce::plan::Fence;
use crate::format::{Chunk, Kind, Profile};
use crate::units::{GIB, MIB};
use proptest::prelude::*;
use proptest::sample::select;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// The data that it holds once the kernel has filled it.
fn capacity(linux: &Linux, profile: Profile) -> u64 {
    let data = linux
        .chunks
        .values()
        .filter(|(chunk, _)| chunk.kind == Kind::Data);
    let room = linux
        .stock_allocator(&Fence::default())
        .room(Request::new(Kind::Data, profile));
    data.map(|(chunk, _)| chunk.length).sum::<u64>() + room.unwrap().bytes
}

/// What fits on so much free space, by the rules of a profile, in steps of 16 MiB.
fn room_by_the_rules(free: &[u64], profile: Profile) -> u64 {
    let heights = (1..).map(|step| step * 16 * MIB);
    if profile.is_striped() {
        let rows = heights.map(|height| free.iter().filter(|&&bytes| bytes >= height).count());
        let rows = rows.take_while(|&width| width >= profile.min_devices());
        return rows
            .map(|width| (width - profile.parity()) as u64 * 16 * MIB)
            .sum();
    }
    let fits = |&data: &u64| {
        free.iter().map(|&bytes| bytes.min(data)).sum::<u64>() >= data * profile.copies() as u64
    };
    heights.take_while(fits).last().unwrap_or(0)
}

/// The free bytes of each device beside these chunks.
fn free_beside<'a>(linux: &Linux, chunks: impl Iterator<Item = &'a Chunk>) -> Vec<u64> {
    let mut free = Vec::from_iter(linux.devices.iter().map(|device| device.size));
    for chunk in chunks {
        for stripe in &chunk.stripes {
            free[usize::try_from(stripe.devid).unwrap() - 1] -= chunk.stripe_length();
        }
    }
    free
}

fn chunks_of(linux: &Linux, is_data: bool) -> Vec<&Chunk> {
    let chunks = linux.chunks.values().map(|(chunk, _)| chunk);
    chunks
        .filter(|chunk| chunk.kind.holds_data() == is_data)
        .collect()
}

/// The fewest bytes whose chunks must be made anew to gain as much as `after` has, with its metadata.
fn least_to_reach(before: &Linux, after: &Linux, profile: Profile) -> u64 {
    let length = |chunks: &[&Chunk]| chunks.iter().map(|chunk| chunk.length).sum::<u64>();
    let metadata_free = free_beside(after, chunks_of(after, false).into_iter());
    let capacity_with = |data: &[&Chunk]| {
        let free = free_beside(after, data.iter().copied())
            .into_iter()
            .zip(&after.devices)
            .zip(&metadata_free);
        let free = free.map(|((free, device), left)| free.saturating_sub(device.size - left));
        length(data) + room_by_the_rules(&Vec::from_iter(free), profile)
    };
    let (old, wanted) = (
        chunks_of(before, true),
        capacity_with(&chunks_of(after, true)) - 64 * MIB,
    );
    let mut alike: BTreeMap<_, Vec<&Chunk>> = BTreeMap::new();
    for &chunk in &old {
        let devids = BTreeSet::from_iter(chunk.stripes.iter().map(|stripe| stripe.devid));
        alike.entry((devids, chunk.length)).or_default().push(chunk);
    }
    let mut ways: Vec<Vec<&Chunk>> = vec![Vec::new()];
    for chunks in alike.values() {
        let longer = |way: &Vec<_>| {
            Vec::from_iter((0..=chunks.len()).map(|count| [way, &chunks[..count]].concat()))
        };
        ways = ways.iter().flat_map(longer).collect();
    }
    ways.sort_by_key(|kept| Reverse(length(kept)));
    length(&old)
        - length(
            ways.iter()
                .find(|kept| capacity_with(kept) >= wanted)
                .unwrap(),
        )
}

#[test]
fn a_spread_wins_nearly_all_for_little_more_than_the_least() {
    let profiles = [
        Profile::Raid1,
        Profile::Raid1c3,
        Profile::Raid10,
        Profile::Raid5,
        Profile::Raid6,
    ];
    let volumes = (
        select(profiles.to_vec()),
        proptest::collection::vec(7..=10u64, 4),
        6..=20u64,
    );
    check(25, volumes, |(profile, mut sizes, added)| {
        sizes.truncate(profile.min_devices().max(3) + usize::from(profile.is_striped()));
        let names = |sizes: &[u64]| Vec::from_iter(sizes.iter().map(|size| format!("{size}G")));
        let mut linux = Linux::new(Config::regular(), &names(&sizes));
        linux.format(Profile::Raid1, profile, usize::MAX, 100);
        // One chunk's worth of room, and no more.
        let second = linux.chunks.keys().nth(3).copied().unwrap();
        linux.chunks.remove(&second);
        linux
            .devices
            .push(DeviceSpec::new(sizes.len() as u64 + 1, added * GIB));
        sizes.push(added);
        let mut fresh = Linux::new(Config::regular(), &names(&sizes));
        fresh.format(Profile::Raid1, profile, 0, 0);

        let before = linux.clone();
        let report = linux.spread(profile);
        let (reached, possible) = (capacity(&linux, profile), capacity(&fresh, profile));
        // The kernel's last chunks can leave half of one stranded, on a fresh filesystem too.
        prop_assert!(
            reached + GIB / 2 >= possible / 100 * 98,
            "{reached} of {possible}"
        );
        let won = reached - capacity(&before, profile);
        prop_assert!(report.won.abs_diff(won) <= possible / 50 + GIB / 2);
        prop_assert_eq!(linux.spread(profile).moves, []);

        // What fits in raid10 depends on the order of the chunks too, so no rule gives the least.
        if profile != Profile::Raid10 {
            let least = least_to_reach(&before, &linux, profile);
            let last = report.moves.last().map_or(0, |last| last.chunk.used);
            prop_assert!(
                report.moved_bytes() - last <= least / 5 * 6 + GIB / 16,
                "{least}: {:?}",
                report.moves
            );
        }
        Ok(())
    });
}

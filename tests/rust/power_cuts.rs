//! The power fails at every step of a commit, in every ring state and across wraps.

use crate::support::*;
use btrfs_zoned::device::{
    Device, DriveSpec, Durability, Fault, FaultyDrive, OpenFlags, Operation, no_progress,
};
use btrfs_zoned::format::Mirror;
use btrfs_zoned::ring::{self, Overwrite};
use std::io::Write;

/// Calls `check` on each drive that a power cut during `work` can leave: at each operation, with
/// a write torn at each sector, and with each set of cached zones lost. Returns how many.
pub fn for_each_cut(start: &FaultyDrive, work: impl Fn(&Device), check: impl Fn(&Device)) -> usize {
    let run = |fault: Option<(usize, Fault)>| {
        let drive = start.snapshot();
        let device = drive.open(OpenFlags::WRITE).unwrap();
        drive.take_log();
        fault.inspect(|&(step, fault)| drive.plan_fault(step, fault));
        work(&device);
        drive
    };
    let finished = run(None);
    let steps = finished.take_log().into_iter().enumerate();
    let cuts = steps.flat_map(|(step, operation)| {
        let most = match operation {
            Operation::Write(bytes, _) => to_usize(bytes.end - bytes.start) / 512,
            _ => 0,
        };
        (0..=most).map(move |sectors| Some((step, Fault::PowerCut { sectors })))
    });
    let mut count = 0;
    for cut in cuts.map(run).chain([finished.clone()]) {
        let cached = cut.cached_zones();
        for survivors in 0..1 << cached.len() {
            let drive = cut.snapshot();
            drive.power_cycle(|zone| survivors >> cached.binary_search(&zone).unwrap() & 1 == 1);
            check(&drive.open(OpenFlags::WRITE).unwrap());
            count += 1;
        }
    }
    count
}

/// Past the test harness, which hides the output of tests that pass.
pub fn tell(what: &str, cuts: usize) {
    let line = format!("{what}: {cuts} power cuts tried\n");
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// Where commit `number` keeps the tree block that its superblock stands for.
fn tree_block(number: u64) -> u64 {
    (100 + number) * ZONE
}

fn cut_every_commit(spec: &DriveSpec, generation: fn(u64) -> u64) -> usize {
    let (drive, device) = open(spec);
    let (mut cuts, two_wraps) = (0, 4 * (spec.zone_capacity / SLOT) + 1);
    for number in 1..=two_wraps {
        let (acknowledged, new) = (number - 1, entry(generation(number), number));
        device
            .write(tree_block(number), &[0xaa; 4096], Durability::Cached)
            .unwrap();
        let work = |device: &Device| drop(ring::commit(device, &new, Overwrite::Refuse));
        cuts += for_each_cut(&drive, work, |device| {
            let newest = ring::find_newest(device, &mut no_progress);
            let found = newest.map_or(0, |newest| serial(&newest.entry.superblock));
            assert!(
                found >= acknowledged,
                "commit {acknowledged} is lost; found {found}"
            );
            for mirror in Mirror::ALL {
                let Ok(latest) = ring::read(device, mirror).as_ref().map(serial) else {
                    continue;
                };
                assert!(
                    latest >= acknowledged,
                    "{mirror} gives {latest} after {acknowledged}"
                );
                let written = device.zone_at(tree_block(latest)).unwrap().written;
                assert_eq!(written, SLOT, "commit {latest} came before its tree block");
            }
            for next in number + 1..=number + 2 {
                commit(device, &entry(generation(next), next));
                assert_eq!(serial(&ring::read(device, PRIMARY).unwrap()), next);
            }
        });
        commit(&device, &new);
    }
    cuts
}

fn cut_every_shape(generation: fn(u64) -> u64) -> usize {
    let mut conventional = spec(THREE_MIRRORS, 2 * SLOT);
    conventional.conventional = 2;
    let shapes = [
        spec(ONE_MIRROR * 4, SLOT),
        spec(ONE_MIRROR * 4, 3 * SLOT),
        spec(ONE_MIRROR * 4, 3 * SLOT + 1536),
        spec(THREE_MIRRORS, 2 * SLOT + 512),
        conventional,
    ];
    shapes
        .iter()
        .map(|shape| cut_every_commit(shape, generation))
        .sum()
}

#[test]
fn no_cut_loses_an_acknowledged_commit() {
    tell("commits", cut_every_shape(|number| number));
}

#[test]
fn no_cut_loses_an_acknowledged_fsync() {
    tell(
        "commits that share a generation",
        cut_every_shape(|number| 1 + number / 7),
    );
}

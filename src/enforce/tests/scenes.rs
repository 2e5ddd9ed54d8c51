//! One volume for each thing that enforcement promises.

use super::kernel::Linux;
use crate::alloc::{Config, Request};
use crate::enforce::{Cause, Obstacle, Options, Outlook, forecast};
use crate::format::Kind::{self, Data, Metadata};
use crate::format::Profile::{Dup, Raid0, Raid1, Raid1c3, Raid10, Single};
use crate::units::{GIB, MIB};
use std::collections::BTreeSet;

fn regular(devices: &[&str]) -> Linux {
    Linux::new(Config::regular(), devices)
}

fn holders(linux: &Linux, kind: Kind) -> Vec<u64> {
    let chunks = linux
        .chunks
        .values()
        .filter(|(chunk, _)| chunk.kind == kind);
    let devids: BTreeSet<u64> = chunks
        .flat_map(|(chunk, _)| &chunk.stripes)
        .map(|stripe| stripe.devid)
        .collect();
    devids.into_iter().collect()
}

fn data_counts(linux: &Linux) -> Vec<usize> {
    let stripes = || {
        linux
            .chunks
            .values()
            .filter(|(chunk, _)| chunk.kind == Data)
            .flat_map(|(chunk, _)| &chunk.stripes)
    };
    linux
        .devices
        .iter()
        .map(|device| {
            stripes()
                .filter(|stripe| stripe.devid == device.devid)
                .count()
        })
        .collect()
}

fn misplaced_bytes(linux: &Linux) -> u64 {
    let chunks: BTreeSet<usize> = linux
        .audit()
        .findings
        .iter()
        .map(|finding| finding.chunk)
        .collect();
    chunks.into_iter().map(|index| linux.used()[index]).sum()
}

/// Enforces, and checks that all is met and that a second run moves nothing.
fn settle(linux: &mut Linux) -> crate::enforce::Report {
    let report = linux.enforce(Options::default());
    assert_eq!(report.stuck, []);
    assert_eq!(
        (linux.audit().findings, linux.audit().unmet),
        (vec![], vec![])
    );
    assert_eq!(linux.enforce(Options::default()).moves, []);
    report
}

#[test]
fn four_equal_disks_end_paired_and_the_kernel_alone_keeps_them_so() {
    for (percent, gap) in [(100, usize::MAX), (50, 3), (90, 5), (3, 2)] {
        let mut linux = regular(&["100G:ft=1", "100G:ft=1", "100G:ft=2", "100G:ft=2"]);
        linux.format(Raid1, Raid1, 131, percent);
        linux.delete(|index| index % gap == 0);
        let misplaced = misplaced_bytes(&linux);
        let report = settle(&mut linux);
        assert_eq!(
            (report.outlook, &report.pairs),
            (Outlook::Paired, &vec![vec![1, 3], vec![2, 4]])
        );
        assert!(
            report.moved_bytes() <= misplaced / 5 * 6,
            "{} of {misplaced}",
            report.moved_bytes()
        );

        linux.delete(|index| index % 3 == 0);
        linux.allocate(&Default::default(), Metadata, Raid1, 10);
        linux.write(Raid1, usize::MAX, 100);
        assert_eq!(linux.audit().findings, []);
    }
}

#[test]
fn unequal_disks_and_wide_profiles_end_with_no_shared_domain() {
    let cases = [
        (
            &["200G:ft=1", "150G:ft=1", "80G:ft=2", "60G:ft=3"][..],
            Raid1,
            Raid1,
        ),
        (
            &[
                "90G:ft=1", "90G:ft=1", "90G:ft=2", "90G:ft=2", "70G:ft=3", "70G:ft=3",
            ],
            Raid1c3,
            Raid1c3,
        ),
        (
            &["90G:ft=1", "90G:ft=1", "90G:ft=2", "90G:ft=3"],
            Raid1c3,
            Raid1,
        ),
        (
            &["90G:ft=1", "90G:ft=1", "90G:ft=2", "90G:ft=2"],
            Raid10,
            Raid10,
        ),
        (
            &["99G:ft=1", "95G:ft=1", "90G:ft=2", "80G:ft=2"],
            Raid1,
            Raid10,
        ),
    ];
    for (devices, metadata, data) in cases {
        let mut linux = regular(devices);
        linux.format(metadata, data, 50, 80);
        linux.delete(|index| index % 4 == 0);
        assert_ne!(linux.audit().findings, [], "{devices:?}");
        settle(&mut linux);
    }
}

#[test]
fn fault_domains_keep_the_capacity_that_the_allocator_would_reach() {
    let devices = ["200G:ft=1", "200G:ft=1", "100G:ft=2", "100G:ft=3"];
    let data_bytes = |linux: &Linux| {
        let layout = linux.layout();
        let room = layout
            .allocator(layout.config())
            .unwrap()
            .room(Request::new(Data, Raid1))
            .unwrap();
        room.bytes
            + layout
                .chunks()
                .iter()
                .map(|chunk| chunk.length)
                .sum::<u64>()
    };
    let mut linux = regular(&devices);
    let possible = data_bytes(&linux);
    linux.format(Raid1, Raid1, 130, 100);
    settle(&mut linux);
    assert!(
        data_bytes(&linux) + 2 * GIB >= possible,
        "{} of {possible}",
        data_bytes(&linux)
    );
}

#[test]
fn metadata_reaches_small_ssds_past_disks_that_are_full_of_holes() {
    let mut linux = regular(&[
        "32G:role=data_only",
        "32G:role=data_only",
        "4G:role=metadata_only",
        "4G:role=metadata_only",
    ]);
    linux.format(Raid1, Raid1, 26, 50);
    linux.delete(|index| index % 5 != 0 && index < 26);
    settle(&mut linux);
    assert_eq!(
        (holders(&linux, Metadata), holders(&linux, Kind::System)),
        (vec![3, 4], vec![3, 4])
    );
}

#[test]
fn on_zones_holes_are_reported_with_the_cost_of_compaction() {
    let mut linux = Linux::new(
        Config::zoned(256 * MIB),
        &["32G:role=data_only", "4G:role=metadata_only"],
    );
    linux.format(Dup, Single, 100, 100);
    linux.delete(|index| index % 8 < 4);
    let report = linux.enforce(Options::default());
    assert!(
        report
            .stuck
            .iter()
            .all(|stuck| stuck.reason.obstacle == Obstacle::Holes)
    );
    assert_eq!((report.stuck.len(), report.moves.len()), (2, 0));

    let compacted = linux.enforce(Options {
        compact: true,
        ..Options::default()
    });
    assert_eq!(
        (compacted.stuck.len(), holders(&linux, Metadata)),
        (0, vec![2])
    );
    assert_eq!(report.compaction, Some(compacted.moved_bytes()));
}

#[test]
fn devices_drain_together_and_never_onto_each_other() {
    for data in [Single, Raid0] {
        let mut linux = regular(&["50G:role=never", "50G:role=never", "50G"]);
        linux.format(Dup, data, if data == Single { 90 } else { 30 }, 60);
        linux.delete(|index| index % 3 != 0);
        settle(&mut linux);
        assert!(
            linux.landings.iter().flatten().all(|&devid| devid == 3),
            "{:?}",
            linux.landings
        );
    }
}

#[test]
fn a_dry_run_says_when_a_drain_does_not_fit() {
    let mut linux = regular(&["50G:role=never", "50G:role=never", "20G"]);
    linux.format(Dup, Single, 40, 100);
    let expected = forecast(&linux.layout(), &linux.used(), Options::default()).unwrap();
    assert!(expected.stuck.len() >= 20, "{}", expected.stuck.len());
    assert_eq!(
        linux.enforce(Options::default()).stuck.len(),
        expected.stuck.len()
    );
}

#[test]
fn each_order_is_reached() {
    let reach = |devices: &[&str]| {
        let mut linux = regular(devices);
        linux.format(Single, Single, 24, 100);
        settle(&mut linux);
        data_counts(&linux)
    };
    // A device holds one chunk less than its size, beside the reserved MiB and the metadata.
    let by_priority = reach(&["30G:prio=90", "30G:prio=50", "12G:prio=10"]);
    assert!(
        by_priority[0] == 0 && by_priority[2] >= 10,
        "{by_priority:?}"
    );
    let linear = reach(&["12G:mode=linear", "30G", "30G"]);
    assert!(linear[0] >= 10 && linear[2] == 0, "{linear:?}");
    assert_eq!(reach(&["60G:mode=round-robin", "20G", "20G"]), [8, 8, 8]);
    assert_eq!(reach(&["60G:role=last_resort", "20G", "20G"])[0], 0);
}

#[test]
fn broken_rules_go_first_and_the_limit_holds() {
    let devices = [
        "60G:ft=1",
        "60G:ft=1",
        "58G:ft=2,role=never",
        "55G:ft=2,role=last_resort",
        "50G:ft=3",
        "50G:ft=4",
    ];
    let mut linux = regular(&devices);
    linux.format(Raid1, Raid1, 30, 100);
    let causes: Vec<Cause> = linux
        .clone()
        .enforce(Options::default())
        .moves
        .iter()
        .map(|one| one.chunk.cause)
        .collect();
    assert!(causes.is_sorted(), "{causes:?}");
    assert!(
        [Cause::SharedDomain, Cause::Draining, Cause::WorseRank]
            .iter()
            .all(|cause| causes.contains(cause))
    );

    let report = linux.enforce(Options {
        limit: Some(3 * GIB),
        ..Options::default()
    });
    assert!((2 * GIB..=3 * GIB).contains(&report.moved_bytes()));
    assert!(
        report
            .moves
            .iter()
            .all(|one| one.chunk.cause == Cause::SharedDomain)
    );
    assert!(
        report
            .stuck
            .iter()
            .all(|stuck| stuck.reason.obstacle == Obstacle::Limit)
    );
}

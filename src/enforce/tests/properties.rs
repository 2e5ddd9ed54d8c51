//! Random volumes and policies.

use super::kernel::Linux;
use crate::alloc::Config;
use crate::enforce::{Obstacle, Options, Outlook};
use crate::format::{Kind, Profile};
use crate::units::MIB;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{RngSeed, TestRunner};
use std::collections::BTreeSet;

const ROLES: &[&str] = &[
    "none",
    "none",
    "none",
    "metadata_only",
    "metadata",
    "data",
    "data_only",
    "last_resort",
    "never",
];
const PROFILES: &[Profile] = &[
    Profile::Single,
    Profile::Dup,
    Profile::Raid1,
    Profile::Raid1,
    Profile::Raid1c3,
    Profile::Raid10,
    Profile::Raid0,
    Profile::Raid5,
];

#[derive(Debug)]
pub struct Case {
    devices: Vec<String>,
    zoned: bool,
    profiles: (Profile, Profile),
    chunks: usize,
    percent: u64,
    deleted: u64,
    leaky: bool,
    compact: bool,
}

fn devices() -> impl Strategy<Value = Vec<String>> {
    let device = (
        select(&[4, 12, 24, 24, 24, 40][..]),
        select(ROLES),
        1..=200,
        1..=3,
    );
    let modes = (
        0..3usize,
        any::<bool>(),
        select(&["free-space", "free-space", "linear", "round-robin"][..]),
    );
    (
        proptest::collection::vec(device, 2..=6),
        modes,
        any::<bool>(),
    )
        .prop_map(|(devices, (rank, domains, order), equal)| {
            let texts = devices.into_iter().map(|(size, role, priority, domain)| {
                let rank = [
                    "".into(),
                    format!(",role={role}"),
                    format!(",prio={priority}"),
                ][rank]
                    .clone();
                let domain = if domains {
                    format!(",ft={domain}")
                } else {
                    String::new()
                };
                format!(
                    "{}G:mode={order}{rank}{domain}",
                    if equal { 24 } else { size }
                )
            });
            texts.collect()
        })
}

pub fn case() -> impl Strategy<Value = Case> {
    let contents = (1..50usize, 1..=100u64, any::<u64>());
    let profiles = (select(PROFILES), select(PROFILES));
    (
        devices(),
        proptest::bool::weighted(0.25),
        profiles,
        contents,
        any::<(bool, bool)>(),
    )
        .prop_map(
            |(devices, zoned, profiles, (chunks, percent, deleted), (leaky, compact))| Case {
                devices,
                zoned,
                profiles,
                chunks,
                percent,
                deleted,
                leaky,
                compact,
            },
        )
}

pub fn build(case: &Case) -> Linux {
    let config = match case.zoned {
        true => Config {
            raid_stripe_tree: true,
            ..Config::zoned(256 * MIB)
        },
        false => Config::regular(),
    };
    let possible = |profile: Profile| {
        let fits = profile.min_devices() <= case.devices.len()
            && !(case.zoned && profile == Profile::Raid5);
        if fits { profile } else { Profile::Single }
    };
    let mut linux = Linux::new(config, &case.devices);
    linux.leaky = case.leaky;
    linux.format(
        possible(case.profiles.0),
        possible(case.profiles.1),
        case.chunks,
        case.percent,
    );
    linux.delete(|index| case.deleted >> (index % 64) & 1 == 1);
    linux
}

/// Tries `cases` seeded values, or as many as PROPTEST_CASES says.
pub fn check<S: Strategy>(
    cases: u32,
    values: S,
    test: impl Fn(S::Value) -> Result<(), TestCaseError>,
) {
    let config = ProptestConfig {
        cases: std::env::var("PROPTEST_CASES").map_or(cases, |text| text.parse().unwrap()),
        rng_seed: RngSeed::Fixed(10),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    if let Err(failure) = TestRunner::new(config).run(&values, test) {
        panic!("{failure}");
    }
}

#[test]
fn a_run_ends_and_leaves_nothing_misplaced_without_a_reason() {
    check(300, case(), |case| {
        let mut linux = build(&case);
        let options = Options {
            compact: case.compact,
            limit: None,
        };
        let (live, count) = (linux.used().iter().sum::<u64>(), linux.chunks.len());
        let report = linux.enforce(options);
        prop_assert_eq!(linux.used().iter().sum::<u64>(), live);
        prop_assert!(
            report.moves.len() <= 3 * count + 8,
            "{} moves of {count} chunks",
            report.moves.len()
        );

        let (audit, layout) = (linux.audit(), linux.layout());
        let indices = audit
            .findings
            .iter()
            .map(|one| one.chunk)
            .chain(audit.unmet.iter().map(|one| one.chunk));
        let misplaced: BTreeSet<u64> = indices
            .map(|index| layout.chunks()[index].logical)
            .collect();
        let explained: BTreeSet<u64> = report
            .stuck
            .iter()
            .map(|stuck| stuck.chunk.logical)
            .collect();
        prop_assert_eq!(misplaced, explained);
        for stuck in &report.stuck {
            // These two would mean that the kernel did not do as predicted.
            prop_assert!(
                ![Obstacle::Churn, Obstacle::Failed].contains(&stuck.reason.obstacle),
                "{stuck:?}"
            );
        }
        prop_assert_eq!(linux.clone().enforce(Options::default()).moves, []);

        if report.outlook == Outlook::Paired {
            let data = layout
                .chunks()
                .iter()
                .find(|chunk| chunk.kind == Kind::Data)
                .unwrap();
            linux.write(data.profile, usize::MAX, 100);
            prop_assert_eq!(linux.audit().findings, []);
        }
        Ok(())
    });
}

//! Volumes whose space is nearly all allocated, or once was.

use super::kernel::Linux;
use crate::alloc::Config;
use crate::enforce::{Obstacle, Options};
use crate::format::Kind;
use crate::format::Profile::{Raid1, Single};
use crate::units::{GIB, MIB};

const COMPACT: Options = Options {
    limit: None,
    compact: true,
};

#[test]
fn four_equal_disks_that_were_full_once_come_apart_by_compaction() {
    for gap in [3, 7] {
        let devices = ["20G:ft=1", "20G:ft=1", "20G:ft=2", "20G:ft=2"];
        let mut linux = Linux::new(Config::regular(), &devices);
        linux.format(Raid1, Raid1, usize::MAX, 90);
        // The kernel took turns, so all four are left with the same room, and all of it in holes.
        let count = linux.chunks.len() - 2;
        linux.delete(|index| index % gap < 2 && index + 2 < count);
        assert!(linux.enforce(Options::default()).compaction.is_some());
        assert_eq!(linux.enforce(COMPACT).stuck, []);
        assert_eq!(linux.audit().findings, []);
    }
}

#[test]
fn a_reclaim_makes_room_where_every_chunk_is_misplaced() {
    let devices = ["12G:ft=1", "12G:ft=1", "10G:ft=2", "10G:ft=2"];
    let mut linux = Linux::new(Config::regular(), &devices);
    linux.format(Raid1, Raid1, usize::MAX, 10);
    let placed: Vec<bool> = (0..linux.chunks.len())
        .map(|index| linux.audit().findings.iter().all(|one| one.chunk != index))
        .collect();
    assert!(!placed.contains(&true), "{placed:?}");

    let report = linux.enforce(Options::default());
    assert_eq!(report.stuck.len(), placed.len());
    for stuck in report.stuck {
        assert_eq!(stuck.reason.obstacle, Obstacle::NoRoom);
        assert!(stuck.reason.message.contains("reclaim"), "{stuck:?}");
    }
    assert!(linux.reclaim(8 * GIB).freed >= 8 * GIB);
    assert_eq!(linux.enforce(COMPACT).stuck, []);
    assert_eq!(linux.audit().findings, []);
}

#[test]
fn a_reclaim_relieves_scarce_metadata_but_keeps_its_reserve() {
    let mut linux = Linux::new(Config::regular(), &["20G"]);
    linux.format(Single, Single, usize::MAX, 10);
    let mut chunks = linux.chunks.values();
    let (metadata, used) = chunks
        .find(|(chunk, _)| chunk.kind == Kind::Metadata)
        .unwrap();
    let room = metadata.length - used;

    linux.gauges.global_reserve = room;
    assert_eq!(linux.reclaim(GIB).moves, []);
    linux.gauges.global_reserve = room - 16 * MIB;
    assert_eq!(linux.reclaim(GIB).freed, GIB);
}

#[test]
fn the_smaller_domain_is_not_filled_before_its_own_chunks_have_moved() {
    let devices = ["24G:ft=1", "24G:ft=1", "18G:ft=2", "18G:ft=2"];
    let mut linux = Linux::new(Config::regular(), &devices);
    // 33 chunks and the metadata fit in the 36 GiB of the second domain.
    linux.format(Raid1, Raid1, 33, 100);
    assert_eq!(linux.enforce(Options::default()).stuck, []);
    assert_eq!(linux.audit().findings, []);
}

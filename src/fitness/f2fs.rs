//! f2fs, which writes its data in order but updates its metadata in place.

use super::drive_facts::{BLOCK, Capacities, DriveFacts};
use super::verdict::{Answer, Verdict};
use crate::format::Content::F2fs;
use crate::units::{MIB, Size, TIB};

/// f2fs lays everything out in these.
const SEGMENT: u64 = 2 * MIB;
const BLOCKS_PER_SEGMENT: u64 = SEGMENT / BLOCK;
/// Blocks are numbered in 32 bits.
const MAX_SIZE: u64 = 16 * TIB;
/// It appends to so many zones at once, unless it is mounted with fewer.
const LOGS: u32 = 6;
const FEWEST_LOGS: u32 = 2;
/// Whatever their size.
const ENOUGH_DATA_ZONES: u64 = 33;
/// What it needs for data on a device without zones.
const FEWEST_PLAIN_SEGMENTS: u64 = 18;

/// The segments of the checkpoints and the three tables of a filesystem of `segments`.
fn metadata_segments(segments: u64) -> u64 {
    let segments_for =
        |entries: u64, per_block: u64| entries.div_ceil(per_block * BLOCKS_PER_SEGMENT);
    let checkpoints = 2;
    // The first two tables are kept twice, and a bit for each of their blocks says which is valid.
    let segment_table = segments_for(segments, 55);
    let rest = segments.saturating_sub(checkpoints + 2 * segment_table);
    // The checkpoint has room for the bits of 60 segments. If need be, the first table's move out.
    let room = if segment_table < 60 {
        60 - segment_table
    } else {
        60
    };
    let node_table = segments_for(rest * BLOCKS_PER_SEGMENT, 455).min(room);
    let summaries = segments_for(rest.saturating_sub(2 * node_table) + 1, 1);
    checkpoints + 2 * segment_table + 2 * node_table + summaries
}

/// The zones at the start that are updated in place: the superblock's, then the metadata's.
fn zones_in_place(zones: u64, zone_size: u64) -> u64 {
    let per_zone = zone_size / SEGMENT;
    1 + metadata_segments(zones.saturating_sub(1) * per_zone).div_ceil(per_zone)
}

/// The fewest zones for data that mkfs.f2fs 1.15 accepts, found by trying it. Most are a reserve
/// for cleaning, which it sizes by another rule below 512 MiB.
fn fewest_data_zones(data_zones: u64, zone_size: u64) -> u64 {
    match (zone_size / MIB, data_zones * zone_size < 512 * MIB) {
        (2, true) => 29,
        (4, true) => 20,
        (8, true) => 16,
        (16, true) => 14,
        (32, true) => 13,
        (32, false) => 31,
        (64.., _) => 30,
        _ => ENOUGH_DATA_ZONES,
    }
}

pub(super) fn judge(drive: &DriveFacts) -> Verdict {
    let found = drive.refusal_of_large_blocks(F2fs);
    let found = found.or_else(|| refusal_of_zones(drive));
    match (
        found.or_else(|| verdict_on_size(drive)),
        catch_of_few_open_zones(drive),
    ) {
        (Some(mut verdict), Some(catch)) if verdict.answer == Answer::WithRegularDevice => {
            let both = verdict.advice.zip(catch.advice);
            verdict.advice = both.map(|(first, second)| format!("{first}, and {second}"));
            verdict
        }
        (verdict, catch) => verdict.or(catch).unwrap_or(Verdict::yes(F2fs)),
    }
}

fn refusal_of_zones(drive: &DriveFacts) -> Option<Verdict> {
    let Capacities { least, most } = drive.capacities?;
    let reason = if drive.geometry.zone_size % SEGMENT != 0 {
        format!(
            "it needs zones of 2 MiB or more, not {}",
            Size(drive.geometry.zone_size)
        )
    } else if least != most {
        format!(
            "it needs zones of one capacity, not {} to {}",
            Size(least),
            Size(most)
        )
    } else if least % BLOCK != 0 {
        format!("it writes past a zone capacity of {least} bytes, which is no multiple of 4 KiB")
    } else if (1..FEWEST_LOGS).contains(&drive.writable_at_once()) {
        format!("it writes to {FEWEST_LOGS} zones at once, and the drive allows one")
    } else {
        return None;
    };
    Some(Verdict::because(
        F2fs,
        Answer::No,
        reason,
        "use zonefs, or another drive",
    ))
}

fn verdict_on_size(drive: &DriveFacts) -> Option<Verdict> {
    let size = drive.geometry.size;
    let zone_size = if drive.is_zoned {
        drive.geometry.zone_size.max(SEGMENT)
    } else {
        SEGMENT
    };
    let zones = size / zone_size;
    let in_place = zones_in_place(zones, zone_size);
    let data_zones = zones.saturating_sub(in_place);
    let fewest = if drive.is_zoned {
        fewest_data_zones(data_zones, zone_size)
    } else {
        FEWEST_PLAIN_SEGMENTS
    };
    let missing = fewest.saturating_sub(data_zones);
    let lacks_conventional = drive.is_zoned && drive.leading_conventional < in_place;
    // A second device takes the metadata and may add data zones, which need a little more of it.
    let wanted = zones.max(ENOUGH_DATA_ZONES);
    let second = (zones_in_place(wanted, zone_size) + 1 + wanted - zones) * zone_size;
    let no = |reason, advice| Some(Verdict::because(F2fs, Answer::No, reason, advice));
    if size > MAX_SIZE || lacks_conventional && size + second > MAX_SIZE {
        return no(
            format!(
                "it ends at 16 TiB, metadata included, and the drive has {}",
                Size(size)
            ),
            "give it a part of the drive through dm-linear, or use btrfs",
        );
    }
    let reason = if lacks_conventional {
        let had = drive.leading_conventional;
        format!(
            "its metadata needs {in_place} conventional zones at the start; the drive has {had}"
        )
    } else if missing == 0 {
        return None;
    } else if drive.is_zoned {
        format!(
            "too small: it needs {} zones; the drive has {zones}",
            zones + missing
        )
    } else {
        let needed = Size((zones + missing) * zone_size);
        return no(
            format!("too small: it needs {needed}"),
            "use a larger device",
        );
    };
    let advice = format!(
        "add a regular device of {} or more with {}-byte blocks: mkfs.f2fs -m -c ZONED REGULAR",
        Size(second),
        drive.geometry.block_size
    );
    Some(Verdict::because(
        F2fs,
        Answer::WithRegularDevice,
        reason,
        advice,
    ))
}

fn catch_of_few_open_zones(drive: &DriveFacts) -> Option<Verdict> {
    let allowed = drive.writable_at_once();
    (1..LOGS).contains(&allowed).then(|| {
        Verdict::because(
            F2fs,
            Answer::Yes,
            format!("it writes to {LOGS} zones at once, and the drive allows {allowed}"),
            format!("mount it with -o active_logs={FEWEST_LOGS}"),
        )
    })
}

//! XFS in zoned mode. It keeps file data in zones, and updates its metadata in place.

use super::drive_facts::{BLOCK, Capacities, DriveFacts};
use super::verdict::{Answer, Verdict};
use crate::format::Content::Xfs;
use crate::kernel::{Behaviour, Kernel, Presence};
use crate::units::{MIB, Size};

/// The least that mkfs.xfs accepts for the metadata and the log.
const METADATA_SIZE: u64 = 300 * MIB;
/// Where it chooses that size itself, it takes one part in so many of the device.
const DATA_PER_METADATA: u64 = 100;
/// Four of them are a reserve.
const FEWEST_DATA_ZONES: u64 = 5;
/// One for writers, and one for cleaning.
const FEWEST_OPEN_ZONES: u32 = 2;
/// What it opens at most if the drive names no limit.
const USUAL_OPEN_ZONES: u64 = 128;
const LARGEST_BLOCK: u64 = 64 << 10;

pub(super) fn judge(drive: &DriveFacts, kernel: &Kernel) -> Verdict {
    if let Some(refusal) = refusal_of_drive(drive) {
        return refusal;
    }
    let advice = "use Linux 6.15 or later";
    let kernel_catch = match kernel.has(Behaviour::RunsZonedXfs) {
        Presence::No => return no(format!("{kernel} has no zoned XFS"), advice),
        Presence::May => Some(catch(format!("{kernel} may have no zoned XFS"), advice)),
        Presence::Yes => None,
    };
    let found = [
        need_of_regular_device(drive),
        catch_of_large_blocks(drive),
        catch_of_active_limit(drive),
        kernel_catch,
    ];
    let found = found.into_iter().flatten().reduce(Verdict::and);
    found.unwrap_or(Verdict::yes(Xfs))
}

fn no(reason: impl Into<String>, advice: &str) -> Verdict {
    Verdict::because(Xfs, Answer::No, reason, advice)
}

fn catch(reason: String, advice: impl Into<String>) -> Verdict {
    Verdict::because(Xfs, Answer::Yes, reason, advice)
}

fn whole_zones(drive: &DriveFacts) -> u64 {
    drive.geometry.size / drive.geometry.zone_size
}

fn block_size(drive: &DriveFacts) -> u64 {
    BLOCK.max(drive.limits.write_granularity.into())
}

fn refusal_of_drive(drive: &DriveFacts) -> Option<Verdict> {
    if !drive.is_zoned {
        return Some(no("the device has no zones", "make a regular XFS on it"));
    }
    let (zones, zone_size) = (whole_zones(drive), drive.geometry.zone_size);
    let Capacities { least, most } = drive.capacities.unwrap_or(Capacities {
        least: zone_size,
        most: zone_size,
    });
    let block = block_size(drive);
    let reason = if drive.healthy < zones {
        "it does not mount with a zone that is read-only or offline".into()
    } else if zones < FEWEST_DATA_ZONES {
        format!("too small: it needs {FEWEST_DATA_ZONES} zones; the drive has {zones}")
    } else if least != most || drive.conventional != 0 && least != zone_size {
        let most = if least == most { zone_size } else { most };
        let (least, most) = (Size(least), Size(most));
        format!("it needs zones of one capacity, conventional ones too, not {least} to {most}")
    } else if block > LARGEST_BLOCK {
        let (largest, block) = (Size(LARGEST_BLOCK), Size(block));
        format!("its blocks have {largest} at most, and the smallest write is {block}")
    } else if least % block != 0 {
        let block = Size(block);
        format!("a zone capacity of {least} bytes is no multiple of its blocks of {block}")
    } else if (1..FEWEST_OPEN_ZONES).contains(&drive.writable_at_once()) {
        format!("it writes to {FEWEST_OPEN_ZONES} zones at once, and the drive allows one")
    } else {
        return None;
    };
    Some(no(reason, "use another filesystem, or another drive"))
}

fn need_of_regular_device(drive: &DriveFacts) -> Option<Verdict> {
    let (had, zone_size) = (drive.leading_conventional, drive.geometry.zone_size);
    let (needed, data_zones) = (METADATA_SIZE.div_ceil(zone_size), whole_zones(drive) - had);
    let reason = if had < needed {
        let zones = if needed == 1 { "zone" } else { "zones" };
        format!(
            "its metadata needs {needed} conventional {zones} at the start; the drive has {had}"
        )
    } else if data_zones < FEWEST_DATA_ZONES {
        format!(
            "it needs {FEWEST_DATA_ZONES} zones after the conventional ones; the drive has \
             {data_zones}"
        )
    } else {
        return None;
    };
    let share = (drive.geometry.size / DATA_PER_METADATA).next_multiple_of(MIB);
    let advice = format!(
        "add a regular device of {} or more: mkfs.xfs -r rtdev=ZONED REGULAR, then mount -o \
         rtdev=ZONED REGULAR",
        Size(share.max(METADATA_SIZE))
    );
    let answer = Answer::WithRegularDevice;
    Some(Verdict::because(Xfs, answer, reason, advice))
}

fn catch_of_large_blocks(drive: &DriveFacts) -> Option<Verdict> {
    let block = block_size(drive);
    (block > BLOCK).then(|| {
        catch(
            format!("the smallest write is {}, more than its block", Size(block)),
            format!("give mkfs.xfs -b size={block}"),
        )
    })
}

/// It opens up to a quarter of its zones, and heeds only the limit on open ones.
fn catch_of_active_limit(drive: &DriveFacts) -> Option<Verdict> {
    let allowed = drive.writable_at_once();
    let is_heeded = allowed == drive.limits.max_open;
    let wanted = USUAL_OPEN_ZONES.min(whole_zones(drive) / 4);
    (!is_heeded && u64::from(allowed) < wanted).then(|| {
        catch(
            format!("it ignores the limit of {allowed} active zones, so writes may fail"),
            format!("mount it with -o max_open_zones={allowed}"),
        )
    })
}

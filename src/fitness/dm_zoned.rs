//! dm-zoned, which makes a zoned drive look like a regular one, for XFS or ext4.

use super::drive_facts::{BLOCK, Capacities, DriveFacts};
use super::verdict::{Answer, Verdict};
use crate::format::Content::DmZoned;
use crate::units::Size;

/// Sequential zones that dmzadm sets aside for cleaning, unless there are fewer conventional ones.
const RESERVED: u64 = 16;

/// The zones of its two sets of metadata: a superblock, 8 bytes to map each zone, and for each
/// zone a bitmap of its blocks.
fn metadata_zones(zones: u64, zone_size: u64) -> u64 {
    let bitmap_blocks = (zone_size / BLOCK).div_ceil(8 * BLOCK);
    let blocks = 1 + (8 * zones).div_ceil(BLOCK) + zones * bitmap_blocks;
    2 * (blocks * BLOCK).div_ceil(zone_size)
}

pub(super) fn judge(drive: &DriveFacts) -> Verdict {
    let because = |answer, reason, advice: &str| Verdict::because(DmZoned, answer, reason, advice);
    let zone_size = drive.geometry.zone_size;
    if !drive.is_zoned {
        let reason = "the device has no zones".into();
        return because(Answer::No, reason, "make XFS or ext4 on the device itself");
    }
    if let Some(refusal) = drive.refusal_of_large_blocks(DmZoned) {
        return refusal;
    }
    if let Some(Capacities { least, .. }) = drive.capacities.filter(|all| all.least < zone_size) {
        let (least, size) = (Size(least), Size(zone_size));
        let reason = format!("it needs zones that hold their whole size, not {least} of {size}");
        return because(Answer::No, reason, "use a filesystem that knows zones");
    }
    let metadata = metadata_zones(drive.geometry.zone_count(), zone_size);
    let (needed, had) = (metadata + 1, drive.conventional);
    let reserved = if had < RESERVED {
        had.saturating_sub(1)
    } else {
        RESERVED
    };
    let reason = if had < needed {
        format!(
            "it needs {needed} conventional zones for metadata and a buffer; the drive has {had}"
        )
    } else if drive.healthy <= metadata + reserved {
        let (needed, had) = (metadata + reserved + 1, drive.healthy);
        format!("too small: it needs {needed} zones; the drive has {had}")
    } else if drive.limits.max_active != 0 {
        let limit = drive.limits.max_active;
        let reason = format!("it ignores the limit of {limit} active zones, so writes may fail");
        return because(Answer::Yes, reason, "prefer a filesystem that knows zones");
    } else {
        return Verdict::yes(DmZoned);
    };
    // The cache's own zones may make each set of metadata one zone longer.
    let cache = Size((metadata + 2 + RESERVED) * zone_size);
    let advice = format!(
        "add a regular device of {cache} or more as its cache: dmzadm --format REGULAR ZONED"
    );
    because(Answer::WithRegularDevice, reason, &advice)
}

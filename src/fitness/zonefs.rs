//! zonefs, which shows each zone as a file.

use super::drive_facts::DriveFacts;
use super::verdict::{Answer, Verdict};
use crate::format::Content::Zonefs;

pub(super) fn judge(drive: &DriveFacts) -> Verdict {
    let no = |reason, advice| Verdict::because(Zonefs, Answer::No, reason, advice);
    if !drive.is_zoned {
        no("the device has no zones", "use a zoned drive")
    } else if drive.first_is_dead {
        no(
            "zone 0, which takes the superblock, is read-only or offline",
            "leave out that zone with dm-linear",
        )
    } else if drive.geometry.zone_count() < 2 {
        no(
            "the superblock takes the only zone",
            "use a drive with two zones or more",
        )
    } else {
        let refusal = drive.refusal_of_large_blocks(Zonefs);
        refusal.unwrap_or(Verdict::yes(Zonefs))
    }
}

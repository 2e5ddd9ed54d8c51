//! btrfs in zoned mode.

use super::survey::Survey;
use super::verdict::{Answer, Verdict};
use crate::device::{Device, MIN_ACTIVE_ZONES, Obstacle, ZONES_FOR_DUP};
use crate::format::{Content, Mirror};
use crate::ring::{self, RingState};
use crate::units::check_zone_size;
use crate::{ErrorKind, Result};

/// A plain member of a zoned btrfs, cut into the zones of that filesystem. Others stay as they are.
///
/// Its superblock alone tells, so the other members are not needed.
pub fn with_own_zone_size(device: &Device) -> Result<Device> {
    let stored = |mirror| {
        let superblock = ring::read(device, mirror).ok()?;
        let chunks = superblock.system_chunks().ok()?;
        let zone_size = chunks.first()?.stripe_length();
        Some((superblock.is_zoned() && check_zone_size(zone_size).is_ok()).then_some(zone_size))
    };
    // A mirror can outlive its filesystem, so it counts only while the device holds btrfs.
    if device.is_zoned() || ring::identify(device)? != Content::Btrfs {
        return Ok(device.clone());
    }
    match Mirror::ALL.into_iter().find_map(stored).flatten() {
        Some(zone_size) => device.with_zone_size(zone_size),
        None => Ok(device.clone()),
    }
}

fn obstacle_to_ring(device: &Device) -> Result<Option<Obstacle>> {
    if !device.is_zoned() {
        return Ok(None);
    }
    let reason = match ring::locate(device, Mirror::PRIMARY) {
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            "zones 0 and 1 cannot hold the superblock ring: one is sequential, and the other is \
             conventional or holds less than 4 KiB"
        }
        Ok(ring) if ring.state == RingState::DeadZone => {
            "a zone of the primary superblock ring is read-only or offline"
        }
        other => return other.map(|_| None),
    };
    Ok(Some(Obstacle {
        reason: reason.into(),
        advice: "leave out the first zones with dm-linear, or use another drive",
    }))
}

pub(super) fn judge(device: &Device, drive: &Survey) -> Result<Verdict> {
    let obstacle = match device.obstacle_to_mkfs()? {
        None => obstacle_to_ring(device)?,
        found => found,
    };
    let because = |answer, reason, advice| Verdict::because(Content::Btrfs, answer, reason, advice);
    let zones = drive.geometry.size / drive.geometry.zone_size;
    let open = drive.limits.max_open;
    Ok(if let Some(Obstacle { reason, advice }) = obstacle {
        because(Answer::No, reason, advice)
    } else if zones < MIN_ACTIVE_ZONES.into() {
        because(
            Answer::Yes,
            format!(
                "it has {zones} zones: newer kernels need {MIN_ACTIVE_ZONES}, and dup metadata \
                 needs {ZONES_FOR_DUP}"
            ),
            "use mkfs.btrfs -m single and Linux 6.12, or a larger device",
        )
    } else if zones < ZONES_FOR_DUP {
        because(
            Answer::Yes,
            format!("it has {zones} zones, and dup metadata needs {ZONES_FOR_DUP}"),
            "use mkfs.btrfs -m single",
        )
    } else if (1..MIN_ACTIVE_ZONES).contains(&open) {
        because(
            Answer::Yes,
            format!("it keeps {open} zones open, and some newer kernels need {MIN_ACTIVE_ZONES}"),
            "use Linux 6.12 if the mount is refused",
        )
    } else {
        Verdict::yes(Content::Btrfs)
    })
}

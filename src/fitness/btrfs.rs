//! btrfs in zoned mode.

use super::verdict::{Answer, Verdict};
use crate::device::{Device, UnmetRequirement, ZONES_FOR_DUP};
use crate::format::{Content, Mirror, Profile};
use crate::kernel::{Behaviour, Kernel, MIN_ACTIVE_ZONES, ZoneCounts};
use crate::ring::{self, RingState};
use crate::units::{MIB, check_zone_size};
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

fn obstacle_to_ring(device: &Device) -> Result<Option<UnmetRequirement>> {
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
    Ok(Some(UnmetRequirement {
        reason: reason.into(),
        advice: "leave out the first zones with dm-linear, or use another drive",
    }))
}

/// Whether `kernel` can use the device in a new zoned btrfs whose metadata has this profile.
///
/// A plain device is judged by the zones that it is cut into now. It only reads.
pub fn btrfs_verdict(device: &Device, kernel: &Kernel, metadata: Profile) -> Result<Verdict> {
    let obstacle = match device.obstacle_to_mkfs(kernel)? {
        None => obstacle_to_ring(device)?,
        found => found,
    };
    if let Some(UnmetRequirement { reason, advice }) = obstacle {
        return Ok(Verdict::because(Content::Btrfs, Answer::No, reason, advice));
    }
    let counts = device.zone_counts()?;
    let whole_zones = device.geometry().size / device.geometry().zone_size;
    let found = doubt_of_mount(&counts, kernel)
        .into_iter()
        .chain(catch_of_few_zones(whole_zones, metadata))
        .chain(catch_of_small_size(device))
        .chain(catch_of_hang(&counts, kernel, metadata))
        .chain(catch_of_small_active_limit(&counts));
    let found = found.reduce(Verdict::and);
    Ok(found.unwrap_or(Verdict::yes(Content::Btrfs)))
}

/// With dup metadata, which is the default, and a formatter that may be old.
pub(super) fn judge_for_any_mkfs(device: &Device, kernel: &Kernel) -> Result<Verdict> {
    let verdict = btrfs_verdict(device, kernel, Profile::Dup)?;
    let with_stray = ZoneCounts {
        stray_zones: 1,
        ..device.zone_counts()?
    };
    let hangs = with_stray.starves_data(kernel, Profile::Dup);
    Ok(
        if verdict.reason.is_none() && device.is_zoned() && hangs.is_possible() {
            let reason = format!(
                "under {kernel} the first write can hang if an old mkfs.btrfs, such as 6.2, leaves a zone active"
            );
            catch(reason, "run \"btrfs-zoned check\" before the first mount")
        } else {
            verdict
        },
    )
}

/// Below this, the kernel's reserve for metadata can take every zone.
const SMALLEST_USEFUL: u64 = 48 * MIB;
const USE_SINGLE: &str = "use mkfs.btrfs -m single";

fn catch(reason: String, advice: &str) -> Verdict {
    Verdict::because(Content::Btrfs, Answer::Yes, reason, advice)
}

/// For refusals that are not sure, or that come only with a later kernel.
fn doubt_of_mount(counts: &ZoneCounts, kernel: &Kernel) -> Option<Verdict> {
    let (zones, open) = (counts.zones, counts.max_open);
    let refuses_few_open = kernel
        .has(Behaviour::OpenLimitBoundsActiveZones)
        .and(kernel.has(Behaviour::RefusesSmallActiveLimit))
        .and((1..MIN_ACTIVE_ZONES).contains(&open));
    let reason = if counts.has_too_few_zones(kernel).is_possible() {
        format!("it has {zones} zones, and {kernel} may need {MIN_ACTIVE_ZONES}")
    } else if zones < MIN_ACTIVE_ZONES.into() {
        format!("it has {zones} zones, and newer kernels need {MIN_ACTIVE_ZONES}")
    } else if counts.allows_too_few_active(kernel).is_possible() {
        let allowed = counts.max_active;
        format!("it allows {allowed} active zones, and {kernel} may need {MIN_ACTIVE_ZONES}")
    } else if refuses_few_open.is_possible() {
        format!("it keeps {open} zones open, and {kernel} may need {MIN_ACTIVE_ZONES}")
    } else {
        return None;
    };
    let advice = if zones < MIN_ACTIVE_ZONES.into() {
        "prefer a larger device"
    } else {
        "try a mount before you rely on it"
    };
    Some(catch(reason, advice))
}

fn catch_of_few_zones(zones: u64, metadata: Profile) -> Option<Verdict> {
    (metadata == Profile::Dup && zones < ZONES_FOR_DUP).then(|| {
        let reason = format!("it has {zones} zones, and dup metadata needs {ZONES_FOR_DUP}");
        catch(reason, USE_SINGLE)
    })
}

fn catch_of_small_size(device: &Device) -> Option<Verdict> {
    (device.geometry().size < SMALLEST_USEFUL).then(|| {
        let reason = "a filesystem this small may have no room for a file".into();
        catch(reason, "prefer a larger device")
    })
}

fn catch_of_hang(counts: &ZoneCounts, kernel: &Kernel, metadata: Profile) -> Option<Verdict> {
    let hangs = counts.starves_data(kernel, metadata);
    let limit = counts
        .lowest_limit(kernel)
        .filter(|_| hangs.is_possible())?;
    let reason = format!(
        "under {kernel} the first write {} hang: {metadata} metadata leaves data none of the \
         {limit} active zones",
        hangs.will_or_may()
    );
    Some(catch(reason, USE_SINGLE))
}

/// A kernel that mounts such a drive takes its limit for 8, and the drive refuses the last of them.
fn catch_of_small_active_limit(counts: &ZoneCounts) -> Option<Verdict> {
    let allowed = counts.max_active;
    (1..MIN_ACTIVE_ZONES).contains(&allowed).then(|| {
        let reason = format!(
            "with {allowed} active zones of the {MIN_ACTIVE_ZONES} that btrfs counts on, writes \
             may fail, and stock mkfs.btrfs refuses it"
        );
        catch(reason, "prefer zonefs or another drive")
    })
}

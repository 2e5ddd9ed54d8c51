//! Telling what a device holds, and refusing to write over what is not btrfs.

use super::read::is_vacant;
use super::site::{Site, mirror_exists};
use super::state::{RingState, latest_slot};
use crate::Result;
use crate::device::{Condition, Device};
use crate::error::{ensure, error};
use crate::format::{Content, Mirror, Superblock};
use crate::narrow::at_most;

/// What a device holds, judged by its first block and its primary superblock.
pub fn identify(device: &Device) -> Result<Content> {
    let _turn = device.take_turn();
    content_of(device)
}

fn content_of(device: &Device) -> Result<Content> {
    let mut block = Superblock::zeroed();
    let length = at_most(device.geometry().size, Superblock::SIZE);
    // Drives differ in what they return for a zone that was never written.
    let first_zone = device.is_zoned().then(|| device.zone_at(0)).transpose()?;
    let written = first_zone
        .is_none_or(|zone| !matches!(zone.condition, Condition::Empty | Condition::Offline));
    if written {
        device.read(0, &mut block.as_bytes_mut()[..length])?;
    }
    let by_signature = Content::of_first_block(block.as_bytes());
    if by_signature.is_foreign() || by_signature == Content::Btrfs {
        return Ok(by_signature);
    }
    if !mirror_exists(device, Mirror::PRIMARY) {
        return Ok(by_signature);
    }
    let site = match Site::open(device, Mirror::PRIMARY) {
        Err(error) if error.kind() == crate::ErrorKind::Unsupported => return Ok(by_signature),
        other => other?,
    };
    Ok(match own_content(&site)? {
        // The slot is the first block on a zoned device, but lies after it on a plain one.
        Content::Empty if !device.is_zoned() => by_signature,
        content => content,
    })
}

/// Empty, btrfs or unknown, by the mirror's own zones.
fn own_content(site: &Site) -> Result<Content> {
    if site.state() == RingState::InPlace {
        return Ok(match site.read_slot(site.zones[0].start)? {
            slot if slot.has_any_magic() => Content::Btrfs,
            slot if is_vacant(site, &slot) => Content::Empty,
            _ => Content::Unknown,
        });
    }
    let used = site
        .zones
        .iter()
        .filter(|zone| zone.written > 0 || zone.condition == Condition::ReadOnly);
    let latest = site
        .state()
        .next_zone()
        .and_then(|next| latest_slot(&site.zones, next));
    let mut content = Content::Empty;
    // Any one will do, so that a crash which spoilt one slot does not disown the ring.
    for offset in used.map(|zone| zone.start).chain(latest) {
        if site.read_slot(offset)?.has_any_magic() {
            return Ok(Content::Btrfs);
        }
        content = Content::Unknown;
    }
    Ok(content)
}

/// Refuses a device that bears another user's signature.
pub(super) fn check_not_foreign(device: &Device) -> Result<Content> {
    let content = content_of(device)?;
    ensure!(
        !content.is_foreign(),
        Occupied,
        "{device}: holds {content}, not btrfs; writing to it must be forced"
    );
    Ok(content)
}

/// Refuses a mirror that holds something other than btrfs.
pub(super) fn vet(site: &mut Site) -> Result<()> {
    if site.vetted {
        return Ok(());
    }
    let own = own_content(site)?;
    let whole = match check_not_foreign(site.device) {
        // An unreadable primary must not stop a mirror that is plainly ours.
        Err(error) if error.kind() == crate::ErrorKind::IO && own == Content::Btrfs => own,
        other => other?,
    };
    let ours = match own {
        Content::Btrfs => true,
        Content::Empty => whole != Content::Unknown,
        // Conventional space is never cleared, so on a btrfs device this is only old data.
        _ => whole == Content::Btrfs && site.state() == RingState::InPlace,
    };
    if !ours {
        return Err(error!(
            Occupied,
            "{site}: the device holds unknown data, not btrfs; writing to it must be forced"
        ));
    }
    site.vetted = true;
    Ok(())
}

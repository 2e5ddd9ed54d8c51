//! Telling what a device holds, and refusing to write over what is not btrfs.

use super::SLOT;
use super::plain_copy::starts_ring;
use super::read::is_vacant;
use super::state::{RingState, latest_slot};
use super::zone_pair::{ZonePair, mirror_exists};
use crate::bytes::is_zero;
use crate::device::{Condition, Device};
use crate::error::{ensure, error};
use crate::format::{Content, Mirror, Superblock};
use crate::narrow::to_usize;
use crate::{ErrorKind, Result};

/// What a device holds, judged by its signatures, its superblock mirrors and its write pointers.
///
/// A filesystem that has lost its primary superblock is still btrfs if another mirror shows it,
/// and otherwise unknown data as long as any zone is written.
pub fn identify(device: &Device) -> Result<Content> {
    let _turn = device.take_turn();
    let content = content_of(device)?;
    if content != Content::Empty {
        return Ok(content);
    }
    for mirror in Mirror::ALL.into_iter().skip(1) {
        match ZonePair::open(device, mirror).and_then(|pair| own_content(&pair)) {
            Ok(Content::Btrfs) => return Ok(Content::Btrfs),
            Err(error) if matches!(error.kind(), ErrorKind::Os(_)) => return Err(error),
            _ => {}
        }
    }
    let mut written = false;
    if device.is_zoned() {
        let all = 0..device.geometry().zone_count();
        device.visit_zones(all, |zone| written |= zone.written > 0)?;
    }
    Ok(if written { Content::Unknown } else { content })
}

/// Up to `length` bytes of the device's start. Drives differ in what they return for the part of
/// a zone that was never written, so that is left out.
fn read_head(device: &Device, length: u64) -> Result<Vec<u8>> {
    let first_zone = device.is_zoned().then(|| device.zone_at(0)).transpose()?;
    let readable = match first_zone {
        Some(zone) if zone.sequential && zone.condition != Condition::ReadOnly => zone.written,
        Some(zone) if zone.condition == Condition::Offline => 0,
        _ => device.geometry().size,
    };
    let mut head = vec![0; to_usize(length.min(readable))];
    if !head.is_empty() {
        device.read(0, &mut head)?;
    }
    Ok(head)
}

fn signature_in(device: &Device, head: &[u8]) -> Content {
    match Superblock::from_bytes(head) {
        Ok(first) if !device.is_zoned() && starts_ring(&first) => Content::ZonedCopy,
        _ => Content::of_first_block(head),
    }
}

/// Looks for every signature that we know, which takes more than the first block.
fn any_signature(device: &Device, head: &[u8]) -> Result<Content> {
    let content = signature_in(device, head);
    if content.is_foreign() || device.is_zoned() {
        return Ok(content);
    }
    for offset in Content::md_offsets(device.geometry().size) {
        let mut magic = [0; 4];
        device.read(offset, &mut magic)?;
        if Content::is_md_superblock(&magic) {
            return Ok(Content::MdRaid);
        }
    }
    Ok(content)
}

fn content_of(device: &Device) -> Result<Content> {
    let by_signature = signature_in(device, &read_head(device, SLOT)?);
    // A boot loader may leave a partition table in front of a whole-disk btrfs.
    let is_weak = matches!(
        by_signature,
        Content::Empty | Content::Unknown | Content::PartitionTable
    );
    if !is_weak || !mirror_exists(device, Mirror::PRIMARY) {
        return Ok(by_signature);
    }
    let pair = match ZonePair::open(device, Mirror::PRIMARY) {
        Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(by_signature),
        other => other?,
    };
    let own = own_content(&pair)?;
    if own == Content::Btrfs {
        return Ok(own);
    }
    if pair.state() != RingState::InPlace {
        return Ok(if by_signature.is_foreign() {
            by_signature
        } else {
            own
        });
    }
    Ok(
        match any_signature(device, &read_head(device, Content::HEAD_SIZE)?)? {
            foreign if foreign.is_foreign() => foreign,
            // The slot is the first block on a zoned device, but lies after it on a plain one.
            _ if own == Content::Empty && !device.is_zoned() => by_signature,
            _ => own,
        },
    )
}

/// Who has the device now, for a recovery, to which a btrfs superblock proves nothing: a later
/// user leaves alone what it does not need.
///
/// Where the primary is not btrfs', any bytes in and around it are [`Content::Unknown`]. On a zoned
/// drive, whose few other users all leave a signature, one spoilt block passes as damage.
pub(crate) fn present_user(device: &Device) -> Result<Content> {
    let _turn = device.take_turn();
    let pair = ZonePair::open(device, Mirror::PRIMARY)?;
    let in_place = pair.state() == RingState::InPlace;
    let mut head = read_head(
        device,
        if in_place {
            Content::HEAD_SIZE
        } else {
            2 * SLOT
        },
    )?;
    let content = any_signature(device, &head)?;
    if content.is_foreign() {
        return Ok(content);
    }
    let own = own_content(&pair)?;
    if own == Content::Btrfs {
        return Ok(own);
    }
    if own == Content::Empty || device.is_zoned() {
        let slot = head.iter_mut().skip(to_usize(pair.zones[0].start));
        slot.take(Superblock::SIZE).for_each(|byte| *byte = 0);
    }
    let untouched = is_zero(&head) && pair.zones[1].written == 0;
    Ok(if untouched {
        Content::Empty
    } else {
        Content::Unknown
    })
}

/// Empty, btrfs or unknown, by the mirror's own zones.
fn own_content(pair: &ZonePair) -> Result<Content> {
    if pair.state() == RingState::InPlace {
        return Ok(match pair.read_slot(pair.zones[0].start)? {
            slot if slot.has_any_magic() => Content::Btrfs,
            slot if is_vacant(pair, &slot) => Content::Empty,
            _ => Content::Unknown,
        });
    }
    let used = pair
        .zones
        .iter()
        .filter(|zone| zone.written > 0 || zone.condition == Condition::ReadOnly);
    let latest = pair
        .state()
        .next_zone()
        .and_then(|next| latest_slot(&pair.zones, next));
    let mut content = Content::Empty;
    // Any one will do, so that a crash which spoilt one slot does not disown the ring.
    for offset in used.map(|zone| zone.start).chain(latest) {
        if pair.read_slot(offset)?.has_any_magic() {
            return Ok(Content::Btrfs);
        }
        content = Content::Unknown;
    }
    Ok(content)
}

/// Refuses a device that bears another user's signature.
fn check_not_foreign(device: &Device) -> Result<Content> {
    let content = content_of(device)?;
    ensure!(
        !content.is_foreign(),
        Occupied,
        "{device}: holds {content}, not btrfs; writing to it must be forced"
    );
    Ok(content)
}

/// Refuses a mirror that holds something other than btrfs.
pub(super) fn vet(pair: &mut ZonePair) -> Result<()> {
    if pair.vetted {
        return Ok(());
    }
    let own = own_content(pair)?;
    let whole = match check_not_foreign(pair.device) {
        // An unreadable primary must not stop a mirror that is plainly ours.
        Err(error) if error.kind() == ErrorKind::IO && own == Content::Btrfs => own,
        other => other?,
    };
    let ours = match own {
        Content::Btrfs => true,
        Content::Empty => whole != Content::Unknown,
        // Conventional space is never cleared, so on a btrfs device this is only old data.
        _ => whole == Content::Btrfs && pair.state() == RingState::InPlace,
    };
    if !ours {
        return Err(error!(
            Occupied,
            "{pair}: the device holds unknown data, not btrfs; writing to it must be forced"
        ));
    }
    pair.vetted = true;
    Ok(())
}

//! Removing the superblocks from a device.

use super::commit::{Overwrite, open_vetted};
use super::state::RingState;
use super::zone_pair::{ZonePair, mirror_exists};
use crate::Result;
use crate::device::{DeadZones, Device, Durability, ZoneOp, no_progress};
use crate::format::Mirror;
use crate::sort;

/// Wipes those of `mirrors` that exist: resets both zones, or erases the magic in place.
///
/// All are checked before any is changed. A corrupt ring can be wiped.
pub fn wipe(device: &Device, mirrors: &[Mirror], overwrite: Overwrite) -> Result<()> {
    device.check_writable()?;
    let _turn = device.take_turn();
    let mut pairs = Vec::new();
    for &mirror in mirrors
        .iter()
        .filter(|&&mirror| mirror_exists(device, mirror))
    {
        let pair = open_vetted(device, mirror, overwrite)?;
        if pair.state() == RingState::DeadZone {
            pair.check_state()?;
        }
        pairs.push(pair);
    }
    // The primary goes last: while it stands, the filesystem is still whole.
    sort::sort_by_key(&mut pairs, |pair| std::cmp::Reverse(pair.mirror));
    pairs.iter().try_for_each(wipe_site)
}

fn wipe_site(pair: &ZonePair) -> Result<()> {
    let [first, second] = pair.zones;
    if pair.state() != RingState::InPlace {
        let both = first.start..second.start + second.length;
        pair.device
            .manage_zones(ZoneOp::Reset, both, DeadZones::Refuse, &mut no_progress)?;
        return pair.device.flush();
    }
    let mut slot = pair.read_slot(first.start)?;
    if !slot.has_any_magic() {
        return Ok(());
    }
    slot.erase_magic();
    pair.device
        .write(first.start, slot.as_bytes(), Durability::Durable)
}

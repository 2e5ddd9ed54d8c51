//! Removing the superblocks from a device.

use super::commit::{Overwrite, open_vetted};
use super::site::{Site, mirror_exists};
use super::state::RingState;
use crate::Result;
use crate::device::{DeadZones, Device, Durability, ZoneOp, no_progress};
use crate::format::Mirror;

/// Wipes those of `mirrors` that exist: resets both zones, or erases the magic in place.
///
/// All are checked before any is changed. A corrupt ring can be wiped.
pub fn wipe(device: &Device, mirrors: &[Mirror], overwrite: Overwrite) -> Result<()> {
    device.check_writable()?;
    let _turn = device.take_turn();
    let mut sites = Vec::new();
    for &mirror in mirrors
        .iter()
        .filter(|&&mirror| mirror_exists(device, mirror))
    {
        let site = open_vetted(device, mirror, overwrite)?;
        if site.state() == RingState::DeadZone {
            site.check_state()?;
        }
        sites.push(site);
    }
    // The primary goes last: while it stands, the filesystem is still whole.
    sites.sort_by_key(|site| std::cmp::Reverse(site.mirror));
    sites.iter().try_for_each(wipe_site)
}

fn wipe_site(site: &Site) -> Result<()> {
    let [first, second] = site.zones;
    if site.state() != RingState::InPlace {
        let both = first.start..second.start + second.length;
        site.device
            .manage_zones(ZoneOp::Reset, both, DeadZones::Refuse, &mut no_progress)?;
        return site.device.flush();
    }
    let mut slot = site.read_slot(first.start)?;
    if !slot.has_any_magic() {
        return Ok(());
    }
    slot.erase_magic();
    site.device
        .write(first.start, slot.as_bytes(), Durability::Durable)
}

//! Finding and reading the latest entry, where the kernel looks for it.

use super::SLOT;
use super::copy::open_to_read;
use super::order::{comparable, kernel_choice, newer_zone};
use super::scan::Entry;
use super::site::Site;
use super::state::{RingState, last_slot, latest_slot, next_slot};
use crate::bytes::is_zero;
use crate::device::{Device, Zone};
use crate::error::{ensure, error};
use crate::format::{Mirror, Superblock};
use crate::{ErrorKind, Result};

/// A mounted filesystem can rewrite a slot, or reset a zone, between our report and our read.
const ATTEMPTS_WHEN_SHARED: usize = 3;

/// Where a mirror stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RingInfo {
    /// Its state.
    pub state: RingState,
    /// Its two zones; `None` on a plain device.
    pub zones: Option<[Zone; 2]>,
    /// The offset of the slot that the kernel reads, if there is one.
    pub latest: Option<u64>,
    /// The offset of the slot that the kernel writes next, if the state allows a write.
    pub next: Option<u64>,
}

/// Tells a mirror's state and slots. A corrupt ring is a state here, not an error.
pub fn locate(device: &Device, mirror: Mirror) -> Result<RingInfo> {
    let _turn = device.take_turn();
    let site = open_to_read(device, mirror)?;
    let next = match site.state() {
        RingState::BothFull => Some(1 - kernel_choice(&site.read_last_slots()?)),
        state => state.next_zone(),
    };
    Ok(RingInfo {
        state: site.state(),
        zones: device.is_zoned().then_some(site.zones),
        latest: next.and_then(|next| latest_slot(&site.zones, next)),
        next: next.map(|next| next_slot(&site.zones[next])),
    })
}

/// Reads and verifies a mirror's latest entry. It never falls back on an older one.
///
/// A mirror without a superblock is [`ErrorKind::NotFound`].
pub fn read(device: &Device, mirror: Mirror) -> Result<Superblock> {
    read_entry(device, mirror).map(|entry| entry.superblock)
}

/// As [`read`], with the entry's place.
pub(crate) fn read_entry(device: &Device, mirror: Mirror) -> Result<Entry> {
    let _turn = device.take_turn();
    let mut retries = if device.is_exclusive() {
        0
    } else {
        ATTEMPTS_WHEN_SHARED - 1
    };
    loop {
        let site = open_to_read(device, mirror)?;
        let result = read_verified(&site);
        if result.is_ok() || retries == 0 || !may_have_changed(&site) {
            return result;
        }
        retries -= 1;
    }
}

fn may_have_changed(site: &Site) -> bool {
    site.state() == RingState::InPlace
        || open_to_read(site.device, site.mirror).is_ok_and(|now| now.zones != site.zones)
}

/// Reads the bytes of the latest entry without judging them; `None` if the ring is empty.
pub fn read_raw(device: &Device, mirror: Mirror) -> Result<Option<Superblock>> {
    let _turn = device.take_turn();
    match read_latest(&open_to_read(device, mirror)?, |_| Ok(())) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(|(_, entry)| Some(entry)),
    }
}

pub(super) fn read_verified(site: &Site) -> Result<Entry> {
    let (offset, entry) = read_latest(site, |last| check_kernel_choice(site, last))?;
    match entry.verify_for(site.mirror) {
        Ok(()) => Ok(Entry {
            mirror: site.mirror,
            offset,
            superblock: entry,
            fault: None,
        }),
        Err(_) if site.state() == RingState::InPlace && is_vacant(site, &entry) => {
            Err(error!(NotFound, "{site}: no btrfs superblock"))
        }
        Err(fault) => Err(site.slot_error(offset, fault)),
    }
}

/// Never written, or wiped by erasing the magic.
pub(super) fn is_vacant(site: &Site, slot: &Superblock) -> bool {
    is_zero(slot.as_bytes()) || slot.is_wiped() && slot.bytenr() == site.mirror.regular_offset()
}

/// A damaged last slot can make the kernel take the older of two full zones.
fn check_kernel_choice(site: &Site, last: &[Superblock; 2]) -> Result<()> {
    let chosen = kernel_choice(last);
    if comparable(site, last) || !site.is_valid(&last[chosen]) {
        return Ok(());
    }
    let newer = newer_zone(site)?;
    ensure!(
        newer == chosen,
        Corrupt,
        "{site}: corrupt ring: zone {} holds the newer entries, but its last slot does not show it",
        site.zone_number(newer)
    );
    Ok(())
}

fn read_latest(
    site: &Site,
    check_both_full: impl FnOnce(&[Superblock; 2]) -> Result<()>,
) -> Result<(u64, Superblock)> {
    site.check_state()?;
    let Some(next) = site.state().next_zone() else {
        let last = site.read_last_slots()?;
        check_both_full(&last)?;
        let chosen = kernel_choice(&last);
        let [first, second] = last;
        return Ok((
            last_slot(&site.zones[chosen]),
            if chosen == 0 { first } else { second },
        ));
    };
    let offset = latest_slot(&site.zones, next);
    let offset = offset.ok_or_else(|| error!(NotFound, "{site}: the ring is empty"))?;
    ensure!(
        site.zones[next].written % SLOT == 0,
        Corrupt,
        "{site}: corrupt ring: a torn write left the pointer of zone {} inside the slot at {offset}",
        site.zone_number(next)
    );
    Ok((offset, site.read_slot(offset)?))
}

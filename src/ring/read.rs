//! Finding and reading the latest entry, where the kernel looks for it.

use super::SLOT;
use super::plain_copy::open_to_read;
use super::slot_scan::Entry;
use super::state::{RingState, last_slot, latest_slot, next_slot};
use super::zone_order::{comparable, kernel_choice, newer_zone};
use super::zone_pair::ZonePair;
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
    let pair = open_to_read(device, mirror)?;
    let next = match pair.state() {
        RingState::BothFull => Some(1 - kernel_choice(&pair.read_last_slots()?)),
        state => state.next_zone(),
    };
    Ok(RingInfo {
        state: pair.state(),
        zones: device.is_zoned().then_some(pair.zones),
        latest: next.and_then(|next| latest_slot(&pair.zones, next)),
        next: next.map(|next| next_slot(&pair.zones[next])),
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
        let pair = open_to_read(device, mirror)?;
        let result = read_verified(&pair);
        if result.is_ok() || retries == 0 || !may_have_changed(&pair) {
            return result;
        }
        retries -= 1;
    }
}

fn may_have_changed(pair: &ZonePair) -> bool {
    pair.state() == RingState::InPlace
        || open_to_read(pair.device, pair.mirror).is_ok_and(|now| now.zones != pair.zones)
}

/// Reads the bytes of the latest entry without judging them; `None` if the ring is empty.
pub fn read_raw(device: &Device, mirror: Mirror) -> Result<Option<Superblock>> {
    let _turn = device.take_turn();
    match read_latest(&open_to_read(device, mirror)?, |_| Ok(())) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(|(_, entry)| Some(entry)),
    }
}

pub(super) fn read_verified(pair: &ZonePair) -> Result<Entry> {
    let (offset, entry) = read_latest(pair, |last| check_kernel_choice(pair, last))?;
    match entry.verify_for(pair.mirror) {
        Ok(()) => Ok(Entry {
            mirror: pair.mirror,
            offset,
            superblock: entry,
            fault: None,
        }),
        Err(_) if pair.state() == RingState::InPlace && is_vacant(pair, &entry) => {
            Err(error!(NotFound, "{pair}: no btrfs superblock"))
        }
        Err(fault) => Err(pair.slot_error(offset, fault)),
    }
}

/// Never written, or wiped by erasing the magic.
pub(super) fn is_vacant(pair: &ZonePair, slot: &Superblock) -> bool {
    is_zero(slot.as_bytes()) || slot.is_wiped() && slot.bytenr() == pair.mirror.regular_offset()
}

/// A damaged last slot can make the kernel take the older of two full zones.
fn check_kernel_choice(pair: &ZonePair, last: &[Superblock; 2]) -> Result<()> {
    let chosen = kernel_choice(last);
    if comparable(pair, last) || !pair.is_valid(&last[chosen]) {
        return Ok(());
    }
    let newer = newer_zone(pair)?;
    ensure!(
        newer == chosen,
        Corrupt,
        "{pair}: corrupt ring: zone {} holds the newer entries, but its last slot does not show it",
        pair.zone_number(newer)
    );
    Ok(())
}

fn read_latest(
    pair: &ZonePair,
    check_both_full: impl FnOnce(&[Superblock; 2]) -> Result<()>,
) -> Result<(u64, Superblock)> {
    pair.check_state()?;
    let Some(next) = pair.state().next_zone() else {
        let last = pair.read_last_slots()?;
        check_both_full(&last)?;
        let chosen = kernel_choice(&last);
        let [first, second] = last;
        return Ok((
            last_slot(&pair.zones[chosen]),
            if chosen == 0 { first } else { second },
        ));
    };
    let offset = latest_slot(&pair.zones, next);
    let offset = offset.ok_or_else(|| error!(NotFound, "{pair}: the ring is empty"))?;
    ensure!(
        pair.zones[next].written % SLOT == 0,
        Corrupt,
        "{pair}: corrupt ring: a torn write left the pointer of zone {} inside the slot at {offset}",
        pair.zone_number(next)
    );
    Ok((offset, pair.read_slot(offset)?))
}

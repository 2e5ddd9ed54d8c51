//! Noticing when someone else writes superblocks to devices that we share.

use crate::Result;
use crate::device::Device;
use crate::format::{Mirror, Superblock};
use crate::ring::{self, RingInfo, RingState};

pub(super) struct OtherWriters<'a>(Vec<(&'a Device, Result<Sight>)>);

type Sight = (RingInfo, Option<Superblock>);

impl<'a> OtherWriters<'a> {
    pub(super) fn start(devices: &'a [Device]) -> Self {
        let shared = devices.iter().filter(|device| !device.is_exclusive());
        Self(shared.map(|device| (device, Self::look(device))).collect())
    }

    /// A ring shows a write in its pointers, and a slot that is overwritten in its bytes.
    fn look(device: &Device) -> Result<Sight> {
        let ring = ring::locate(device, Mirror::PRIMARY)?;
        let in_place = ring.state == RingState::InPlace;
        let slot = in_place.then(|| ring::read_raw(device, Mirror::PRIMARY));
        Ok((ring, slot.transpose()?.flatten()))
    }

    pub(super) fn saw_change(&self) -> bool {
        self.0.iter().any(|(device, before)| matches!((before, Self::look(device)), (Ok(before), Ok(now)) if *before != now))
    }
}

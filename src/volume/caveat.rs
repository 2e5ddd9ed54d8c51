//! What a reader of a filesystem's policy should be warned of.

use super::layout::{Layout, VolumeDevice};
use crate::format::{Origin, Resize, ResizePurpose};
use crate::units::Size;

/// What a [`Caveat`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CaveatKind {
    /// The policy record could not be read, so the `dev_item`s were used.
    RecordUnreadable = 1,
    /// A device is still smaller than it was, by a run that is under way or was cut short.
    Fenced = 2,
    /// A device seems to have lost its policy to `btrfs replace`.
    PolicyLost = 3,
    /// No chunk of a kind that the filesystem has could be placed under the policy.
    CannotBeMet = 4,
}

impl CaveatKind {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::RecordUnreadable => "record_unreadable",
            Self::Fenced => "fenced",
            Self::PolicyLost => "policy_lost",
            Self::CannotBeMet => "cannot_be_met",
        }
    }
}

/// A warning about the policy as a whole, or about one device.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Caveat {
    /// What it is about.
    pub kind: CaveatKind,
    /// The device, if it concerns one.
    pub devid: Option<u64>,
    /// The same in words, with what to do.
    pub message: String,
}

impl Layout {
    /// The recorded resizes for `purpose` that are still in effect.
    pub fn resizes(&self, purpose: ResizePurpose) -> Vec<Resize> {
        let recorded = self.record().ok().flatten().map(|record| &record.resizes);
        let holds = |resize: &&Resize| self.devices().iter().any(|one| resize.holds_on(&one.item));
        let found = recorded.into_iter().flatten().filter(holds);
        found
            .filter(|resize| resize.purpose == purpose)
            .copied()
            .collect()
    }

    /// Whether a device's policy comes from the record, and not from its `dev_item`.
    pub fn is_recorded(&self, device: &VolumeDevice) -> bool {
        let record = self.record().ok().flatten();
        record.is_some_and(|record| record.policy_of(&device.item).is_some())
    }

    /// How many bytes pairing has taken off a device.
    pub fn trimmed_bytes(&self, device: &VolumeDevice) -> u64 {
        let trims = self.resizes(ResizePurpose::Pairing);
        let own = trims.iter().find(|trim| trim.devid == device.item.devid);
        own.map_or(0, |trim| trim.before - trim.after)
    }

    /// A replace sets `type` to 0 and keeps `dev_group`, which we never write without a mode.
    fn seems_to_have_lost_policy(&self, device: &VolumeDevice) -> bool {
        let has_bits = |other: &VolumeDevice| other.item.policy().origin() == Origin::Native;
        self.was_replaced
            && !self.is_recorded(device)
            && device.item.dev_type == 0
            && (device.item.dev_group != 0 || self.devices().iter().any(has_bits))
    }

    /// What may make the policy in force differ from the one that was meant.
    pub fn caveats(&self) -> Vec<Caveat> {
        let mut found = Vec::new();
        let mut warn = |kind, devid, message| {
            found.push(Caveat {
                kind,
                devid,
                message,
            })
        };
        if let Err(cause) = self.record() {
            let message = format!(
                "only the policy bits of the devices count here, as the policy record could not be read: {cause}"
            );
            warn(CaveatKind::RecordUnreadable, None, message);
        }
        for Resize {
            devid,
            before,
            after,
            ..
        } in self.resizes(ResizePurpose::Fence)
        {
            let message = format!(
                "device {devid} is held at {} of its {} by a run of enforce or reclaim; if none is \
                 running, `btrfs-zoned enforce --write` gives the size back",
                Size(after),
                Size(before)
            );
            warn(CaveatKind::Fenced, Some(devid), message);
        }
        for device in self
            .devices()
            .iter()
            .filter(|one| self.seems_to_have_lost_policy(one))
        {
            let devid = device.item.devid;
            let message = format!(
                "device {devid} may have lost its policy to `btrfs replace`, which clears the policy \
                 bits; `btrfs-zoned policy set` stores one that survives"
            );
            warn(CaveatKind::PolicyLost, Some(devid), message);
        }
        found
    }
}

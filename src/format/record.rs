//! The policy record: a filesystem's policy, kept in an extended attribute because no ioctl sets
//! a `dev_item`. docs/formats.md gives its bytes.

use super::{DevItem, Policy, Uuid};
use crate::Result;
use crate::bytes::{array_at, u32_at, u64_at};
use crate::error::{ensure, error};
use crate::limits::MAX_DEVICES;
use std::ffi::CStr;

const MAGIC: &[u8; 8] = b"btrz-pol";
const VERSION: u32 = 1;
const HEADER_SIZE: usize = 48;
const DEVICE_SIZE: usize = 36;
const RESIZE_SIZE: usize = 44;

/// One device's policy in the record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecordedDevice {
    /// Its number in the filesystem.
    pub devid: u64,
    /// Its UUID, which tells it from a later device with the same number.
    pub uuid: Uuid,
    /// What stands in for its `dev_item.type`.
    pub dev_type: u64,
    /// What stands in for its `dev_item.dev_group`.
    pub dev_group: u32,
}

/// Why a device was made smaller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResizePurpose {
    /// For one move, so that the kernel does not choose it.
    Fence = 1,
    /// By a few KiB and for good, so that the kernel takes the devices in fixed groups.
    Pairing = 2,
}

/// A change of a device's size that can be undone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resize {
    /// The device's number.
    pub devid: u64,
    /// The device's UUID.
    pub uuid: Uuid,
    /// Its size before.
    pub before: u64,
    /// Its size after. With any other size, the change did not happen or was overridden.
    pub after: u64,
    /// Why.
    pub purpose: ResizePurpose,
}

impl Resize {
    /// Whether `item` is this device, and still has the size that it was given.
    pub fn holds_on(&self, item: &DevItem) -> bool {
        (self.devid, self.uuid, self.after) == (item.devid, item.uuid, item.total_bytes)
    }
}

/// A filesystem's policy, and the changes of size that enforcement has yet to undo.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PolicyRecord {
    /// The filesystem that it was written for, since attributes get copied.
    pub fsid: Uuid,
    /// By rising devid.
    pub devices: Vec<RecordedDevice>,
    /// In the order in which they were made.
    pub resizes: Vec<Resize>,
    /// The address from which a balance of ours may be running.
    pub moving: Option<u64>,
}

impl PolicyRecord {
    /// The name of the attribute, on the root folder of the top-level subvolume.
    pub const ATTRIBUTE: &CStr = c"trusted.btrfs-zoned.policy";

    /// A record without devices.
    pub fn new(fsid: Uuid) -> Self {
        Self {
            fsid,
            devices: Vec::new(),
            resizes: Vec::new(),
            moving: None,
        }
    }

    /// Whether it is the record of the filesystem with these devices, and no copy of another's.
    ///
    /// btrfstune changes a filesystem's UUID but not its devices', so those are proof too.
    pub fn belongs_to<'a>(
        &self,
        fsid: &Uuid,
        items: impl IntoIterator<Item = &'a DevItem>,
    ) -> bool {
        self.fsid == *fsid || items.into_iter().any(|item| self.policy_of(item).is_some())
    }

    /// The policy recorded for a device. Without one, its `dev_item` counts.
    pub fn policy_of(&self, item: &DevItem) -> Option<Policy> {
        let at = self.position(item.devid).ok()?;
        let found = self.devices.get(at).filter(|one| one.uuid == item.uuid)?;
        Some(Policy::from_fields(found.dev_type, found.dev_group))
    }

    /// Records a device's policy, in place of whatever had its devid. Reserved bits are kept.
    pub fn set_policy(&mut self, item: &DevItem, policy: Policy) {
        let mut device = RecordedDevice {
            devid: item.devid,
            uuid: item.uuid,
            dev_type: policy.merge_into_type(item.dev_type),
            dev_group: policy.fault_domain,
        };
        match self.position(item.devid) {
            Ok(at) => {
                if self.devices[at].uuid == item.uuid {
                    device.dev_type = policy.merge_into_type(self.devices[at].dev_type);
                }
                self.devices[at] = device;
            }
            Err(at) => self.devices.insert(at, device),
        }
    }

    fn position(&self, devid: u64) -> std::result::Result<usize, usize> {
        self.devices.binary_search_by_key(&devid, |one| one.devid)
    }

    /// The bytes that a record with so many devices and resizes takes.
    pub(crate) fn size_with(devices: usize, resizes: usize) -> usize {
        HEADER_SIZE + devices * DEVICE_SIZE + resizes * RESIZE_SIZE
    }

    /// The attribute's value. Fails for a record that [`Self::decode`] would refuse.
    pub fn encode(&self) -> Result<Vec<u8>> {
        let count = |length: usize| u32::try_from(length).unwrap_or(u32::MAX).to_le_bytes();
        let mut bytes = MAGIC.to_vec();
        bytes.extend(VERSION.to_le_bytes());
        bytes.extend(count(self.devices.len()));
        bytes.extend(count(self.resizes.len()));
        bytes.extend(0u32.to_le_bytes());
        bytes.extend(self.moving.unwrap_or(u64::MAX).to_le_bytes());
        bytes.extend(self.fsid);
        for device in &self.devices {
            bytes.extend(device.devid.to_le_bytes());
            bytes.extend(device.uuid);
            bytes.extend(device.dev_type.to_le_bytes());
            bytes.extend(device.dev_group.to_le_bytes());
        }
        for resize in &self.resizes {
            bytes.extend(resize.devid.to_le_bytes());
            bytes.extend(resize.uuid);
            bytes.extend(resize.before.to_le_bytes());
            bytes.extend(resize.after.to_le_bytes());
            bytes.extend((resize.purpose as u32).to_le_bytes());
        }
        Self::decode(&bytes).map(|_| bytes)
    }

    /// Reads the attribute's value. A later version is [`Unsupported`](crate::ErrorKind).
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        Self::parse(bytes).map_err(|error| error.within("the policy record"))
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        ensure!(
            bytes.len() >= 12 && bytes.starts_with(MAGIC),
            Corrupt,
            "it does not start as a record does"
        );
        let version = u32_at(bytes, 8);
        ensure!(
            version == VERSION,
            Unsupported,
            "it has version {version}, and this release knows only {VERSION}"
        );
        ensure!(bytes.len() >= HEADER_SIZE, Corrupt, "it is cut short");
        let (devices, resizes) = (u32_at(bytes, 12) as usize, u32_at(bytes, 16) as usize);
        ensure!(
            devices <= MAX_DEVICES
                && resizes <= 2 * MAX_DEVICES
                && bytes.len() == Self::size_with(devices, resizes),
            Corrupt,
            "{} bytes do not hold {devices} devices and {resizes} resizes",
            bytes.len()
        );
        ensure!(
            u32_at(bytes, 20) == 0,
            Unsupported,
            "it has flags that this release does not know"
        );
        let (devices, resizes) = bytes[HEADER_SIZE..].split_at(devices * DEVICE_SIZE);
        let devices: Vec<RecordedDevice> = devices.chunks(DEVICE_SIZE).map(device_of).collect();
        ensure!(
            devices.is_sorted_by(|a, b| a.devid < b.devid),
            Corrupt,
            "its devices are out of order"
        );
        Ok(Self {
            fsid: array_at(bytes, 32),
            devices,
            resizes: resizes
                .chunks(RESIZE_SIZE)
                .map(resize_of)
                .collect::<Result<_>>()?,
            moving: Some(u64_at(bytes, 24)).filter(|&logical| logical != u64::MAX),
        })
    }
}

fn device_of(bytes: &[u8]) -> RecordedDevice {
    RecordedDevice {
        devid: u64_at(bytes, 0),
        uuid: array_at(bytes, 8),
        dev_type: u64_at(bytes, 24),
        dev_group: u32_at(bytes, 32),
    }
}

fn resize_of(bytes: &[u8]) -> Result<Resize> {
    let (devid, before, after) = (u64_at(bytes, 0), u64_at(bytes, 24), u64_at(bytes, 32));
    // Undoing a resize must never shrink a device.
    ensure!(
        after < before,
        Corrupt,
        "a resize of device {devid} does not make it smaller"
    );
    Ok(Resize {
        devid,
        uuid: array_at(bytes, 8),
        before,
        after,
        purpose: match u32_at(bytes, 40) {
            1 => ResizePurpose::Fence,
            2 => ResizePurpose::Pairing,
            other => return Err(error!(Corrupt, "a resize has the unknown purpose {other}")),
        },
    })
}

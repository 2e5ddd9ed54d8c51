//! Reading a volume from its devices, and loading it into an allocator.

use super::chunk_tree::ChunkTree;
use super::layout::check_extents;
use super::members::by_devid;
use super::reader::TreeReader;
use crate::alloc::{Allocator, Config, DeviceSpec, DeviceState};
use crate::device::Device;
use crate::error::{ensure, error};
use crate::format::{Chunk, DevItem, DeviceOptions, Mirror, Policy, Preference, Superblock};
use crate::limits::MAX_DEVICES;
use crate::{Result, ring};

/// A mounted filesystem may free the blocks that we are walking. Then we start again.
const ATTEMPTS: usize = 8;
/// What the target of a running `btrfs replace` has. The chunk tree does not list it.
const REPLACE_TARGET: u64 = 0;

/// One device of a volume.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VolumeDevice {
    /// Its `dev_item` in the chunk tree, which is the authority on its policy.
    pub item: DevItem,
    /// The policy in force: the stored one, until [`Volume::apply_options`].
    pub policy: Policy,
    /// The open device; `None` if it is missing.
    pub device: Option<Device>,
    /// Whether it is a read-only seed.
    pub is_seed: bool,
}

/// A filesystem's devices and chunks at one moment. Nothing here writes to a device.
#[derive(Clone, Debug)]
pub struct Volume {
    superblock: Superblock,
    zone_size: Option<u64>,
    devices: Vec<VolumeDevice>,
    chunks: Vec<Chunk>,
}

fn read_superblocks(devices: &[Device]) -> Result<Vec<Superblock>> {
    devices
        .iter()
        .map(|device| ring::read(device, Mirror::PRIMARY))
        .collect()
}

impl Volume {
    /// Reads the filesystem on `devices`. It may be mounted, and devices may be left out.
    pub fn open(devices: &[Device]) -> Result<Self> {
        ensure!(
            devices.len() <= MAX_DEVICES,
            Limit,
            "over the limit of {MAX_DEVICES} devices"
        );
        let mut superblocks = read_superblocks(devices)?;
        for _ in 1..ATTEMPTS {
            let error = match Self::read(devices, &superblocks) {
                Err(error) => error,
                volume => return volume,
            };
            let now = read_superblocks(devices)?;
            if now == superblocks {
                return Err(error);
            }
            superblocks = now;
        }
        Self::read(devices, &superblocks)
    }

    fn read(devices: &[Device], superblocks: &[Superblock]) -> Result<Self> {
        let members = || devices.iter().zip(superblocks);
        let present = by_devid(members())?;
        let newest = members()
            .rev()
            .max_by_key(|(_, superblock)| (!superblock.is_seed(), superblock.generation()));
        let (source, superblock) = newest.ok_or_else(|| error!(Invalid, "no device was given"))?;
        let read_tree = || {
            let tree = ChunkTree::read(&TreeReader::new(&present, superblock)?, superblock)?;
            check_extents(&tree, superblock.is_zoned()).map(|first_length| (tree, first_length))
        };
        let (tree, first_length) = read_tree().map_err(|error| error.within(source))?;
        for (device, own) in members() {
            let DevItem { devid, uuid, .. } = own.dev_item();
            ensure!(
                devid == REPLACE_TARGET
                    || tree
                        .dev_items
                        .iter()
                        .any(|item| (item.devid, item.uuid) == (devid, uuid)),
                Invalid,
                "{device}: the filesystem on {source} does not have it as device {devid}"
            );
            ensure!(
                superblock.is_zoned() || !device.is_zoned(),
                Corrupt,
                "{device}: a zoned device, but the filesystem is not in zoned mode"
            );
        }
        let zone_size = superblock.is_zoned().then_some(first_length);
        let devices = tree.dev_items.iter().map(|&item| {
            let member = present.get(&item.devid);
            let device = member.map(|&(device, _)| match zone_size {
                Some(zone_size) => device.with_zone_size(zone_size),
                None => Ok(device.clone()),
            });
            Ok(VolumeDevice {
                item,
                policy: item.policy(),
                device: device.transpose()?,
                is_seed: member.is_some_and(|(_, own)| own.is_seed()),
            })
        });
        let devices = devices.collect::<Result<_>>()?;
        Ok(Self {
            superblock: superblock.clone(),
            zone_size,
            devices,
            chunks: tree.chunks,
        })
    }

    /// The newest superblock among its devices.
    pub fn superblock(&self) -> &Superblock {
        &self.superblock
    }

    /// The zone size, or `None` for a regular filesystem.
    pub fn zone_size(&self) -> Option<u64> {
        self.zone_size
    }

    /// Its devices by rising devid, missing ones included.
    pub fn devices(&self) -> &[VolumeDevice] {
        &self.devices
    }

    /// Its chunks by rising address.
    pub fn chunks(&self) -> &[Chunk] {
        &self.chunks
    }

    fn is_hinted(&self) -> bool {
        Policy::any_hinted(self.devices.iter().map(|device| device.policy))
    }

    /// What each device's policy means, in the order of [`Self::devices`].
    pub fn preferences(&self) -> Vec<Preference> {
        let hinted = self.is_hinted();
        self.devices
            .iter()
            .map(|device| device.policy.preference(hinted))
            .collect()
    }

    /// Lays options over a device's policy, for this handle's audits and allocators only.
    pub fn apply_options(&mut self, devid: u64, options: &DeviceOptions) -> Result<()> {
        let hinted = self.is_hinted();
        let index = self
            .devices
            .iter()
            .position(|device| device.item.devid == devid);
        let index = index.ok_or_else(|| error!(NotFound, "the volume has no device {devid}"))?;
        self.devices[index].policy = options.apply(self.devices[index].policy, hinted)?;
        if hinted && !self.is_hinted() {
            // The last hint is gone, and with it the rule that 0 means data.
            self.devices
                .iter_mut()
                .for_each(|device| device.policy = device.policy.to_native(true));
        }
        Ok(())
    }

    /// The allocator settings that the filesystem has.
    pub fn config(&self) -> Config {
        Config {
            zone_size: self.zone_size,
            raid_stripe_tree: self.superblock.has_raid_stripe_tree(),
            node_size: self.superblock.node_size(),
            ..Config::regular()
        }
    }

    /// An allocator with this volume's devices and chunks. Start `config` from [`Self::config`].
    pub fn allocator(&self, config: Config) -> Result<Allocator> {
        ensure!(
            config.zone_size == self.zone_size,
            Invalid,
            "the zone size given is not the filesystem's"
        );
        let mut allocator = Allocator::new(config)?;
        for VolumeDevice {
            item,
            policy,
            device,
            is_seed,
        } in &self.devices
        {
            let state = match device {
                None => DeviceState::Missing,
                Some(_) if *is_seed => DeviceState::ReadOnly,
                Some(_) => DeviceState::Writable,
            };
            let spec = DeviceSpec {
                uuid: item.uuid,
                policy: *policy,
                state,
                ..DeviceSpec::new(item.devid, item.total_bytes)
            };
            allocator.add_member(spec, device.as_ref())?;
        }
        self.chunks
            .iter()
            .try_for_each(|chunk| allocator.mark_chunk(chunk))?;
        Ok(allocator)
    }
}

//! The zones of one device, each with what owns it.

use crate::device::{Device, Geometry, OpenFlags, Zone};
use crate::error::error;
use crate::find::{Filesystem, Scan, find};
use crate::format::{Content, Kind, Mirror, Profile};
use crate::{Error, ErrorKind, Result, ring};
use std::collections::HashMap;
use std::path::Path;

/// What a zone belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Owner {
    /// Nothing of btrfs.
    None,
    /// The superblock ring of a mirror.
    Ring(Mirror),
    /// A chunk.
    Chunk {
        /// Where the chunk starts.
        logical: u64,
        /// What it holds.
        kind: Kind,
        /// How it is spread.
        profile: Profile,
    },
    /// Nothing, and btrfs never gives it to a chunk: it lies where a regular disk has a
    /// superblock, or past the filesystem's end.
    Reserved,
    /// The chunk tree could not be read.
    Unknown,
}

/// Neighbouring zones that differ only in where they start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ZoneRun {
    /// The first of them.
    pub first: Zone,
    /// How many there are.
    pub count: u64,
    /// What they belong to.
    pub owner: Owner,
}

/// Every zone of a device.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ZoneList {
    /// The device's shape. A plain device has the zone size of the filesystem on it.
    pub geometry: Geometry,
    /// Its number in the btrfs that it is part of, if that could be read.
    pub devid: Option<u64>,
    /// Its zones, by rising offset.
    pub runs: Vec<ZoneRun>,
    /// Why some owners are [`Owner::Unknown`].
    pub unknown_because: Option<Error>,
}

/// The owners of one device's zones.
struct Owners {
    devid: u64,
    zone_size: Option<u64>,
    /// Where the filesystem ends on it.
    end: u64,
    by_start: HashMap<u64, Owner>,
}

impl Owners {
    /// `None` if no btrfs is on the device.
    fn read(path: &Path, content: Content, scan: Scan) -> Option<Result<Self>> {
        if !matches!(content, Content::Btrfs | Content::Unknown) {
            return None;
        }
        match find(&[path], scan) {
            Err(error) if content != Content::Btrfs && error.kind() == ErrorKind::NotFound => None,
            found => Some(found.and_then(|filesystem| Self::of_member(&filesystem, path))),
        }
    }

    fn of_member(filesystem: &Filesystem, path: &Path) -> Result<Self> {
        let member = filesystem.member_at(path);
        let devid = member
            .ok_or_else(|| error!(NotFound, "it has left its filesystem"))?
            .devid;
        let layout = filesystem.layout()?;
        let mut by_start = HashMap::new();
        for chunk in layout.chunks() {
            let (logical, kind, profile) = (chunk.logical, chunk.kind, chunk.profile);
            let here = chunk.stripes.iter().filter(|stripe| stripe.devid == devid);
            by_start.extend(here.map(|stripe| {
                (
                    stripe.physical,
                    Owner::Chunk {
                        logical,
                        kind,
                        profile,
                    },
                )
            }));
        }
        Ok(Self {
            devid,
            zone_size: layout.zone_size(),
            end: layout.devices()[layout.index_of(devid)?].item.total_bytes,
            by_start,
        })
    }

    fn of_zone(&self, zone: &Zone, zone_size: u64) -> Owner {
        let is_reserved = zone.start + zone_size > self.end
            || Mirror::reserved_zones(zone_size).any(|start| start == zone.start);
        let otherwise = if is_reserved {
            Owner::Reserved
        } else {
            Owner::None
        };
        self.by_start.get(&zone.start).copied().unwrap_or(otherwise)
    }
}

impl ZoneList {
    /// Reports the zones of the device at `path`, and finds its filesystem for their owners.
    ///
    /// A filesystem that cannot be read is no error. A device without zones is, unless a zoned
    /// btrfs is on it.
    pub fn read(path: impl AsRef<Path>, scan: Scan) -> Result<Self> {
        let path = path.as_ref();
        let mut device = Device::open(path, OpenFlags::empty())?;
        let content = ring::identify(&device)?;
        let owners = Owners::read(path, content, scan);
        if !device.is_zoned() {
            let zone_size = match &owners {
                Some(Err(cause)) if content == Content::Btrfs => return Err(cause.clone()),
                Some(Ok(owners)) => owners.zone_size,
                _ => None,
            };
            let no_zones = || {
                error!(
                    Unsupported,
                    "{device}: it has no zones, and no zoned btrfs is on it"
                )
            };
            device = device.with_zone_size(zone_size.ok_or_else(no_zones)?)?;
        }
        let geometry = device.geometry();
        let in_ring = |zone: &Zone| {
            let holds = |mirror: &Mirror| {
                zone.start.wrapping_sub(mirror.ring_offset()) / 2 < geometry.zone_size
                    && ring::mirror_exists(&device, *mirror)
            };
            Mirror::ALL
                .into_iter()
                .find(holds)
                .filter(|_| device.is_zoned() && content == Content::Btrfs)
        };
        let mut runs: Vec<ZoneRun> = Vec::new();
        device.visit_zones(0..geometry.zone_count(), |zone| {
            let owner = match (in_ring(&zone), &owners) {
                (Some(mirror), _) => Owner::Ring(mirror),
                (_, Some(Ok(owners))) => owners.of_zone(&zone, geometry.zone_size),
                (_, Some(Err(_))) => Owner::Unknown,
                (_, None) => Owner::None,
            };
            let goes_on = |run: &ZoneRun| {
                (
                    run.owner,
                    Zone {
                        start: zone.start,
                        ..run.first
                    },
                ) == (owner, zone)
            };
            match runs.last_mut() {
                Some(run) if goes_on(run) => run.count += 1,
                _ => runs.push(ZoneRun {
                    first: zone,
                    count: 1,
                    owner,
                }),
            }
        })?;
        Ok(Self {
            geometry,
            devid: owners.iter().flatten().next().map(|owners| owners.devid),
            runs,
            unknown_because: owners.and_then(Result::err),
        })
    }
}

//! Each block group beside the write pointers of its zones.

use super::filesystem_state::FilesystemState;
use crate::Result;
use crate::block_group::column_share;
use crate::device::{Condition, Device, Zone};
use crate::format::Chunk;
use crate::small_map::SmallMap;
use crate::volume::last_extent::LastExtent;
use std::fmt;

/// Every zone of every named device, from one report of each.
pub(super) struct ZoneTable<'a> {
    zone_size: u64,
    pub(super) devices: SmallMap<u64, (&'a Device, Vec<Zone>)>,
}

/// One stripe on a device that is there.
#[derive(Clone, Copy)]
pub(super) struct Replica<'a> {
    pub(super) devid: u64,
    pub(super) device: &'a Device,
    pub(super) zone: Zone,
}

/// The stripes of a group that hold the same bytes. Only raid0 and raid10 have several columns.
pub(super) struct Column<'a> {
    /// In the order of the chunk item; `None` if the device is missing.
    pub(super) replicas: Vec<Option<Replica<'a>>>,
    /// How much of each zone lies below the end of the group's last extent or log block. Where all
    /// zones are full or conventional, and so hold any extent, it is not looked up and is 0.
    pub(super) needed: u64,
}

pub(super) struct GroupZones<'a> {
    pub(super) chunk: &'a Chunk,
    pub(super) columns: Vec<Column<'a>>,
}

/// Where the kernel puts a group's allocation pointer at a mount.
pub(super) struct Filling {
    /// The bytes before the pointer.
    pub(super) taken: u64,
    /// The bytes after it.
    pub(super) room: u64,
}

impl<'a> ZoneTable<'a> {
    pub(super) fn read(state: &FilesystemState<'a>, zone_size: u64) -> Result<Self> {
        let members = state.members.iter();
        Self::of_devices(
            members.map(|(&devid, &(device, _))| (devid, device)),
            zone_size,
        )
    }

    pub(super) fn of_devices(
        by_devid: impl Iterator<Item = (u64, &'a Device)>,
        zone_size: u64,
    ) -> Result<Self> {
        let devices = by_devid.map(|(devid, device)| {
            let cut = device.with_zone_size(zone_size)?;
            Ok((devid, (device, cut.zones(0..cut.geometry().zone_count())?)))
        });
        Ok(Self {
            zone_size,
            devices: devices.collect::<Result<_>>()?,
        })
    }

    /// The zone at `physical`, unless its device is missing or ends before it.
    pub(super) fn replica(&self, devid: u64, physical: u64) -> Option<Replica<'a>> {
        let (device, zones) = self.devices.get(&devid)?;
        let zone = *zones.get(usize::try_from(physical / self.zone_size).ok()?)?;
        Some(Replica {
            devid,
            device,
            zone,
        })
    }

    /// By the longest sequential zone, or else by the last extent. It is rough for striped groups.
    pub(super) fn filling(&self, state: &FilesystemState, chunk: &Chunk) -> Result<Filling> {
        let stripes = chunk.stripes.iter();
        let replicas = stripes.filter_map(|one| self.replica(one.devid, one.physical));
        let sequential = replicas.map(|one| one.zone).filter(|zone| zone.sequential);
        if let Some(zone) = sequential.max_by_key(|zone| zone.written) {
            let width = chunk.data_stripes() as u64;
            return Ok(Filling {
                taken: zone.written * width,
                room: zone.capacity.saturating_sub(zone.written) * width,
            });
        }
        let trees = state.trees();
        let extents = LastExtent::needed(&trees, state.superblock.node_size())?.or_reserved();
        let taken = extents.end(chunk, chunk.length)?;
        Ok(Filling {
            taken,
            room: chunk.length - taken,
        })
    }

    pub(super) fn groups(&self, state: &'a FilesystemState) -> Result<Vec<GroupZones<'a>>> {
        let trees = state.trees();
        let extents = LastExtent::needed(&trees, state.superblock.node_size())?;
        // The extent tree does not list these. The callers report a log that does not read.
        let log = state.check_log().unwrap_or_default();
        let node_size = u64::from(state.superblock.node_size());
        let group = |chunk: &'a Chunk| {
            let stripes = chunk.stripes.iter();
            let replicas = Vec::from_iter(stripes.map(|one| self.replica(one.devid, one.physical)));
            let zones = || replicas.iter().flatten().map(|replica| replica.zone);
            let lacks_pointer =
                |zone: Zone| matches!(zone.condition, Condition::Full | Condition::Conventional);
            let end = if zones().all(lacks_pointer) {
                0
            } else {
                let reach = |zone: Zone| {
                    if zone.sequential {
                        zone.written
                    } else {
                        zone.length
                    }
                };
                let guess = zones().map(reach).max().unwrap_or(0);
                let last_logged = log.range(chunk.logical..chunk.end()).next_back();
                extents
                    .end(chunk, guess * chunk.data_stripes() as u64)?
                    .max(last_logged.map_or(0, |block| block - chunk.logical + node_size))
            };
            let columns = replicas.chunks(chunk.profile.copies()).enumerate();
            let columns = columns.map(|(index, replicas)| Column {
                replicas: replicas.to_vec(),
                needed: column_share(chunk, index, end),
            });
            Ok(GroupZones {
                chunk,
                columns: columns.collect(),
            })
        };
        state.tree.chunks.iter().map(group).collect()
    }
}

impl Replica<'_> {
    pub(super) fn is(&self, other: &Self) -> bool {
        (self.devid, self.zone.start) == (other.devid, other.zone.start)
    }
}

impl<'a> Column<'a> {
    /// The replicas whose zones are neither offline nor read-only.
    pub(super) fn live(&self) -> impl Iterator<Item = Replica<'a>> {
        let present = self.replicas.iter().flatten().copied();
        present.filter(|replica| !replica.zone.condition.is_dead())
    }

    /// How far a replica goes. A conventional zone is taken to hold every extent.
    pub(super) fn reach(&self, replica: &Replica) -> u64 {
        if replica.zone.sequential {
            replica.zone.written
        } else {
            self.needed
        }
    }

    pub(super) fn leader(&self) -> Option<Replica<'a>> {
        self.live()
            .max_by_key(|one| (self.reach(one), one.zone.sequential))
    }

    /// Where all pointers belong: at the leader's, or at the end of the block that it is inside.
    pub(super) fn level(&self, state: &FilesystemState, group: &GroupZones) -> u64 {
        let block = if group.chunk.kind.holds_metadata() {
            state.superblock.node_size()
        } else {
            state.superblock.sector_size()
        };
        self.leader().map_or(0, |leader| {
            let whole = self.reach(&leader).checked_next_multiple_of(block.into());
            whole
                .unwrap_or(self.reach(&leader))
                .min(leader.zone.capacity)
        })
    }

    /// Says how the pointers differ, if they do. The kernel then refuses to mount.
    pub(super) fn unevenness(&self) -> Option<String> {
        let leader = self.leader()?;
        let reach = self.reach(&leader);
        let behind = self
            .live()
            .find(|one| one.zone.sequential && one.zone.written < reach)?;
        Some(format!(
            "{leader} holds {reach} bytes, but {behind} holds {}",
            behind.zone.written
        ))
    }

    /// Says which extents no replica holds, if there are any.
    pub(super) fn shortfall(&self) -> Option<String> {
        let leader = self.leader()?;
        let (reach, needed) = (self.reach(&leader), self.needed);
        (reach < needed && self.live().count() == self.replicas.len()).then(|| {
            format!("its extents reach {needed} bytes into {leader}, which holds only {reach}")
        })
    }
}

impl fmt::Display for Replica<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = if self.device.is_zoned() {
            self.device.geometry().zone_size
        } else {
            self.zone.length
        };
        write!(out, "zone {} of {}", self.zone.start / size, self.device)
    }
}

impl fmt::Display for GroupZones<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Chunk {
            kind,
            profile,
            logical,
            ..
        } = self.chunk;
        write!(out, "{profile} {kind} chunk {logical}")
    }
}

//! Each block group beside the write pointers of its zones.

use super::state::State;
use super::tree::{EXTENT_TREE, ROOT_ITEM, ROOT_TREE, Trees, keys_of};
use crate::Result;
use crate::block_group::column_share;
use crate::bytes::u64_at;
use crate::device::{Condition, Device, Zone};
use crate::format::{Chunk, Key};
use crate::units::KIB;
use std::collections::BTreeMap;
use std::fmt;

const EXTENT_ITEM: u8 = 168;
/// Its key holds a level, where an extent item's holds the length.
const METADATA_ITEM: u8 = 169;
const DATA_RELOC_TREE: u64 = 9u64.wrapping_neg();

/// Every zone of every named device, from one report of each.
pub(super) struct ZoneTable<'a> {
    zone_size: u64,
    pub(super) devices: BTreeMap<u64, (&'a Device, Vec<Zone>)>,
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

pub(super) struct Group<'a> {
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
    pub(super) fn read(state: &State<'a>, zone_size: u64) -> Result<Self> {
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
    pub(super) fn filling(&self, state: &State, chunk: &Chunk) -> Result<Filling> {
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
        let extents = Extents {
            with_reserved: true,
            ..Extents::of(&trees, state)?
        };
        let taken = extents.end(chunk, chunk.length)?;
        Ok(Filling {
            taken,
            room: chunk.length - taken,
        })
    }

    pub(super) fn groups(&self, state: &'a State) -> Result<Vec<Group<'a>>> {
        let trees = state.trees();
        let extents = Extents::of(&trees, state)?;
        // The extent tree does not list these. The callers report a log that does not read.
        let log = state.check_log().unwrap_or_default();
        let node_size = u64::from(state.superblock.node_size());
        let group = |chunk: &'a Chunk| {
            let stripes = chunk.stripes.iter();
            let replicas = Vec::from_iter(stripes.map(|one| self.replica(one.devid, one.physical)));
            let zones = || replicas.iter().flatten().map(|replica| replica.zone);
            let end = match zones()
                .all(|zone| matches!(zone.condition, Condition::Full | Condition::Conventional))
            {
                true => 0,
                false => {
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
                }
            };
            let columns = replicas.chunks(chunk.profile.copies()).enumerate();
            let columns = columns.map(|(index, replicas)| Column {
                replicas: replicas.to_vec(),
                needed: column_share(chunk, index, end),
            });
            Ok(Group {
                chunk,
                columns: columns.collect(),
            })
        };
        state.tree.chunks.iter().map(group).collect()
    }
}

/// Finds where a group's last extent ends.
pub(crate) struct Extents<'a> {
    /// `None` if the root tree names no extent tree.
    trees: Option<&'a dyn Trees>,
    node_size: u64,
    /// Whether extents count that are only reserved for a move, and may not be written yet.
    with_reserved: bool,
}

impl<'a> Extents<'a> {
    /// For a filesystem that is known to have an extent tree.
    pub(crate) fn new(trees: &'a dyn Trees, node_size: u32) -> Self {
        Self {
            trees: Some(trees),
            node_size: node_size.into(),
            with_reserved: true,
        }
    }

    /// Finds only the extents that files and trees need.
    pub(super) fn of(trees: &'a dyn Trees, state: &State) -> Result<Self> {
        let mut named = false;
        trees.search(ROOT_TREE, keys_of(EXTENT_TREE, ROOT_ITEM), &mut |_, _| {
            named = true;
            Ok(())
        })?;
        Ok(Self {
            trees: named.then_some(trees),
            node_size: state.superblock.node_size().into(),
            with_reserved: false,
        })
    }

    /// Counted from the group's start. The search starts just below `guess` and widens downwards.
    pub(crate) fn end(&self, chunk: &Chunk, guess: u64) -> Result<u64> {
        let Some(trees) = self.trees else {
            return Ok(0);
        };
        let (mut below, mut step, mut end) = (chunk.length, 256 * KIB, 0);
        while end == 0 && below > 0 {
            let from = below.min(guess).saturating_sub(step);
            let last = Key::new(chunk.logical + below - 1, u8::MAX, u64::MAX);
            let keys = Key::new(chunk.logical + from, 0, 0)..=last;
            let found = trees.search(EXTENT_TREE, keys, &mut |key, item| {
                let length = match key.item_type {
                    EXTENT_ITEM if self.with_reserved || !is_reserved_for_move(item) => key.offset,
                    METADATA_ITEM => self.node_size,
                    _ => return Ok(()),
                };
                end = (key.objectid - chunk.logical).saturating_add(length);
                Ok(())
            });
            found.map_err(|error| error.within("extent tree"))?;
            (below, step) = (from, step * 4);
        }
        Ok(end.min(chunk.length))
    }
}

/// A balance commits the extents that it copies to before it writes them. Until a file points at
/// one, its only reference is from the data relocation tree, and the next mount drops it.
fn is_reserved_for_move(item: &[u8]) -> bool {
    const HEADER: usize = 24;
    const OWNER_REF: u8 = 172;
    const DATA_REF: u8 = 178;
    let reference = match item.get(HEADER..) {
        // Simple quotas put the owner first.
        Some([OWNER_REF, _, _, _, _, _, _, _, _, rest @ ..]) | Some(rest) => rest,
        None => return false,
    };
    matches!(reference, [DATA_REF, root @ ..] if root.len() >= 8 && u64_at(root, 0) == DATA_RELOC_TREE)
        && u64_at(item, 0) == 1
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
        match replica.zone.sequential {
            true => replica.zone.written,
            false => self.needed,
        }
    }

    pub(super) fn leader(&self) -> Option<Replica<'a>> {
        self.live()
            .max_by_key(|one| (self.reach(one), one.zone.sequential))
    }

    /// Where all pointers belong: at the leader's, or at the end of the block that it is inside.
    pub(super) fn level(&self, state: &State, group: &Group) -> u64 {
        let block = match group.chunk.kind.holds_metadata() {
            true => state.superblock.node_size(),
            false => state.superblock.sector_size(),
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
        let size = match self.device.is_zoned() {
            true => self.device.geometry().zone_size,
            false => self.zone.length,
        };
        write!(out, "zone {} of {}", self.zone.start / size, self.device)
    }
}

impl fmt::Display for Group<'_> {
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

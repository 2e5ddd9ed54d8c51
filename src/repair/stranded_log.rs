//! An fsync log that lies past the point from which the kernel will write its chunk.
//!
//! A conventional zone has no write pointer, so the kernel takes the end of the chunk's last
//! extent for one. Log blocks are not extents. A replay steps over them when it allocates, but
//! still waits to write at the old pointer, so the commit of any new block in that chunk fails.
//!
//! If the chunk's very last block belongs to the log, the kernel takes the chunk for full and
//! allocates elsewhere. So the repair copies a block of the log to that place.

use super::filesystem_state::FilesystemState;
use super::write_pointers::{Replica, ZoneTable};
use crate::Result;
use crate::device::{Device, Durability};
use crate::error::{ensure, error};
use crate::format::{Chunk, Node};
use crate::kernel::Presence;
use crate::units::GIB;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// A replay changes a block of a subvolume, of the extent tree and of the root tree at the least.
const FEWEST_NEW_BLOCKS: u64 = 3;
/// Generous guesses at the blocks that a replay takes: for its commit, and for each logged item.
const NEW_BLOCKS_FOR_COMMIT: u64 = 64;
const NEW_BLOCKS_FOR_ITEM: u64 = 4;

pub(super) struct StrandedLog<'a> {
    state: &'a FilesystemState<'a>,
    zones: &'a ZoneTable<'a>,
    /// The chunks that the kernel would fail to write, by address. There is at least one.
    pub(super) chunks: Vec<&'a Chunk>,
    blocks: BTreeSet<u64>,
    item_count: u64,
}

/// Copies of the top blocks of a log, each for the end of a chunk.
#[derive(Clone, Debug)]
pub(super) struct LogMove {
    /// The address that the superblocks must name once the copies are written.
    pub(super) new_root: u64,
    pieces: Vec<PendingWrite>,
}

#[derive(Clone, Debug)]
struct PendingWrite {
    device: Device,
    physical: u64,
    bytes: Vec<u8>,
}

impl<'a> StrandedLog<'a> {
    /// `None` also if the log does not read, which the callers report by themselves.
    pub(super) fn find(state: &'a FilesystemState, zones: &'a ZoneTable) -> Result<Option<Self>> {
        let Some(root) = state.superblock.log_root() else {
            return Ok(None);
        };
        let mut log = Self {
            state,
            zones,
            chunks: Vec::new(),
            blocks: BTreeSet::new(),
            item_count: 0,
        };
        let walked = state.walk_log(root, |_, node| {
            log.blocks.insert(node.reference().logical);
            log.item_count += node.items().count() as u64;
        });
        if walked.is_err() {
            return Ok(None);
        }
        for chunk in &state.tree.chunks {
            let last = log.blocks.range(chunk.logical..chunk.end()).next_back();
            let Some(&last) = last.filter(|_| log.is_conventional(chunk)) else {
                continue;
            };
            let left_after_log = chunk.end() - last - log.node_size();
            if (log.node_size()..log.room_in(chunk)?).contains(&left_after_log) {
                log.chunks.push(chunk);
            }
        }
        Ok(Some(log).filter(|log| !log.chunks.is_empty()))
    }

    fn node_size(&self) -> u64 {
        self.state.superblock.node_size().into()
    }

    fn replicas(&self, chunk: &Chunk) -> impl Iterator<Item = Option<Replica<'a>>> {
        let stripes = chunk.stripes.iter();
        stripes.map(|one| self.zones.replica(one.devid, one.physical))
    }

    fn is_conventional(&self, chunk: &Chunk) -> bool {
        let mut present = self.replicas(chunk).flatten().peekable();
        present.peek().is_some() && present.all(|one| !one.zone.sequential)
    }

    fn room_in(&self, chunk: &Chunk) -> Result<u64> {
        Ok(self.zones.filling(self.state, chunk)?.room)
    }

    /// Whether the replay itself needs a block of such a chunk, so that the mount fails.
    ///
    /// The kernel tries the chunks of one profile in the order of their addresses. It begins with
    /// the first, or with one that holds a multiple of 1 GiB.
    pub(super) fn stops_replay(&self) -> Result<Presence> {
        let stranded = self.chunks[0];
        let (mut sure_room, mut possible_room) = (0, 0);
        let mut may_begin_later = false;
        let chunks = self.state.tree.chunks.iter();
        for chunk in chunks.filter(|chunk| chunk.kind == stranded.kind) {
            let may_begin_here = chunk.logical.div_ceil(GIB) <= (chunk.end() - 1) / GIB;
            may_begin_later |= may_begin_here && chunk.logical > stranded.logical;
            let is_alike = chunk.profile == stranded.profile;
            let is_earlier = chunk.logical < stranded.logical;
            if may_begin_here && chunk.logical <= stranded.logical {
                sure_room = 0;
            }
            if is_earlier || may_begin_later || !is_alike {
                let blocks = self.room_in(chunk)? / self.node_size();
                possible_room += blocks;
                if is_earlier && is_alike {
                    sure_room += blocks;
                }
            }
        }
        let most = NEW_BLOCKS_FOR_COMMIT + NEW_BLOCKS_FOR_ITEM * self.item_count;
        Ok(if possible_room < FEWEST_NEW_BLOCKS {
            Presence::Yes
        } else if sure_room < most {
            Presence::May
        } else {
            Presence::No
        })
    }

    /// A block can move only if its parent does, so the blocks are taken from the top down.
    /// `None` if too few can go, since one that already ends a chunk must stay.
    pub(super) fn plan_move(&self) -> Result<Option<LogMove>> {
        let ends_chunk = |logical: u64| {
            let mut chunks = self.state.tree.chunks.iter();
            chunks.any(|one| one.end() == logical + self.node_size() && self.is_conventional(one))
        };
        let mut pending = VecDeque::from_iter(self.state.superblock.log_root());
        let mut moving: Vec<(Node, &Chunk)> = Vec::new();
        let mut new_addresses = BTreeMap::new();
        // The root is the newest block, so it mostly stays in its own chunk, the last.
        for &chunk in self.chunks.iter().rev() {
            pending.retain(|one| {
                !ends_chunk(one.logical) && !new_addresses.contains_key(&one.logical)
            });
            let Some(block) = pending.pop_front() else {
                return Ok(None);
            };
            let node = self.state.read_block(block)?;
            pending.extend(
                FilesystemState::below_log_block(&node)?
                    .iter()
                    .map(|one| one.block),
            );
            new_addresses.insert(block.logical, chunk.end() - self.node_size());
            moving.push((node, chunk));
        }
        let checksum = self.state.superblock.checksum()?;
        let mut pieces = Vec::new();
        for (node, chunk) in &moving {
            let bytes = node.moved(&new_addresses, checksum);
            for copy in chunk.locate(chunk.end() - self.node_size())? {
                let devid = chunk.stripes[copy.stripe].devid;
                let member = self.state.members.get(&devid);
                let (device, _) =
                    member.ok_or_else(|| error!(NotFound, "device {devid} is missing"))?;
                pieces.push(PendingWrite {
                    device: (*device).clone(),
                    physical: copy.physical,
                    bytes: bytes.clone(),
                });
            }
        }
        let new_root = moving[0].1.end() - self.node_size();
        Ok(Some(LogMove { new_root, pieces }))
    }
}

impl LogMove {
    /// Writes the copies, which nothing names yet, and reads them back.
    pub(super) fn write(&self) -> Result<()> {
        for PendingWrite {
            device,
            physical,
            bytes,
        } in &self.pieces
        {
            device.check_write(*physical, bytes.len() as u64)?;
        }
        for PendingWrite {
            device,
            physical,
            bytes,
        } in &self.pieces
        {
            device.write(*physical, bytes, Durability::Cached)?;
            device.flush()?;
            let mut found = vec![0; bytes.len()];
            device.read(*physical, &mut found)?;
            ensure!(
                found == *bytes,
                IO,
                "{device}: the block of the fsync log at {physical} does not read back"
            );
        }
        Ok(())
    }
}

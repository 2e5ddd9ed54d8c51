//! Looking on the disk for what was written after a superblock.
//!
//! A zoned filesystem allocates in order, so later tree blocks lie past the last extent of a
//! metadata group, or in zones that the superblock gives to no chunk. They are all that tells a
//! write that a crash tore from a run of commits whose entries were lost.

use super::filesystem_state::FilesystemState;
use super::write_pointers::{Replica, ZoneTable};
use crate::Result;
use crate::block_group::column_share;
use crate::device::{AlignedBuffer, Progress, report_progress};
use crate::format::{Mirror, Node};
use crate::narrow::at_most;
use crate::units::{KIB, MIB};
use crate::volume::last_extent::LastExtent;
use std::collections::HashSet;

const LOG_TREE: u64 = 6u64.wrapping_neg();
const WINDOW: usize = 256 << 10;
const SECTOR: usize = 4096;
/// The kernel writes zeros for blocks that it freed again, but not this many in a row.
const GAP_IN_GROUP: u64 = 4 * MIB;
/// Most zones without a chunk hold file data, and are not worth reading far.
const GAP_ELSEWHERE: u64 = 256 * KIB;

/// The traces of what came after a superblock.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Later {
    /// The highest generation of any tree block.
    pub(super) generation: u64,
    /// Whether the next commit had begun to write its trees.
    pub(super) commit: bool,
    /// Whether an fsync had written a log that the superblock does not name.
    pub(super) fsync: bool,
}

/// A part of a zone to search, up to a gap without tree blocks.
struct Stretch<'a> {
    replica: Replica<'a>,
    from: u64,
    gap: u64,
}

pub(super) fn find(
    state: &FilesystemState,
    zones: &ZoneTable,
    progress: Progress,
) -> Result<Later> {
    let stretches = stretches(state, zones)?;
    let mut later = Later::default();
    let total = stretches.iter().map(|one| one.replica.zone.length).sum();
    let mut done = 0;
    for stretch in &stretches {
        later.search(state, stretch)?;
        done += stretch.replica.zone.length;
        report_progress(stretch.replica.device, progress, done, total)?;
    }
    Ok(later)
}

fn stretches<'a>(state: &FilesystemState, zones: &ZoneTable<'a>) -> Result<Vec<Stretch<'a>>> {
    let trees = state.trees();
    let extents = LastExtent::needed(&trees, state.superblock.node_size())?;
    let (mut found, mut owned) = (Vec::new(), HashSet::new());
    for chunk in &state.tree.chunks {
        owned.extend(chunk.stripes.iter().map(|one| (one.devid, one.physical)));
        if chunk.kind.holds_metadata() {
            let end = extents.end(chunk, chunk.length)?;
            for (index, stripe) in chunk.stripes.iter().enumerate() {
                let from = column_share(chunk, index / chunk.profile.copies(), end);
                let replica = zones.replica(stripe.devid, stripe.physical);
                found.extend(replica.map(|replica| Stretch {
                    replica,
                    from,
                    gap: GAP_IN_GROUP,
                }));
            }
        }
    }
    for (&devid, &(device, ref all)) in zones.devices.iter() {
        let unowned = all.iter().filter(|zone| {
            zone.written > 0
                && !owned.contains(&(devid, zone.start))
                && !Mirror::is_ring_zone(zone.start, zone.length)
        });
        found.extend(unowned.map(|&zone| Stretch {
            replica: Replica {
                devid,
                device,
                zone,
            },
            from: 0,
            gap: GAP_ELSEWHERE,
        }));
    }
    Ok(found)
}

impl Later {
    fn search(&mut self, state: &FilesystemState, stretch: &Stretch) -> Result<()> {
        let Replica { device, zone, .. } = stretch.replica;
        let end = if zone.sequential {
            zone.written
        } else {
            zone.length
        };
        let checksum = state.superblock.checksum()?;
        let node_size = state.superblock.node_size() as usize;
        let (mut at, mut last_found) = (stretch.from, stretch.from);
        while at < end && at - last_found < stretch.gap {
            // After a torn write the kernel goes on at the pointer, so a block may begin at any sector.
            let mut window = AlignedBuffer::zeroed(at_most(end - at, WINDOW + node_size - SECTOR));
            device.read(zone.start + at, &mut window)?;
            at += WINDOW as u64;
            let blocks = window.windows(node_size).step_by(SECTOR);
            for block in blocks.filter(|block| state.root.is_kin(block)) {
                last_found = at;
                if let Ok(node) = Node::decode(block.to_vec(), checksum) {
                    self.note(state, &node);
                }
            }
        }
        Ok(())
    }

    fn note(&mut self, state: &FilesystemState, node: &Node) {
        let found = node.reference();
        self.generation = self.generation.max(found.generation);
        if found.generation > state.superblock.generation() {
            // An fsync writes the root of its log last.
            let named = state.superblock.log_root().map_or(0, |root| root.logical);
            self.fsync |= node.owner() == LOG_TREE && found.logical > named;
            self.commit |= node.owner() != LOG_TREE;
        }
    }
}

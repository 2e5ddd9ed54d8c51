//! Reading the copies of a chunk around their bad sectors, and finding whether one is in use.

use super::filesystem_state::FilesystemState;
use super::write_pointers::{Column, GroupZones, Replica};
use crate::device::AlignedBuffer;
use crate::format::Key;
use crate::narrow::to_usize;
use crate::volume::tree::{EXTENT_TREE, Trees};
use crate::{ErrorKind, Result};
use std::ops::Range;

const SECTOR: u64 = 4096;
/// A drive can take seconds for each, and one with more is better copied by ddrescue.
const MOST_IN_ZONE: usize = 64;

/// The sectors of one zone that did not read, counted from its start, in order.
#[derive(Clone, Debug, Default)]
pub(super) struct BadSectors(pub(super) Vec<Range<u64>>);

impl BadSectors {
    /// Reads a piece of the zone. What does not read is noted, and left as zeros.
    pub(super) fn read(&mut self, replica: &Replica, piece: &Range<u64>) -> Result<AlignedBuffer> {
        let Replica { device, zone, .. } = replica;
        let mut bytes = AlignedBuffer::zeroed(to_usize(piece.end - piece.start));
        match device.read(zone.start + piece.start, &mut bytes) {
            Err(error) if matches!(error.kind(), ErrorKind::Os(_)) => {}
            result => return result.map(|()| bytes),
        }
        let starts = piece.clone().step_by(to_usize(SECTOR));
        for (start, sector) in starts.zip(bytes.chunks_mut(to_usize(SECTOR))) {
            if let Err(error) = device.read(zone.start + start, sector) {
                if self.0.len() == MOST_IN_ZONE {
                    return Err(error.within(format_args!(
                        "{replica} has over {MOST_IN_ZONE} bad sectors, so copy the drive to a good one with ddrescue"
                    )));
                }
                sector.fill(0);
                self.0.push(start..start + sector.len() as u64);
            }
        }
        Ok(bytes)
    }

    pub(super) fn contains(&self, offset: u64) -> bool {
        self.0.iter().any(|sector| sector.contains(&offset))
    }

    /// The parts of `piece` that lie between them.
    pub(super) fn readable_parts(&self, piece: &Range<u64>) -> Vec<Range<u64>> {
        let (mut parts, mut start) = (Vec::new(), piece.start);
        for sector in self.0.iter().filter(|one| one.end > piece.start) {
            parts.push(start..sector.start.min(piece.end));
            start = sector.end;
        }
        parts.push(start..piece.end);
        parts.retain(|part| !part.is_empty());
        parts
    }
}

/// Whether a tree, a file or the fsync log may need these bytes of the column's zones.
pub(super) fn is_in_use(
    state: &FilesystemState,
    group: &GroupZones,
    column: &Column,
    bytes: &Range<u64>,
) -> Result<bool> {
    if bytes.start >= column.needed {
        return Ok(false);
    }
    // Only tree blocks in a chunk of one column lie where their address says.
    if group.chunk.kind.holds_data() || group.columns.len() > 1 {
        return Ok(true);
    }
    let node_size = u64::from(state.superblock.node_size());
    let first = group.chunk.logical + (bytes.start + 1).saturating_sub(node_size);
    let last = group.chunk.logical + bytes.end - 1;
    let mut in_use = state.check_log()?.range(first..=last).next().is_some();
    let keys = Key::new(first, 0, 0)..=Key::new(last, u8::MAX, u64::MAX);
    state.trees().search(EXTENT_TREE, keys, &mut |key, _| {
        in_use |= matches!(key.item_type, Key::EXTENT_ITEM | Key::METADATA_ITEM);
        Ok(())
    })?;
    Ok(in_use)
}

//! Reading tree blocks by logical address, from whichever copy is good.

use super::members::Members;
use super::parity::Row;
use crate::error::{ensure, error};
use crate::format::{BlockRef, Checksum, Chunk, Location, Node, STRIPE_UNIT, Superblock, Uuid};
use crate::narrow::to_usize;
use crate::sort;
use crate::{Error, ErrorKind, Result};
use std::collections::BTreeSet;

pub(crate) struct TreeReader<'a> {
    devices: &'a Members<'a>,
    /// The filesystem's own, and its seeds'.
    fsids: Vec<Uuid>,
    checksum: Checksum,
    node_size: usize,
}

/// The chunk that holds `logical`, among chunks sorted by address.
pub(crate) fn chunk_at(chunks: &[Chunk], logical: u64) -> Option<&Chunk> {
    let after = chunks.partition_point(|chunk| chunk.logical <= logical);
    chunks[..after].last().filter(|chunk| logical < chunk.end())
}

impl<'a> TreeReader<'a> {
    pub(crate) fn new(devices: &'a Members, superblock: &Superblock) -> Result<Self> {
        let node_size = superblock.node_size() as usize;
        ensure!(
            node_size.is_power_of_two() && (4096..=65536).contains(&node_size),
            Corrupt,
            "the superblock gives an impossible node size, {node_size}"
        );
        Ok(Self {
            devices,
            fsids: devices
                .values()
                .map(|(_, own)| own.metadata_uuid())
                .collect(),
            checksum: superblock.checksum()?,
            node_size,
        })
    }

    /// Reads a block through `chunks`. The error is [`ErrorKind::NotFound`] if every copy is on a
    /// missing device.
    pub(crate) fn read(&self, chunks: &[Chunk], wanted: BlockRef) -> Result<Node> {
        let place = format!("tree block {}", wanted.logical);
        let last = wanted.logical.saturating_add(self.node_size as u64 - 1);
        let chunk = chunk_at(chunks, wanted.logical).filter(|chunk| last < chunk.end());
        let chunk = chunk.ok_or_else(|| error!(Corrupt, "{place} is in no chunk"))?;
        let rebuilds = match chunk.profile.parity() {
            0 => 0,
            _ if self.present_devices(chunk) < chunk.data_stripes() => 0,
            1 => 1,
            // With each other data block, or P, taken for bad as well.
            _ => chunk.data_stripes() + 2,
        };
        let mut failures: Vec<Error> = Vec::new();
        for attempt in 0..chunk.profile.copies() + rebuilds {
            let node = self
                .assemble(chunk, wanted.logical, attempt)
                .and_then(|block| {
                    let node = Node::decode(block, self.checksum)?;
                    node.check_is(wanted, &self.fsids).map(|()| node)
                });
            match node {
                Ok(node) => return Ok(node),
                Err(error) => failures.push(error),
            }
        }
        // A copy that could not be read may be good. What is wrong with one says more than that
        // another is missing.
        let failure = failures.into_iter().min_by_key(|error| match error.kind() {
            ErrorKind::Os(_) => 0,
            ErrorKind::NotFound => 2,
            _ => 1,
        });
        let failure = failure.unwrap_or_else(|| error!(Corrupt, "it has no copy"));
        Err(failure.within(format_args!("{place} has no good copy")))
    }

    fn present_devices(&self, chunk: &Chunk) -> usize {
        let devids = chunk.stripes.iter().map(|stripe| stripe.devid);
        let present = devids.filter(|devid| self.devices.contains_key(devid));
        let present: BTreeSet<u64> = sort::by_insertion(present);
        present.len()
    }

    /// A block may straddle two stripes, on filesystems converted long ago.
    fn assemble(&self, chunk: &Chunk, logical: u64, attempt: usize) -> Result<Vec<u8>> {
        let mut block = Vec::new();
        while block.len() < self.node_size {
            let address = logical + block.len() as u64;
            let copies = chunk.locate(address)?;
            let length = copies[0].length.min((self.node_size - block.len()) as u64);
            let piece = match copies.get(attempt) {
                Some(copy) => self.read_stripe(chunk, Location { length, ..*copy })?,
                None => self.rebuild(
                    chunk,
                    address,
                    Location {
                        length,
                        ..copies[0]
                    },
                    attempt - 1,
                )?,
            };
            // Nearly every block is in one piece.
            if block.is_empty() {
                block = piece;
            } else {
                block.extend(piece);
            }
        }
        Ok(block)
    }

    fn read_stripe(&self, chunk: &Chunk, location: Location) -> Result<Vec<u8>> {
        let devid = chunk.stripes[location.stripe].devid;
        let device = self.devices.get(&devid);
        let (device, _) = device.ok_or_else(|| error!(NotFound, "device {devid} is missing"))?;
        let mut bytes = vec![0; to_usize(location.length)];
        match device.read(location.physical, &mut bytes) {
            Err(error) if error.kind() == ErrorKind::Invalid => Err(error!(Corrupt, "{error}")),
            other => other.map(|()| bytes),
        }
    }

    /// Attempt 0 trusts all other blocks of the row; attempt `n` distrusts block `n - 1` too.
    fn rebuild(
        &self,
        chunk: &Chunk,
        logical: u64,
        lost: Location,
        attempt: usize,
    ) -> Result<Vec<u8>> {
        let (width, data_count) = (chunk.stripes.len(), chunk.data_stripes());
        let wanted = ((logical - chunk.logical) / STRIPE_UNIT % data_count as u64) as usize;
        let within_stripe = lost.physical - chunk.stripes[lost.stripe].physical;
        let blocks = (0..width).map(|index| {
            let stripe = (lost.stripe + width - wanted + index) % width;
            let physical = chunk.stripes[stripe].physical.saturating_add(within_stripe);
            self.read_stripe(
                chunk,
                Location {
                    stripe,
                    physical,
                    ..lost
                },
            )
            .ok()
        });
        let row = Row {
            blocks: blocks.collect(),
            data_count,
        };
        let rebuilt = row.rebuild(wanted, attempt.checked_sub(1).unwrap_or(wanted));
        rebuilt.ok_or_else(|| error!(NotFound, "too many devices are missing to rebuild it"))
    }
}

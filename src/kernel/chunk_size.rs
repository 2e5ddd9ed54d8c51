//! How many stripes a chunk gets and how long they are. The numbers are the kernel's.

use crate::format::{Chunk, Key, Kind, Node, Profile, STRIPE_UNIT, Superblock};
use crate::narrow::at_most;
use crate::units::{GIB, MIB};

const MAX_DATA_CHUNK: u64 = 10 * GIB;
const MAX_STRIPE: u64 = GIB;
/// Beside its reserve, the kernel needs this much metadata to move a chunk.
pub(crate) const METADATA_FOR_A_MOVE: u64 = 8 * MIB;

/// The units of a filesystem that chunks are sized by.
#[derive(Clone, Copy)]
pub(crate) struct Grain {
    /// `None` for a regular filesystem.
    pub(crate) zone_size: Option<u64>,
    pub(crate) node_size: u32,
}

/// The bounds on one chunk.
#[derive(Clone, Copy)]
pub(crate) struct Sizing {
    zoned: bool,
    max_chunk: u64,
    /// The stripe length to look for.
    pub(crate) max_stripe: u64,
    /// The most devices to take.
    pub(crate) max_devices: usize,
}

impl Sizing {
    /// `volume_size` counts the writable devices.
    pub(crate) fn new(grain: Grain, kind: Kind, profile: Profile, volume_size: u64) -> Self {
        let tenth = volume_size / 10;
        let (max_chunk, max_stripe) = match grain.zone_size {
            Some(zone) => {
                let by_kind = match kind {
                    Kind::Data | Kind::Mixed => MAX_DATA_CHUNK,
                    Kind::Metadata => zone,
                    Kind::System => 2 * zone,
                };
                // Zone sizes are powers of two.
                ((by_kind.min(tenth) & !(zone - 1)).max(zone), zone)
            }
            None => {
                let by_kind = match kind {
                    Kind::Data | Kind::Mixed => MAX_DATA_CHUNK,
                    Kind::Metadata if volume_size > 50 * GIB => GIB,
                    Kind::Metadata => 256 * MIB,
                    Kind::System => 32 * MIB,
                };
                (by_kind.min(tenth), by_kind.min(MAX_STRIPE))
            }
        };
        let mut max_devices = profile.min_devices();
        if profile.is_striped() {
            max_devices = Self::widest_item(grain, kind);
            if grain.zone_size.is_some() {
                // A zone cannot be shortened, so the chunk gets fewer of them.
                let stripes = at_most(max_chunk / max_stripe, max_devices);
                max_devices = max_devices.min(stripes.saturating_mul(profile.copies()));
            }
            max_devices -= max_devices % profile.copies();
        }
        Self {
            zoned: grain.zone_size.is_some(),
            max_chunk,
            max_stripe,
            max_devices,
        }
    }

    /// The same on a regular filesystem whose kernel aims at chunks of `chunk_size` for this kind.
    pub(crate) fn aiming_at(self, chunk_size: u64, volume_size: u64) -> Self {
        Self {
            max_chunk: chunk_size.min(volume_size / 10),
            max_stripe: chunk_size.min(MAX_STRIPE),
            ..self
        }
    }

    /// A chunk item must fit in a leaf. A system chunk must fit in the superblock beside another.
    fn widest_item(grain: Grain, kind: Kind) -> usize {
        let in_leaf = Chunk::stripes_fitting(Node::max_item_size(grain.node_size as usize));
        let beside_another = Superblock::SYSTEM_ARRAY_SIZE - 2 * Key::SIZE - Chunk::item_size(1);
        match kind {
            Kind::System => in_leaf.min(Chunk::stripes_fitting(beside_another)),
            _ => in_leaf,
        }
    }

    /// The stripe length when the tightest of the chosen devices has `room` for each stripe.
    pub(crate) fn stripe_length(&self, room: u64, data_stripes: u64) -> u64 {
        if self.zoned {
            return self.max_stripe;
        }
        let mut length = room;
        if room * data_stripes > self.max_chunk {
            length = room.min(
                (self.max_chunk / data_stripes)
                    .max(1)
                    .next_multiple_of(16 * MIB),
            );
        }
        length / STRIPE_UNIT * STRIPE_UNIT
    }
}

//! Chunks: the chunk item, the superblock's array of them, and where their bytes lie.

use super::{Key, Kind, Profile, Uuid};
use crate::Result;
use crate::bytes::{array_at, put, u16_at, u32_at, u64_at};
use crate::error::{ensure, error};
use crate::narrow::{to_u32, to_usize};
use crate::units::KIB;

/// Striped profiles move on to the next stripe after this many bytes.
pub const STRIPE_UNIT: u64 = 64 * KIB;

const HEADER_SIZE: usize = 48;
const STRIPE_SIZE: usize = 32;
const EXTENT_TREE: u64 = 2;
/// The kernel counts a chunk's stripe units in 32 bits.
const LENGTH_LIMIT: u64 = u32::MAX as u64 * STRIPE_UNIT;

/// A chunk's extent on one device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stripe {
    /// The device.
    pub devid: u64,
    /// Where the extent starts on it.
    pub physical: u64,
    /// The device's UUID.
    pub dev_uuid: Uuid,
}

/// A range of logical addresses and the device extents behind it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chunk {
    /// Its first logical address.
    pub logical: u64,
    /// Its length in logical addresses.
    pub length: u64,
    /// What it holds.
    pub kind: Kind,
    /// How it is spread.
    pub profile: Profile,
    /// Its extents, in the order of the chunk item.
    pub stripes: Vec<Stripe>,
}

/// One place that holds a logical address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    /// The index into [`Chunk::stripes`].
    pub stripe: usize,
    /// The offset on that stripe's device.
    pub physical: u64,
    /// How many bytes follow there without a break.
    pub length: u64,
}

impl Chunk {
    /// The size of a chunk item with so many stripes.
    pub const fn item_size(stripes: usize) -> usize {
        HEADER_SIZE + STRIPE_SIZE * stripes
    }

    /// The most stripes that fit in a chunk item of `bytes`.
    pub(crate) const fn stripes_fitting(bytes: usize) -> usize {
        (bytes - HEADER_SIZE) / STRIPE_SIZE
    }

    /// The `type` field: kind and profile together.
    pub fn type_bits(&self) -> u64 {
        self.kind as u64 | self.profile as u64
    }

    /// How many stripes add to its length.
    pub fn data_stripes(&self) -> usize {
        self.profile.data_stripes(self.stripes.len())
    }

    /// The length of each device extent.
    pub fn stripe_length(&self) -> u64 {
        self.length / self.data_stripes().max(1) as u64
    }

    /// The first logical address after it.
    pub fn end(&self) -> u64 {
        self.logical.saturating_add(self.length)
    }

    /// Checks that the stripes suit the profile and that no address overflows.
    pub fn check(&self) -> Result<()> {
        let check = || {
            self.profile.check_stripe_count(self.stripes.len())?;
            let (length, rows) = (self.length, self.data_stripes() as u64);
            let unit = if rows > 1 { STRIPE_UNIT } else { 4 * KIB };
            ensure!(
                length != 0 && length % (rows * unit) == 0,
                Invalid,
                "length {length} does not divide into {rows} stripes of whole {unit}-byte units"
            );
            ensure!(
                length < LENGTH_LIMIT,
                Invalid,
                "length {length} is more than the kernel takes"
            );
            let overflows = |stripe: &Stripe| stripe.physical.checked_add(length / rows).is_none();
            ensure!(
                self.logical.checked_add(length).is_some() && !self.stripes.iter().any(overflows),
                Invalid,
                "an address overflows"
            );
            Ok(())
        };
        check().map_err(|error| error.within(format_args!("chunk {}", self.logical)))
    }

    /// The chunk item, as the kernel writes it for a filesystem with this sector size.
    pub fn encode(&self, sector_size: u32) -> Result<Vec<u8>> {
        self.check()?;
        ensure!(
            sector_size.is_power_of_two() && (4096..=65536).contains(&sector_size),
            Invalid,
            "sector size {sector_size} is not a power of two from 4096 to 65536"
        );
        ensure!(
            (self.logical | self.length) % u64::from(sector_size) == 0,
            Invalid,
            "chunk {}: its address and length must be whole sectors of {sector_size} bytes",
            self.logical
        );
        let sub_stripes: u16 = if self.profile == Profile::Raid10 {
            2
        } else {
            1
        };
        let stripe_count = u16::try_from(self.stripes.len()).expect("the check bounds it");
        let mut item = vec![0; Self::item_size(self.stripes.len())];
        put(&mut item, 0, &self.length.to_le_bytes());
        put(&mut item, 8, &EXTENT_TREE.to_le_bytes());
        put(&mut item, 16, &STRIPE_UNIT.to_le_bytes());
        put(&mut item, 24, &self.type_bits().to_le_bytes());
        put(&mut item, 32, &to_u32(STRIPE_UNIT).to_le_bytes());
        put(&mut item, 36, &to_u32(STRIPE_UNIT).to_le_bytes());
        put(&mut item, 40, &sector_size.to_le_bytes());
        put(&mut item, 44, &stripe_count.to_le_bytes());
        put(&mut item, 46, &sub_stripes.to_le_bytes());
        let records = item[HEADER_SIZE..].chunks_exact_mut(STRIPE_SIZE);
        for (record, stripe) in records.zip(&self.stripes) {
            put(record, 0, &stripe.devid.to_le_bytes());
            put(record, 8, &stripe.physical.to_le_bytes());
            put(record, 16, &stripe.dev_uuid);
        }
        Ok(item)
    }

    /// Decodes the chunk item at the start of `bytes`. `logical` is the offset of its key.
    pub fn decode(logical: u64, bytes: &[u8]) -> Result<Self> {
        let damaged = |cause: &dyn std::fmt::Display| error!(Corrupt, "chunk {logical}: {cause}");
        let cut_short = || damaged(&"the item is cut short");
        let header = bytes.get(..HEADER_SIZE).ok_or_else(cut_short)?;
        let end = Self::item_size(u16_at(header, 44).into());
        let records = bytes.get(HEADER_SIZE..end).ok_or_else(cut_short)?;
        let (kind, profile) = Profile::split_type(u64_at(header, 24)).map_err(|e| damaged(&e))?;
        if u64_at(header, 16) != STRIPE_UNIT {
            return Err(damaged(&"its stripe unit is not 64 KiB"));
        }
        if profile == Profile::Raid10 && u16_at(header, 46) != 2 {
            return Err(damaged(&"raid10 needs 2 sub-stripes"));
        }
        if logical
            .checked_rem(u32_at(header, 40).into())
            .unwrap_or(logical)
            != 0
        {
            return Err(damaged(&"it does not start on a sector"));
        }
        let stripes = records.chunks_exact(STRIPE_SIZE).map(|record| Stripe {
            devid: u64_at(record, 0),
            physical: u64_at(record, 8),
            dev_uuid: array_at(record, 16),
        });
        let chunk = Self {
            logical,
            length: u64_at(header, 0),
            kind,
            profile,
            stripes: stripes.collect(),
        };
        chunk.check().map_err(|cause| error!(Corrupt, "{cause}"))?;
        Ok(chunk)
    }

    /// Decodes the used part of a superblock's system chunk array.
    pub fn decode_system_array(mut array: &[u8]) -> Result<Vec<Self>> {
        let mut chunks = Vec::new();
        while !array.is_empty() {
            ensure!(array.len() >= Key::SIZE, Corrupt, "a key is cut short");
            let key = Key::decode(array);
            ensure!(
                key.item_type == Key::CHUNK_ITEM,
                Corrupt,
                "an item has type {}, which is not a chunk",
                key.item_type
            );
            let chunk = Self::decode(key.offset, &array[Key::SIZE..])?;
            ensure!(
                chunk.kind == Kind::System,
                Corrupt,
                "chunk {} holds {}",
                chunk.logical,
                chunk.kind
            );
            array = &array[Key::SIZE + Self::item_size(chunk.stripes.len())..];
            chunks.push(chunk);
        }
        Ok(chunks)
    }

    /// Every copy of the byte at `logical`. Parity is not a copy.
    ///
    /// Data that the kernel wrote under a raid-stripe-tree lies where that tree says instead.
    pub fn locate(&self, logical: u64) -> Result<Vec<Location>> {
        self.check()?;
        ensure!(
            (self.logical..self.end()).contains(&logical),
            Invalid,
            "address {logical} is outside chunk {}",
            self.logical
        );
        let offset = logical - self.logical;
        let (first, within_stripe, length) = if self.profile.is_striped() {
            let (unit, within_unit) = (offset / STRIPE_UNIT, offset % STRIPE_UNIT);
            let width = self.data_stripes() as u64;
            let (row, column) = (unit / width, unit % width);
            // Parity profiles turn by one stripe with each row.
            let first = match self.profile.parity() {
                0 => to_usize(column) * self.profile.copies(),
                _ => to_usize((row + column) % self.stripes.len() as u64),
            };
            let length = (STRIPE_UNIT - within_unit).min(self.length - offset);
            (first, row * STRIPE_UNIT + within_unit, length)
        } else {
            (0, offset, self.length - offset)
        };
        let copies = (first..first + self.profile.copies()).map(|stripe| Location {
            stripe,
            physical: self.stripes[stripe].physical + within_stripe,
            length,
        });
        Ok(copies.collect())
    }
}

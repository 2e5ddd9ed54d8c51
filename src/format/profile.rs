//! What a chunk holds and how it is laid out: the two halves of its `type`.

use crate::Result;
use crate::error::{ensure, error};
use std::ffi::CStr;

const KIND_BITS: u64 = 0b111;

/// What a chunk holds. The values are btrfs' block-group flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// File contents.
    Data = 1,
    /// The chunk tree. Policies treat it as metadata.
    System = 2,
    /// The other trees.
    Metadata = 4,
    /// Data and metadata together.
    Mixed = 5,
}

impl Kind {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Data, Self::Metadata, Self::System, Self::Mixed];

    /// The kind with exactly these flags.
    pub fn from_bits(bits: u64) -> Result<Self> {
        let found = Self::ALL.iter().find(|kind| **kind as u64 == bits);
        found
            .copied()
            .ok_or_else(|| error!(Invalid, "unknown chunk kind {bits:#x}"))
    }

    /// Data or mixed.
    pub fn holds_data(self) -> bool {
        matches!(self, Self::Data | Self::Mixed)
    }

    /// Metadata, system or mixed.
    pub fn holds_metadata(self) -> bool {
        self != Self::Data
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::Data => c"data",
            Self::System => c"system",
            Self::Metadata => c"metadata",
            Self::Mixed => c"mixed",
        }
    }
}

/// How a chunk is spread over devices. The values are btrfs' block-group flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// One copy.
    Single = 0,
    /// Striped.
    Raid0 = 0x8,
    /// Two copies on two devices.
    Raid1 = 0x10,
    /// Two copies on one device.
    Dup = 0x20,
    /// Striped over mirrored pairs.
    Raid10 = 0x40,
    /// Striped with one parity.
    Raid5 = 0x80,
    /// Striped with two parities.
    Raid6 = 0x100,
    /// Three copies on three devices.
    Raid1c3 = 0x200,
    /// Four copies on four devices.
    Raid1c4 = 0x400,
}

impl Profile {
    /// Every profile.
    pub const ALL: &[Self] = &[
        Self::Single,
        Self::Dup,
        Self::Raid0,
        Self::Raid1,
        Self::Raid1c3,
        Self::Raid1c4,
        Self::Raid10,
        Self::Raid5,
        Self::Raid6,
    ];

    /// The profile with exactly these flags.
    pub fn from_bits(bits: u64) -> Result<Self> {
        let found = Self::ALL.iter().find(|profile| **profile as u64 == bits);
        found
            .copied()
            .ok_or_else(|| error!(Invalid, "unknown profile {bits:#x}"))
    }

    /// Splits a chunk's or block group's `type`.
    pub fn split_type(chunk_type: u64) -> Result<(Kind, Self)> {
        let kind = Kind::from_bits(chunk_type & KIND_BITS)?;
        Ok((kind, Self::from_bits(chunk_type & !KIND_BITS)?))
    }

    /// How many times each byte is stored, parity aside. Copies are neighbouring stripes.
    pub fn copies(self) -> usize {
        match self {
            Self::Single | Self::Raid0 | Self::Raid5 | Self::Raid6 => 1,
            Self::Dup | Self::Raid1 | Self::Raid10 => 2,
            Self::Raid1c3 => 3,
            Self::Raid1c4 => 4,
        }
    }

    /// How many stripes of each row are parity.
    pub fn parity(self) -> usize {
        match self {
            Self::Raid5 => 1,
            Self::Raid6 => 2,
            _ => 0,
        }
    }

    /// Whether it spreads over as many devices as it can get.
    pub fn is_striped(self) -> bool {
        matches!(self, Self::Raid0 | Self::Raid10 | Self::Raid5 | Self::Raid6)
    }

    /// Whether it keeps copies on different devices, which fault domains then keep apart.
    pub fn mirrors_across_devices(self) -> bool {
        self.copies() > self.stripes_per_device()
    }

    /// 2 for dup, otherwise 1.
    pub fn stripes_per_device(self) -> usize {
        if self == Self::Dup { 2 } else { 1 }
    }

    /// The fewest devices that a chunk can have.
    pub fn min_devices(self) -> usize {
        (self.copies() + self.parity()) / self.stripes_per_device()
    }

    /// How many of a chunk's `stripes` add to its length.
    pub fn data_stripes(self, stripes: usize) -> usize {
        stripes.saturating_sub(self.parity()) / self.copies()
    }

    pub(crate) fn check_stripe_count(self, stripes: usize) -> Result<()> {
        let rows = self.data_stripes(stripes);
        ensure!(
            rows * self.copies() + self.parity() == stripes
                && (rows == 1 || rows > 1 && self.is_striped())
                && stripes <= u16::MAX.into(),
            Invalid,
            "a {self} chunk cannot have {stripes} stripes"
        );
        Ok(())
    }

    /// Whether a zoned filesystem can hold `kind` in this profile.
    pub fn check_zoned(self, kind: Kind, raid_stripe_tree: bool) -> Result<()> {
        ensure!(
            kind != Kind::Mixed,
            Unsupported,
            "zoned volumes cannot have mixed block groups"
        );
        ensure!(
            self.parity() == 0,
            Unsupported,
            "zoned volumes cannot have {self}"
        );
        ensure!(
            kind != Kind::Data || self == Self::Single || raid_stripe_tree,
            Unsupported,
            "{self} data on a zoned volume needs the raid-stripe-tree"
        );
        Ok(())
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::Single => c"single",
            Self::Raid0 => c"raid0",
            Self::Raid1 => c"raid1",
            Self::Dup => c"dup",
            Self::Raid10 => c"raid10",
            Self::Raid5 => c"raid5",
            Self::Raid6 => c"raid6",
            Self::Raid1c3 => c"raid1c3",
            Self::Raid1c4 => c"raid1c4",
        }
    }
}

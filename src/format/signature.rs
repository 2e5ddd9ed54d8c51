//! Telling what a device holds from its first block.

use crate::bytes::is_zero;
use std::ffi::CStr;

/// What a device holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Nothing that we can see.
    Empty = 0,
    /// Data without a signature that we know.
    Unknown = 1,
    /// A btrfs filesystem.
    Btrfs = 2,
    /// A zonefs filesystem.
    Zonefs = 3,
    /// An f2fs filesystem.
    F2fs = 4,
    /// The metadata of a dm-zoned target.
    DmZoned = 5,
    /// An XFS filesystem.
    Xfs = 6,
    /// An ext4 filesystem, or ext2 or ext3, which share its magic.
    Ext4 = 7,
}

/// Weakest last: the magic of ext4 is only two bytes.
const SIGNATURES: [(Content, usize, &[u8]); 7] = [
    (Content::Btrfs, 64, super::superblock::MAGIC),
    (Content::Btrfs, 64, super::superblock::MKFS_MAGIC),
    (Content::Zonefs, 0, b"SFOZ"),
    (Content::DmZoned, 0, b"DBZD"),
    (Content::Xfs, 0, b"XFSB"),
    (Content::F2fs, 1024, &[0x10, 0x20, 0xf5, 0xf2]),
    (Content::Ext4, 1080, &[0x53, 0xef]),
];

impl Content {
    pub(crate) const ALL: &[Self] = &[
        Self::Empty,
        Self::Unknown,
        Self::Btrfs,
        Self::Zonefs,
        Self::F2fs,
        Self::DmZoned,
        Self::Xfs,
        Self::Ext4,
    ];

    /// Looks for a signature in the first 4096 bytes of a device.
    pub fn of_first_block(block: &[u8]) -> Self {
        let matches = |(_, offset, magic): &&(Self, usize, &[u8])| {
            block
                .get(*offset..)
                .is_some_and(|rest| rest.starts_with(magic))
        };
        match SIGNATURES.iter().find(matches) {
            Some((content, ..)) => *content,
            None if is_zero(block) => Self::Empty,
            None => Self::Unknown,
        }
    }

    /// Whether it is the known signature of something other than btrfs.
    pub fn is_foreign(self) -> bool {
        !matches!(self, Self::Empty | Self::Unknown | Self::Btrfs)
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::Empty => c"nothing",
            Self::Unknown => c"unknown data",
            Self::Btrfs => c"btrfs",
            Self::Zonefs => c"zonefs",
            Self::F2fs => c"f2fs",
            Self::DmZoned => c"dm-zoned",
            Self::Xfs => c"XFS",
            Self::Ext4 => c"ext4",
        }
    }
}

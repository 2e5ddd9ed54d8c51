//! Telling what a device holds from the signatures at its start and its end.

use crate::bytes::is_zero;
use crate::units::KIB;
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
    /// A LUKS encrypted volume.
    Luks = 8,
    /// An LVM physical volume.
    Lvm = 9,
    /// A member of an md RAID array.
    MdRaid = 10,
    /// Linux swap space.
    Swap = 11,
    /// A GPT or MBR partition table.
    PartitionTable = 12,
    /// An NTFS filesystem.
    Ntfs = 13,
    /// A member of a ZFS pool.
    Zfs = 14,
    /// A FAT or exFAT filesystem.
    Fat = 15,
    /// A bcache or bcachefs device.
    Bcache = 16,
    /// A byte-for-byte copy of a zoned btrfs drive, on a plain disk or in a file.
    ZonedCopy = 17,
}

/// Weakest last: the magic of ext4 is only two bytes.
const SIGNATURES: &[(Content, usize, &[u8])] = &[
    (Content::Btrfs, 64, super::superblock::MAGIC),
    (Content::Btrfs, 64, super::superblock::MKFS_MAGIC),
    (Content::Zonefs, 0, b"SFOZ"),
    (Content::DmZoned, 0, b"DBZD"),
    (Content::Xfs, 0, b"XFSB"),
    (Content::F2fs, 1024, &[0x10, 0x20, 0xf5, 0xf2]),
    (Content::Luks, 0, b"LUKS\xba\xbe"),
    (Content::Lvm, 24, b"LVM2 001"),
    (Content::Lvm, 512 + 24, b"LVM2 001"),
    (Content::Lvm, 1024 + 24, b"LVM2 001"),
    (Content::Lvm, 1536 + 24, b"LVM2 001"),
    (Content::MdRaid, 0, &MD_MAGIC.to_le_bytes()),
    (Content::MdRaid, 4096, &MD_MAGIC.to_le_bytes()),
    // At the end of the first page, whatever its size.
    (Content::Swap, 4096 - 10, b"SWAPSPACE2"),
    (Content::Swap, 8192 - 10, b"SWAPSPACE2"),
    (Content::Swap, 16384 - 10, b"SWAPSPACE2"),
    (Content::Swap, 65536 - 10, b"SWAPSPACE2"),
    (Content::Ntfs, 3, b"NTFS    "),
    (Content::Fat, 3, b"EXFAT   "),
    (Content::Fat, 54, b"FAT1"),
    (Content::Fat, 82, b"FAT32   "),
    (Content::Bcache, 4096 + 24, b"\xc6\x85\x73\xf6"),
    (Content::PartitionTable, 512, b"EFI PART"),
    (Content::PartitionTable, 4096, b"EFI PART"),
    (Content::Ext4, 1080, &[0x53, 0xef]),
];
const MD_MAGIC: u32 = 0xa92b_4efc;
/// Starts each uberblock, in the byte order of its writer. They fill a label's second half.
const ZFS_MAGIC: u64 = 0x00ba_b10c;
const ZFS_UBERBLOCKS: usize = 128 << 10;

fn has_uberblock(head: &[u8]) -> bool {
    let magics = [ZFS_MAGIC.to_le_bytes(), ZFS_MAGIC.to_be_bytes()];
    let mut blocks = head.get(ZFS_UBERBLOCKS..).unwrap_or_default().chunks(1024);
    blocks.any(|block| magics.iter().any(|magic| block.starts_with(magic)))
}

/// A boot loader leaves the same two bytes on a btrfs disk, so a partition must be defined too.
fn has_mbr_partition(head: &[u8]) -> bool {
    let Some([table @ .., 0x55, 0xaa]) = head.get(446..512) else {
        return false;
    };
    table.chunks(16).all(|entry| entry[0] & 0x7f == 0)
        && table.chunks(16).any(|entry| entry[4] != 0)
}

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
        Self::Luks,
        Self::Lvm,
        Self::MdRaid,
        Self::Swap,
        Self::PartitionTable,
        Self::Ntfs,
        Self::Zfs,
        Self::Fat,
        Self::Bcache,
        Self::ZonedCopy,
    ];

    /// How much of a device's start has all the signatures that we know.
    pub(crate) const HEAD_SIZE: u64 = 256 * KIB;

    /// Where md's formats 1.0 and 0.90 keep their superblocks on a device of `size`.
    pub(crate) fn md_offsets(size: u64) -> impl Iterator<Item = u64> {
        let before_end =
            move |(unit, count): (u64, u64)| Some((size / unit).checked_sub(count)? * unit);
        [(4 * KIB, 2), (64 * KIB, 1)]
            .into_iter()
            .filter_map(before_end)
    }

    /// Whether a block at one of [`Self::md_offsets`] is such a superblock.
    pub(crate) fn is_md_superblock(block: &[u8]) -> bool {
        block.starts_with(&MD_MAGIC.to_le_bytes()) || block.starts_with(&MD_MAGIC.to_be_bytes())
    }

    /// Looks for a signature in the first bytes of a device. Most are within 4096 bytes, and all
    /// within 256 KiB.
    pub fn of_first_block(block: &[u8]) -> Self {
        let matches = |(_, offset, magic): &&(Self, usize, &[u8])| {
            block
                .get(*offset..)
                .is_some_and(|rest| rest.starts_with(magic))
        };
        match SIGNATURES.iter().find(matches) {
            Some((content, ..)) => *content,
            None if has_mbr_partition(block) => Self::PartitionTable,
            None if has_uberblock(block) => Self::Zfs,
            None if is_zero(block) => Self::Empty,
            None => Self::Unknown,
        }
    }

    /// Whether it is the known signature of something other than a btrfs that can be written to.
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
            Self::Luks => c"LUKS",
            Self::Lvm => c"LVM",
            Self::MdRaid => c"md RAID",
            Self::Swap => c"swap",
            Self::PartitionTable => c"a partition table",
            Self::Ntfs => c"NTFS",
            Self::Zfs => c"ZFS",
            Self::Fat => c"FAT",
            Self::Bcache => c"bcache",
            Self::ZonedCopy => c"a copy of a zoned btrfs drive",
        }
    }
}

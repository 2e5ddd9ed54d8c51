//! The superblock's feature and state flags, by the names that the kernel has for them in sysfs.

use super::Superblock;
use crate::Error;
use crate::error::error;

/// A feature that a filesystem uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Feature {
    pub(crate) bit: u32,
    /// Whether a kernel without it can still mount read-only.
    pub(crate) read_only_compatible: bool,
    /// Its file in /sys/fs/btrfs/features; `None` if we do not know the bit.
    pub(crate) name: Option<&'static str>,
}

/// Every kernel that has zoned mode has the bits that are not listed in sysfs: 0 and 5.
const UNLISTED_INCOMPAT: u64 = 1 | 1 << 5;
const INCOMPAT: [(u32, &str); 15] = [
    (1, "default_subvol"),
    (2, "mixed_groups"),
    (3, "compress_lzo"),
    (4, "compress_zstd"),
    (6, "extended_iref"),
    (7, "raid56"),
    (8, "skinny_metadata"),
    (9, "no_holes"),
    (10, "metadata_uuid"),
    (11, "raid1c34"),
    (12, "zoned"),
    (13, "extent_tree_v2"),
    (14, "raid_stripe_tree"),
    (16, "simple_quota"),
    (17, "remap_tree"),
];
const NOT_UNDERSTOOD: [&str; 2] = ["extent_tree_v2", "remap_tree"];
const COMPAT_RO: [(u32, &str); 4] = [
    (0, "free_space_tree"),
    (1, "free_space_tree"),
    (2, "verity"),
    (3, "block_group_tree"),
];

impl Feature {
    /// Whether we know where the trees of a filesystem with it lie, and what they mean.
    pub(crate) fn is_understood(self) -> bool {
        self.read_only_compatible
            || self
                .name
                .is_some_and(|name| !NOT_UNDERSTOOD.contains(&name))
    }
}

impl std::fmt::Display for Feature {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let field = ["incompat", "compat_ro"][usize::from(self.read_only_compatible)];
        let mask = 1u64 << self.bit;
        match self.name {
            Some(name) => write!(out, "{name} ({field} flag {mask:#x})"),
            None => write!(out, "the unknown {field} flag {mask:#x}"),
        }
    }
}

/// The features that these flags stand for.
fn features_in(incompat: u64, compat_ro: u64) -> impl Iterator<Item = Feature> {
    let of = |flags: u64, names: &'static [(u32, &str)], read_only_compatible| {
        let set = (0..u64::BITS).filter(move |bit| flags >> bit & 1 != 0);
        set.map(move |bit| Feature {
            bit,
            read_only_compatible,
            name: names.iter().find(|one| one.0 == bit).map(|one| one.1),
        })
    };
    of(incompat & !UNLISTED_INCOMPAT, &INCOMPAT, false).chain(of(compat_ro, &COMPAT_RO, true))
}

/// Why a chunk tree could not be read: a feature that changes its format, or else `error`.
pub(crate) fn blame_feature(incompat: u64, error: Error) -> Error {
    match features_in(incompat, 0).find(|feature| !feature.is_understood()) {
        Some(feature) => error!(
            Unsupported,
            "the filesystem has {feature}, which this version cannot read"
        ),
        None => error,
    }
}

impl Superblock {
    /// The features that a kernel needs to mount it, or to mount it writable.
    pub(crate) fn features(&self) -> impl Iterator<Item = Feature> {
        features_in(self.incompat_flags(), self.compat_ro_flags())
    }

    /// False for the entries of programs that use the ring without a filesystem.
    pub(crate) fn names_trees(&self) -> bool {
        self.root().logical != 0 || self.chunk_root().logical != 0
    }
}

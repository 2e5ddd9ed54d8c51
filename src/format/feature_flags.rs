//! The feature bits that decide how a filesystem is read, from a superblock or from a mount.

pub(crate) const COMPAT_RO_BLOCK_GROUP_TREE: u64 = 1 << 3;
const INCOMPAT_ZONED: u64 = 1 << 12;
const INCOMPAT_RAID_STRIPE_TREE: u64 = 1 << 14;

#[derive(Clone, Copy)]
pub(crate) struct FeatureFlags {
    pub(crate) compat_ro: u64,
    pub(crate) incompat: u64,
}

impl FeatureFlags {
    pub(crate) fn is_zoned(self) -> bool {
        self.incompat & INCOMPAT_ZONED != 0
    }

    pub(crate) fn has_raid_stripe_tree(self) -> bool {
        self.incompat & INCOMPAT_RAID_STRIPE_TREE != 0
    }
}

//! What the kernel demands of a superblock's fields, beyond the checksum.

use super::{COMPAT_RO_BLOCK_GROUP_TREE, Superblock};
use crate::bytes::u32_at;

const LEAF_SIZE: usize = 152;
const STRIPE_SIZE: usize = 156;
const NO_HOLES: u64 = 1 << 9;
const VALID_FREE_SPACE_TREE: u64 = 1 << 1;
/// Every filesystem has this many trees.
const FEWEST_TREE_BLOCKS: u64 = 6;

impl Superblock {
    /// Names a field whose value makes every kernel refuse the mount, if there is one.
    pub(crate) fn impossible_field(&self) -> Option<&'static str> {
        let (sector, node) = (self.sector_size(), self.node_size());
        let has_what_groups_need = self.compat_ro_flags() & VALID_FREE_SPACE_TREE != 0
            && self.incompat_flags() & NO_HOLES != 0;
        let rules = [
            ("sectorsize", sector.is_power_of_two() && sector >= 2048),
            ("nodesize", node >= sector),
            ("leafsize", u32_at(self.as_bytes(), LEAF_SIZE) == node),
            (
                "stripesize",
                u32_at(self.as_bytes(), STRIPE_SIZE).is_power_of_two(),
            ),
            ("num_devices", self.num_devices() != 0),
            (
                "bytes_used",
                self.bytes_used() >= FEWEST_TREE_BLOCKS * u64::from(node),
            ),
            (
                "dev_item.fsid",
                self.dev_item().fsid == self.metadata_uuid(),
            ),
            (
                "compat_ro_flags",
                self.compat_ro_flags() & COMPAT_RO_BLOCK_GROUP_TREE == 0 || has_what_groups_need,
            ),
        ];
        rules.into_iter().find(|rule| !rule.1).map(|rule| rule.0)
    }
}

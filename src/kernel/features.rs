//! Which features of a filesystem a kernel has, where sysfs cannot be asked.

use super::behaviour::Behaviour;
use super::presence::Presence;
use super::release::Kernel;

/// Whether `kernel` mounts a filesystem with the feature that has this name in sysfs.
pub(crate) fn has_feature(kernel: &Kernel, name: &str) -> Presence {
    match name {
        // Only a kernel that was built for experiments has these.
        "raid_stripe_tree" | "extent_tree_v2" | "remap_tree" => Presence::May,
        "simple_quota" => kernel.has(Behaviour::MountsSimpleQuota),
        // Linux 6.1 has all others.
        _ => Presence::Yes,
    }
}

//! Which features of a filesystem a kernel has, where sysfs cannot be asked.

use super::presence::Presence;
use super::release::Kernel;
use super::version::Version;

/// By their names in sysfs, with the first series that has each. All others are older than zones.
const FIRST_IN: [(&str, Version); 2] = [
    ("block_group_tree", Version::new(6, 1, 0)),
    ("simple_quota", Version::new(6, 7, 0)),
];
/// Only a kernel that was built for experiments has these.
const EXPERIMENTAL: [&str; 3] = ["raid_stripe_tree", "extent_tree_v2", "remap_tree"];

/// Whether `kernel` mounts a filesystem with the feature of this name.
pub(crate) fn has_feature(kernel: &Kernel, name: &str) -> Presence {
    let first = FIRST_IN.iter().find(|(listed, _)| *listed == name);
    match first {
        _ if EXPERIMENTAL.contains(&name) => Presence::May,
        Some(&(_, first)) => kernel.has_all_of(first),
        None => Presence::Yes,
    }
}

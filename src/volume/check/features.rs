//! The superblock's flags, beside what the running kernel supports.

use super::problem::{Cause, Check, Problem};
use crate::device::Device;
use crate::format::Superblock;
use std::path::Path;

const KERNEL_FEATURES: &str = "/sys/fs/btrfs/features";
/// Written, relocation, error, seeding, and the two of `btrfs-image`.
const HARMLESS_FLAGS: u64 = 0b111 | 0b111 << 32;
/// This one makes the kernel refuse the device that has it. The others count in the newest.
const CHANGING_METADATA_UUID: u64 = 1 << 36;
const CONVERSIONS: [(u64, &str, &str); 4] = [
    (1 << 35, "change of the UUID", "btrfstune -u"),
    (
        CHANGING_METADATA_UUID,
        "change of the metadata UUID",
        "btrfstune -m",
    ),
    (
        1 << 38,
        "conversion to or from the block-group tree",
        "btrfstune --convert-to-block-group-tree, or --convert-from-block-group-tree,",
    ),
    (0b11 << 39, "change of the checksum", "btrfstune --csum"),
];
/// Distributions build their kernels without these.
const EXPERIMENTAL: [&str; 2] = ["raid_stripe_tree", "extent_tree_v2"];

pub(super) fn check_flags(check: &mut Check, device: &Device, own: &Superblock, is_newest: bool) {
    let mut flags = own.flags()
        & if is_newest {
            !HARMLESS_FLAGS
        } else {
            CHANGING_METADATA_UUID
        };
    let devid = own.dev_item().devid;
    for (mask, what, command) in CONVERSIONS {
        if flags & mask != 0 {
            let message = format!("{device}: btrfstune did not finish its {what}");
            let advice =
                format!("run {command} again, from a btrfs-progs that can write to these drives");
            check
                .problems
                .push(Problem::fatal(Cause::Conversion, message, &advice).on(devid));
        }
        flags &= !mask;
    }
    if flags != 0 {
        let message = format!("{device}: the superblock has the unknown flags {flags:#x}");
        let advice = "use the kernel or btrfs-progs that set them";
        check
            .problems
            .push(Problem::fatal(Cause::Feature, message, advice).on(devid));
    }
}

pub(super) fn check_kernel(check: &mut Check, superblock: &Superblock) {
    let folder = Path::new(KERNEL_FEATURES);
    let loaded = folder.is_dir();
    if !loaded {
        check
            .unchecked
            .push("the running kernel's features, since its btrfs module is not loaded".into());
    }
    let mut features = Vec::from_iter(superblock.features());
    features.dedup_by(|one, other| one.name.is_some() && one.name == other.name);
    for feature in features {
        let (fatal, lack) = match feature.name {
            None => (true, "Linux 6.12 and this program do not know"),
            // A kernel without fs-verity hides the name, yet mounts.
            Some("verity") => continue,
            Some(name) if loaded && !folder.join(name).exists() => {
                (true, "the running kernel lacks")
            }
            Some(name) if !loaded && EXPERIMENTAL.contains(&name) => (false, "most kernels lack"),
            Some(_) => continue,
        };
        let advice = match feature.read_only_compatible {
            true => "mount with -o ro, or boot a kernel that has it",
            false => "boot a kernel that has it",
        };
        let message = format!("the filesystem has {feature}, which {lack}");
        check
            .problems
            .push(Problem::fatal(Cause::Feature, message, advice).fatal_if(fatal));
    }
    let size = superblock.sector_size().to_string();
    let supported = std::fs::read_to_string(folder.join("supported_sectorsizes"));
    if supported.is_ok_and(|list| !list.split_whitespace().any(|one| one == size)) {
        let message = format!(
            "the filesystem has sectors of {size} bytes, which the running kernel cannot use"
        );
        check.problems.push(Problem::fatal(
            Cause::Feature,
            message,
            "boot a kernel with pages of that size",
        ));
    }
}

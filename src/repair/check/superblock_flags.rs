//! The superblock's flags, beside what the kernel supports.

use super::problem::{Cause, Check, Problem};
use crate::device::Device;
use crate::format::Superblock;
use crate::kernel::{Behaviour, Presence, has_feature};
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

/// The flags that matter in the newest superblock, and in those of the other devices.
pub(super) const JUDGED_IN_NEWEST: u64 = !HARMLESS_FLAGS;
pub(super) const JUDGED_IN_OTHERS: u64 = CHANGING_METADATA_UUID;

pub(super) fn check_flags(check: &mut Check, device: &Device, own: &Superblock, judged: u64) {
    let mut flags = own.flags() & judged;
    let devid = own.dev_item().devid;
    for (mask, what, command) in CONVERSIONS {
        if flags & mask != 0 {
            let message = format!("{device}: btrfstune did not finish its {what}");
            let advice =
                format!("run {command} again, from a btrfs-progs that can write to these drives");
            let finishes = check.kernel.has(Behaviour::FinishesMetadataUuidChange);
            let refused = !finishes.and(mask == CHANGING_METADATA_UUID);
            let problem = Problem::fatal(Cause::Conversion, message, &advice);
            check.problems.push(problem.fatal_if(refused).on(devid));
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

pub(super) fn check_fields(check: &mut Check, superblock: &Superblock) {
    let advice = "no mount works; copy the files off with \"btrfs restore\", which may accept it";
    check
        .problems
        .extend(superblock.impossible_field().map(|field| {
            let message = format!("the superblock's {field} is impossible");
            Problem::fatal(Cause::Superblock, message, advice)
        }));
}

pub(super) fn check_kernel(check: &mut Check, superblock: &Superblock) {
    let kernel = check.kernel;
    let sysfs = Some(Path::new(KERNEL_FEATURES)).filter(|one| kernel.is_running() && one.is_dir());
    let mut add = |lacks: Presence, what: String, advice: &str| {
        let verb = if lacks == Presence::Yes {
            "lacks"
        } else {
            "may lack"
        };
        let message = format!("the filesystem has {what}, which {kernel} {verb}");
        let problem = Problem::fatal(Cause::Feature, message, advice).fatal_if(lacks);
        check
            .problems
            .extend(lacks.is_possible().then_some(problem));
    };
    let mut features = Vec::from_iter(superblock.features());
    features.dedup_by(|one, other| one.name.is_some() && one.name == other.name);
    for feature in features {
        let lacks = match (feature.name, sysfs) {
            (None, _) => Presence::Yes,
            // A kernel without fs-verity hides the name, yet mounts.
            (Some("verity"), _) => Presence::No,
            (Some(name), Some(sysfs)) => (!sysfs.join(name).exists()).into(),
            (Some(name), None) => !has_feature(&kernel, name),
        };
        let advice = if feature.read_only_compatible {
            "mount with -o ro, or boot a kernel that has it"
        } else {
            "boot a kernel that has it"
        };
        add(lacks, feature.to_string(), advice);
    }
    let size = superblock.sector_size();
    let listed = sysfs.map(|sysfs| std::fs::read_to_string(sysfs.join("supported_sectorsizes")));
    let lacks = match listed {
        Some(Ok(list)) => (!list.split_whitespace().any(|one| one.parse() == Ok(size))).into(),
        // Other sizes depend on the size of a page, which no version tells.
        _ => Presence::May.and(size != 4096),
    };
    let advice = "boot a kernel with pages of that size";
    add(lacks, format!("sectors of {size} bytes"), advice);
}

//! `policy restore`

use super::policy_show::{print_json, print_policy};
use crate::filesystem::MountArgs;
use crate::output::{Format, say};
use crate::policy;
use crate::status::Outcome;
use btrfs_zoned::enforce::restore_policy;

/// Put back a policy record that is gone
///
/// The policy is kept in an extended attribute of the top-level subvolume, which `rsync -X` into
/// that folder removes. This puts it back from this machine's copy, and gives back the sizes that a
/// run had left small. No chunk moves.
///
/// The copies are in /var/lib/btrfs-zoned, or in the folder that BTRFS_ZONED_STATE_DIR names.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    mount: MountArgs,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let found = args.mount.find()?;
    restore_policy(found.mounted()?)?;
    let layout = found.layout()?;
    if format.is_json() {
        print_json(&layout, &layout.caveats());
    } else {
        say!("The policy record is back.\n");
        print_policy(&layout);
        policy::print_caveats(&layout.caveats());
    }
    Ok(())
}

//! `policy clear`

use super::policy_show::print_json;
use crate::filesystem::MountArgs;
use crate::output::{Format, say};
use crate::policy;
use crate::status::Outcome;
use btrfs_zoned::enforce::clear_policy;

/// Take the policy off a mounted filesystem
///
/// Devices that `enforce` trimmed get their sizes back. No chunk moves. This machine's copy of the
/// policy record is removed too.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    mount: MountArgs,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let found = args.mount.find()?;
    clear_policy(found.mounted()?)?;
    let layout = found.layout()?;
    let caveats = layout.caveats();
    if format.is_json() {
        print_json(&layout, &caveats)
    } else if caveats.is_empty() {
        say!("The filesystem has no policy now, and its devices have their full sizes.")
    } else {
        say!("The filesystem has no policy now.");
        policy::print_caveats(&caveats)
    }
    Ok(())
}

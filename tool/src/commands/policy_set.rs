//! `policy set`

use super::policy_show::{print_json, print_policy};
use crate::filesystem::{MountArgs, Named, options_by_devid};
use crate::output::{Format, say, whole};
use crate::policy;
use crate::status::{Failure, Outcome, warn};
use btrfs_zoned::ErrorKind;
use btrfs_zoned::enforce::set_policy;
use btrfs_zoned::shell::quoted;
use std::ffi::OsString;

/// Say what the devices of a mounted filesystem are for
///
/// The policy is stored in the filesystem, so it travels with the disks. What the options do not
/// name is kept. This moves nothing: run `btrfs-zoned enforce` next.
///
/// Example: btrfs-zoned policy set /mnt /dev/nvme0n1:role=metadata /dev/sda:ft=1 /dev/sdb:ft=2
#[derive(clap::Args)]
#[command(after_long_help = policy::OPTIONS_HELP)]
pub struct Args {
    #[command(flatten)]
    mount: MountArgs,
    /// A device of the filesystem, by its path or its devid, and its options
    #[arg(value_name = "DEVICE:OPTIONS", required = true, value_hint = clap::ValueHint::AnyPath)]
    devices: Vec<OsString>,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let named = args.devices.iter().map(|word| Named::parse(word));
    let named: Vec<Named> = named.collect::<Outcome<_>>()?;
    let found = args.mount.find()?;
    let mount = found.mounted()?;
    let changes = options_by_devid(&found, &named)?;
    let caveats = set_policy(mount, &changes).map_err(|error| match error.kind() {
        ErrorKind::Invalid | ErrorKind::NotFound => Failure::usage(error),
        _ => error.into(),
    })?;
    caveats
        .iter()
        .for_each(|caveat| warn(format!("warning: {}", caveat.message)));
    let layout = mount.layout()?;
    if format.is_json() {
        print_json(&layout, &caveats);
        return Ok(());
    }
    say!("The policy is stored. Nothing has moved yet.\n");
    print_policy(&layout);
    say!("\nTo see what would move:");
    whole(format!("  btrfs-zoned enforce {}", quoted(mount.path())));
    Ok(())
}

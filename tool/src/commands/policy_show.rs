//! `policy show`

use crate::filesystem::{FilesystemArgs, name_of, tell_of_missing};
use crate::output::{Format, say};
use crate::status::Outcome;
use crate::table::Table;
use crate::text::{count, safe};
use crate::{json, policy};
use btrfs_zoned::format::{Mode, Policy, uuid_text};
use btrfs_zoned::placement::Caveat;
use btrfs_zoned::units::Size;
use btrfs_zoned::volume::{Layout, VolumeDevice, WatchStatus};
use serde_json::{Value, json};

/// Show the policy of each device of a filesystem
///
/// The policy comes from the record that `policy set` stores. For a device that the record does not
/// list, it comes from the device's own entry in the chunk tree. It also tells of a watcher. It only reads.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    filesystem: FilesystemArgs,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let layout = args.filesystem.find()?.layout()?;
    // Modes in conflict fail an audit, and must be shown all the more.
    let caveats = layout
        .audit(None)
        .map_or_else(|_| layout.caveats(), |audit| audit.caveats);
    tell_of_missing(&layout, format);
    if format.is_json() {
        print_json(&layout, &caveats);
        return Ok(());
    }
    if layout.has_policy() {
        say!("The policy's modes are: {}.\n", mode_of(&layout))
    } else if policy::is_lost(&caveats) {
        say!("The policy is lost.\n")
    } else {
        say!("There is no policy; `btrfs-zoned policy set` stores one.\n")
    }
    print_policy(&layout);
    print_watcher(&layout);
    policy::print_caveats(&caveats);
    Ok(())
}

fn mode_of(layout: &Layout) -> Mode {
    layout
        .preferences()
        .iter()
        .map(|meant| meant.mode)
        .collect()
}

fn source(layout: &Layout, device: &VolumeDevice) -> &'static str {
    if layout.is_recorded(device) {
        "record"
    } else if device.policy != Policy::default() {
        "dev_item"
    } else {
        "none"
    }
}

pub fn print_policy(layout: &Layout) {
    let mut table = Table::new(&[">devid", ">size", "device", "policy"]);
    for (device, meant) in layout.devices().iter().zip(layout.preferences()) {
        let trimmed = match layout.trimmed_bytes(device) {
            0 => String::new(),
            bytes => format!(" (trimmed by {} for pairing)", Size(bytes)),
        };
        let hidden = match layout.hidden_bytes(device) {
            0 => String::new(),
            bytes => format!(" ({} hidden by the watcher)", Size(bytes)),
        };
        table.row([
            device.item.devid.to_string(),
            Size(device.item.total_bytes).to_string(),
            safe(name_of(device)),
            policy::text(&meant) + &trimmed + &hidden,
        ]);
    }
    table.print();
}

fn print_watcher(layout: &Layout) {
    let Some(watcher) = layout.watcher() else {
        if layout.has_policy() {
            say!("\nNo watcher is running.");
        }
        return;
    };
    say!(
        "\nA watcher is running, as process {}. It hides {} of the room that the policy has left, and may hide {}%.",
        watcher.pid,
        Size(watcher.hidden),
        watcher.max_hidden_percent
    );
    say!(
        "Of the new chunks, {} were born right and {} strayed. It has moved {}, {}.",
        watcher.born_right,
        watcher.strayed,
        count(watcher.moved, "chunk"),
        Size(watcher.moved_bytes)
    );
    watcher
        .limit
        .inspect(|limit| say!("For now, {}.", limit.message()));
}

fn watcher_json(watcher: &WatchStatus) -> Value {
    json!({
        "pid": watcher.pid,
        "max_hidden_percent": watcher.max_hidden_percent,
        "hidden_room": watcher.hidden,
        "limit": watcher.limit.map(|limit| limit.name()),
        "born_right": watcher.born_right,
        "strayed": watcher.strayed,
        "moved": watcher.moved,
        "moved_bytes": watcher.moved_bytes,
    })
}

pub fn print_json(layout: &Layout, caveats: &[Caveat]) {
    let devices = layout.devices().iter().zip(layout.preferences());
    let devices = devices.map(|(device, meant)| {
        json!({
            "devid": device.item.devid,
            "name": name_of(device),
            "missing": device.is_missing(),
            "source": source(layout, device),
            "trimmed_bytes": layout.trimmed_bytes(device),
            "hidden_bytes": layout.hidden_bytes(device),
            "policy": policy::json(&meant),
        })
    });
    json::print(&json!({
        "fsid": uuid_text(&layout.fsid()),
        "label": json::text(layout.label()),
        "mode": mode_of(layout).to_string(),
        "devices": Value::from_iter(devices),
        "watcher": layout.watcher().map(watcher_json),
        "warnings": policy::caveats_json(caveats),
    }));
}

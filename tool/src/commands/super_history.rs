//! `super history`

use crate::json;
use crate::output::{Format, bad, heading, say};
use crate::progress::Progress;
use crate::status::Outcome;
use crate::text::safe;
use btrfs_zoned::device::{Device, OpenFlags};
use btrfs_zoned::format::{Mirror, uuid_text};
use btrfs_zoned::ring::{self, Entry};
use serde_json::{Value, json};
use std::ops::ControlFlow;
use std::path::PathBuf;

/// List the superblocks that are still in a ring
///
/// On a zoned drive each commit appends a superblock to a ring of two zones, so the older ones
/// stay for a while. This lists them, newest first, damaged ones included. It only reads.
#[derive(clap::Args)]
pub struct Args {
    /// A device of the filesystem
    device: PathBuf,
    /// Which of the device's three rings to list: 0, 1 or 2
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=2))]
    mirror: u32,
    /// Stop after N entries; 0 lists all
    #[arg(long, value_name = "N", default_value_t = 0)]
    limit: u32,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let device = Device::open(&args.device, OpenFlags::empty())?;
    let progress = Progress::of_bytes("Scanning a zone");
    let mut listing = json::Listing::new(
        json!({"device": device.name(), "mirror": args.mirror}),
        "entries",
    );
    let mut shown: u32 = 0;
    let result = ring::history(
        &device,
        Mirror::new(args.mirror)?,
        &mut |done, total| progress.update(done, total),
        |entry| {
            if format.is_json() {
                progress.aside(|| listing.push(&json_entry(entry)))
            } else {
                progress.aside(|| {
                    if shown == 0 {
                        say!("{}", heading("        offset  generation  fsid      label"));
                    }
                    print_entry(entry);
                })
            }
            shown += 1;
            if shown == args.limit {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        },
    );
    drop(progress);
    if format.is_json() && (shown > 0 || result.is_ok()) {
        listing.end(&json!({}));
    } else if shown == 0 && result.is_ok() {
        say!("Mirror {} has no entries.", args.mirror);
    }
    Ok(result?)
}

fn print_entry(entry: &Entry) {
    let Entry {
        offset, superblock, ..
    } = entry;
    if let Some(fault) = &entry.fault {
        return say!(
            "{offset:14}     {}  {}",
            bad("damaged"),
            safe(fault.to_string())
        );
    }
    say!(
        "{offset:14}  {:10}  {:.8}  \"{}\"{}",
        superblock.generation(),
        uuid_text(&superblock.fsid()),
        safe(superblock.label()),
        superblock.log_root().map_or("", |_| " (with an fsync log)")
    );
}

fn json_entry(entry: &Entry) -> Value {
    let Entry {
        offset, superblock, ..
    } = entry;
    match &entry.fault {
        Some(fault) => json!({"offset": offset, "valid": false, "error": fault.to_string()}),
        None => json!({
            "offset": offset,
            "valid": true,
            "error": null,
            "generation": superblock.generation(),
            "fsid": uuid_text(&superblock.fsid()),
            "label": json::text(superblock.label()),
            "root": superblock.root().logical,
            "chunk_root": superblock.chunk_root().logical,
            "log_root": superblock.log_root().map_or(0, |root| root.logical),
        }),
    }
}

//! `zones recover`

use crate::filesystem::refuse_twins;
use crate::json;
use crate::output::{Format, caution, good, say};
use crate::progress::Progress;
use crate::status::Outcome;
use crate::text::{count, safe};
use btrfs_zoned::Result;
use btrfs_zoned::device::{Device, OpenFlags};
use btrfs_zoned::format::uuid_text;
use btrfs_zoned::repair::{ZonePlan, ZoneRepair};
use btrfs_zoned::units::Size;
use serde_json::{Value, json};
use std::path::PathBuf;

/// How many zones are listed without --verbose.
const SHOWN: usize = 10;

/// Level the write pointers of mirrored zones, so that the kernel mounts again
///
/// A power cut, or a device that was away for a while, can leave one copy of a dup or raid1 chunk
/// shorter than another. This appends the rest of the longest copy to each one that lags.
///
/// It writes nothing unless all copies are the same as far as they go. It never resets or
/// overwrites a zone, and a repair that is cut short can be run again.
#[derive(clap::Args)]
pub struct Args {
    /// Every device of the filesystem, which must not be mounted
    #[arg(value_name = "DEVICE", required = true)]
    devices: Vec<PathBuf>,
    /// Append to the zones; without this it only says what it would do
    #[arg(long)]
    write: bool,
    /// List every zone, not only the first few
    #[arg(short, long)]
    verbose: bool,
}

pub fn run(args: Args, format: Format) -> Outcome {
    refuse_twins(&args.devices)?;
    let flags = if args.write {
        OpenFlags::WRITE
    } else {
        OpenFlags::empty()
    };
    let open = |path| Device::open(path, flags);
    let devices: Vec<Device> = args.devices.iter().map(open).collect::<Result<_>>()?;
    let progress = Progress::of_bytes("Comparing copies");
    let plan = ZonePlan::new(&devices, &mut |done, total| progress.update(done, total))?;
    drop(progress);
    if args.write {
        let progress = Progress::of_bytes("Appending");
        plan.write(&mut |done, total| progress.update(done, total))?;
    }
    if format.is_json() {
        json::print(&json_plan(&plan, &args))
    } else {
        print_plan(&plan, &args)
    }
    Ok(())
}

fn length(repair: &ZoneRepair) -> u64 {
    repair.bytes.end - repair.bytes.start
}

fn print_plan(plan: &ZonePlan, args: &Args) {
    let (fsid, label) = (
        uuid_text(&plan.superblock.fsid()),
        safe(plan.superblock.label()),
    );
    say!("Filesystem {fsid}, label \"{label}\".");
    if plan.repairs.is_empty() {
        return say!("{} Nothing was written.", good("The write pointers agree."));
    }
    let verb = if args.write {
        good("Levelled")
    } else {
        caution("Would level")
    };
    let total = Size(plan.repairs.iter().map(length).sum());
    say!(
        "{verb} {}, by appending {total}:",
        count(plan.repairs.len(), "zone")
    );
    let shown = if args.verbose {
        plan.repairs.len()
    } else {
        SHOWN
    };
    for repair in plan.repairs.iter().take(shown) {
        say!(
            "  {}: {} to zone {}, of chunk {}, from {}",
            safe(repair.device.name()),
            Size(length(repair)),
            repair.physical / repair.device.geometry().zone_size,
            repair.logical,
            safe(repair.source.name())
        );
        if repair.unreadable_bytes() > 0 {
            say!(
                "    {} of that does not read. Nothing needs it, so zeros take its place.",
                Size(repair.unreadable_bytes())
            );
        }
    }
    if plan.repairs.len() > shown {
        say!(
            "  and {} more; --verbose lists them",
            plan.repairs.len() - shown
        );
    }
    if args.write {
        say!("Run \"btrfs-zoned check\" before you mount it, and \"btrfs scrub start\" after.")
    } else {
        say!("Nothing was written. Run again with --write to repair.")
    }
}

fn json_plan(plan: &ZonePlan, args: &Args) -> Value {
    let repair = |one: &ZoneRepair| {
        json!({
            "logical": one.logical,
            "device": one.device.name(),
            "devid": one.devid,
            "physical": one.physical,
            "written": one.bytes.start,
            "length": length(one),
            "source": one.source.name(),
            "source_physical": one.source_physical,
            "unreadable": one.unreadable_bytes(),
        })
    };
    json!({
        "fsid": uuid_text(&plan.superblock.fsid()),
        "label": json::text(plan.superblock.label()),
        "repairs": Value::from_iter(plan.repairs.iter().map(repair)),
        "written": args.write && !plan.repairs.is_empty(),
    })
}

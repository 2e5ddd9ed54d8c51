//! `super recover`

use crate::json;
use crate::output::{bad, caution, good, say};
use crate::progress::Progress;
use crate::status::Outcome;
use crate::text::{count, safe};
use btrfs_zoned::Result;
use btrfs_zoned::device::{Device, OpenFlags};
use btrfs_zoned::format::Mirror;
use btrfs_zoned::ring::Skipped;
use btrfs_zoned::volume::{self, Recovery, Repair};
use serde_json::{Value, json};
use std::path::PathBuf;

/// Repair a damaged ring from its newest valid superblock
///
/// Finds the newest valid superblock on DEVICE, checks that its chunk tree and root tree are
/// still there, and says what it would do. A healthy device is left as it is.
#[derive(clap::Args)]
pub struct Args {
    /// The device to repair
    device: PathBuf,
    /// Further devices of the filesystem, for when the trees lie there; they are only read
    #[arg(value_name = "OTHER-DEVICE")]
    others: Vec<PathBuf>,
    /// Append that superblock to each damaged mirror; DEVICE must not be mounted
    #[arg(long)]
    write: bool,
}

pub fn run(args: Args, json: bool) -> Outcome {
    let (flags, repair) = match args.write {
        true => (OpenFlags::WRITE, Repair::Write),
        false => (OpenFlags::empty(), Repair::DryRun),
    };
    let device = Device::open(&args.device, flags)?;
    let open = |path| Device::open(path, OpenFlags::empty());
    let others: Vec<Device> = args.others.iter().map(open).collect::<Result<_>>()?;
    let progress = Progress::of_bytes("Scanning a zone");
    let mut update = |done, total| progress.update(done, total);
    let recovery = volume::recover(&device, &others, repair, &mut update)?;
    drop(progress);
    match json {
        true => json::print(&json_recovery(&device, &recovery, args.write)),
        false => print_recovery(&recovery, args.write),
    }
    Ok(())
}

fn print_recovery(recovery: &Recovery, write: bool) {
    for run in &recovery.newest.skipped {
        let reason = safe(&run.reason);
        match run.slots {
            0 => say!("{reason}"),
            slots => say!(
                "Skipped {} at {} in {}: {reason}",
                count(slots, "slot"),
                run.offset,
                run.mirror
            ),
        }
    }
    let entry = &recovery.newest.entry;
    say!(
        "The newest valid superblock is generation {}, at {} in {}.",
        entry.superblock.generation(),
        entry.offset,
        entry.mirror
    );
    for mirror in &recovery.dead_mirrors {
        say!(
            "Mirror {} has a dead zone, which the kernel cannot commit to: {}.",
            mirror.index(),
            bad("mount read-only, and copy the files off")
        );
    }
    if recovery.mirrors.is_empty() {
        return match recovery.dead_mirrors.is_empty() {
            true => say!("{} Nothing was written.", good("The ring is healthy.")),
            false => say!("Nothing was written."),
        };
    }
    say!("Its chunk tree and root tree are on the disk.");
    let verb = if write {
        good("Repaired")
    } else {
        caution("Would repair")
    };
    for mirror in &recovery.mirrors {
        say!("{verb} {mirror}.");
    }
    if recovery.log_is_gone {
        say!("Its fsync log is gone: run \"btrfs rescue zero-log\" before mounting.");
    }
    if !write {
        say!("Nothing was written. Run again with --write to repair.");
    }
}

fn json_recovery(device: &Device, recovery: &Recovery, write: bool) -> Value {
    let skipped = |run: &Skipped| {
        json!({
            "mirror": run.mirror.index(),
            "offset": run.offset,
            "slots": run.slots,
            "reason": run.reason,
        })
    };
    let numbers = |mirrors: &[Mirror]| Value::from_iter(mirrors.iter().map(|one| one.index()));
    let entry = &recovery.newest.entry;
    json!({
        "device": device.name(),
        "skipped": Value::from_iter(recovery.newest.skipped.iter().map(skipped)),
        "generation": entry.superblock.generation(),
        "mirror": entry.mirror.index(),
        "offset": entry.offset,
        "healthy": recovery.mirrors.is_empty() && recovery.dead_mirrors.is_empty(),
        "repairs": numbers(&recovery.mirrors),
        "dead_mirrors": numbers(&recovery.dead_mirrors),
        "written": write && !recovery.mirrors.is_empty(),
        "log_is_gone": recovery.log_is_gone,
    })
}

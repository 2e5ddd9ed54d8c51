//! `check`

use crate::filesystem::{FilesystemArgs, refuse_twins};
use crate::json;
use crate::output::{Format, bad, caution, good, say, whole};
use crate::progress::Progress;
use crate::status::{Failure, Outcome};
use crate::text::{count, safe};
use btrfs_zoned::device::{Device, OpenFlags, running_kernel};
use btrfs_zoned::find::find;
use btrfs_zoned::format::uuid_text;
use btrfs_zoned::health::check_filesystem;
use btrfs_zoned::kernel::Kernel;
use btrfs_zoned::repair::{self, Check, Problem};
use btrfs_zoned::{ErrorKind, Result};
use serde_json::{Value, json};

/// How many problems of one kind are shown without --verbose.
const SHOWN: usize = 3;
const NEVER_CHECKED: &str =
    "files, and the trees beyond what a mount reads first; \"btrfs check\" and a scrub read those";

/// Say whether a filesystem will mount, and if not, why, and what to run
///
/// Checks what the kernel checks when it mounts: every superblock ring, missing members, zone
/// sizes, the write pointers of each chunk, dead and active zones, block groups, an unfinished
/// btrfstune conversion, and features. It warns of the kernel's known defects. It only reads, and
/// does not replace "btrfs check". The exit status is 3 if it finds a problem.
///
/// On a mounted filesystem it is also the check for monitoring. It warns of metadata that is about
/// to run out, chunks with too few copies, device errors, and devices that a dead run left small.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    filesystem: FilesystemArgs,
    /// Judge for this version of Linux, such as 7.3, and not for the running one
    #[arg(long, value_name = "VERSION")]
    kernel: Option<Kernel>,
    /// List every problem, not only the first few of each kind
    #[arg(short, long)]
    verbose: bool,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let (check, devices) = check(&args.filesystem, args.kernel.unwrap_or_else(running_kernel))?;
    if format.is_json() {
        json::print(&json_check(&devices, &check))
    } else {
        print_check(&check, &args)
    }
    match check.problems.len() {
        0 => Ok(()),
        found => Err(Failure::findings(format!(
            "found {}",
            count(found, "problem")
        ))),
    }
}

/// Also gives the paths of the devices.
fn check(filesystem: &FilesystemArgs, kernel: Kernel) -> Outcome<(Check, Vec<String>)> {
    refuse_twins(&filesystem.words)?;
    let bar = Progress::of_bytes("Scanning zones");
    let progress = &mut |done, total| bar.update(done, total);
    let found = match find(&filesystem.words, filesystem.scan.get()) {
        // A device that has lost every superblock cannot be found, but that is worth a finding.
        Err(error) if error.kind() == ErrorKind::NotFound => {
            let open = |path| Device::open(path, OpenFlags::empty()).map_err(|_| error.clone());
            let devices: Vec<Device> = filesystem.words.iter().map(open).collect::<Result<_>>()?;
            let names = devices.iter().map(|device| device.name().into()).collect();
            return Ok((repair::check_for(kernel, &devices, progress)?, names));
        }
        found => found?,
    };
    let paths = found
        .members
        .iter()
        .map(|member| member.path.to_string_lossy().into());
    Ok((check_filesystem(kernel, &found, progress)?, paths.collect()))
}

fn verdict(check: &Check) -> String {
    let at_rest = if !check.will_mount() {
        bad("will not mount")
    } else if check.may_not_mount() {
        bad("may not mount")
    } else if check.problems.is_empty() {
        good("will mount")
    } else {
        caution("will mount, but read on first")
    };
    if !check.mounted {
        at_rest.to_string()
    } else if check.kernel.is_running() {
        good("is mounted").to_string()
    } else {
        format!("is mounted now, and {at_rest}")
    }
}

fn print_check(check: &Check, args: &Args) {
    let (kernel, verdict) = (check.kernel, verdict(check));
    match &check.superblock {
        Some(found) => say!(
            "Under {kernel}, filesystem {}, label \"{}\", {verdict}.",
            uuid_text(&found.fsid()),
            safe(found.label())
        ),
        None => say!("Under {kernel}, the filesystem {verdict}."),
    }
    let alike =
        |one: &Problem, other: &Problem| (one.fatal, &one.advice) == (other.fatal, &other.advice);
    for run in check.problems.chunk_by(alike) {
        say!("");
        let shown = if args.verbose { run.len() } else { SHOWN };
        for problem in run.iter().take(shown) {
            let weight = if problem.fatal {
                bad("Fatal:")
            } else if problem.may_be_fatal {
                bad("May be fatal:")
            } else {
                caution("Warning:")
            };
            say!("{weight} {}.", safe(&problem.message));
        }
        if run.len() > shown {
            say!(
                "And {} more like these; --verbose lists them.",
                run.len() - shown
            );
        }
        whole(format_args!("  What to do: {}", safe(&run[0].advice)));
    }
    for unchecked in &check.unchecked {
        say!("Not checked: {}.", safe(unchecked));
    }
    if check.will_mount() {
        say!("Not checked: {NEVER_CHECKED}.");
    }
}

fn json_check(devices: &[String], check: &Check) -> Value {
    let problem = |one: &Problem| {
        json!({
            "cause": one.cause.name(),
            "fatal": one.fatal,
            "may_be_fatal": one.may_be_fatal,
            "devid": one.devid,
            "logical": one.logical,
            "message": one.message,
            "advice": one.advice,
        })
    };
    let superblock = check.superblock.as_ref();
    json!({
        "fsid": superblock.map(|one| uuid_text(&one.fsid())),
        "label": superblock.map(|one| json::text(one.label())),
        "generation": superblock.map(|one| one.generation()),
        "devices": devices,
        "mounted": check.mounted,
        "kernel": check.kernel.version().to_string(),
        "will_mount": check.will_mount(),
        "may_not_mount": check.may_not_mount(),
        "problems": Value::from_iter(check.problems.iter().map(problem)),
        "unchecked": check.unchecked,
    })
}

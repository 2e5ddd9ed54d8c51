//! `enforce`

use crate::filesystem::{MOUNT_HELP, ScanArgs};
use crate::moves::{self, amount, devid_list};
use crate::output::{Format, good, heading, say, whole};
use crate::status::{Failure, Outcome, warn};
use crate::supervise::{is_interrupted, run_moves};
use crate::text::{count, safe_path};
use crate::watch::watch;
use crate::{json, values};
use btrfs_zoned::device::running_kernel;
use btrfs_zoned::enforce::{
    Obstacle, Options, Outlook, Report, WatchOptions, Watcher, enforce, needs_enforcing,
    restore_sizes,
};
use btrfs_zoned::find::find;
use btrfs_zoned::format::{ResizePurpose, Role};
use btrfs_zoned::mount::{Mount, mounted};
use btrfs_zoned::placement::CaveatKind;
use btrfs_zoned::shell::quoted;
use btrfs_zoned::units::Size;
use btrfs_zoned::volume::Layout;
use btrfs_zoned::{Error, ErrorKind};
use serde_json::{Value, json};
use std::ffi::OsString;

/// Move chunks to where the policy wants them
///
/// The kernel ignores a policy and puts each new chunk on the devices with the most room. This has
/// it move the misplaced chunks, one at a time, while the other devices are made to look smaller.
/// The filesystem stays in use, and the sizes are given back after every move.
///
/// Broken rules come first: shared fault domains, wrong roles, draining devices. Then preferences.
/// Without --write it only says what would move and what cannot. With --write it exits with 1 if a
/// rule stays broken, unless only --limit stopped it.
///
/// With --watch it then stays, and keeps some devices smaller so that the kernel makes new chunks in
/// the right place. It prints a line for each move or failure. A signal gives the sizes back.
#[derive(clap::Args)]
pub struct Args {
    #[arg(value_name = "MOUNT", help = MOUNT_HELP, required_unless_present = "all", value_hint = clap::ValueHint::AnyPath)]
    mount: Option<OsString>,
    /// Take every mounted filesystem that has a policy. One that is busy or read-only is skipped,
    /// which is a failure only if it needs a run
    #[arg(long, conflicts_with = "mount")]
    all: bool,
    /// Move the chunks
    #[arg(long, aliases = ["w"])]
    write: bool,
    /// Stay, and have new chunks made in the right place. With --all, new mounts are taken up too
    #[arg(long, requires = "write", conflicts_with = "limit")]
    watch: bool,
    /// With --watch, hide at most this much of the room that the policy has left; 20% by default.
    /// Linear and priorities need more. Nobody can use that room while a balance or a removal runs
    #[arg(long, value_name = "PERCENT", requires = "watch", value_parser = values::percent)]
    max_hidden: Option<u32>,
    /// Only give back the sizes that a run or a watcher has left small, and move nothing
    #[arg(long, conflicts_with_all = ["watch", "limit", "compact"])]
    restore_sizes: bool,
    /// Move at most this many live bytes, on each filesystem
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    limit: Option<u64>,
    /// Also move chunks that lie well but are in the way. The dry run tells what that costs
    #[arg(long)]
    compact: bool,
    /// List every chunk
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    scan: ScanArgs,
}

impl Args {
    fn switches(&self) -> moves::Switches {
        moves::Switches {
            write: self.write,
            verbose: self.verbose,
        }
    }

    fn enforce(&self, mount: &Mount) -> btrfs_zoned::Result<Report> {
        run_moves(mount, self.switches(), |done, repair, progress| {
            if self.restore_sizes {
                let mut report = Report::default();
                report.restored = restore_sizes(mount, repair, progress)?;
                return Ok(report);
            }
            let mut options = Options::default();
            options.limit = self
                .limit
                .map(|limit| limit.saturating_sub(done.moved_bytes()));
            options.compact = self.compact;
            enforce(mount, options, repair, progress)
        })
    }

    fn watcher(&self) -> Outcome<Watcher> {
        let mut options = WatchOptions::default();
        options.compact = self.compact;
        options.max_hidden_percent = self.max_hidden.unwrap_or(options.max_hidden_percent);
        Ok(match &self.mount {
            Some(name) => Watcher::of(find(&[name], self.scan.get())?.mounted()?, options)?,
            None => Watcher::of_all(options)?,
        })
    }
}

pub fn run(args: Args, format: Format) -> Outcome {
    if args.watch {
        return watch(|| args.watcher(), format);
    }
    let Some(name) = &args.mount else {
        return run_all(&args, format);
    };
    let found = find(&[name], args.scan.get())?;
    let mount = found.mounted()?;
    let report = args.enforce(mount)?;
    if format.is_json() {
        json::print(&report_json(mount, &report, args.switches()))
    } else {
        print_report(mount, &report, &args)
    }
    complaint(&report, args.switches()).map_or(Ok(()), |cause| Err(Failure::new(cause)))
}

/// One filesystem that fails does not stop the others.
fn run_all(args: &Args, format: Format) -> Outcome {
    let (mut results, mut failures) = (Vec::new(), 0);
    for mount in mounted()? {
        let has_work = |layout: &Layout| {
            needs_enforcing(layout)
                && !(args.restore_sizes && layout.resizes(ResizePurpose::Fence).is_empty())
        };
        if mount.layout().is_ok_and(|layout| !has_work(&layout)) {
            continue;
        }
        let turn = match args.enforce(&mount) {
            Ok(report) => Turn::ran(&mount, &report, args, format),
            Err(cause) => Turn::refused(&mount, &cause),
        };
        results.push(turn.json);
        failures += usize::from(turn.has_failed);
        if turn.ends_all {
            break;
        }
    }
    if format.is_json() {
        json::print(&json!({"filesystems": results}));
    } else if results.is_empty() && !args.restore_sizes {
        say!("No mounted filesystem has a policy.");
    }
    match failures {
        0 if is_interrupted() => Err(Failure::new("stopped")),
        0 => Ok(()),
        _ => Err(Failure::new(format!(
            "{failures} of {} failed",
            count(results.len(), "filesystem")
        ))),
    }
}

/// What came of one filesystem of `--all`, once that has been told.
struct Turn {
    json: Value,
    has_failed: bool,
    ends_all: bool,
}

impl Turn {
    fn ran(mount: &Mount, report: &Report, args: &Args, format: Format) -> Self {
        if !format.is_json() {
            say!("{}", heading(safe_path(mount.path())));
            print_report(mount, report, args);
            say!();
        }
        let cause = complaint(report, args.switches());
        cause
            .iter()
            .for_each(|cause| warn(format!("{mount}: {cause}")));
        Self {
            json: report_json(mount, report, args.switches()),
            has_failed: cause.is_some(),
            ends_all: report.cancelled || is_interrupted(),
        }
    }

    fn refused(mount: &Mount, cause: &Error) -> Self {
        let may_pass = matches!(cause.kind(), ErrorKind::Busy | ErrorKind::NotWritable);
        let need =
            may_pass.then(|| need_of_a_run(mount).unwrap_or_else(|why| Some(why.to_string())));
        let is_skipped = need == Some(None);
        match need {
            None => warn(cause),
            Some(None) => warn(format!("skipped, as no rule is broken: {cause}")),
            Some(Some(need)) => warn(format!("{cause}; meanwhile {need}")),
        }
        let path = mount.path().to_string_lossy();
        Self {
            json: json!({"mount": path, "error": cause.to_string(), "skipped": is_skipped}),
            has_failed: !is_skipped,
            ends_all: is_interrupted(),
        }
    }
}

/// What stays wrong on a filesystem that cannot have its run now.
fn need_of_a_run(mount: &Mount) -> btrfs_zoned::Result<Option<String>> {
    let audit = mount.layout()?.audit(None)?;
    let mut caveats = audit.caveats.into_iter();
    let pressing = caveats.find(|caveat| {
        matches!(
            caveat.kind,
            CaveatKind::Fenced | CaveatKind::RecordLost | CaveatKind::RecordUnreadable
        )
    });
    let broken = (!audit.findings.is_empty()).then(|| "the policy stays broken".into());
    Ok(pressing.map(|caveat| caveat.message).or(broken))
}

/// Why the exit status is not 0, if it is not.
fn complaint(report: &Report, switches: moves::Switches) -> Option<String> {
    let broken = report
        .stuck
        .iter()
        .filter(|one| one.chunk.cause.is_violation() && one.reason.obstacle != Obstacle::Limit);
    match broken.count() {
        _ if report.cancelled => Some(
            "stopped; the devices have their sizes back, and another run goes on from here".into(),
        ),
        left if left > 0 && switches.write => Some(format!(
            "the policy is still broken by {}",
            count(left, "chunk")
        )),
        _ => None,
    }
}

fn print_report(mount: &Mount, report: &Report, args: &Args) {
    if args.restore_sizes {
        if report.restored.is_empty() {
            say!("No run or watcher has left a device small.");
        }
        return moves::print_restored(report, args.switches());
    }
    let moved = amount(report.moves.iter().map(|one| &one.chunk));
    let is_complete = report.stuck.is_empty() && !report.cancelled;
    match (report.moves.is_empty(), args.write, is_complete) {
        (true, _, true) => say!("{}", good("The policy is met. Nothing needs to move.")),
        (true, _, false) => say!(
            "Nothing {} moved.",
            if args.write { "was" } else { "can be" }
        ),
        (false, true, true) => say!("{} Moved {moved}:", good("The policy is met.")),
        (false, true, false) => say!("Moved {moved}:"),
        (false, false, true) => say!("{} Would move {moved}:", good("It all fits.")),
        (false, false, false) => say!("Would move {moved}:"),
    }
    moves::print_summary(report, args.switches());
    say!();
    moves::print_forecast(report, args.switches());
    moves::print_restored(report, args.switches());
    let pairs: Vec<String> = report
        .pairs
        .iter()
        .map(|pair| devid_list(pair, "+"))
        .collect();
    let (are, when) = if args.write {
        ("are", "now")
    } else {
        ("would be", "then")
    };
    let paired = format!(
        "The devices {are} paired as {}, so the kernel will {when} keep the fault domains apart by itself",
        pairs.join(" and ")
    );
    match report.outlook {
        Outlook::Paired => say!("{paired}."),
        Outlook::PairedUntilFull => say!("{paired}, until they are nearly full."),
        Outlook::Holds => say!("The kernel cannot break this policy, whichever devices it takes."),
        _ if args.write && advise_removal(mount) => {}
        _ if report.moves.is_empty() && !is_complete => {}
        _ => advise_upkeep(mount),
    }
    if let Some(bytes) = report.compaction {
        let gain = if report.stuck.is_empty() {
            "pair the devices fully"
        } else {
            "get past the holes"
        };
        say!(
            "With --compact it would {gain}, and move {} more.",
            Size(bytes)
        );
    }
    let has_work =
        !report.moves.is_empty() || !report.restored.is_empty() || !report.trims.is_empty();
    if !args.write && has_work {
        let compact = if args.compact { " --compact" } else { "" };
        let limit = moves::limit_option(args.limit);
        moves::print_command(&format!("enforce --write{compact}{limit}"), mount);
    }
}

/// Says how to keep the policy from now on.
fn advise_upkeep(mount: &Mount) {
    if mount
        .layout()
        .is_ok_and(|layout| layout.watcher().is_some())
    {
        return say!("A watcher has new chunks made in the right place.");
    }
    say!(
        "The kernel places new chunks without regard to the policy, so run this again from time to time:"
    );
    whole("  systemctl enable --now btrfs-zoned-enforce.timer");
    if !running_kernel().version().miscounts_after_growing() {
        say!("Or have new chunks made in the right place, so that next to nothing needs to move:");
        whole("  systemctl enable --now btrfs-zoned-watch");
    }
}

/// Says how to remove the draining devices that are empty now. False if there is none.
fn advise_removal(mount: &Mount) -> bool {
    let Ok(layout) = mount.layout() else {
        return false;
    };
    let devices = layout.devices().iter().zip(layout.preferences());
    let drained =
        devices.filter(|(device, meant)| meant.role == Role::Never && device.item.bytes_used == 0);
    let devids: Vec<u64> = drained.map(|(device, _)| device.item.devid).collect();
    if !devids.is_empty() {
        say!("Remove the drained devices now, before the kernel puts new chunks on them:");
        let (devids, path) = (devid_list(&devids, " "), quoted(mount.path()));
        whole(format!("  btrfs device remove {devids} {path}"));
    }
    !devids.is_empty()
}

fn report_json(mount: &Mount, report: &Report, switches: moves::Switches) -> Value {
    let outlook = json!({
        "rules_met": report.rules_met(),
        "outlook": report.outlook.name(),
        "pairs": report.pairs,
        "compaction_bytes": report.compaction,
    });
    json::joined(moves::report_json(mount, report, switches), outlook)
}

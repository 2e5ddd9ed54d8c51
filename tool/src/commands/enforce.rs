//! `enforce`

use crate::filesystem::{MOUNT_HELP, ScanArgs};
use crate::moves::{self, amount, devid_list};
use crate::output::{Format, good, heading, say, whole};
use crate::status::{Failure, Outcome, warn};
use crate::supervise::{is_interrupted, run_moves};
use crate::text::{count, exact_size, quoted_path, safe_path};
use crate::{json, values};
use btrfs_zoned::enforce::{Obstacle, Options, Outlook, Report, enforce, needs_enforcing};
use btrfs_zoned::find::find;
use btrfs_zoned::format::Role;
use btrfs_zoned::mount::{Mount, mounted};
use btrfs_zoned::placement::CaveatKind;
use btrfs_zoned::units::Size;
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
#[derive(clap::Args)]
pub struct Args {
    #[arg(value_name = "MOUNT", help = MOUNT_HELP, required_unless_present = "all", value_hint = clap::ValueHint::AnyPath)]
    mount: Option<OsString>,
    /// Take every mounted filesystem that has a policy. One that is busy or read-only is skipped,
    /// which is a failure only if it needs a run
    #[arg(long, conflicts_with = "mount")]
    all: bool,
    /// Move the chunks
    #[arg(long)]
    write: bool,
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
            let mut options = Options::default();
            options.limit = self
                .limit
                .map(|limit| limit.saturating_sub(done.moved_bytes()));
            options.compact = self.compact;
            enforce(mount, options, repair, progress)
        })
    }
}

pub fn run(args: Args, format: Format) -> Outcome {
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
        if mount.layout().is_ok_and(|layout| !needs_enforcing(&layout)) {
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
    } else if results.is_empty() {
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
        _ => {
            say!(
                "The kernel places new chunks without regard to the policy, so run this again from time to time:"
            );
            whole("  systemctl enable --now btrfs-zoned-enforce.timer");
        }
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
        let limit = args.limit.map_or(String::new(), |bytes| {
            format!(" --limit {}", exact_size(bytes))
        });
        say!("\nNothing was changed. To do it:");
        whole(format!(
            "  btrfs-zoned enforce --write{compact}{limit} {}",
            quoted_path(mount.path())
        ));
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
        let (devids, path) = (devid_list(&devids, " "), quoted_path(mount.path()));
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

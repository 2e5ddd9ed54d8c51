//! `reclaim`

use crate::filesystem::MountArgs;
use crate::moves::{self, amount};
use crate::output::{Format, caution, good, say, whole};
use crate::status::{Failure, Outcome};
use crate::supervise::run_moves;
use crate::{json, values};
use btrfs_zoned::enforce::{Report, Target, reclaim, reclaim_until};
use btrfs_zoned::find::Filesystem;
use btrfs_zoned::mount::Mount;
use btrfs_zoned::shell::{exact_size, quoted};
use btrfs_zoned::units::Size;
use btrfs_zoned::usage::Usage;
use serde_json::json;

/// Free space by moving the least live data
///
/// On zoned drives, deleted data stays unusable until what is left of its chunk has moved. On a
/// regular filesystem, half-empty data chunks keep space from metadata. This has the kernel move the
/// chunks that give the most for the least, until enough is free. It honours the policy.
///
/// Without --write it only says what would move. With --write it exits with 1 if it could not free
/// that much. `btrfs-zoned usage` shows what there is to gain.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    mount: MountArgs,
    /// How much to free
    #[arg(long, value_name = "SIZE", value_parser = values::size, required_unless_present = "until")]
    free: Option<u64>,
    /// Stop once this much is unallocated, or on zones writable, and do nothing if it is already.
    /// SIZE may be a percentage, such as 10%
    #[arg(long, value_name = "SIZE", value_parser = values::target, conflicts_with = "free")]
    until: Option<Target>,
    /// Move the chunks
    #[arg(long)]
    write: bool,
    /// List every chunk
    #[arg(short, long)]
    verbose: bool,
}

impl Args {
    fn switches(&self) -> moves::Switches {
        moves::Switches {
            write: self.write,
            verbose: self.verbose,
        }
    }

    /// What is missing of the amount or the target.
    fn lacking(&self, report: &Report) -> u64 {
        self.free
            .map_or(report.lacking, |free| free.saturating_sub(report.freed))
    }
}

pub fn run(args: Args, format: Format) -> Outcome {
    let found = args.mount.find()?;
    let mount = found.mounted()?;
    let report = run_moves(mount, args.switches(), |done, repair, progress| {
        match (args.until, args.lacking(done)) {
            (Some(target), _) => reclaim_until(&found, target, repair, progress),
            (None, 0) => Ok(Report::default()),
            (None, wanted) => reclaim(&found, wanted, repair, progress),
        }
    })?;
    let (freed, lacking) = (Size(report.freed), args.lacking(&report));
    if format.is_json() {
        let figures = json!({"wanted_bytes": args.free, "freed_bytes": report.freed, "lacking_bytes": lacking});
        json::print(&json::joined(
            moves::report_json(mount, &report, args.switches()),
            figures,
        ));
    } else {
        print_report(&found, mount, &report, &args);
    }
    match args.free {
        _ if report.cancelled => Err(Failure::new(format!("stopped after freeing {freed}"))),
        _ if !args.write || lacking == 0 => Ok(()),
        Some(wanted) => Err(Failure::new(format!(
            "freed only {freed} of {}",
            Size(wanted)
        ))),
        None => Err(Failure::new(format!(
            "{} short of the target",
            Size(lacking)
        ))),
    }
}

fn print_report(found: &Filesystem, mount: &Mount, report: &Report, args: &Args) {
    let (freed, moved) = (
        Size(report.freed),
        amount(report.moves.iter().map(|one| &one.chunk)),
    );
    let is_enough = args.lacking(report) == 0;
    let verdict = match (report.moves.is_empty() && report.freed == 0, args.write) {
        (true, _) if report.cancelled => "Nothing was freed.".into(),
        (true, _) if is_enough => "The target is met. Nothing needs to move.".into(),
        (true, _) => "Nothing can be freed by moving chunks.".into(),
        (false, true) => format!("Freed {freed} by moving {moved}."),
        (false, false) => format!("Would free {freed} by moving {moved}."),
    };
    say!(
        "{}",
        if is_enough {
            good(verdict)
        } else {
            caution(verdict)
        }
    );
    moves::print_summary(report, args.switches());
    moves::print_forecast(report, args.switches());
    moves::print_restored(report, args.switches());
    if found.absent > 0 && !report.moves.is_empty() {
        say!(
            "A device is missing, so moved data may get only one copy. After the replace, `btrfs-zoned check` says how to mend that."
        );
    }
    if !is_enough && !report.cancelled {
        advise_on_more(found, mount, args);
    }
    if !args.write && !report.moves.is_empty() {
        let option = match (args.until.filter(|_| is_enough), args.free) {
            (Some(Target::Percent(percent)), _) => format!("--until {percent}%"),
            (Some(Target::Bytes(bytes)), _) => format!("--until {}", exact_size(bytes)),
            (_, free) => format!(
                "--free {}",
                exact_size(free.unwrap_or(u64::MAX).min(report.freed.max(1)))
            ),
        };
        moves::print_command(&format!("reclaim --write {option}"), mount);
    }
}

fn advise_on_more(found: &Filesystem, mount: &Mount, args: &Args) {
    let wanted = args
        .free
        .map_or("the target".into(), |bytes| Size(bytes).to_string());
    let gain = Usage::read(found).map_or(0, |usage| usage.spread_gain());
    if gain > 0 {
        say!(
            "\nThat is less than {wanted}. But space is stranded, and this would let about {} more data fit:",
            Size(gain)
        );
        whole(format!(
            "  btrfs-zoned spread --write {}",
            quoted(mount.path())
        ));
    } else {
        say!(
            "\nThat is less than {wanted}. For more, delete files or snapshots and run this again; a chunk that is emptied whole needs no \
             room to go. Or add a device with `btrfs device add`."
        );
    }
}

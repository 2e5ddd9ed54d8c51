//! `reclaim`

use crate::filesystem::MountArgs;
use crate::moves::{self, amount};
use crate::output::{Format, caution, good, say, whole};
use crate::status::{Failure, Outcome};
use crate::supervise::run_moves;
use crate::text::{exact_size, quoted_path};
use crate::{json, values};
use btrfs_zoned::enforce::{Report, reclaim};
use btrfs_zoned::mount::Mount;
use btrfs_zoned::units::Size;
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
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    free: u64,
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
}

pub fn run(args: Args, format: Format) -> Outcome {
    let found = args.mount.find()?;
    let mount = found.mounted()?;
    let report = run_moves(mount, args.switches(), |done, repair, progress| match args
        .free
        .saturating_sub(done.freed)
    {
        0 if done.cancelled => Ok(Report::default()),
        wanted => reclaim(&found, wanted, repair, progress),
    })?;
    if format.is_json() {
        let figures = json!({"wanted_bytes": args.free, "freed_bytes": report.freed});
        json::print(&json::joined(
            moves::report_json(mount, &report, args.switches()),
            figures,
        ));
    } else {
        print_report(mount, &report, &args);
    }
    let (freed, wanted) = (Size(report.freed), Size(args.free));
    if report.cancelled {
        Err(Failure::new(format!("stopped after freeing {freed}")))
    } else if !args.write || report.freed >= args.free {
        Ok(())
    } else {
        Err(Failure::new(format!("freed only {freed} of {wanted}")))
    }
}

fn print_report(mount: &Mount, report: &Report, args: &Args) {
    let (freed, moved) = (
        Size(report.freed),
        amount(report.moves.iter().map(|one| &one.chunk)),
    );
    let verdict = match (report.moves.is_empty() && report.freed == 0, args.write) {
        (true, _) if report.cancelled => "Nothing was freed.".into(),
        (true, _) => "Nothing can be freed by moving chunks.".into(),
        (false, true) => format!("Freed {freed} by moving {moved}."),
        (false, false) => format!("Would free {freed} by moving {moved}."),
    };
    let is_enough = report.freed >= args.free;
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
    if !is_enough && !report.cancelled {
        let wanted = Size(args.free);
        say!(
            "\nThat is less than {wanted}. For more, delete files or snapshots and run this again; a chunk that is emptied whole needs no \
             room to go. Or add a device with `btrfs device add`."
        );
    }
    if !args.write && !report.moves.is_empty() {
        say!("\nNothing was changed. To do it:");
        whole(format!(
            "  btrfs-zoned reclaim --write --free {} {}",
            exact_size(args.free.min(report.freed.max(1))),
            quoted_path(mount.path())
        ));
    }
}

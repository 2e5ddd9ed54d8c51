//! `spread`

use crate::filesystem::MountArgs;
use crate::moves::{self, Switches, amount};
use crate::output::{Format, caution, good, say};
use crate::status::{Failure, Outcome};
use crate::supervise::run_moves;
use crate::{json, values};
use btrfs_zoned::enforce::{Obstacle, Report, spread};
use btrfs_zoned::mount::Mount;
use btrfs_zoned::units::Size;
use serde_json::json;

/// Win back stranded space, as after adding a disk
///
/// With several copies or parity, a chunk needs room on several devices. So the room on a new disk
/// is stranded while the others are full. This moves the least data that lets all of it be used,
/// where a full balance moves everything. It widens narrow stripes where that gains room, and it
/// honours the policy.
///
/// Without --write it only says how much it would win, for how many bytes. With --write it exits
/// with 1 if chunks that would win more cannot move, unless only --limit stopped it.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    mount: MountArgs,
    /// Move the chunks
    #[arg(long)]
    write: bool,
    /// Move at most this many live bytes, those that win the most first
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    limit: Option<u64>,
    /// List every chunk
    #[arg(short, long)]
    verbose: bool,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let found = args.mount.find()?;
    let mount = found.mounted()?;
    let switches = Switches {
        write: args.write,
        verbose: args.verbose,
    };
    let report = run_moves(mount, switches, |done, repair, progress| {
        let limit = args
            .limit
            .map(|limit| limit.saturating_sub(done.moved_bytes()));
        spread(mount, limit, repair, progress)
    })?;
    if format.is_json() {
        let figures = json!({"won_bytes": report.won, "delete_bytes": report.to_delete});
        json::print(&json::joined(
            moves::report_json(mount, &report, switches),
            figures,
        ));
    } else {
        print_report(mount, &report, switches, args.limit);
    }
    let is_blocked = report
        .stuck
        .iter()
        .any(|one| one.reason.obstacle != Obstacle::Limit);
    if report.cancelled {
        Err(Failure::new(format!(
            "stopped after winning {}",
            Size(report.won)
        )))
    } else if is_blocked && args.write {
        Err(Failure::new("some space stays stranded"))
    } else {
        Ok(())
    }
}

fn print_report(mount: &Mount, report: &Report, switches: Switches, limit: Option<u64>) {
    let (won, moved) = (
        Size(report.won),
        amount(report.moves.iter().map(|one| &one.chunk)),
    );
    let is_complete = report.stuck.is_empty() && !report.cancelled;
    let verdict = match (report.moves.is_empty(), switches.write) {
        (true, _) if is_complete => "No move would let more data fit.".into(),
        (true, _) => "Nothing can be won as things are.".into(),
        (false, true) => format!("Won room for {won} more data by moving {moved}."),
        (false, false) => format!("Would win room for {won} more data by moving {moved}."),
    };
    say!(
        "{}",
        if is_complete {
            good(verdict)
        } else {
            caution(verdict)
        }
    );
    moves::print_summary(report, switches);
    moves::print_forecast(report, switches);
    moves::print_restored(report, switches);
    if !switches.write && !report.moves.is_empty() {
        moves::print_command(
            &format!("spread --write{}", moves::limit_option(limit)),
            mount,
        );
    }
}

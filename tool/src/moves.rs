//! What `enforce`, `reclaim` and `spread` share: telling of chunks that move or stay.

use crate::output::{caution, say, whole};
use crate::text::{count, safe};
use btrfs_zoned::enforce::{Cause, Misplaced, Move, Report};
use btrfs_zoned::format::uuid_text;
use btrfs_zoned::mount::Mount;
use btrfs_zoned::shell::{exact_size, quoted};
use btrfs_zoned::units::Size;
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// The options that all three have.
#[derive(Clone, Copy)]
pub struct Switches {
    pub write: bool,
    pub verbose: bool,
}

pub fn devid_list(devids: &[u64], separator: &str) -> String {
    devids
        .iter()
        .map(u64::to_string)
        .collect::<Vec<_>>()
        .join(separator)
}

fn why(chunk: &Misplaced) -> String {
    let cause = match chunk.cause {
        Cause::SharedDomain => "with copies in one fault domain",
        Cause::WrongRole => "on a device whose role excludes it",
        Cause::Draining => "on a device that is draining",
        Cause::WorseRank => "that a better device has room for",
        Cause::NotPacked => "that a lower devid has room for",
        Cause::Uneven => "on a device with more than its share",
        Cause::StrandsSpace => "that strands space in a larger fault domain",
        Cause::Pairing => "to pair the devices",
        Cause::Compaction => "to close holes",
        Cause::Spread => "that win the most room for the least",
        _ => "in chunks that give the most space for the least",
    };
    format!("{} {cause}", chunk.kind)
}

/// Such as "3 chunks, 2 GiB".
pub fn amount<'a>(chunks: impl IntoIterator<Item = &'a Misplaced>) -> String {
    let sizes: Vec<u64> = chunks.into_iter().map(|chunk| chunk.used).collect();
    format!(
        "{}, {}",
        count(sizes.len(), "chunk"),
        Size(sizes.iter().sum())
    )
}

fn place(chunk: &Misplaced) -> String {
    let devids = devid_list(&chunk.devids, "+");
    format!(
        "    chunk {}, {}, on {devids}",
        chunk.logical,
        Size(chunk.used)
    )
}

/// One line for each cause, then what stays and why.
pub fn print_summary(report: &Report, switches: Switches) {
    let mut causes: BTreeMap<(Cause, String), Vec<&Move>> = BTreeMap::new();
    for one in &report.moves {
        causes
            .entry((one.chunk.cause, why(&one.chunk)))
            .or_default()
            .push(one);
    }
    for ((_, why), moves) in causes {
        say!("  {}: {why}", amount(moves.iter().map(|one| &one.chunk)));
        for Move { chunk, to, .. } in moves.into_iter().filter(|_| switches.verbose) {
            match to[..] {
                [] => say!("{}, into other chunks", place(chunk)),
                _ => say!("{}, to {}", place(chunk), devid_list(to, "+")),
            }
        }
    }
    let mut reasons: BTreeMap<(Cause, String, &str), Vec<&Misplaced>> = BTreeMap::new();
    // A run that was stopped has not tried what is left.
    for one in report.stuck.iter().filter(|_| !report.cancelled) {
        reasons
            .entry((one.chunk.cause, why(&one.chunk), &one.reason.message))
            .or_default()
            .push(&one.chunk);
    }
    if !reasons.is_empty() {
        let left = amount(report.stuck.iter().map(|one| &one.chunk));
        say!("\n{}", caution(format!("Cannot move {left}:")));
    }
    for ((_, why, message), chunks) in reasons {
        say!(
            "  {}: {why}: {}",
            amount(chunks.iter().copied()),
            safe(message)
        );
        chunks
            .iter()
            .filter(|_| switches.verbose)
            .for_each(|chunk| say!("{}", place(chunk)));
    }
}

pub fn print_restored(report: &Report, switches: Switches) {
    for resize in &report.restored {
        let (devid, size) = (resize.devid, Size(resize.before));
        let verb = if switches.write { "has" } else { "would get" };
        say!("Device {devid} {verb} its {size} back, which an earlier run had left smaller.");
    }
}

/// What a dry run expects besides its moves.
pub fn print_forecast(report: &Report, switches: Switches) {
    if switches.write {
        return;
    }
    let dip = Size(report.df_dip);
    match (report.ballast, report.df_dip) {
        (0, 0) => {}
        (0, _) => say!("Meanwhile df would show up to {dip} less free."),
        (bytes, 0) => say!("Meanwhile it would hold up to {} of ballast.", Size(bytes)),
        (bytes, _) => say!(
            "Meanwhile it would hold up to {} of ballast, and df would show up to {dip} less free.",
            Size(bytes)
        ),
    }
    if report.unsure {
        let doubt = "These figures are unsure: a run may move more or less, and achieve less.";
        say!("{}", caution(doubt));
    }
}

pub fn limit_option(limit: Option<u64>) -> String {
    limit.map_or(String::new(), |bytes| {
        format!(" --limit {}", exact_size(bytes))
    })
}

/// The last lines of a dry run.
pub fn print_command(words: &str, mount: &Mount) {
    say!("\nNothing was changed. To do it:");
    whole(format!("  btrfs-zoned {words} {}", quoted(mount.path())));
}

fn chunk_json(chunk: &Misplaced, more: Value) -> Value {
    let own = json!({
        "logical": chunk.logical,
        "kind": chunk.kind.to_string(),
        "profile": chunk.profile.to_string(),
        "used": chunk.used,
        "cause": chunk.cause.name(),
        "devids": chunk.devids,
    });
    crate::json::joined(own, more)
}

pub fn move_json(one: &Move) -> Value {
    chunk_json(&one.chunk, json!({"to": one.to}))
}

/// The keys that all three print.
pub fn report_json(mount: &Mount, report: &Report, switches: Switches) -> Value {
    let moves = report.moves.iter().map(move_json);
    let stuck = report.stuck.iter().map(|one| {
        let reason = json!({"obstacle": one.reason.obstacle.name(), "message": one.reason.message});
        chunk_json(&one.chunk, reason)
    });
    let restored = report
        .restored
        .iter()
        .map(|one| json!({"devid": one.devid, "size": one.before}));
    json!({
        "fsid": uuid_text(&mount.fsid()),
        "mount": mount.path().to_string_lossy(),
        "dry_run": !switches.write,
        "cancelled": report.cancelled,
        "moved_bytes": report.moved_bytes(),
        "unsure": report.unsure,
        "ballast_bytes": report.ballast,
        "df_dip_bytes": report.df_dip,
        "moves": Value::from_iter(moves),
        "stuck": Value::from_iter(stuck),
        "restored": Value::from_iter(restored),
    })
}

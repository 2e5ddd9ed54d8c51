//! `audit`

use crate::filesystem::{FilesystemArgs, name_of, tell_of_missing};
use crate::output::{Format, bad, good, say};
use crate::status::{Failure, Outcome};
use crate::table::Table;
use crate::text::{count, safe};
use crate::values::ChosenMode;
use crate::{json, policy};
use btrfs_zoned::format::uuid_text;
use btrfs_zoned::placement::{Audit, DomainRisk, Finding, Shortfall, Unmet, Violation};
use btrfs_zoned::units::Size;
use btrfs_zoned::volume::Layout;
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// Without --verbose, a longer list of findings is left out.
const SHORT_LIST: usize = 10;

/// List the chunks of a filesystem that break its policy
///
/// The kernel places chunks by free space alone, whatever policy the devices have. This sums up
/// the chunks that break the policy, and says what the loss of each fault domain would cost. The
/// policy is the stored one. To try another, add devices with options, as in "/mnt /dev/sda:ft=1".
///
/// Chunks that break no rule but could lie better are listed apart, and leave the exit status alone.
///
/// It only reads, works on a mounted filesystem, and exits with 3 if a chunk breaks the policy, or
/// if the policy record is lost.
#[derive(clap::Args)]
#[command(after_long_help = policy::OPTIONS_HELP)]
pub struct Args {
    #[command(flatten)]
    filesystem: FilesystemArgs,
    #[command(flatten)]
    mode: ChosenMode,
    /// List every chunk that breaks the policy, however many there are
    #[arg(short, long)]
    verbose: bool,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let layout = args.filesystem.layout()?;
    let audit = layout.audit(args.mode.get())?;
    tell_of_missing(&layout, format);
    if format.is_json() {
        print_json(&layout, &audit)
    } else {
        print_audit(&layout, &audit, &args)
    }
    match offenders(&audit) {
        0 if policy::is_lost(&audit.caveats) => Err(Failure::findings("the policy record is gone")),
        0 => Ok(()),
        _ => Err(Failure::findings(verdict(&layout, &audit))),
    }
}

/// How many chunks have a finding.
fn offenders(audit: &Audit) -> usize {
    audit.findings.chunk_by(|a, b| a.chunk == b.chunk).count()
}

fn verdict(layout: &Layout, audit: &Audit) -> String {
    let chunks = count(layout.chunks().len(), "chunk");
    format!("the policy is broken by {} of {chunks}", offenders(audit))
}

fn print_audit(layout: &Layout, audit: &Audit, args: &Args) {
    let chunks = count(layout.chunks().len(), "chunk");
    match offenders(audit) {
        0 if policy::is_lost(&audit.caveats) => {
            say!(
                "{}",
                bad("The policy is lost, so the chunks were not judged by it.")
            )
        }
        0 if audit.mode.is_empty() => say!(
            "None of the {chunks} breaks the policy, as there is none; `btrfs-zoned policy set` stores one."
        ),
        0 => say!(
            "{}",
            good(format!("None of the {chunks} breaks the policy."))
        ),
        broken => say!(
            "{}",
            bad(format!("The policy is broken by {broken} of {chunks}:"))
        ),
    }
    print_causes(layout, audit);
    print_preferences(layout, audit);
    policy::print_caveats(&audit.caveats);
    say!(
        "\nFilesystem {} \"{}\", generation {}, mode {}\n",
        uuid_text(&layout.fsid()),
        safe(layout.label()),
        layout.generation(),
        audit.mode
    );
    print_devices(layout);
    // Without fault domains, the only one is all devices.
    if audit.domains.iter().any(|risk| risk.domain != 0) {
        say!();
        audit.domains.iter().for_each(print_risk);
    }
    if audit.findings.len() > SHORT_LIST && !args.verbose {
        say!("\nRun again with --verbose to list the chunks.");
    } else if !audit.findings.is_empty() {
        say!();
        for finding in &audit.findings {
            let chunk = &layout.chunks()[finding.chunk];
            let contents = format!("{} of {} {}", Size(chunk.length), chunk.profile, chunk.kind);
            say!("Chunk {} ({contents}): {}", chunk.logical, finding.message);
        }
    }
    for unmet in audit.unmet.iter().filter(|_| args.verbose) {
        say!(
            "Chunk {}: {}",
            layout.chunks()[unmet.chunk].logical,
            shortfall_text(unmet.shortfall)
        );
    }
    if !audit.findings.is_empty() || !audit.unmet.is_empty() {
        say!(
            "\n`btrfs-zoned enforce` moves such chunks, by the stored policy of a mounted filesystem."
        );
    }
}

fn shortfall_text(shortfall: Shortfall) -> &'static str {
    match shortfall {
        Shortfall::WorseRank => "a device with a better role or priority has room",
        Shortfall::NotPacked => "a lower devid has room",
        Shortfall::Uneven => "a device holds more than its share",
        _ => "space in a larger fault domain is left without a partner",
    }
}

#[derive(Default)]
struct ChunkSum {
    chunks: usize,
    bytes: u64,
}

fn print_preferences(layout: &Layout, audit: &Audit) {
    let mut sums: BTreeMap<(String, &str), ChunkSum> = BTreeMap::new();
    for unmet in &audit.unmet {
        let chunk = &layout.chunks()[unmet.chunk];
        let sum = sums
            .entry((chunk.kind.to_string(), shortfall_text(unmet.shortfall)))
            .or_default();
        sum.chunks += 1;
        sum.bytes += chunk.length;
    }
    if !sums.is_empty() {
        say!("These break no rule, but could lie better:");
    }
    for ((kind, cause), ChunkSum { chunks, bytes }) in sums {
        say!(
            "  {}, {}: {kind}, where {cause}",
            count(chunks, "chunk"),
            Size(bytes)
        );
    }
}

/// One line for each cause, the largest first.
fn print_causes(layout: &Layout, audit: &Audit) {
    let mut causes: BTreeMap<String, BTreeMap<usize, u64>> = BTreeMap::new();
    for finding in &audit.findings {
        let chunk = &layout.chunks()[finding.chunk];
        let cause = match finding.violation {
            Violation::SharedDomain => {
                format!(
                    "copies of {} share fault domain {}",
                    chunk.kind, finding.domain
                )
            }
            _ => finding.message.clone(),
        };
        causes
            .entry(cause)
            .or_default()
            .insert(finding.chunk, chunk.length);
    }
    let sum = |(cause, chunks): (String, BTreeMap<usize, u64>)| {
        (chunks.values().sum::<u64>(), chunks.len(), cause)
    };
    let mut sums: Vec<_> = causes.into_iter().map(sum).collect();
    sums.sort_by_key(|(bytes, ..)| std::cmp::Reverse(*bytes));
    for (bytes, chunks, cause) in sums {
        say!("  {}, {}: {cause}", count(chunks, "chunk"), Size(bytes));
    }
}

fn print_devices(layout: &Layout) {
    let mut table = Table::new(&[">devid", ">size", ">allocated", "device", "policy"]);
    for (device, meant) in layout.devices().iter().zip(layout.preferences()) {
        table.row([
            device.item.devid.to_string(),
            Size(device.item.total_bytes).to_string(),
            Size(device.item.bytes_used).to_string(),
            safe(name_of(device)),
            policy::text(&meant),
        ]);
    }
    table.print();
}

fn print_risk(risk: &DomainRisk) {
    let unassigned = if risk.domain == 0 { " without ft=" } else { "" };
    let lost = format!(
        "{}, {}",
        count(risk.lost_chunks, "chunk"),
        Size(risk.lost_bytes)
    );
    let loss = match risk.lost_chunks {
        0 => "no data".into(),
        _ if risk.loses_metadata => format!("{lost}, and with the metadata the whole filesystem"),
        _ => lost,
    };
    let devices = count(risk.devices, "device");
    say!(
        "Losing domain {} ({devices}{unassigned}) would lose {loss}.",
        risk.domain
    );
}

fn print_json(layout: &Layout, audit: &Audit) {
    let devices = layout.devices().iter().zip(layout.preferences());
    let devices = devices.map(|(device, meant)| {
        let name = name_of(device);
        let presence = json!({"name": name, "missing": device.is_missing()});
        json::joined(json::dev_item(&device.item, &meant), presence)
    });
    let outline = json!({
        "fsid": uuid_text(&layout.fsid()),
        "label": json::text(layout.label()),
        "generation": layout.generation(),
        "zone_size": layout.zone_size().unwrap_or(0),
        "mode": audit.mode.to_string(),
        "devices": Value::from_iter(devices),
    });
    let mut listing = json::Listing::new(outline, "chunks");
    for chunk in layout.chunks() {
        listing.push(&json::chunk(chunk));
    }
    let finding = |finding: &Finding| {
        json!({
            "logical": layout.chunks()[finding.chunk].logical,
            "violation": finding.violation.to_string(),
            "devid": finding.devid,
            "domain": finding.domain,
            "message": finding.message,
        })
    };
    let risk = |risk: &DomainRisk| {
        json!({
            "domain": risk.domain,
            "devices": risk.devices,
            "lost_chunks": risk.lost_chunks,
            "lost_bytes": risk.lost_bytes,
            "loses_metadata": risk.loses_metadata,
        })
    };
    let unmet = |unmet: &Unmet| json!({"logical": layout.chunks()[unmet.chunk].logical, "shortfall": unmet.shortfall.name()});
    listing.end(&json!({
        "findings": Value::from_iter(audit.findings.iter().map(finding)),
        "domains": Value::from_iter(audit.domains.iter().map(risk)),
        "preferences": Value::from_iter(audit.unmet.iter().map(unmet)),
        "warnings": policy::caveats_json(&audit.caveats),
    }));
}

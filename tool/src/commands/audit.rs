//! `audit`

use crate::filesystem::{FilesystemArgs, member_name};
use crate::output::{bad, good, say};
use crate::status::{Failure, Outcome};
use crate::table::Table;
use crate::text::{count, safe};
use crate::values::ChosenMode;
use crate::{json, policy};
use btrfs_zoned::format::uuid_text;
use btrfs_zoned::units::Size;
use btrfs_zoned::volume::{Audit, DomainRisk, Finding, Violation, Volume};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// Without --verbose, a longer list of findings is left out.
const SHORT_LIST: usize = 10;

/// List the chunks of a filesystem that break its policy
///
/// The kernel places chunks by free space alone, whatever policy the devices have. This sums up
/// the chunks that break the policy, and says what the loss of each fault domain would cost. The
/// policy is the stored one, with any device options on top.
///
/// It only reads, works on a mounted filesystem, and exits with 3 if a chunk breaks the policy.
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

pub fn run(args: Args, json: bool) -> Outcome {
    let volume = args.filesystem.open()?;
    let audit = volume.audit(args.mode.get())?;
    match json {
        true => print_json(&volume, &audit),
        false => print_audit(&volume, &audit, args.verbose),
    }
    match offenders(&audit) {
        0 => Ok(()),
        _ => Err(Failure::findings(verdict(&volume, &audit))),
    }
}

/// How many chunks have a finding.
fn offenders(audit: &Audit) -> usize {
    audit.findings.chunk_by(|a, b| a.chunk == b.chunk).count()
}

fn verdict(volume: &Volume, audit: &Audit) -> String {
    let chunks = count(volume.chunks().len(), "chunk");
    format!("the policy is broken by {} of {chunks}", offenders(audit))
}

fn print_audit(volume: &Volume, audit: &Audit, verbose: bool) {
    let chunks = count(volume.chunks().len(), "chunk");
    match offenders(audit) {
        0 if audit.mode.is_empty() => say!(
            "None of the {chunks} breaks the policy, as there is none; give one as DEVICE:OPTIONS."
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
    print_causes(volume, audit);
    let superblock = volume.superblock();
    say!(
        "\nFilesystem {} \"{}\", generation {}, mode {}\n",
        uuid_text(&superblock.fsid()),
        safe(superblock.label()),
        superblock.generation(),
        audit.mode
    );
    print_devices(volume);
    say!();
    audit.domains.iter().for_each(print_risk);
    if audit.findings.len() > SHORT_LIST && !verbose {
        say!("\nRun again with --verbose to list the chunks.");
    } else if !audit.findings.is_empty() {
        say!();
        for finding in &audit.findings {
            let chunk = &volume.chunks()[finding.chunk];
            let contents = format!("{} of {} {}", Size(chunk.length), chunk.profile, chunk.kind);
            say!("Chunk {} ({contents}): {}", chunk.logical, finding.message);
        }
    }
}

/// One line for each cause, the largest first.
fn print_causes(volume: &Volume, audit: &Audit) {
    let mut causes: BTreeMap<String, BTreeMap<usize, u64>> = BTreeMap::new();
    for finding in &audit.findings {
        let chunk = &volume.chunks()[finding.chunk];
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

fn print_devices(volume: &Volume) {
    let mut table = Table::new(&[">devid", ">size", ">allocated", "device", "policy"]);
    for (device, meant) in volume.devices().iter().zip(volume.preferences()) {
        table.row([
            device.item.devid.to_string(),
            Size(device.item.total_bytes).to_string(),
            Size(device.item.bytes_used).to_string(),
            safe(member_name(volume, device.item.devid)),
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

fn print_json(volume: &Volume, audit: &Audit) {
    let devices = volume.devices().iter().zip(volume.preferences());
    let devices = devices.map(|(device, meant)| {
        let name = member_name(volume, device.item.devid);
        let presence = json!({"name": name, "missing": device.device.is_none()});
        json::joined(json::dev_item(&device.item, &meant), presence)
    });
    let superblock = volume.superblock();
    let outline = json!({
        "fsid": uuid_text(&superblock.fsid()),
        "label": json::text(superblock.label()),
        "generation": superblock.generation(),
        "zone_size": volume.zone_size().unwrap_or(0),
        "mode": audit.mode.to_string(),
        "devices": Value::from_iter(devices),
    });
    let mut listing = json::Listing::new(outline, "chunks");
    for chunk in volume.chunks() {
        listing.push(&json::chunk(chunk));
    }
    let finding = |finding: &Finding| {
        json!({
            "logical": volume.chunks()[finding.chunk].logical,
            "violation": match finding.violation {
                Violation::WrongRole => "wrong_role",
                Violation::SharedDomain => "shared_domain",
                _ => "draining",
            },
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
    listing.end(&json!({
        "findings": Value::from_iter(audit.findings.iter().map(finding)),
        "domains": Value::from_iter(audit.domains.iter().map(risk)),
    }));
}

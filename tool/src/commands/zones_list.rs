//! `zones list`

use crate::filesystem::ScanArgs;
use crate::json::{self, Listing};
use crate::output::{Format, bad, caution, say};
use crate::progress::during;
use crate::status::Outcome;
use crate::table::Table;
use crate::text::{count, safe, safe_path};
use btrfs_zoned::device::Zone;
use btrfs_zoned::units::Size;
use btrfs_zoned::usage::{Owner, ZoneList, ZoneRun};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Without --verbose, a longer list is cut down to the zones that need attention.
const SHORT_LIST: usize = 100;

/// List a device's zones, with their write pointers and the chunks that own them
///
/// Sums up the zones by owner and condition, and then lists them. Neighbours that are alike share
/// a line. "written" is the write pointer, counted from the start of the zone; a conventional zone
/// has none.
///
/// It only reads, and works while the filesystem is mounted. If the filesystem cannot be read, the
/// zones are listed without their owners.
#[derive(clap::Args)]
pub struct Args {
    /// A zoned block device or image, or a regular disk that holds a zoned btrfs
    device: PathBuf,
    #[command(flatten)]
    scan: ScanArgs,
    /// List all zones, however long that is
    #[arg(short, long)]
    verbose: bool,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let list = during("Reading the zones", || {
        ZoneList::read(&args.device, args.scan.get())
    })?;
    if format.is_json() {
        print_json(&args.device, &list);
        return Ok(());
    }
    say!(
        "{}: {} of {}{}",
        safe_path(&args.device),
        count(list.geometry.zone_count(), "zone"),
        Size(list.geometry.zone_size),
        list.devid.map_or(String::new(), |devid| format!(
            ", device {devid} of its filesystem"
        ))
    );
    if let Some(cause) = &list.unknown_because {
        say!(
            "{}: {}",
            caution("Their owners are unknown"),
            safe(cause.to_string())
        );
    }
    print_sums(&list);
    if args.verbose || list.runs.len() <= SHORT_LIST {
        print_runs(&list, list.runs.iter());
        return Ok(());
    }
    let is_notable =
        |run: &&ZoneRun| run.first.condition.is_active() || run.first.condition.is_dead();
    print_runs(&list, list.runs.iter().filter(is_notable).take(SHORT_LIST));
    say!("\nOnly zones that are partly written or dead are listed. Add --verbose for all.");
    Ok(())
}

/// The word in JSON.
fn owner_name(owner: Owner) -> &'static str {
    match owner {
        Owner::None => "none",
        Owner::Ring(_) => "ring",
        Owner::Chunk { .. } => "chunk",
        Owner::Reserved => "reserved",
        _ => "unknown",
    }
}

fn condition_text(zone: &Zone) -> String {
    if zone.condition.is_dead() {
        bad(zone.condition)
    } else {
        zone.condition.to_string()
    }
}

#[derive(Default)]
struct ZoneSum {
    zones: u64,
    written: u64,
}

fn print_sums(list: &ZoneList) {
    let mut sums: BTreeMap<(String, String), ZoneSum> = BTreeMap::new();
    for run in &list.runs {
        let owner = match run.owner {
            Owner::Chunk { kind, .. } => format!("{kind} chunks"),
            Owner::Ring(_) => "superblock rings".into(),
            other => owner_name(other).into(),
        };
        let sum = sums.entry((owner, condition_text(&run.first))).or_default();
        sum.zones += run.count;
        sum.written += run.count * run.first.written;
    }
    let mut table = Table::new(&["owner", "condition", ">zones", ">written"]);
    for ((owner, condition), ZoneSum { zones, written }) in sums {
        table.row([
            owner,
            condition,
            zones.to_string(),
            Size(written).to_string(),
        ]);
    }
    say!();
    table.print();
}

fn print_runs<'a>(list: &ZoneList, runs: impl Iterator<Item = &'a ZoneRun>) {
    let mut table = Table::new(&[">zone", "condition", ">written", ">capacity", "owner"]);
    for ZoneRun {
        first: zone,
        count,
        owner,
        ..
    } in runs
    {
        let number = zone.start / list.geometry.zone_size;
        table.row([
            match count {
                1 => number.to_string(),
                _ => format!("{number}-{}", number + count - 1),
            },
            condition_text(zone),
            written(zone).map_or("-".into(), |bytes| bytes.to_string()),
            Size(zone.capacity).to_string(),
            match owner {
                Owner::Chunk {
                    logical,
                    kind,
                    profile,
                } => format!("{profile} {kind} chunk {logical}"),
                Owner::Ring(mirror) => format!("superblock ring of {mirror}"),
                other => owner_name(*other).into(),
            },
        ]);
    }
    say!();
    table.print();
}

/// `None` for a zone without a write pointer.
fn written(zone: &Zone) -> Option<u64> {
    (zone.sequential && !zone.condition.is_dead()).then_some(zone.written)
}

fn print_json(path: &Path, list: &ZoneList) {
    let outline = json!({
        "device": path.to_string_lossy(),
        "devid": list.devid,
        "zone_size": list.geometry.zone_size,
        "zone_count": list.geometry.zone_count(),
        "owner_error": list.unknown_because.as_ref().map(ToString::to_string),
    });
    let mut listing = Listing::new(outline, "zones");
    for run in &list.runs {
        let zones = json!({
            "first": run.first.start / list.geometry.zone_size,
            "count": run.count,
            "start": run.first.start,
            "capacity": run.first.capacity,
            "condition": run.first.condition.to_string(),
            "written": written(&run.first),
            "owner": owner_name(run.owner),
        });
        listing.push(&json::joined(zones, json_owner(run.owner)));
    }
    listing.end(&json!({}));
}

fn json_owner(owner: Owner) -> Value {
    match owner {
        Owner::Chunk {
            logical,
            kind,
            profile,
        } => json!({
            "chunk": {"logical": logical, "kind": kind.to_string(), "profile": profile.to_string()},
        }),
        Owner::Ring(mirror) => json!({"mirror": mirror.index()}),
        _ => json!({}),
    }
}

//! `report`

use crate::json;
use crate::output::{self, Format, bad, caution, good, say};
use crate::status::Outcome;
use crate::text::{count, safe_path};
use btrfs_zoned::Result;
use btrfs_zoned::device::{
    AppendMethod, Condition, Device, DeviceKind, Geometry, Limits, OpenFlags, Zone, running_kernel,
};
use btrfs_zoned::fitness::{self, Answer, Verdict};
use btrfs_zoned::format::Content;
use btrfs_zoned::kernel::Kernel;
use btrfs_zoned::ring;
use btrfs_zoned::units::Size;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const MAP_ROWS: usize = 8;

/// Show a device's zones, what it holds, and which filesystems it can carry
///
/// Shows the device's geometry, a map of its zones, and what it holds. For zoned btrfs, zonefs,
/// f2fs, XFS or ext4 over dm-zoned, and zoned XFS, it says whether the device can carry it under
/// the running kernel, and if not, why and what would do. It only reads.
#[derive(clap::Args)]
pub struct Args {
    /// A zoned block device, an image, or a plain file or disk
    device: PathBuf,
    /// Judge for this version of Linux, such as 7.3, instead of the running one
    #[arg(long, value_name = "VERSION")]
    kernel: Option<Kernel>,
}

/// A zone's state, as a symbol and a name. A cell of several zones shows the last that it has.
const STATES: [(char, &str); 6] = [
    ('.', "empty"),
    ('c', "conventional"),
    ('#', "full"),
    ('o', "active"),
    ('R', "read-only"),
    ('X', "offline"),
];

/// Neighbouring zones in one of the [`STATES`].
struct ZonesInState {
    first: u64,
    count: u64,
    state: usize,
}

#[derive(Clone, Copy)]
struct Capacities {
    least: u64,
    most: u64,
}

struct DriveReport {
    geometry: Geometry,
    limits: Limits,
    content: Content,
    append: AppendMethod,
    kernel: Kernel,
    verdicts: Vec<Verdict>,
    /// Among whole sequential zones.
    capacities: Option<Capacities>,
    written: u64,
    runs: Vec<ZonesInState>,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let report = DriveReport::gather(&args.device, args.kernel.unwrap_or_else(running_kernel))?;
    if format.is_json() {
        json::print(&report.json(&args.device));
    } else {
        report.print(&args.device);
    }
    Ok(())
}

/// For programs, and for people.
fn answer_names(answer: Answer) -> (&'static str, String) {
    match answer {
        Answer::Yes => ("yes", good("can use it")),
        Answer::WithRegularDevice => ("with a regular device", caution("needs a second device")),
        _ => ("no", bad("cannot use it")),
    }
}

fn print_verdict(verdict: &Verdict) {
    let title = match verdict.filesystem {
        Content::Btrfs => "Zoned btrfs".into(),
        Content::DmZoned => "dm-zoned".into(),
        Content::Xfs => "Zoned XFS".into(),
        other => other.to_string(),
    };
    let answer = answer_names(verdict.answer).1;
    let carries_others = verdict.filesystem == Content::DmZoned && verdict.answer != Answer::No;
    let purpose = if carries_others {
        " for XFS or ext4"
    } else {
        ""
    };
    match &verdict.reason {
        None => say!("{title:15} {answer}{purpose}"),
        Some(catch) if verdict.answer == Answer::Yes => {
            say!("{title:15} {answer}{purpose}, but {catch}")
        }
        Some(why) => say!("{title:15} {answer}{purpose}: {why}"),
    }
    if let Some(advice) = &verdict.advice {
        say!("{:15} -> {advice}", "");
    }
}

impl DriveReport {
    fn gather(path: &Path, kernel: Kernel) -> Result<Self> {
        let device = fitness::with_own_zone_size(&Device::open(path, OpenFlags::empty())?)?;
        let mut report = Self {
            geometry: device.geometry(),
            limits: device.limits()?,
            content: ring::identify(&device)?,
            append: device.append_method(),
            kernel,
            verdicts: fitness::verdicts_for_kernel(&device, &kernel)?,
            capacities: None,
            written: 0,
            runs: Vec::new(),
        };
        device.visit_zones(0..report.geometry.zone_count(), |zone| report.add(&zone))?;
        Ok(report)
    }

    fn add(&mut self, zone: &Zone) {
        let state = match zone.condition {
            Condition::Empty => 0,
            Condition::Conventional => 1,
            Condition::Full => 2,
            Condition::ReadOnly => 4,
            Condition::Offline => 5,
            _ => 3,
        };
        self.written += zone.written;
        if zone.sequential && zone.length == self.geometry.zone_size {
            let known = self.capacities.get_or_insert(Capacities {
                least: u64::MAX,
                most: 0,
            });
            known.least = known.least.min(zone.capacity);
            known.most = known.most.max(zone.capacity);
        }
        match self.runs.last_mut() {
            Some(run) if run.state == state => run.count += 1,
            _ => self.runs.push(ZonesInState {
                first: zone.start / self.geometry.zone_size,
                count: 1,
                state,
            }),
        }
    }

    fn capacities(&self) -> Capacities {
        let zone_size = self.geometry.zone_size;
        self.capacities.unwrap_or(Capacities {
            least: zone_size,
            most: zone_size,
        })
    }

    fn writable_size(&self) -> u64 {
        self.limits.backed_size.unwrap_or(self.geometry.size)
    }

    /// For programs, and for people.
    fn kind_names(&self) -> (&str, &str) {
        match self.geometry.kind {
            DeviceKind::Plain => (
                "plain",
                "plain file or disk; its zones count as conventional",
            ),
            DeviceKind::Image => ("image", "emulated zoned image"),
            _ => ("zoned", "zoned block device"),
        }
    }

    /// For programs, and for people.
    fn append_names(&self) -> (Option<&str>, &str) {
        match self.append {
            AppendMethod::Native => (Some("native"), "the drive's own command"),
            AppendMethod::Ordered => (Some("ordered"), "ordered writes at the pointer"),
            _ => (None, "none"),
        }
    }

    fn print(&self, path: &Path) {
        let geometry = &self.geometry;
        let zones = count(geometry.zone_count(), "zone");
        say!(
            "Device          {} ({})",
            safe_path(path),
            self.kind_names().1
        );
        say!("Size            {} in {zones}", Size(geometry.size));
        if self.writable_size() < geometry.size {
            let size = Size(self.writable_size());
            say!("Writable        the first {size}; its filesystem allows no larger file");
        }
        say!("Zone size       {}", Size(geometry.zone_size));
        match self.capacities() {
            Capacities { least, most } if least == most => say!("Zone capacity   {}", Size(least)),
            Capacities { least, most } => say!("Zone capacity   {} to {}", Size(least), Size(most)),
        }
        let block = Size(geometry.block_size.into());
        match self.limits.write_granularity {
            unit if unit == geometry.block_size => say!("Block size      {block}"),
            unit => say!(
                "Block size      {block}; {} in sequential zones",
                Size(unit.into())
            ),
        }
        if geometry.kind != DeviceKind::Plain {
            let limit = |most: u32| match most {
                0 => "no limit".into(),
                most => format!("at most {most}"),
            };
            say!("Active zones    {}", limit(self.limits.max_active));
            say!("Open zones      {}", limit(self.limits.max_open));
            say!("Zone append     {}", self.append_names().1);
            say!("Written         {} in sequential zones", Size(self.written));
        }
        match self.content {
            Content::Empty => say!("Holds           {}", self.content),
            data => say!(
                "Holds           {data}; {}",
                caution("a new filesystem would destroy this data")
            ),
        }
        let running = if self.kernel.is_running() {
            ", the running kernel"
        } else {
            ""
        };
        say!("\nUnder {}{running}:", self.kernel);
        self.verdicts.iter().for_each(print_verdict);
        if !self.runs.is_empty() {
            self.print_map();
        }
    }

    fn print_map(&self) {
        let narrow = output::width().is_some_and(|width| width < 75);
        let columns = if narrow { 24 } else { 64 };
        let per_cell = self
            .geometry
            .zone_count()
            .div_ceil((MAP_ROWS * columns) as u64);
        let (mut cells, mut counts) = (Vec::<usize>::new(), [0; STATES.len()]);
        for run in &self.runs {
            counts[run.state] += run.count;
            for cell in run.first / per_cell..=(run.first + run.count - 1) / per_cell {
                let is_shared = cell < cells.len() as u64;
                match cells.last_mut().filter(|_| is_shared) {
                    Some(state) => *state = run.state.max(*state),
                    None => cells.push(run.state),
                }
            }
        }
        say!("\nZone map, {} to a character:", count(per_cell, "zone"));
        for (index, row) in cells.chunks(columns).enumerate() {
            let symbols: String = row.iter().map(|&state| STATES[state].0).collect();
            say!("{:9}  {symbols}", (index * columns) as u64 * per_cell);
        }
        let present = STATES.iter().zip(counts).filter(|(_, zones)| *zones > 0);
        let legend = present.map(|((symbol, name), zones)| format!("{symbol} {zones} {name}"));
        say!("\n{:11}{}", "", legend.collect::<Vec<_>>().join("   "));
    }

    fn json(&self, path: &Path) -> Value {
        let run = |run: &ZonesInState| json!({"first": run.first, "count": run.count, "state": STATES[run.state].1});
        let verdict = |verdict: &Verdict| {
            json!({
                "name": verdict.filesystem.to_string(),
                "answer": answer_names(verdict.answer).0,
                "reason": verdict.reason,
                "advice": verdict.advice,
            })
        };
        let stops_btrfs =
            |one: &&Verdict| one.filesystem == Content::Btrfs && one.answer == Answer::No;
        let refusal = self.verdicts.iter().find(stops_btrfs);
        json!({
            "device": path.to_string_lossy(),
            "kind": self.kind_names().0,
            "size": self.geometry.size,
            "writable_size": self.writable_size(),
            "zone_size": self.geometry.zone_size,
            "zone_capacity": self.capacities().least,
            "max_zone_capacity": self.capacities().most,
            "zone_count": self.geometry.zone_count(),
            "block_size": self.geometry.block_size,
            "write_granularity": self.limits.write_granularity,
            "zone_append": self.append_names().0,
            "max_active": self.limits.max_active,
            "max_open": self.limits.max_open,
            "written": self.written,
            "content": self.content.to_string(),
            "kernel": self.kernel.version().to_string(),
            "usable": refusal.is_none(),
            "obstacle": refusal.map(|verdict| &verdict.reason),
            "filesystems": Value::from_iter(self.verdicts.iter().map(verdict)),
            "zone_runs": Value::from_iter(self.runs.iter().map(run)),
        })
    }
}

//! `report`

use crate::json;
use crate::output::{self, bad, good, say};
use crate::status::Outcome;
use crate::text::{count, safe, safe_path};
use btrfs_zoned::device::{Condition, Device, DeviceKind, Geometry, Limits, OpenFlags, Zone};
use btrfs_zoned::format::{Content, Mirror};
use btrfs_zoned::ring::{self, RingState};
use btrfs_zoned::units::Size;
use btrfs_zoned::volume::Volume;
use btrfs_zoned::{ErrorKind, Result};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const MAP_ROWS: usize = 8;

/// Show a device's zones, what it holds, and whether btrfs can use it
///
/// Shows the device's geometry, a map of its zones, what it holds (btrfs, zonefs, f2fs, dm-zoned,
/// XFS or ext4), and whether btrfs can use it in zoned mode. It only reads.
#[derive(clap::Args)]
pub struct Args {
    /// A zoned block device, an image, or a plain file or disk
    device: PathBuf,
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
struct Run {
    first: u64,
    count: u64,
    state: usize,
}

struct Report {
    geometry: Geometry,
    limits: Limits,
    content: Content,
    /// Why btrfs cannot use it.
    obstacle: Option<String>,
    /// The least and the most, among whole sequential zones.
    capacities: Option<(u64, u64)>,
    written: u64,
    runs: Vec<Run>,
}

pub fn run(args: Args, json: bool) -> Outcome {
    let report = Report::gather(&args.device)?;
    match json {
        true => json::print(&report.json(&args.device)),
        false => report.print(&args.device),
    }
    Ok(())
}

/// A plain device has the zone size of the filesystem on it, if that can be read.
fn with_own_zone_size(device: Device) -> Result<Device> {
    let volume = Volume::open(std::slice::from_ref(&device));
    match volume.ok().and_then(|volume| volume.zone_size()) {
        Some(zone_size) => device.with_zone_size(zone_size),
        None => Ok(device),
    }
}

fn find_obstacle(device: &Device) -> Result<Option<String>> {
    let usable = device.check_usable();
    match usable.and_then(|()| ring::locate(device, Mirror::PRIMARY)) {
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(Some(error.to_string())),
        ring => Ok((ring?.state == RingState::DeadZone)
            .then(|| "a zone of the primary superblock ring is read-only or offline".into())),
    }
}

impl Report {
    fn gather(path: &Path) -> Result<Self> {
        let mut device = Device::open(path, OpenFlags::empty())?;
        let content = ring::identify(&device)?;
        if !device.is_zoned() && content == Content::Btrfs {
            device = with_own_zone_size(device)?;
        }
        let mut report = Self {
            geometry: device.geometry(),
            limits: device.limits()?,
            content,
            obstacle: find_obstacle(&device)?,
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
            let (least, most) = self.capacities.unwrap_or((u64::MAX, 0));
            self.capacities = Some((least.min(zone.capacity), most.max(zone.capacity)));
        }
        match self.runs.last_mut() {
            Some(run) if run.state == state => run.count += 1,
            _ => self.runs.push(Run {
                first: zone.start / self.geometry.zone_size,
                count: 1,
                state,
            }),
        }
    }

    fn capacities(&self) -> (u64, u64) {
        let zone_size = self.geometry.zone_size;
        self.capacities.unwrap_or((zone_size, zone_size))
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
            (least, most) if least == most => say!("Zone capacity   {}", Size(least)),
            (least, most) => say!("Zone capacity   {} to {}", Size(least), Size(most)),
        }
        say!("Block size      {}", Size(geometry.block_size.into()));
        if geometry.kind != DeviceKind::Plain {
            let limit = |most: u32| match most {
                0 => "no limit".into(),
                most => format!("at most {most}"),
            };
            say!("Active zones    {}", limit(self.limits.max_active));
            say!("Open zones      {}", limit(self.limits.max_open));
            say!("Written         {} in sequential zones", Size(self.written));
        }
        say!("Holds           {}", self.content);
        match &self.obstacle {
            Some(why) => say!("Zoned btrfs     {}: {}", bad("cannot use it"), safe(why)),
            None => say!("Zoned btrfs     {}", good("can use it")),
        }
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
        let run = |run: &Run| json!({"first": run.first, "count": run.count, "state": STATES[run.state].1});
        json!({
            "device": path.to_string_lossy(),
            "kind": self.kind_names().0,
            "size": self.geometry.size,
            "writable_size": self.writable_size(),
            "zone_size": self.geometry.zone_size,
            "zone_capacity": self.capacities().0,
            "max_zone_capacity": self.capacities().1,
            "zone_count": self.geometry.zone_count(),
            "block_size": self.geometry.block_size,
            "max_active": self.limits.max_active,
            "max_open": self.limits.max_open,
            "written": self.written,
            "content": self.content.to_string(),
            "usable": self.obstacle.is_none(),
            "obstacle": self.obstacle,
            "zone_runs": Value::from_iter(self.runs.iter().map(run)),
        })
    }
}

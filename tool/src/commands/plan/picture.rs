//! A plan's result: the picture, and the totals in JSON.

use super::serve_request::Served;
use super::start::Plan;
use crate::bar::{self, Part};
use crate::output::{self, caution, say};
use crate::policy;
use crate::table::Table;
use crate::text::{count, safe};
use btrfs_zoned::alloc::{DeviceState, DeviceUsage, Request};
use btrfs_zoned::units::{Size, parse_size};
use console::Color;
use serde_json::{Value, json};

const BAR_WIDTH: usize = 32;
const NARROWEST_BAR: usize = 10;
const PARTS: [Part; 5] = [
    Part::vital('S', "system", Color::Magenta),
    Part::vital('M', "metadata", Color::Cyan),
    Part::vital('D', "data", Color::Green),
    Part::plain('.', "free"),
    Part::plain('x', "unusable"),
];

/// On the devices that can take chunks.
fn free_bytes(plan: &Plan) -> u64 {
    let devices = plan.allocator.devices();
    let writable = devices.filter(|usage| usage.spec.state == DeviceState::Writable);
    writable.fold(0, |sum, usage| sum.saturating_add(usage.free))
}

fn stranded_bytes(plan: &Plan, served: &[Served]) -> u64 {
    if served.last().and_then(Served::shortage).is_some() {
        free_bytes(plan)
    } else {
        0
    }
}

fn contents(request: Request) -> String {
    format!("{} {}", request.profile, request.kind)
}

pub fn print(plan: &Plan, served: &[Served]) {
    for (index, one) in served.iter().enumerate() {
        print_served(one, if index == 0 { "Usable" } else { "" });
    }
    print_ending(plan, served);
    say!();
    print_devices(plan);
}

fn print_served(served: &Served, title: &str) {
    let filled = &served.filled;
    let chunks = count(filled.chunks, "new chunk");
    let mut line = format!(
        "{} of {} in {chunks}",
        Size(filled.bytes),
        contents(served.option.request)
    );
    if filled.spilled > 0 {
        line += &format!("; {} spilled to a worse rank", filled.spilled);
    }
    if filled.shared > 0 {
        line += &format!("; {} with copies in one fault domain", filled.shared);
    }
    say!("{title:10}{line}");
}

fn print_ending(plan: &Plan, served: &[Served]) {
    let Some(last) = served.last() else { return };
    let (request, free) = (last.option.request, Size(free_bytes(plan)));
    match stranded_bytes(plan, served) {
        0 if last.limit().is_some() => {}
        0 => say!("Stranded  0 B"),
        _ => say!(
            "Stranded  {} is free, but cannot hold {}",
            caution(free),
            contents(request)
        ),
    }
    let mut title = "Stopped";
    for shortage in served.iter().filter_map(Served::shortage) {
        say!("{:10}{shortage}", std::mem::take(&mut title));
    }
    if let Some(limit) = last.limit() {
        say!("Limit     {limit} of this tool, not of btrfs; {free} is still free");
    }
    if last.filled.stop.is_none() {
        let room = match plan.allocator.room(request) {
            Ok(room) => format!(
                "room for {} more of {}",
                Size(room.bytes),
                contents(request)
            ),
            Err(limit) => limit.to_string(),
        };
        say!("{title:10}the amount was reached with {free} free: {room}");
    }
}

pub fn print_devices(plan: &Plan) {
    match plan.allocator.config().zone_size {
        Some(zone_size) => say!("Zones of {}, mode {}\n", Size(zone_size), plan.mode),
        None => say!("Regular devices, mode {}\n", plan.mode),
    }
    let mut table = device_table(plan, BAR_WIDTH);
    if let Some(excess) = output::width().and_then(|width| table.width().checked_sub(width)) {
        table = device_table(plan, BAR_WIDTH.saturating_sub(excess).max(NARROWEST_BAR));
    }
    table.print();
    say!("{:7}{}", "", bar::legend(&PARTS));
}

fn device_table(plan: &Plan, bar_width: usize) -> Table {
    let largest = plan.allocator.devices().map(|usage| usage.spec.size).max();
    let mut table = Table::new(&[">devid", ">size", "usage", ">free", ""]);
    for usage in plan.allocator.devices() {
        let DeviceUsage {
            spec,
            system,
            metadata,
            data,
            free,
            ..
        } = usage;
        let unusable = spec.size.saturating_sub(system + metadata + data + free);
        let width = bar::scaled(spec.size, largest.unwrap_or(0), bar_width);
        table.row([
            spec.devid.to_string(),
            Size(spec.size).to_string(),
            bar::draw(&PARTS, [system, metadata, data, free, unusable], width),
            Size(free).to_string(),
            remarks(&usage, &plan.names[&spec.devid]),
        ]);
    }
    table
}

fn remarks(usage: &DeviceUsage, name: &str) -> String {
    // A size such as 18TB is worth repeating beside its 16.37 TiB; 18T is not.
    let says_nothing = parse_size(name).is_ok() && !is_decimal(name);
    let remarks = [
        policy::text(&usage.preference),
        if says_nothing {
            String::new()
        } else {
            safe(name)
        },
        match usage.spec.state {
            DeviceState::ReadOnly => "(read-only)".into(),
            _ => String::new(),
        },
    ];
    let said: Vec<String> = remarks.into_iter().filter(|one| !one.is_empty()).collect();
    said.join("  ")
}

fn is_decimal(size: &str) -> bool {
    let size = size.to_ascii_uppercase();
    size.ends_with('B') && !size.ends_with("IB")
}

/// The keys that describe the devices.
pub fn json_devices(plan: &Plan) -> Value {
    let device = |usage: DeviceUsage| {
        json!({
            "devid": usage.spec.devid,
            "name": plan.names[&usage.spec.devid],
            "missing": usage.spec.state == DeviceState::Missing,
            "size": usage.spec.size,
            "data": usage.data,
            "metadata": usage.metadata,
            "system": usage.system,
            "free": usage.free,
            "policy": policy::json(&usage.preference),
        })
    };
    json!({
        "mode": plan.mode.to_string(),
        "zone_size": plan.allocator.config().zone_size.unwrap_or(0),
        "devices": Value::from_iter(plan.allocator.devices().map(device)),
        "free": free_bytes(plan),
    })
}

pub fn json(plan: &Plan, served: &[Served]) -> Value {
    let request = |one: &Served| {
        json!({
            "kind": one.option.request.kind.to_string(),
            "profile": one.option.request.profile.to_string(),
            "chunk_count": one.filled.chunks,
            "usable": one.filled.bytes,
        })
    };
    let last = served.last();
    let totals = json!({
        "requests": Value::from_iter(served.iter().map(request)),
        "usable": served.iter().fold(0, |sum: u64, one| sum.saturating_add(one.filled.bytes)),
        "stranded": stranded_bytes(plan, served),
        "stopped": last.and_then(|last| Some(last.filled.stop.as_ref()?.to_string())),
        "over_limit": last.and_then(Served::limit).is_some(),
    });
    crate::json::joined(json_devices(plan), totals)
}

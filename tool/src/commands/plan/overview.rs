//! `plan` without --alloc: how much data fits in each profile.

use super::picture::{json_devices, print_devices};
use super::start::Plan;
use crate::json;
use crate::output::{Format, say};
use crate::progress::during;
use crate::status::Outcome;
use crate::table::Table;
use btrfs_zoned::alloc::{Request, Room};
use btrfs_zoned::format::{Kind, Profile};
use btrfs_zoned::units::Size;
use btrfs_zoned::{Error, Result};
use serde_json::{Value, json};

pub fn show(plan: &Plan, format: Format) -> Outcome {
    let room = |&profile: &Profile| {
        (
            profile,
            plan.allocator.room(Request::new(Kind::Data, profile)),
        )
    };
    let rooms: Vec<(Profile, Result<Room>)> =
        during("Planning", || Profile::ALL.iter().map(room).collect());
    if format.is_json() {
        let profiles = Value::from_iter(rooms.iter().map(json_room));
        json::print(&json::joined(
            json_devices(plan),
            json!({"profiles": profiles}),
        ));
        return Ok(());
    }
    let mut table = Table::new(&["profile", ">room for data", ""]);
    for (profile, room) in rooms {
        let (bytes, remark) = match room {
            Ok(room) if room.chunks == 0 => ("none".into(), room.shortage.to_string()),
            Ok(room) => (Size(room.bytes).to_string(), String::new()),
            Err(error) => ("-".into(), error.to_string()),
        };
        table.row([profile.to_string(), bytes, remark]);
    }
    table.print();
    say!();
    print_devices(plan);
    say!("\nTo see where the chunks of one profile would go, add --alloc data:PROFILE.");
    Ok(())
}

fn json_room((profile, room): &(Profile, Result<Room>)) -> Value {
    let found = room.as_ref().ok();
    json!({
        "profile": profile.to_string(),
        "usable": found.map(|room| room.bytes),
        "chunk_count": found.map(|room| room.chunks),
        "stopped": found.map(|room| room.shortage.to_string()),
        "error": room.as_ref().err().map(Error::to_string),
    })
}

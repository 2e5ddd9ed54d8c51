//! `usage --json`

use super::Args;
use super::figures::{fullness, profile_names, reclaim_steps};
use crate::filesystem::name_of;
use crate::json::{self, Listing};
use crate::status::Outcome;
use btrfs_zoned::format::{Kind, Profile, uuid_text};
use btrfs_zoned::usage::{DeviceSpace, Reclaim, Space, Usage, Warning};
use btrfs_zoned::volume::{Layout, VolumeDevice};
use serde_json::{Value, json};

fn space(space: Space) -> Value {
    json!({"used": space.used, "unusable": space.unusable, "free": space.free})
}

fn device(layout: &Layout, device: &DeviceSpace, member: &VolumeDevice) -> Value {
    let own = json!({
        "devid": device.devid,
        "name": name_of(member),
        "missing": member.is_missing(),
        "size": device.size,
        "unallocated": device.unallocated,
        "allocatable": device.allocatable,
        "slack": layout.slack(member),
    });
    let mut object = json::joined(own, space(device.allocated()));
    for &kind in Kind::ALL {
        object[kind.to_string()] = space(device.of(kind));
    }
    object
}

pub fn print(usage: &Usage, args: &Args) -> Outcome {
    let (layout, devices) = (usage.layout(), usage.devices());
    let step = |step: Reclaim| json!({"freed": step.freed, "moved": step.moved, "group_count": step.groups});
    let warning = |one: &Warning| json!({"kind": one.kind.name(), "message": one.message, "advice": one.advice});
    let mut object = json!({
        "fsid": uuid_text(&layout.fsid()),
        "label": json::text(layout.label()),
        "zone_size": layout.zone_size().unwrap_or(0),
        "committed": usage.is_committed(),
        "room": usage.room(usage.data_kind())?,
        "unallocated": devices.iter().map(|one| one.unallocated).fold(0, u64::saturating_add),
        "devices": Value::from_iter(devices.iter().zip(layout.devices()).map(|(space, member)| device(layout, space, member))),
        "stranded": usage.stranded(),
        "spread_gain": usage.spread_gain(),
        "warnings": Value::from_iter(usage.warnings().iter().map(warning)),
        "reclaim": Value::from_iter(reclaim_steps(usage).into_iter().map(step)),
    });
    for &kind in Kind::ALL {
        let total = usage.of(kind).total();
        let of_profile =
            |profile: Profile| (profile.to_string(), space(usage.of_profile(kind, profile)));
        let more = json!({
            "total": total,
            "profile": (total > 0).then(|| usage.next_profile(kind).to_string()),
            "profiles": profile_names(usage, kind),
            "by_profile": Value::Object(layout.profiles(kind).into_iter().map(of_profile).collect()),
            "set_aside": usage.set_aside(kind),
            "fullness": fullness(usage, kind),
        });
        object[kind.to_string()] = json::joined(space(usage.of(kind)), more);
    }
    if !args.verbose {
        json::print(&object);
        return Ok(());
    }
    let mut listing = Listing::new(object, "groups");
    for (group, chunk) in usage.groups().iter().zip(layout.chunks()) {
        let own = json!({
            "logical": chunk.logical,
            "kind": chunk.kind.to_string(),
            "profile": chunk.profile.to_string(),
            "capacity": group.capacity,
            "read_only": group.read_only,
            "keeps_profile": group.keeps_profile,
        });
        listing.push(&json::joined(own, space(group.space)));
    }
    listing.end(&json!({}));
    Ok(())
}

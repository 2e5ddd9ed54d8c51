//! `super show`

use crate::filesystem::ScanArgs;
use crate::output::{Format, bad, heading, say};
use crate::status::{Failure, Outcome};
use crate::text::{count, safe};
use crate::{json, policy};
use btrfs_zoned::device::{Device, OpenFlags};
use btrfs_zoned::find::{Scan, find};
use btrfs_zoned::format::{Content, Mirror, Preference, Superblock, uuid_text};
use btrfs_zoned::ring::{self, RingInfo};
use btrfs_zoned::units::Size;
use btrfs_zoned::{Error, ErrorKind, Result};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// Show the latest superblock of each mirror
///
/// A device keeps up to three copies of its superblock, called mirrors. For each, this shows the
/// state of its ring, where the latest superblock is, and what that says of the filesystem and the
/// device. It only reads. It fails if a mirror is damaged; an empty ring is no failure.
///
/// The policy in a superblock is only a copy, which may lag behind or be another device's. So the
/// policy in force is shown too. That is read from the filesystem's trees, which may lie on its
/// other devices.
#[derive(clap::Args)]
pub struct Args {
    /// A device of the filesystem
    device: PathBuf,
    #[command(flatten)]
    scan: ScanArgs,
}

struct MirrorContents {
    mirror: Mirror,
    ring: Option<RingInfo>,
    superblock: Result<Superblock>,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let device = Device::open(&args.device, OpenFlags::empty())?;
    let content = ring::identify(&device).unwrap_or(Content::Unknown);
    let readings = Mirror::ALL.map(|mirror| MirrorContents::of(&device, mirror));
    let valid = readings.iter().find_map(|one| one.superblock.as_ref().ok());
    let in_force =
        valid.map(|superblock| policy_in_force(&args.device, superblock, args.scan.get()));
    if format.is_json() {
        json::print(&json!({
            "device": device.name(),
            "mirrors": Value::from_iter(readings.iter().map(MirrorContents::json)),
            "policy": in_force.as_ref().and_then(|read| read.as_ref().ok()).map(policy::json),
            "policy_error": in_force.and_then(Result::err).map(|error| error.to_string()),
        }));
    } else {
        if content == Content::ZonedCopy {
            say!("This is {content}. Its write pointers are inferred from the bytes.");
        }
        readings.iter().for_each(MirrorContents::print);
        in_force.into_iter().for_each(print_policy_in_force);
    }
    verdict(&device, content, &readings)
}

fn policy_in_force(path: &Path, superblock: &Superblock, scan: Scan) -> Result<Preference> {
    let layout = find(&[path], scan)?.layout()?;
    layout.record()?;
    Ok(layout.preferences()[layout.index_of(superblock.dev_item().devid)?])
}

fn print_policy_in_force(read: Result<Preference>) {
    let policy = match read {
        Ok(meant) => policy_or_none(&meant),
        Err(cause) => format!("unknown ({})", safe(cause.to_string())),
    };
    say!("{} {policy}", heading("Policy in force:"));
    say!("  This is the one that counts. The copy in a superblock may lag behind it.");
}

fn policy_or_none(meant: &Preference) -> String {
    Some(policy::text(meant))
        .filter(|text| !text.is_empty())
        .unwrap_or("none".into())
}

/// An empty ring is a state worth showing. A plain file without btrfs has no ring at all.
fn verdict(device: &Device, content: Content, readings: &[MirrorContents]) -> Outcome {
    let primary = &readings[0];
    let content = match primary.superblock {
        Ok(_) => Content::Btrfs,
        Err(_) if content == Content::ZonedCopy => Content::Unknown,
        Err(_) => content,
    };
    if content.is_foreign() {
        return Err(Failure::new(format!(
            "{device}: holds {content}, not btrfs"
        )));
    }
    if let Some(damage) = readings.iter().find_map(MirrorContents::damage) {
        let advice = if content == Content::Btrfs {
            "; try super recover"
        } else {
            ""
        };
        return Err(Failure::new(format!("{damage}{advice}")));
    }
    match &primary.superblock {
        Err(error) if !primary.exists() || !device.is_zoned() => Err(Failure::new(error)),
        _ => Ok(()),
    }
}

impl MirrorContents {
    fn of(device: &Device, mirror: Mirror) -> Self {
        let ring = ring::locate(device, mirror);
        Self {
            mirror,
            ring: ring.as_ref().ok().copied(),
            superblock: ring.and_then(|_| ring::read(device, mirror)),
        }
    }

    fn exists(&self) -> bool {
        !matches!(&self.superblock, Err(error) if error.kind() == ErrorKind::NoMirror)
    }

    fn damage(&self) -> Option<&Error> {
        let error = self.superblock.as_ref().err();
        error.filter(|error| !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NoMirror))
    }

    fn slot(&self) -> Option<u64> {
        self.ring.and_then(|ring| ring.latest)
    }

    fn print(&self) {
        let title = heading(format!("Mirror {}:", self.mirror.index()));
        match self.ring {
            _ if !self.exists() => return say!("{title} no such mirror on a device of this size"),
            Some(ring) => say!("{title} {}", ring.state),
            None => say!("{title} unreadable"),
        }
        if let Some(offset) = self.slot() {
            say!("  slot         at {offset}");
        }
        match (&self.superblock, self.damage()) {
            (Ok(superblock), _) => print_superblock(superblock),
            (_, Some(damage)) => say!("  {}        {}", bad("error"), safe(damage.to_string())),
            _ => say!("  no superblock"),
        }
    }

    fn json(&self) -> Value {
        let mut object = json!({
            "mirror": self.mirror.index(),
            "exists": self.exists(),
            "state": self.ring.map(|ring| ring.state.to_string()),
            "valid": self.superblock.is_ok(),
            "error": self.damage().map(Error::to_string),
        });
        if let Some(offset) = self.slot() {
            object["offset"] = offset.into();
        }
        match &self.superblock {
            Ok(superblock) => json::joined(object, json_superblock(superblock)),
            Err(_) => object,
        }
    }
}

fn checksum_name(superblock: &Superblock) -> String {
    let checksum = superblock.checksum();
    checksum.map_or("unknown".into(), |checksum| checksum.to_string())
}

fn print_superblock(superblock: &Superblock) {
    let item = superblock.dev_item();
    say!("  generation   {}", superblock.generation());
    say!("  label        \"{}\"", safe(superblock.label()));
    say!(
        "  filesystem   {}, {}, {}",
        uuid_text(&superblock.fsid()),
        count(superblock.num_devices(), "device"),
        if superblock.is_zoned() {
            "zoned"
        } else {
            "not zoned"
        }
    );
    say!("  checksum     {}, good", checksum_name(superblock));
    say!(
        "  dev_item     devid {}, {} of {} allocated, type {:#x}, dev_group {}",
        item.devid,
        Size(item.bytes_used),
        Size(item.total_bytes),
        item.dev_type,
        item.dev_group
    );
    say!(
        "  policy copy  {}",
        policy_or_none(&item.policy().preference(false))
    );
}

fn json_superblock(superblock: &Superblock) -> Value {
    let item = superblock.dev_item();
    json!({
        "generation": superblock.generation(),
        "label": json::text(superblock.label()),
        "fsid": uuid_text(&superblock.fsid()),
        "metadata_uuid": uuid_text(&superblock.metadata_uuid()),
        "checksum": checksum_name(superblock),
        "zoned": superblock.is_zoned(),
        "num_devices": superblock.num_devices(),
        "total_bytes": superblock.total_bytes(),
        "bytes_used": superblock.bytes_used(),
        "dev_item": json::dev_item(&item, &item.policy().preference(false)),
    })
}

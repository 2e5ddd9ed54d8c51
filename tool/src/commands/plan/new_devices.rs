//! Devices that are in no filesystem yet.

use crate::filesystem::{Named, refuse_twins};
use crate::status::{Failure, Outcome};
use btrfs_zoned::ErrorKind;
use btrfs_zoned::device::{Device, OpenFlags};
use btrfs_zoned::format::{Content, Mirror};
use btrfs_zoned::ring;
use btrfs_zoned::units::parse_size;
use std::path::Path;

pub struct Newcomer {
    pub named: Named,
    /// `None` if it is only a size.
    pub device: Option<Device>,
    pub size: u64,
}

/// Tells the words that name a filesystem from sizes and from devices without btrfs.
pub fn sort_out(words: Vec<Named>) -> Outcome<(Vec<Named>, Vec<Newcomer>)> {
    let (mut existing, mut newcomers, mut paths) = (Vec::new(), Vec::new(), Vec::new());
    for named in words {
        if let Some(size) = size_in(&named.name)? {
            newcomers.push(Newcomer {
                named,
                device: None,
                size,
            });
            continue;
        }
        paths.push(named.name.clone());
        // What does not open may be a folder or a label. If not, finding it tells the cause.
        match Device::open(&named.name, OpenFlags::empty()) {
            Ok(device) if !is_member(&device)? => {
                let (size, device) = (device.geometry().size, Some(device));
                newcomers.push(Newcomer {
                    named,
                    device,
                    size,
                });
            }
            _ => existing.push(named),
        }
    }
    refuse_twins(&paths)?;
    Ok((existing, newcomers))
}

fn size_in(name: &Path) -> Outcome<Option<u64>> {
    let text = name.to_string_lossy();
    match parse_size(&text) {
        Err(error) if text.starts_with(|first: char| first.is_ascii_digit()) && !name.exists() => {
            Err(Failure::usage(format!("no such device, and {error}")))
        }
        parsed => Ok(parsed.ok()),
    }
}

/// Wiping a disk takes only its primary superblock, so one that has just other mirrors is free.
fn is_member(device: &Device) -> Outcome<bool> {
    let is_wiped = || match ring::read(device, Mirror::PRIMARY).map_err(|error| error.kind()) {
        Err(ErrorKind::NotFound) => true,
        Err(ErrorKind::BadMagic) => !device.is_zoned(),
        _ => false,
    };
    Ok(ring::identify(device)? == Content::Btrfs && !is_wiped())
}

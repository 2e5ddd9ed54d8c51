//! Devices that are in no filesystem yet.

use crate::filesystem::{Named, refuse_twins};
use crate::status::{Failure, Outcome};
use btrfs_zoned::ErrorKind;
use btrfs_zoned::device::{Device, OpenFlags};
use btrfs_zoned::find::names_a_filesystem;
use btrfs_zoned::format::{Content, Mirror};
use btrfs_zoned::ring;
use btrfs_zoned::units::{MIB, parse_size};
use std::path::Path;

/// The allocator takes none that is smaller.
const SMALLEST_DEVICE: u64 = 2 * MIB;

pub struct Newcomer {
    pub named: Named,
    /// `None` if it is only a size.
    pub device: Option<Device>,
    pub size: u64,
}

/// Tells the words that name a filesystem from sizes and from devices without btrfs.
pub fn sort_out(words: Vec<Named>) -> Outcome<(Vec<Named>, Vec<Newcomer>)> {
    let (mut existing, mut newcomers, mut paths) = (Vec::new(), Vec::new(), Vec::new());
    let has_filesystem = words
        .iter()
        .any(|one| one.options.is_none() && !one.name.is_file() && names_a_filesystem(&one.name));
    let count = words.len();
    for named in words {
        // No device is as small as a devid is.
        let is_devid = named
            .name
            .to_str()
            .is_some_and(|text| text.parse::<u16>().is_ok());
        if is_devid && has_filesystem && named.options.is_some() {
            existing.push(named);
            continue;
        }
        if let Some(size) = size_in(&named.name)? {
            newcomers.push(Newcomer {
                named,
                device: None,
                size,
            });
            continue;
        }
        // What does not open may be a folder or a label. If not, finding it tells the cause.
        match Device::open(&named.name, OpenFlags::empty()) {
            Ok(device)
                if !is_member(&device)?
                    && (named.options.is_some() || !is_ordinary_file(&device, count)?) =>
            {
                paths.push(named.name.clone());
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

/// A file in a mounted btrfs names that, unless it could be meant as a new device.
fn is_ordinary_file(file: &Device, words: usize) -> Outcome<bool> {
    let could_be_new = file.geometry().size >= SMALLEST_DEVICE
        && (words > 1 || ring::identify(file)? == Content::Empty);
    Ok(!could_be_new && names_a_filesystem(file.name()))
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

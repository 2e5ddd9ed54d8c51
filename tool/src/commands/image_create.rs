//! `image create`

use crate::output::{Format, caution, say};
use crate::status::Outcome;
use crate::text::safe_path;
use crate::{json, values};
use btrfs_zoned::device::{Device, DriveSpec, OpenFlags, create_image};
use btrfs_zoned::units::Size;
use serde_json::json;
use std::path::PathBuf;

/// Make an emulated zoned drive in a new sparse file
///
/// An image lets you test a program that uses this library without a zoned drive and without
/// root. The library keeps a write pointer for each zone in the file, and refuses what a real
/// drive would refuse.
///
/// Only this library knows the zones of an image. To the kernel and to stock tools it is an
/// ordinary file, so mkfs.btrfs cannot format one as a zoned drive, and it cannot be mounted. For
/// that, use the kernel's null_blk driver.
#[derive(clap::Args)]
#[command(
    after_help = "An image is for testing programs that use this library. \
    mkfs.btrfs cannot format one.",
    after_long_help = ""
)]
pub struct Args {
    /// The file to make; it must not exist
    file: PathBuf,
    /// The drive's size, such as 18T
    #[arg(long, value_parser = values::size)]
    size: u64,
    /// A power of two from 4M to 8G
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    zone_size: u64,
    /// How much of each sequential zone can be written [default: all]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    zone_capacity: Option<u64>,
    /// How many zones at the start are conventional, which means without a write pointer
    #[arg(long, value_name = "N", default_value_t = 0)]
    conventional: u32,
    /// How many zones may be partly written at once; 0 for any number
    #[arg(long, value_name = "N", default_value_t = 0)]
    max_active: u32,
    /// The smallest write: 512 or 4096
    #[arg(long, value_name = "SIZE", default_value = "512", value_parser = block_size)]
    block_size: u32,
}

fn block_size(text: &str) -> Result<u32, String> {
    match values::size(text)? {
        512 => Ok(512),
        4096 => Ok(4096),
        _ => Err("it is 512 or 4096".into()),
    }
}

pub fn run(args: Args, format: Format) -> Outcome {
    let mut spec = DriveSpec::new(args.size, args.zone_size);
    spec.zone_capacity = args.zone_capacity.unwrap_or(args.zone_size);
    spec.conventional = args.conventional.into();
    spec.max_active = args.max_active;
    spec.block_size = args.block_size;
    create_image(&args.file, &spec)?;

    let device = Device::open(&args.file, OpenFlags::empty())?;
    let geometry = device.geometry();
    let writable_size = device.limits()?.backed_size.unwrap_or(geometry.size);
    if format.is_json() {
        json::print(&json!({
            "device": device.name(),
            "size": geometry.size,
            "writable_size": writable_size,
            "zone_size": geometry.zone_size,
            "zone_count": geometry.zone_count(),
        }));
        return Ok(());
    }
    say!(
        "{}: {} in {} zones of {}",
        safe_path(&args.file),
        Size(geometry.size),
        geometry.zone_count(),
        Size(geometry.zone_size)
    );
    if writable_size < geometry.size {
        let end = Size(writable_size);
        let warning = format!("writes past {end} will fail");
        say!(
            "Its filesystem allows no file that large: {}.",
            caution(warning)
        );
    }
    Ok(())
}

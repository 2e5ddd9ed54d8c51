//! What only sysfs tells: the limits of a zoned block device.

use super::Limits;
use crate::error::error;
use crate::{Error, Result};
use std::io::ErrorKind::NotFound;
use std::path::{Path, PathBuf};
use std::str::FromStr;

pub(super) fn folder(device_number: u64) -> PathBuf {
    let (major, minor) = (libc::major(device_number), libc::minor(device_number));
    PathBuf::from(format!("/sys/dev/block/{major}:{minor}"))
}

pub(super) fn limits(device_number: u64) -> Result<Limits> {
    let queue = folder(device_number).join("queue");
    let model: Option<String> = attribute(&queue, "zoned")?;
    let model = model.ok_or_else(|| error!(NotFound, "{queue:?} is missing; is sysfs mounted?"))?;
    Ok(Limits {
        max_active: attribute(&queue, "max_active_zones")?.unwrap_or(0),
        max_open: attribute(&queue, "max_open_zones")?.unwrap_or(0),
        max_append: attribute(&queue, "zone_append_max_bytes")?.unwrap_or(0),
        host_aware: model == "host-aware",
        backed_size: None,
        write_granularity: attribute(&queue, "zone_write_granularity")?.unwrap_or(0),
    })
}

/// Of an NVMe namespace: its number, and the bytes of the longest append through passthrough.
pub(super) fn nvme_append(device_number: u64) -> Option<(u32, u64)> {
    let disk = folder(device_number);
    let namespace = attribute(&disk, "nsid").ok()??;
    let number = |name| attribute::<u64>(&disk.join("queue"), name).ok()?;
    // The kernel does not split such a command, and each page of it may take a segment.
    let limit = number("zone_append_max_bytes")?
        .min(number("max_hw_sectors_kb")?.saturating_mul(1024))
        .min(number("max_segments")?.saturating_mul(4096));
    Some((namespace, limit))
}

/// `None` where the kernel is too old to have the attribute.
fn attribute<T: FromStr>(queue: &Path, name: &str) -> Result<Option<T>> {
    let path = queue.join(name);
    match std::fs::read_to_string(&path) {
        Ok(text) => match text.trim().parse() {
            Ok(value) => Ok(Some(value)),
            Err(_) => Err(error!(IO, "{path:?} holds {text:?}, not a number")),
        },
        Err(error) if error.kind() == NotFound => Ok(None),
        Err(error) => Err(Error::from(error).within(path.display())),
    }
}

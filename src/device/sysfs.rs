//! What only sysfs tells: the limits of a zoned block device.

use super::Limits;
use crate::error::error;
use crate::{Error, Result};
use std::io::ErrorKind::NotFound;
use std::path::{Path, PathBuf};
use std::str::FromStr;

pub(super) fn limits(device_number: u64) -> Result<Limits> {
    let (major, minor) = (libc::major(device_number), libc::minor(device_number));
    let queue = PathBuf::from(format!("/sys/dev/block/{major}:{minor}/queue"));
    let model: Option<String> = attribute(&queue, "zoned")?;
    let model = model.ok_or_else(|| error!(NotFound, "{queue:?} is missing; is sysfs mounted?"))?;
    Ok(Limits {
        max_active: attribute(&queue, "max_active_zones")?.unwrap_or(0),
        max_open: attribute(&queue, "max_open_zones")?.unwrap_or(0),
        max_append: attribute(&queue, "zone_append_max_bytes")?.unwrap_or(0),
        host_aware: model == "host-aware",
        backed_size: None,
    })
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

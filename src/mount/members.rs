//! Which block device each devid of a mounted filesystem is.

use super::handle::{Mount, sysfs_folder};
use super::sys::{self, native_u64, until_nul};
use crate::bytes::{array_at, put};
use crate::device::{Device, OpenFlags};
use crate::format::{DevItem, Key, Mirror, Uuid};
use crate::sort;
use crate::volume::tree::{DEV_TREE, Trees};
use crate::{Error, Result, ring};
use nix::errno::Errno;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// The kernel makes none longer.
const LONGEST_STRIPE: u64 = 10 << 30;

/// The usual path of the block device that has this folder in sysfs.
pub(crate) fn block_device_path(sysfs: &Path) -> PathBuf {
    let mapped = std::fs::read_to_string(sysfs.join("dm/name"));
    let mapped = mapped.map(|name| Path::new("/dev/mapper").join(name.trim_end()));
    mapped.ok().filter(|path| path.exists()).unwrap_or_else(|| {
        // sysfs writes the slash of a name such as cciss/c0d0 as "!".
        let name = sysfs.file_name().unwrap_or_default().to_string_lossy();
        Path::new("/dev").join(name.replace('!', "/"))
    })
}

/// The devices of the mounted filesystem `fsid`; none if it is not mounted.
pub(crate) fn member_paths(fsid: &Uuid) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(sysfs_folder(fsid).join("devices"));
    let entries = entries.into_iter().flatten().flatten();
    let mut paths: Vec<PathBuf> = entries
        .map(|entry| block_device_path(&entry.path()))
        .collect();
    sort::sort(&mut paths);
    paths
}

pub(super) fn device_number(path: &Path) -> Option<u64> {
    let metadata = std::fs::metadata(path).ok()?;
    metadata
        .file_type()
        .is_block_device()
        .then(|| metadata.rdev())
}

fn devid_on(path: &Path) -> Option<u64> {
    let device = Device::open(path, OpenFlags::empty()).ok()?;
    Some(ring::read(&device, Mirror::PRIMARY).ok()?.dev_item().devid)
}

impl Mount {
    /// The path of each devid, or `None` for a device that is missing. The target of a running
    /// replace is left out.
    pub fn members(&self) -> Result<BTreeMap<u64, Option<PathBuf>>> {
        let folder = self.sysfs().join("devinfo");
        let entries = std::fs::read_dir(&folder);
        let entries = entries.map_err(|cause| Error::from(cause).within(folder.display()))?;
        let devids = entries
            .flatten()
            .filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        let paths = member_paths(&self.fsid());
        let numbers: Vec<Option<u64>> = paths.iter().map(|path| device_number(path)).collect();
        let mut members = BTreeMap::new();
        for devid in devids.filter(|&devid: &u64| devid != 0) {
            let Some((_, said)) = self.device_info(devid)? else {
                continue;
            };
            let missing = self.number(&format!("devinfo/{devid}/missing")) == Ok(1);
            let path = (!missing).then(|| {
                // That path may be gone, or be another disk's by now: /dev/root, say.
                let number = device_number(&said);
                let same = numbers
                    .iter()
                    .position(|&own| own.is_some() && own == number);
                let found =
                    same.or_else(|| paths.iter().position(|own| devid_on(own) == Some(devid)));
                found.map_or(said, |index| paths[index].clone())
            });
            members.insert(devid, path);
        }
        Ok(members)
    }

    /// The devid, UUID, size and allocated bytes of a device, as the kernel has them now.
    pub(crate) fn dev_item(&self, devid: u64) -> Result<Option<DevItem>> {
        Ok(self.device_info(devid)?.map(|(item, _)| item))
    }

    /// Whether a chunk ends past `size` on a device, so that a shrink to that would move it.
    pub(crate) fn has_chunk_past(&self, devid: u64, size: u64) -> Result<bool> {
        let key = |offset: u64| Key::new(devid, Key::DEV_EXTENT, offset);
        let keys = key(size.saturating_sub(LONGEST_STRIPE))..=key(u64::MAX);
        let mut found = false;
        self.search(DEV_TREE, keys, &mut |key, item| {
            let length = item.get(24..).and_then(|rest| rest.first_chunk());
            let length = length.map_or(0, |&bytes| u64::from_le_bytes(bytes));
            found |= key.offset.saturating_add(length) > size;
            Ok(())
        })?;
        Ok(found)
    }

    /// With the path by which the kernel opened it; `None` if the filesystem has no such device.
    fn device_info(&self, devid: u64) -> Result<Option<(DevItem, PathBuf)>> {
        let mut info = [0; 4096];
        put(&mut info, 0, &devid.to_ne_bytes());
        match sys::DEV_INFO.call(&self.folder, &mut info) {
            Err(Errno::ENODEV) => return Ok(None),
            result => result
                .map_err(|errno| self.failure(&format!("asking for device {devid}"), errno))?,
        };
        let item = DevItem {
            devid,
            uuid: array_at(&info, 8),
            bytes_used: native_u64(&info, 24),
            total_bytes: native_u64(&info, 32),
            ..DevItem::default()
        };
        Ok(Some((
            item,
            OsStr::from_bytes(until_nul(&info[3072..])).into(),
        )))
    }
}

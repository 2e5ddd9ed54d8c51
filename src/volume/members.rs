//! The devices that a caller names as one filesystem.

use crate::Result;
use crate::device::Device;
use crate::error::{ensure, error};
use crate::format::{Superblock, uuid_text};
use crate::small_map::SmallMap;

/// A device and its own latest superblock.
pub(crate) type NamedMember<'a> = (&'a Device, &'a Superblock);

pub(crate) type Members<'a> = SmallMap<u64, NamedMember<'a>>;

/// Files devices under the devids in their superblocks. All must be of one filesystem, but for
/// seeds, which keep their own UUID under the filesystem that grew from them.
pub(crate) fn by_devid<'a>(
    members: impl IntoIterator<Item = NamedMember<'a>>,
) -> Result<Members<'a>> {
    let mut found = Members::new();
    let mut first: Option<NamedMember> = None;
    for (device, superblock) in members {
        if !superblock.is_seed() {
            let (reference, expected) = *first.get_or_insert((device, superblock));
            ensure!(
                superblock.metadata_uuid() == expected.metadata_uuid(),
                Invalid,
                "devices of different filesystems: {reference} is in {}, {device} in {}",
                uuid_text(&expected.fsid()),
                uuid_text(&superblock.fsid())
            );
        }
        let devid = superblock.dev_item().devid;
        if let Some((twin, _)) = found.insert(devid, (device, superblock)) {
            return Err(error!(
                Invalid,
                "{twin} and {device} are both device {devid}"
            ));
        }
    }
    Ok(found)
}

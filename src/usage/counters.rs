//! The kernel's running counts of a mounted filesystem's space.

use super::space::Space;
use crate::format::Kind;
use crate::mount::Mount;
use crate::volume::Layout;

fn counter(mount: &Mount, folder: &str, name: &str) -> Option<u64> {
    mount.number(&format!("allocation/{folder}/{name}")).ok()
}

/// The count for one kind with its sub-group, if that is of groups of `total` bytes. It is not
/// while a chunk comes or goes.
pub(super) fn of_kind(mount: &Mount, layout: &Layout, kind: Kind, total: u64) -> Option<Space> {
    let zoned = layout.zone_size().is_some();
    let own = kind.to_string();
    let folders = [Some(own.as_str()), mount.sub_group(kind)];
    let number = |name: &str| -> Option<u64> {
        let present = folders.iter().flatten();
        present.map(|folder| counter(mount, folder, name)).sum()
    };
    let used = number("bytes_used")?;
    let unusable = if zoned {
        number("bytes_zone_unusable")?
    } else {
        0
    };
    // A read-only group's unusable bytes are counted with its free ones, and lost to us.
    let is_whole = number("total_bytes")? == total && (!zoned || number("bytes_readonly")? == 0);
    let free = total.checked_sub(used)?.checked_sub(unusable)?;
    is_whole.then_some(Space {
        used,
        unusable,
        free,
    })
}

/// The free bytes in a kind's sub-group, which take only moved data or the fsync log.
pub(super) fn free_in_sub_group(mount: &Mount, kind: Kind) -> Option<u64> {
    let folder = mount.sub_group(kind)?;
    let number = |name: &str| counter(mount, folder, name);
    let taken = number("bytes_used")? + number("bytes_zone_unusable")?;
    Some(number("total_bytes")?.saturating_sub(taken))
}

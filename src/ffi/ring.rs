//! Locating, reading, appending and wiping superblocks.

use super::boundary::{Out, check_flags};
use super::device::{btrz_device, device_of};
use super::errors::{guard, set_message};
use super::superblock::{superblock_in, superblock_room};
use crate::error::error;
use crate::format::Mirror;
use crate::ring::{self, Overwrite};
use std::ffi::{c_int, c_void};

/// Mirrors are 0, 1 and 2. In a set of mirrors, mirror n is bit n.
pub const BTRZ_MIRROR_COUNT: u32 = 3;
pub const BTRZ_ALL_MIRRORS: u32 = 7;

/// Ring states. This one is a conventional zone or a plain device: one slot, overwritten.
pub const BTRZ_RING_IN_PLACE: u32 = 0;
pub const BTRZ_RING_EMPTY: u32 = 1;
pub const BTRZ_RING_FIRST_IN_USE: u32 = 2;
pub const BTRZ_RING_FIRST_FULL: u32 = 3;
pub const BTRZ_RING_SECOND_IN_USE: u32 = 4;
pub const BTRZ_RING_SECOND_FULL: u32 = 5;
pub const BTRZ_RING_BOTH_FULL: u32 = 6;
pub const BTRZ_RING_CORRUPT: u32 = 7;
pub const BTRZ_RING_DEAD_ZONE: u32 = 8;

/// Write even where the device holds something other than btrfs.
pub const BTRZ_SUPER_FORCE: u32 = 1;
/// Pass the bytes through unchecked and unchanged. For writing this implies BTRZ_SUPER_FORCE.
pub const BTRZ_SUPER_RAW: u32 = 2;

/// Where a mirror stands.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_ring_info {
    /// The offset of its first zone, or of its slot on a plain device.
    pub start: u64,
    /// The offset of the slot that the kernel reads, if has_latest.
    pub latest: u64,
    /// The offset of the slot that the kernel writes next, if has_next.
    pub next: u64,
    /// A BTRZ_RING_* state.
    pub state: u32,
    pub has_latest: u16,
    pub has_next: u16,
}

pub(super) fn mirror_set<'a>(mirrors: impl IntoIterator<Item = &'a Mirror>) -> u32 {
    mirrors.into_iter().map(|mirror| 1 << mirror.index()).sum()
}

fn overwrite(flags: u32) -> Overwrite {
    if flags & BTRZ_SUPER_FORCE == 0 {
        Overwrite::Refuse
    } else {
        Overwrite::Force
    }
}

/// The set of mirrors on a device of `size`. `zone_size` is 0 unless it has zones of its own.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_ring_mirrors(size: u64, zone_size: u64) -> u32 {
    let zone_size = (zone_size != 0).then_some(zone_size);
    mirror_set(
        Mirror::ALL
            .iter()
            .filter(|mirror| mirror.fits(size, zone_size)),
    )
}

/// Tells a mirror's state and slots. A corrupt ring is a state here, not an error.
///
/// Errors: -EINVAL, -ENXIO (no such mirror), -EOPNOTSUPP (zones unfit for a ring), -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_ring_locate(
    device: Option<&btrz_device>,
    mirror: u32,
    info: *mut btrz_ring_info,
    size: usize,
) -> c_int {
    guard(|| {
        let (out, mirror) = (Out::sized(info, size, "info")?, Mirror::new(mirror)?);
        let found = ring::locate(device_of(device)?, mirror)?;
        out.put(btrz_ring_info {
            start: found
                .zones
                .map_or(mirror.regular_offset(), |zones| zones[0].start),
            latest: found.latest.unwrap_or(0),
            next: found.next.unwrap_or(0),
            state: found.state as u32,
            has_latest: found.latest.is_some().into(),
            has_next: found.next.is_some().into(),
        });
        Ok(())
    })
}

/// Reads and verifies a mirror's latest entry, never an older one. `flags` is 0 or BTRZ_SUPER_RAW.
///
/// Errors: those of btrz_ring_locate and btrz_super_verify, -ENOENT (no superblock), -EUCLEAN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_ring_read(
    device: Option<&btrz_device>,
    mirror: u32,
    buffer: *mut c_void,
    length: usize,
    flags: u32,
) -> c_int {
    guard(|| {
        check_flags(flags, BTRZ_SUPER_RAW)?;
        let (device, mirror) = (device_of(device)?, Mirror::new(mirror)?);
        let room = superblock_room(buffer, length)?;
        let latest = match flags {
            0 => ring::read(device, mirror)?,
            _ => ring::read_raw(device, mirror)?
                .ok_or_else(|| error!(NotFound, "{device}: {mirror}: the ring is empty"))?,
        };
        room.copy_from_slice(latest.as_bytes());
        Ok(())
    })
}

/// Tells the device's number in its filesystem, which it reads from the latest superblock.
///
/// Errors: those of btrz_ring_read, such as -ENOENT for a device without btrfs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_get_devid(
    device: Option<&btrz_device>,
    devid: *mut u64,
) -> c_int {
    guard(|| {
        let out = Out::new(devid, "devid")?;
        out.put(
            ring::read(device_of(device)?, Mirror::PRIMARY)?
                .dev_item()
                .devid,
        );
        Ok(())
    })
}

/// Flushes earlier writes, then appends a sealed superblock durably to one mirror.
///
/// What is written has that mirror's bytenr. `flags` are BTRZ_SUPER_*. Errors: those of
/// btrz_ring_locate and btrz_super_verify, -EBADF, -EEXIST (not btrfs), -EUCLEAN, -EOVERFLOW.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_ring_append(
    device: Option<&btrz_device>,
    mirror: u32,
    buffer: *const c_void,
    length: usize,
    flags: u32,
) -> c_int {
    guard(|| {
        check_flags(flags, BTRZ_SUPER_FORCE | BTRZ_SUPER_RAW)?;
        let (device, mirror) = (device_of(device)?, Mirror::new(mirror)?);
        let superblock = superblock_in(buffer, length)?;
        match flags & BTRZ_SUPER_RAW {
            0 => ring::append(device, mirror, &superblock, overwrite(flags)).map(drop),
            _ => ring::write_raw(device, mirror, &superblock).map(drop),
        }
    })
}

/// Flushes earlier writes, then appends a sealed superblock durably to mirror 0, then the others.
///
/// Mirrors past the dev_item's total_bytes are left out, unless that is 0. One failing mirror does
/// not stop the others. If mirror 0 is written the call succeeds, `*failed` is the set of mirrors
/// that are not, and btrz_last_error tells why; if `failed` is NULL, any failure fails the call.
/// `flags` is 0 or BTRZ_SUPER_FORCE. Errors: those of btrz_ring_append.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_ring_commit(
    device: Option<&btrz_device>,
    buffer: *const c_void,
    length: usize,
    flags: u32,
    failed: *mut u32,
) -> c_int {
    guard(|| {
        check_flags(flags, BTRZ_SUPER_FORCE)?;
        let outcome = ring::commit(
            device_of(device)?,
            &superblock_in(buffer, length)?,
            overwrite(flags),
        )?;
        let failure = outcome.failure();
        let Some(out) = Out::optional(failed) else {
            return failure.map_or(Ok(()), Err);
        };
        out.put(mirror_set(outcome.failed.iter().map(|(mirror, _)| mirror)));
        failure.inspect(set_message);
        Ok(())
    })
}

/// Wipes those of a set of mirrors that exist: resets both zones, or erases the magic in place.
///
/// `flags` is 0 or BTRZ_SUPER_FORCE. Errors: -EINVAL, -EBADF, -EEXIST, -EOPNOTSUPP, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_ring_wipe(
    device: Option<&btrz_device>,
    mirrors: u32,
    flags: u32,
) -> c_int {
    guard(|| {
        check_flags(mirrors, BTRZ_ALL_MIRRORS)?;
        check_flags(flags, BTRZ_SUPER_FORCE)?;
        let named = Mirror::ALL
            .into_iter()
            .filter(|mirror| mirrors >> mirror.index() & 1 != 0);
        ring::wipe(
            device_of(device)?,
            &named.collect::<Vec<_>>(),
            overwrite(flags),
        )
    })
}

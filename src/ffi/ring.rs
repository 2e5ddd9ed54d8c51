//! Locating, reading, appending and wiping superblocks.

use super::boundary::{Out, check_flags};
use super::device::{btrz_device, device_of};
use super::errors::{guard, set_message};
use super::superblock::{superblock_in, superblock_room};
use crate::error::error;
use crate::format::Mirror;
use crate::ring::{self, Overwrite};
use std::ffi::{c_int, c_void};

/// How many copies of the superblock a device can have. They are called mirrors 0, 1 and 2, and the
/// kernel mounts from mirror 0. On a zoned drive each mirror is a ring: two zones that take new
/// superblocks in turn, each in a slot of 4096 bytes.
pub const BTRZ_MIRROR_COUNT: u32 = 3;
/// The set of all three mirrors. In a set of mirrors, mirror n is bit n.
pub const BTRZ_ALL_MIRRORS: u32 = 7;

/// A mirror's state: it lies in a conventional zone or on a plain device, so it is one slot that is
/// overwritten.
pub const BTRZ_RING_IN_PLACE: u32 = 0;
/// A mirror's state: both zones of its ring are empty, so it holds no superblock.
pub const BTRZ_RING_EMPTY: u32 = 1;
/// A mirror's state: the first zone of its ring is being written, and the second is empty or full.
pub const BTRZ_RING_FIRST_IN_USE: u32 = 2;
/// A mirror's state: the first zone of its ring is full, and the second is empty.
pub const BTRZ_RING_FIRST_FULL: u32 = 3;
/// A mirror's state: the first zone of its ring is full, and the second is being written.
pub const BTRZ_RING_SECOND_IN_USE: u32 = 4;
/// A mirror's state: the first zone of its ring is empty, and the second is full.
pub const BTRZ_RING_SECOND_FULL: u32 = 5;
/// A mirror's state: both zones of its ring are full. The next write resets the one with the older
/// superblocks.
pub const BTRZ_RING_BOTH_FULL: u32 = 6;
/// A mirror's state: the second zone of its ring is being written though the first is not full. The
/// kernel refuses such a ring.
pub const BTRZ_RING_CORRUPT: u32 = 7;
/// A mirror's state: a zone of its ring is read-only or offline, so the latest superblock cannot be
/// told.
pub const BTRZ_RING_DEAD_ZONE: u32 = 8;

/// For the btrz_ring_* calls that write: go ahead even if the device holds something other than
/// btrfs, which may destroy it.
pub const BTRZ_SUPER_FORCE: u32 = 1;
/// For btrz_ring_read and btrz_ring_append: pass the superblock's bytes through, unchecked and
/// unchanged. For writing this implies BTRZ_SUPER_FORCE.
pub const BTRZ_SUPER_RAW: u32 = 2;

/// Where one mirror of the superblock stands. Offsets are bytes on the device.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_ring_info {
    /// The offset of the mirror's first zone, or of its one slot on a plain device.
    pub start: u64,
    /// The offset of the superblock that the kernel would read. It is valid only if has_latest is
    /// 1.
    pub latest: u64,
    /// The offset where the kernel would write the next superblock. It is valid only if has_next is
    /// 1.
    pub next: u64,
    /// The mirror's state: a BTRZ_RING_* value.
    pub state: u32,
    /// 1 if the mirror has a slot to read; 0 if its ring is empty, corrupt or has a dead zone.
    pub has_latest: u16,
    /// 1 if the mirror can be written; 0 if its ring is corrupt or has a dead zone.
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

/// Returns which mirrors fit on a device of `size` bytes, with bit n set for mirror n.
///
/// `zone_size` is the size of its zones, or 0 for a plain device. It does no I/O and cannot fail.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_ring_mirrors(size: u64, zone_size: u64) -> u32 {
    let zone_size = (zone_size != 0).then_some(zone_size);
    mirror_set(
        Mirror::ALL
            .iter()
            .filter(|mirror| mirror.fits(size, zone_size)),
    )
}

/// Fills `*info` with the state of mirror 0, 1 or 2, and with where its latest and next superblocks
/// lie.
///
/// A corrupt ring is reported as a state, not as an error. `size` is sizeof(struct btrz_ring_info).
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

/// Reads the latest superblock of mirror 0, 1 or 2 into `buffer`, and checks its magic and
/// checksum.
///
/// If that one is damaged, the call fails; it never falls back on an older one. `length` is
/// BTRZ_SUPER_SIZE or more. `flags` is 0, or BTRZ_SUPER_RAW to leave out the checks.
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

/// Writes a superblock to one mirror, as its new latest. btrz_ring_commit writes all mirrors.
///
/// Earlier writes to the device are flushed first, and the superblock survives a power cut once the
/// call returns. It must have a valid checksum; see btrz_super_seal. The copy that is written gets
/// that mirror's bytenr. `flags` is 0 or BTRZ_SUPER_* bits.
///
/// Errors: those of btrz_ring_locate and btrz_super_verify, -EBADF, -EEXIST (not btrfs), -EUCLEAN,
/// -EOVERFLOW.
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

/// Writes a superblock to mirror 0 and then to the other mirrors, as the kernel does at a commit.
///
/// Earlier writes to the device are flushed first, and the superblock survives a power cut once the
/// call returns. It must have a valid checksum; see btrz_super_seal. Mirrors that lie past the
/// total_bytes of its dev_item are left out, unless that is 0. `flags` is 0 or BTRZ_SUPER_FORCE.
///
/// One failing mirror does not stop the others. If `failed` is not NULL, the call succeeds once
/// mirror 0 is written: `*failed` gets bit n for each mirror n that failed, and btrz_last_error
/// tells why. If `failed` is NULL, any failing mirror fails the call.
///
/// Errors: those of btrz_ring_append.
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

/// Removes the superblocks from some mirrors, so that they no longer show a btrfs.
///
/// `mirrors` has bit n set for mirror n, as BTRZ_ALL_MIRRORS has; those that the device lacks are
/// left out. A ring's two zones are reset, and a single slot loses its magic. `flags` is 0 or
/// BTRZ_SUPER_FORCE.
///
/// Errors: -EINVAL, -EBADF, -EEXIST, -EOPNOTSUPP, -EIO.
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

//! Block groups and the staged writer.

use super::boundary::{Out, bytes, check_flags, need, sized_array};
use super::chunk::{btrz_chunk, chunk_in};
use super::device::{btrz_device, device_of};
use super::errors::guard;
use super::zone::btrz_zone;
use crate::Result;
use crate::block_group::{BlockGroups, Mismatch, StagedWriter, load_pointer_with};
use crate::device::Zone;
use std::ffi::{c_int, c_void};

/// For btrz_chunk_load_pointer_with and btrz_groups_set_flags: where a group's write pointers
/// disagree, take the highest and mark the group as uneven, rather than fail with -EIO.
pub const BTRZ_POINTER_HIGHEST: u32 = 1;

/// The block groups of one zoned filesystem. A block group is the inside of a chunk, whose
/// addresses are handed out in order. The caller writes the data, where btrz_chunk_locate says.
pub struct btrz_groups(BlockGroups);

/// A writer that takes the blocks of one zone in any order. It holds those that arrive ahead of the
/// write pointer until it is their turn.
pub struct btrz_stager(StagedWriter);

/// The state of one block group. Offsets are bytes from the group's start.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct btrz_group_info {
    /// The group's allocation pointer: the offset that the next allocation gets.
    pub offset: u64,
    /// How many of the group's bytes can be written, and so where allocations must end.
    pub capacity: u64,
    /// The group's bytes that were allocated and not freed.
    pub used: u64,
    /// The bytes below the allocation pointer that were freed or passed over. They can be used
    /// again only after the group is reset.
    pub unusable: u64,
    /// 1 if the group's zones count against their drives' limits on active zones, else 0.
    pub active: u32,
    /// 1 if a copy of the group is on a missing device, or in an offline or read-only zone; else 0.
    pub degraded: u32,
    /// 1 if a zone lags behind `offset`, which only BTRZ_POINTER_HIGHEST lets pass. The group can
    /// be read, but nothing may be allocated in it.
    pub uneven: u32,
    /// Always 0.
    pub reserved: u32,
}

fn mismatch_of(flags: u32) -> Result<Mismatch> {
    check_flags(flags, BTRZ_POINTER_HIGHEST)?;
    Ok(match flags {
        0 => Mismatch::Refuse,
        _ => Mismatch::TakeHighest,
    })
}

fn change(
    handle: Option<&mut btrz_groups>,
    body: impl FnOnce(&mut BlockGroups) -> Result<()>,
) -> c_int {
    guard(|| body(&mut need(handle, "groups")?.0))
}

/// Works out a group's offset, capacity and degraded flag from the zones of its stripes; no I/O.
///
/// `zones` has an element of `zone_struct_size` bytes for each stripe; one of length 0 stands for
/// a missing device. For conventional zones `last_extent_end` stands in for the pointer: the end
/// of the group's last extent, counted from its start. Errors: -EINVAL, -EOPNOTSUPP (raid5,
/// raid6), -EIO (pointers that disagree or are lost).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_chunk_load_pointer(
    chunk: *const btrz_chunk,
    chunk_size: usize,
    zones: *const btrz_zone,
    zone_struct_size: usize,
    last_extent_end: u64,
    info: *mut btrz_group_info,
    size: usize,
) -> c_int {
    btrz_chunk_load_pointer_with(
        chunk,
        chunk_size,
        zones,
        zone_struct_size,
        last_extent_end,
        0,
        info,
        size,
    )
}

/// As btrz_chunk_load_pointer, with `flags` of 0 or BTRZ_POINTER_HIGHEST. Errors: the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_chunk_load_pointer_with(
    chunk: *const btrz_chunk,
    chunk_size: usize,
    zones: *const btrz_zone,
    zone_struct_size: usize,
    last_extent_end: u64,
    flags: u32,
    info: *mut btrz_group_info,
    size: usize,
) -> c_int {
    guard(|| {
        let chunk = chunk_in(chunk, chunk_size)?;
        let given = sized_array(zones, chunk.stripes.len(), zone_struct_size, "zones")?.into_iter();
        let present = given.map(|zone| (zone.length != 0).then(|| zone.to_zone()).transpose());
        let zones: Vec<Option<Zone>> = present.collect::<Result<_>>()?;
        let pointer = load_pointer_with(&chunk, &zones, last_extent_end, mismatch_of(flags)?)?;
        Out::sized(info, size, "info")?.put(btrz_group_info {
            offset: pointer.offset,
            capacity: pointer.capacity,
            degraded: pointer.degraded.into(),
            uneven: pointer.uneven.into(),
            ..btrz_group_info::default()
        });
        Ok(())
    })
}

/// Makes an empty set of block groups, and sets `*groups` to it. The caller frees it with
/// btrz_groups_free.
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_new(groups: *mut *mut btrz_groups) -> c_int {
    guard(|| {
        Out::new(groups, "groups")?.put_handle(btrz_groups(BlockGroups::new()));
        Ok(())
    })
}

/// Frees a set of block groups, and changes nothing on its devices. NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_free(groups: Option<Box<btrz_groups>>) {
    drop(groups);
}

/// Sets the flags of later calls of btrz_groups_load: 0 or BTRZ_POINTER_HIGHEST. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_set_flags(
    groups: Option<&mut btrz_groups>,
    flags: u32,
) -> c_int {
    change(groups, |groups| {
        groups.set_mismatch(mismatch_of(flags)?);
        Ok(())
    })
}

/// Gives a set of block groups one of the filesystem's devices, which it keeps open.
///
/// Add the devices before loading groups: a stripe on a device that was not added counts as
/// missing.
///
/// Errors: -EINVAL, -EEXIST, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_add_device(
    groups: Option<&mut btrz_groups>,
    devid: u64,
    device: Option<&btrz_device>,
) -> c_int {
    change(groups, |groups| {
        groups.add_device(devid, device_of(device)?)
    })
}

/// Adds the block group of a chunk to the set, and reads its allocation pointer from its zones.
///
/// `used` is how many of its bytes are in extents, and `last_extent_end` where the last of them
/// ends, counted from the group's start. Both are 0 for a new chunk.
///
/// Errors: those of btrz_chunk_load_pointer, -EEXIST (it overlaps another).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_load(
    groups: Option<&mut btrz_groups>,
    chunk: *const btrz_chunk,
    size: usize,
    used: u64,
    last_extent_end: u64,
) -> c_int {
    change(groups, |groups| {
        groups
            .load(&chunk_in(chunk, size)?, used, last_extent_end)
            .map(drop)
    })
}

/// Tells how the group that starts at `logical` stands. Errors: -EINVAL, -ENOENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_get_info(
    groups: Option<&btrz_groups>,
    logical: u64,
    info: *mut btrz_group_info,
    size: usize,
) -> c_int {
    guard(|| {
        let found = need(groups, "groups")?.0.info(logical)?;
        Out::sized(info, size, "info")?.put(btrz_group_info {
            offset: found.offset,
            capacity: found.capacity,
            used: found.used,
            unusable: found.unusable,
            active: found.active.into(),
            degraded: found.degraded.into(),
            uneven: found.uneven.into(),
            reserved: 0,
        });
        Ok(())
    })
}

/// Allocates the next `length` bytes of a block group, and sets `*address` to their logical
/// address.
///
/// `length` is a multiple of 4096. If a drive can have no more active zones, the fullest of its
/// groups whose allocations are all written is finished first.
///
/// Errors: -EINVAL, -ENOENT, -ENOSPC, -EBUSY (no group can be finished yet), -EBADF, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_alloc_extent(
    groups: Option<&mut btrz_groups>,
    logical: u64,
    length: u64,
    address: *mut u64,
) -> c_int {
    change(groups, |groups| {
        Out::new(address, "address")?.put(groups.allocate(logical, length)?);
        Ok(())
    })
}

/// Counts `length` bytes of a block group as freed. They are unusable until the group is reset.
///
/// Errors: -EINVAL, -ENOENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_free_extent(
    groups: Option<&mut btrz_groups>,
    logical: u64,
    length: u64,
) -> c_int {
    change(groups, |groups| groups.free(logical, length))
}

/// Makes the zones of a block group full, so that they no longer count as active. It then takes no
/// more allocations.
///
/// Errors: -EINVAL, -ENOENT, -EBUSY (unwritten allocations), -EBADF, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_finish(
    groups: Option<&mut btrz_groups>,
    logical: u64,
) -> c_int {
    change(groups, |groups| groups.finish(logical))
}

/// Resets the zones of a group that is wholly free, so that all of it can be used again.
///
/// Errors: -EINVAL, -ENOENT, -EBUSY (bytes in use), -EBADF, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_reset(
    groups: Option<&mut btrz_groups>,
    logical: u64,
) -> c_int {
    change(groups, |groups| groups.reset(logical))
}

/// Resets a group and forgets it; its chunk can then be freed. Errors: those of btrz_groups_reset.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_remove(
    groups: Option<&mut btrz_groups>,
    logical: u64,
) -> c_int {
    change(groups, |groups| groups.remove(logical).map(drop))
}

/// Makes a writer for the zone that starts at `zone_start`, holding at most `max_held` bytes.
///
/// It keeps the device open. The caller frees `*stager`. Errors: -EINVAL, -EBADF, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_stager_new(
    device: Option<&btrz_device>,
    zone_start: u64,
    max_held: u64,
    stager: *mut *mut btrz_stager,
) -> c_int {
    guard(|| {
        let out = Out::new(stager, "stager")?;
        out.put_handle(btrz_stager(StagedWriter::new(
            device_of(device)?,
            zone_start,
            max_held,
        )?));
        Ok(())
    })
}

/// Frees a writer and discards what still waits, so flush first; NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_stager_free(stager: Option<Box<btrz_stager>>) {
    drop(stager);
}

/// Writes whole blocks at an offset on the device, or keeps a copy of them until all blocks before
/// them have come.
///
/// Errors: those of btrz_device_write, -EEXIST (an overlap), -ENOBUFS (it holds all that it may).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_stager_write(
    stager: Option<&mut btrz_stager>,
    offset: u64,
    buffer: *const c_void,
    length: usize,
) -> c_int {
    guard(|| {
        need(stager, "stager")?
            .0
            .write(offset, bytes(buffer, length)?)
    })
}

/// Makes all blocks that the writer has written survive a power cut.
///
/// Errors: -EINVAL (blocks still wait behind a gap, which the message names; they are kept), -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_stager_flush(stager: Option<&mut btrz_stager>) -> c_int {
    guard(|| need(stager, "stager")?.0.flush())
}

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

/// The block groups of one zoned volume. The caller writes the data, at btrz_chunk_locate.
pub struct btrz_groups(BlockGroups);

/// Writes to one zone in any order. What arrives ahead of the write pointer waits.
pub struct btrz_stager(StagedWriter);

/// How a block group stands. Offsets count from its start.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct btrz_group_info {
    /// Where the next allocation goes.
    pub offset: u64,
    /// Where allocations must end.
    pub capacity: u64,
    /// Allocated and not freed.
    pub used: u64,
    /// Freed or passed over below the pointer. It comes back only with a reset.
    pub unusable: u64,
    /// 1 if it holds active zones.
    pub active: u32,
    /// 1 if a copy is missing, offline or read-only.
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

/// Makes an empty set of groups. The caller frees `*groups`. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_new(groups: *mut *mut btrz_groups) -> c_int {
    guard(|| {
        Out::new(groups, "groups")?.put_handle(btrz_groups(BlockGroups::new()));
        Ok(())
    })
}

/// Frees the set, and changes nothing on its devices; NULL is fine.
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

/// Adds a device and keeps it open. Stripes loaded while their device is not added count as missing.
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

/// Loads the group of a chunk, of which `used` bytes are in extents. Both numbers are 0 if it is new.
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

/// Hands out a group's next `length` bytes, a multiple of 4096, at the logical `*address`.
///
/// If a device has no active zone to spare, its fullest written group is finished first.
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

/// Accounts `length` bytes of a group as freed, and so unusable. Errors: -EINVAL, -ENOENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_groups_free_extent(
    groups: Option<&mut btrz_groups>,
    logical: u64,
    length: u64,
) -> c_int {
    change(groups, |groups| groups.free(logical, length))
}

/// Finishes a group's zones. Errors: -EINVAL, -ENOENT, -EBUSY (unwritten allocations), -EBADF, -EIO.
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

/// Writes whole blocks at a device offset, now or once all before them have come. They are copied.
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

/// Makes all that was issued durable. Errors: -EINVAL (a gap, which the message names; what waits
/// is kept), -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_stager_flush(stager: Option<&mut btrz_stager>) -> c_int {
    guard(|| need(stager, "stager")?.0.flush())
}

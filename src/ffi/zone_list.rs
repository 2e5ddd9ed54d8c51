//! A device's zones with their owners.

use super::boundary::{Out, c_path, c_string, need};
use super::errors::guard;
use super::find::scan_of;
use super::volume::nth;
use crate::narrow::to_u32;
use crate::usage::{Owner, ZoneList};
use std::ffi::{CString, c_char, c_int};

/// The owner of a zone that belongs to nothing of btrfs.
pub const BTRZ_OWNER_NONE: u32 = 0;
/// The owner of a zone of a superblock ring.
pub const BTRZ_OWNER_RING: u32 = 1;
/// The owner of a zone that holds a stripe of a chunk.
pub const BTRZ_OWNER_CHUNK: u32 = 2;
/// The owner of a zone that btrfs never gives to a chunk: one that lies where a regular disk has a
/// superblock, or past the filesystem's end.
pub const BTRZ_OWNER_RESERVED: u32 = 3;
/// The owner of a zone whose filesystem could not be read.
pub const BTRZ_OWNER_UNKNOWN: u32 = 4;

/// The zones of one device at one moment, each with what owns it.
pub struct btrz_zone_list {
    list: ZoneList,
    unknown_because: Option<CString>,
}

/// The outline of a list of zones.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_zone_list_info {
    /// The size of every zone but perhaps the last.
    pub zone_size: u64,
    /// How many runs of like zones the list has.
    pub run_count: u64,
    /// The device's number in its btrfs; 0 if it has none, or that could not be read.
    pub devid: u64,
    /// Why some owners are BTRZ_OWNER_UNKNOWN, or NULL. It lives as long as the list.
    pub unknown_because: *const c_char,
}

/// Neighbouring zones that differ only in where they start.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_zone_run {
    /// The offset of the first zone on the device.
    pub start: u64,
    /// How many zones the run has.
    pub count: u64,
    /// How many bytes each zone can hold.
    pub capacity: u64,
    /// Each zone's write pointer, counted from its start; 0 if it has none.
    pub written: u64,
    /// If a chunk owns the zones, the logical address of that chunk; otherwise 0.
    pub logical: u64,
    /// The zones' BTRZ_ZONE_* condition.
    pub condition: u32,
    /// What the zones belong to: a BTRZ_OWNER_*.
    pub owner: u32,
    /// If a chunk owns the zones, its BTRZ_KIND_*; otherwise 0.
    pub kind: u32,
    /// If a chunk owns the zones, its BTRZ_PROFILE_*; otherwise 0.
    pub profile: u32,
    /// If a superblock ring owns the zones, the number of its mirror; otherwise 0.
    pub mirror: u32,
    /// Always 0.
    pub reserved: u32,
}

/// Reports the zones of the device at `path`, and reads its filesystem to learn their owners.
///
/// The filesystem is found as by btrz_filesystem_find, with the same `flags`. It is no error if it
/// cannot be read. Nothing is written. The caller frees `*list`. Errors: those of btrz_device_open,
/// -EOPNOTSUPP (a device that has neither zones nor a zoned btrfs).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_zone_list_new(
    path: *const c_char,
    flags: u32,
    list: *mut *mut btrz_zone_list,
) -> c_int {
    guard(|| {
        let out = Out::new(list, "list")?;
        let list = ZoneList::read(c_path(path)?, scan_of(flags)?)?;
        let cause = list.unknown_because.as_ref();
        let unknown_because = cause.map(|cause| c_string(&cause.to_string()));
        out.put_handle(btrz_zone_list {
            list,
            unknown_because,
        });
        Ok(())
    })
}

/// Frees a list of zones; NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_zone_list_free(list: Option<Box<btrz_zone_list>>) {
    drop(list);
}

/// Tells the outline of a list of zones. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_zone_list_get_info(
    list: Option<&btrz_zone_list>,
    info: *mut btrz_zone_list_info,
    size: usize,
) -> c_int {
    guard(|| {
        let btrz_zone_list {
            list,
            unknown_because,
        } = need(list, "list")?;
        Out::sized(info, size, "info")?.put(btrz_zone_list_info {
            zone_size: list.geometry.zone_size,
            run_count: list.runs.len() as u64,
            devid: list.devid.unwrap_or(0),
            unknown_because: unknown_because
                .as_ref()
                .map_or(std::ptr::null(), |text| text.as_ptr()),
        });
        Ok(())
    })
}

/// Tells of the run of zones at `index`, by rising offset. Errors: -EINVAL, -ENOENT (past the last).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_zone_list_get_run(
    list: Option<&btrz_zone_list>,
    index: usize,
    run: *mut btrz_zone_run,
    size: usize,
) -> c_int {
    guard(|| {
        let found = nth(&need(list, "list")?.list.runs, index, "run")?;
        let mut told = btrz_zone_run {
            start: found.first.start,
            count: found.count,
            capacity: found.first.capacity,
            written: found.first.written,
            logical: 0,
            condition: found.first.condition as u32,
            owner: BTRZ_OWNER_NONE,
            kind: 0,
            profile: 0,
            mirror: 0,
            reserved: 0,
        };
        match found.owner {
            Owner::None => {}
            Owner::Ring(mirror) => {
                (told.owner, told.mirror) = (BTRZ_OWNER_RING, to_u32(mirror.index()))
            }
            Owner::Chunk {
                logical,
                kind,
                profile,
            } => {
                (told.owner, told.logical) = (BTRZ_OWNER_CHUNK, logical);
                (told.kind, told.profile) = (kind as u32, profile as u32);
            }
            Owner::Reserved => told.owner = BTRZ_OWNER_RESERVED,
            Owner::Unknown => told.owner = BTRZ_OWNER_UNKNOWN,
        }
        Out::sized(run, size, "run")?.put(told);
        Ok(())
    })
}

//! Zones: reporting them and changing their state.

use super::boundary::{Out, check_flags, records, sized};
use super::device::{btrz_device, device_of};
use super::errors::guard;
use crate::Result;
use crate::device::{Condition, DeadZones, Zone, ZoneOp};
use crate::error::{ensure, error};
use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

/// Zone conditions, with the values of the kernel's BLK_ZONE_COND_*. This one has no pointer.
pub const BTRZ_ZONE_CONVENTIONAL: u32 = 0;
pub const BTRZ_ZONE_EMPTY: u32 = 1;
pub const BTRZ_ZONE_IMPLICIT_OPEN: u32 = 2;
pub const BTRZ_ZONE_EXPLICIT_OPEN: u32 = 3;
pub const BTRZ_ZONE_CLOSED: u32 = 4;
pub const BTRZ_ZONE_READ_ONLY: u32 = 13;
pub const BTRZ_ZONE_FULL: u32 = 14;
pub const BTRZ_ZONE_OFFLINE: u32 = 15;
/// Open or closed; also any condition that the library does not know.
pub const BTRZ_ZONE_ACTIVE: u32 = 255;

/// For btrz_device_reset_zones: leave out read-only and offline zones instead of failing.
pub const BTRZ_RESET_SKIP_DEAD: u32 = 1;

/// A zone.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct btrz_zone {
    pub start: u64,
    /// The zone size, or less for the last zone.
    pub length: u64,
    /// How much of it can be written.
    pub capacity: u64,
    /// The write pointer less start. The capacity if full; 0 if conventional, read-only or offline.
    pub written: u64,
    /// 1 if it must be written in order, else 0.
    pub sequential: u32,
    /// A BTRZ_ZONE_* condition.
    pub condition: u32,
}
records!(btrz_zone);

/// Hears the bytes done and the bytes in all. Returns 0 to go on, or else cancels the call.
pub type btrz_progress_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, done: u64, total: u64) -> c_int>;

pub(super) fn flow(answer: c_int) -> ControlFlow<()> {
    if answer == 0 {
        ControlFlow::Continue(())
    } else {
        ControlFlow::Break(())
    }
}

pub(super) unsafe fn progress_of(
    callback: btrz_progress_fn,
    context: *mut c_void,
) -> impl FnMut(u64, u64) -> ControlFlow<()> {
    move |done, total| flow(callback.map_or(0, |callback| callback(context, done, total)))
}

pub(super) fn condition(raw: u32) -> Result<Condition> {
    let known = u8::try_from(raw)
        .ok()
        .map(Condition::from_raw)
        .filter(|known| *known as u32 == raw);
    known.ok_or_else(|| error!(Invalid, "unknown zone condition {raw}"))
}

impl From<Zone> for btrz_zone {
    fn from(zone: Zone) -> Self {
        let Zone {
            start,
            length,
            capacity,
            written,
            sequential,
            condition,
        } = zone;
        Self {
            start,
            length,
            capacity,
            written,
            sequential: sequential.into(),
            condition: condition as u32,
        }
    }
}

impl btrz_zone {
    pub(super) fn to_zone(self) -> Result<Zone> {
        let Self {
            start,
            length,
            capacity,
            written,
            ..
        } = self;
        let (sequential, condition) = (self.sequential != 0, condition(self.condition)?);
        Ok(Zone {
            start,
            length,
            capacity,
            written,
            sequential,
            condition,
        })
    }
}

/// Reports up to `room` zones, from the one that holds `offset`, as the drive has them now.
///
/// `size` is sizeof(struct btrz_zone). `*count` is 0 at the device's end. Errors: -EINVAL, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_report_zones(
    device: Option<&btrz_device>,
    offset: u64,
    zones: *mut btrz_zone,
    room: usize,
    size: usize,
    count: *mut usize,
) -> c_int {
    guard(|| {
        let device = device_of(device)?;
        let (zones, count) = (
            Out::array(zones, room, size, "zones")?,
            Out::new(count, "count")?,
        );
        let geometry = device.geometry();
        let first = if offset < geometry.size {
            offset / geometry.zone_size
        } else {
            geometry.zone_count()
        };
        let found = device.zones(first..geometry.zone_count().min(first + room as u64))?;
        count.put(found.len());
        zones.put_all(found.into_iter().map(btrz_zone::from));
        Ok(())
    })
}

fn manage(
    device: Option<&btrz_device>,
    op: ZoneOp,
    offset: u64,
    length: u64,
    dead: DeadZones,
    mut progress: impl FnMut(u64, u64) -> ControlFlow<()>,
) -> Result<()> {
    ensure!(
        offset.checked_add(length).is_some(),
        Invalid,
        "the range overflows"
    );
    device_of(device)?.manage_zones(op, offset..offset + length, dead, &mut progress)
}

fn manage_quietly(device: Option<&btrz_device>, op: ZoneOp, offset: u64, length: u64) -> c_int {
    guard(|| {
        manage(
            device,
            op,
            offset,
            length,
            DeadZones::Refuse,
            crate::device::no_progress,
        )
    })
}

/// Resets the whole zones in a range, with one command for each run of zones that are not empty.
///
/// Conventional zones are left as they are. `flags` is 0 or BTRZ_RESET_SKIP_DEAD. `progress` may
/// be NULL. Errors: -EINVAL, -EBADF, -ECANCELED, -EIO (also for a dead zone, with nothing reset).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_reset_zones(
    device: Option<&btrz_device>,
    offset: u64,
    length: u64,
    flags: u32,
    progress: btrz_progress_fn,
    context: *mut c_void,
) -> c_int {
    guard(|| {
        check_flags(flags, BTRZ_RESET_SKIP_DEAD)?;
        let dead = if flags == 0 {
            DeadZones::Refuse
        } else {
            DeadZones::Skip
        };
        manage(
            device,
            ZoneOp::Reset,
            offset,
            length,
            dead,
            progress_of(progress, context),
        )
    })
}

/// Makes the sequential zones in a range full.
///
/// Errors: -EINVAL, -EBADF, -EIO, -EOVERFLOW (an empty zone, with no active zone to spare).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_finish_zones(
    device: Option<&btrz_device>,
    offset: u64,
    length: u64,
) -> c_int {
    manage_quietly(device, ZoneOp::Finish, offset, length)
}

/// Opens the sequential zones in a range that are not full.
///
/// Errors: -EINVAL, -EBADF, -EIO, -EOVERFLOW (too many active), -ETOOMANYREFS (too many open).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_open_zones(
    device: Option<&btrz_device>,
    offset: u64,
    length: u64,
) -> c_int {
    manage_quietly(device, ZoneOp::Open, offset, length)
}

/// Closes the open zones in a range. Errors: -EINVAL, -EBADF, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_close_zones(
    device: Option<&btrz_device>,
    offset: u64,
    length: u64,
) -> c_int {
    manage_quietly(device, ZoneOp::Close, offset, length)
}

/// Sets `*allocatable` to 1 if a stripe may go in the zone when no chunk has it, else to 0.
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_zone_is_allocatable(
    zone: *const btrz_zone,
    size: usize,
    zone_size: u64,
    allocatable: *mut c_int,
) -> c_int {
    guard(|| {
        crate::units::check_zone_size(zone_size)?;
        let answer =
            crate::alloc::is_allocatable(&sized(zone, size, "zone")?.to_zone()?, zone_size);
        Out::new(allocatable, "allocatable")?.put(answer.into());
        Ok(())
    })
}

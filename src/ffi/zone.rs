//! Zones: reporting them and changing their state.

use super::boundary::{Out, check_flags, records, sized};
use super::device::{btrz_device, device_of};
use super::errors::guard;
use crate::Result;
use crate::device::{Condition, DeadZones, Zone, ZoneOp};
use crate::error::{ensure, error};
use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

/// A zone's condition: it is conventional, so it has no write pointer and can be written anywhere.
/// All conditions have the values of the kernel's BLK_ZONE_COND_*.
pub const BTRZ_ZONE_CONVENTIONAL: u32 = 0;
/// A zone's condition: nothing is written, and the write pointer is at its start.
pub const BTRZ_ZONE_EMPTY: u32 = 1;
/// A zone's condition: a write has opened it. The drive may close it to open another.
pub const BTRZ_ZONE_IMPLICIT_OPEN: u32 = 2;
/// A zone's condition: it was opened on request, and stays open until it is closed, full or reset.
pub const BTRZ_ZONE_EXPLICIT_OPEN: u32 = 3;
/// A zone's condition: it is partly written and not open. The next write opens it again.
pub const BTRZ_ZONE_CLOSED: u32 = 4;
/// A zone's condition: it has failed, and can be read but never again written.
pub const BTRZ_ZONE_READ_ONLY: u32 = 13;
/// A zone's condition: it takes no more writes until it is reset.
pub const BTRZ_ZONE_FULL: u32 = 14;
/// A zone's condition: it has failed, and can be neither read nor written.
pub const BTRZ_ZONE_OFFLINE: u32 = 15;
/// A zone's condition: it is open or closed, and the kernel does not say which. Any condition that
/// the library does not know is reported as this too.
pub const BTRZ_ZONE_ACTIVE: u32 = 255;

/// For btrz_device_reset_zones: leave out read-only and offline zones instead of failing.
pub const BTRZ_RESET_SKIP_DEAD: u32 = 1;

/// One zone of a device, as a report gives it.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct btrz_zone {
    /// The zone's offset on the device, in bytes.
    pub start: u64,
    /// The zone's length in bytes: the zone size, or less for the last zone.
    pub length: u64,
    /// How many bytes of the zone can be written. On ZNS drives that is often less than its length.
    pub capacity: u64,
    /// How many bytes are written, so that the next write goes to start + written. It is the
    /// capacity in a full zone, and 0 in a conventional, read-only or offline one.
    pub written: u64,
    /// 1 if the zone must be written in order, at its write pointer; 0 if it is conventional.
    pub sequential: u32,
    /// The zone's state: a BTRZ_ZONE_* value.
    pub condition: u32,
}
records!(btrz_zone);

/// A function that a long call calls from time to time, with the caller's `context`, the bytes done
/// so far and the bytes in all. It returns 0 to go on; anything else makes that call fail with
/// -ECANCELED.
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
    #[inline(always)]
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

/// Asks the drive for the state of up to `room` zones, beginning with the one that holds `offset`.
///
/// They are written to `zones`, and `*count` is set to how many there are: 0 if `offset` is past
/// the device's end. `size` is sizeof(struct btrz_zone).
///
/// Errors: -EINVAL, -EIO.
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

/// Empties the sequential zones in a range, which destroys their data. The range is whole zones.
///
/// Conventional zones are left as they are. Each run of zones that are not empty takes one command.
/// If `progress` is not NULL, it is called with `context` before each command and at the end.
/// `flags` is 0 or BTRZ_RESET_SKIP_DEAD.
///
/// Errors: -EINVAL, -EBADF, -ECANCELED, -EIO (also for a read-only or offline zone, and then
/// nothing is reset).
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

/// Makes the sequential zones in a range full, so that they no longer count as active.
///
/// Their data stays, and they take no more until they are reset. The range is whole zones.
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

/// Opens the sequential zones in a range that are not full, so that the drive keeps them ready for
/// writing. A write needs no such call: it opens its zone by itself. The range is whole zones.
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

/// Closes the open zones in a range, so that others can be opened. They keep their data and write
/// pointers, and still count as active. The range is whole zones.
///
/// Errors: -EINVAL, -EBADF, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_close_zones(
    device: Option<&btrz_device>,
    offset: u64,
    length: u64,
) -> c_int {
    manage_quietly(device, ZoneOp::Close, offset, length)
}

/// Sets `*allocatable` to 1 if a new chunk may use the zone, provided that no other chunk has it;
/// else to 0.
///
/// Such a zone is healthy, is empty or conventional, has the filesystem's `zone_size`, and is not
/// set aside for superblocks. `size` is sizeof(struct btrz_zone).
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

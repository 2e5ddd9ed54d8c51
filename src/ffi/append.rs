//! Zone append, and the other rules for writing to a device.

use super::boundary::{Out, bytes};
use super::device::{btrz_device, device_of, durability};
use super::errors::guard;
use std::ffi::{c_int, c_void};

/// An append method: the device has no zones, so btrz_device_append fails on it.
pub const BTRZ_APPEND_UNAVAILABLE: u32 = 0;
/// An append method: the library writes at the write pointer, and appends to one zone take turns.
pub const BTRZ_APPEND_ORDERED: u32 = 1;
/// An append method: the drive's own command (NVMe ZNS), so appends to one zone run side by side.
/// A zone that has had anything but this handle's appends since it was empty gets ordered writes.
pub const BTRZ_APPEND_NATIVE: u32 = 2;

/// How the sequential zones of a device are written.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_write_info {
    /// Writes and appends to sequential zones are multiples of this many bytes. It is the block
    /// size, or more: 4096 on an SMR disk that only emulates blocks of 512 bytes.
    pub granularity: u32,
    /// How btrz_device_append works on this device: a BTRZ_APPEND_* value.
    pub append_method: u32,
}

/// Tells the smallest write to a sequential zone, and how zone append is carried out.
///
/// `size` is sizeof(struct btrz_write_info). Errors: -EINVAL, -ENOENT (no sysfs), -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_get_write_info(
    device: Option<&btrz_device>,
    info: *mut btrz_write_info,
    size: usize,
) -> c_int {
    guard(|| {
        let device = device_of(device)?;
        Out::sized(info, size, "info")?.put(btrz_write_info {
            granularity: device.limits()?.write_granularity,
            append_method: device.append_method() as u32,
        });
        Ok(())
    })
}

/// Adds data to the sequential zone that begins at `zone_start`, and sets `*offset` to where on
/// the device it landed. The caller need not know the write pointer.
///
/// Any number of threads may append to one zone through one handle at once. The data of one call
/// always lands in one run, even if the drive takes it in several commands. `length` is a multiple
/// of the granularity in struct btrz_write_info. `flags` is 0 or BTRZ_WRITE_DURABLE.
///
/// Once the appends have returned, the handle may write to the zone or reset it as usual. Other
/// descriptors may do so after btrz_device_flush or btrz_device_close.
///
/// Errors: -ENOSPC (the data does not fit in the zone; nothing is written), -EINVAL (also for a
/// conventional zone), -EBADF, -EOPNOTSUPP (no zones), -EOVERFLOW (too many active zones), -EIO
/// (some of the data may be written).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_append(
    device: Option<&btrz_device>,
    zone_start: u64,
    buffer: *const c_void,
    length: usize,
    flags: u32,
    offset: *mut u64,
) -> c_int {
    guard(|| {
        let (out, data) = (Out::new(offset, "offset")?, bytes(buffer, length)?);
        out.put(device_of(device)?.append(zone_start, data, durability(flags)?)?);
        Ok(())
    })
}

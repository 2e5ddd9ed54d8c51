//! Opening, reading and writing devices.

use super::boundary::{Out, array, bytes, bytes_mut, c_path, check_flags, need};
use super::errors::guard;
use crate::Result;
use crate::device::{Device, Durability, OpenFlags};
use crate::error::ensure;
use std::ffi::{c_char, c_int, c_void};
use std::os::fd::BorrowedFd;

/// For btrz_device_open: open for writing. That is exclusive, so a device that is mounted or in use
/// is refused. Without any flag a device is read-only and shared, which works while it is mounted.
pub const BTRZ_OPEN_WRITE: u32 = 1;
/// For btrz_device_open: keep others off the device even though it is only read. The handle then
/// remembers where each superblock ring stands, which saves a zone report for each read.
pub const BTRZ_OPEN_EXCLUSIVE: u32 = 2;
/// For btrz_device_open: the caller already keeps others off the device, for example by O_EXCL, so
/// the library does not try to.
pub const BTRZ_OPEN_CLAIMED: u32 = 4;

/// For btrz_device_write and btrz_device_append: return only when this data would survive a power
/// cut. Earlier writes may still be lost; btrz_device_flush covers those.
pub const BTRZ_WRITE_DURABLE: u32 = 1;

/// A kind of device: a file or disk without zones. The library treats it as conventional zones,
/// which can be written anywhere.
pub const BTRZ_DEVICE_PLAIN: u32 = 0;
/// A kind of device: a zoned block device, such as an SMR disk or a ZNS drive.
pub const BTRZ_DEVICE_ZONED: u32 = 1;
/// A kind of device: a file made by btrz_image_create, which behaves as a zoned drive.
pub const BTRZ_DEVICE_IMAGE: u32 = 2;

/// An open device: a zoned drive, an image, or a plain file or disk. btrz_device_open makes one,
/// and btrz_device_close frees it.
pub struct btrz_device(pub(super) Device);

/// The size of a device, and of its zones and blocks.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_geometry {
    /// The device's size in bytes.
    pub size: u64,
    /// The bytes from the start of one zone to the next. On a plain device it is 256 MiB until
    /// btrz_device_set_zone_size changes it.
    pub zone_size: u64,
    /// How many zones the device has, a short last one included.
    pub zone_count: u64,
    /// The logical block size: the offset and length of every write are multiples of it. Sequential
    /// zones may need more; see btrz_device_get_write_info.
    pub block_size: u32,
    /// What is behind the handle: a BTRZ_DEVICE_* value.
    pub kind: u32,
}

/// The limits that a drive sets on writing.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_limits {
    /// The bytes of the longest zone append command; 0 if the drive has none. btrz_device_append
    /// takes more, and splits it.
    pub max_append: u64,
    /// How many bytes from the start can be written. That is the device's size, or less for an
    /// image on a filesystem that allows no file so large.
    pub writable_size: u64,
    /// How many zones may be partly written at once; 0 for any number.
    pub max_active: u32,
    /// How many zones the drive keeps open for writing at once; 0 for any number. It closes zones
    /// by itself to keep to that.
    pub max_open: u32,
    /// 1 if the kernel calls the drive host-aware, which means that it also takes writes out of
    /// order; else 0. Only older kernels do.
    pub host_aware: u32,
    /// Always 0.
    pub reserved: u32,
}

pub(super) fn device_of(handle: Option<&btrz_device>) -> Result<&Device> {
    Ok(&need(handle, "device")?.0)
}

pub(super) unsafe fn devices_of(
    handles: *const *const btrz_device,
    count: usize,
) -> Result<Vec<Device>> {
    let handles = array(handles, count, "devices")?.iter();
    handles
        .map(|handle| device_of(handle.as_ref()).cloned())
        .collect()
}

pub(super) fn durability(flags: u32) -> Result<Durability> {
    check_flags(flags, BTRZ_WRITE_DURABLE)?;
    Ok(match flags {
        0 => Durability::Cached,
        _ => Durability::Durable,
    })
}

pub(super) unsafe fn descriptor<'a>(fd: c_int) -> Result<BorrowedFd<'a>> {
    ensure!(fd >= 0, NotWritable, "{fd} is not a descriptor");
    Ok(BorrowedFd::borrow_raw(fd))
}

fn open_flags(flags: u32) -> Result<OpenFlags> {
    check_flags(flags, OpenFlags::all().bits())?;
    Ok(OpenFlags::from_bits_retain(flags))
}

/// Opens a zoned block device, an image, or a plain file or disk, and sets `*device` to a new
/// handle.
///
/// `flags` is 0 for reading, or BTRZ_OPEN_* bits. The caller frees the handle with
/// btrz_device_close.
///
/// Errors: -EINVAL, -EBUSY (mounted or in use), -EUCLEAN (a damaged image), -EOPNOTSUPP (an image
/// of a later version), -E2BIG, and those of open(2).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_open(
    path: *const c_char,
    flags: u32,
    device: *mut *mut btrz_device,
) -> c_int {
    guard(|| {
        let out = Out::new(device, "device")?;
        out.put_handle(btrz_device(Device::open(
            c_path(path)?,
            open_flags(flags)?,
        )?));
        Ok(())
    })
}

/// Opens the device behind a descriptor, as btrz_device_open does for a path.
///
/// The descriptor stays the caller's: it is not changed, and may be closed at once. To keep others
/// off the device, or to get O_DIRECT for a zoned one, the library opens it again through /proc. So
/// if the descriptor has O_EXCL, add BTRZ_OPEN_CLAIMED for writing.
///
/// Errors: those of btrz_device_open, and -EBADF.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_open_fd(
    fd: c_int,
    flags: u32,
    device: *mut *mut btrz_device,
) -> c_int {
    guard(|| {
        let out = Out::new(device, "device")?;
        out.put_handle(btrz_device(Device::from_fd(
            descriptor(fd)?,
            open_flags(flags)?,
        )?));
        Ok(())
    })
}

/// Frees the handle; NULL is fine. It does not flush.
///
/// A volume, a set of block groups or a stager that was made from the handle keeps the device open
/// until it is freed too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_close(device: Option<Box<btrz_device>>) {
    drop(device);
}

/// Fills `*geometry` with the size of the device and of its zones and blocks. It does no I/O.
///
/// `size` is sizeof(struct btrz_geometry).
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_get_geometry(
    device: Option<&btrz_device>,
    geometry: *mut btrz_geometry,
    size: usize,
) -> c_int {
    guard(|| {
        let found = device_of(device)?.geometry();
        Out::sized(geometry, size, "geometry")?.put(btrz_geometry {
            size: found.size,
            zone_size: found.zone_size,
            zone_count: found.zone_count(),
            block_size: found.block_size,
            kind: found.kind as u32,
        });
        Ok(())
    })
}

/// Fills `*limits` with the drive's limits, such as how many zones may be partly written at once.
///
/// `size` is sizeof(struct btrz_limits).
///
/// Errors: -EINVAL, -ENOENT (no sysfs), -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_get_limits(
    device: Option<&btrz_device>,
    limits: *mut btrz_limits,
    size: usize,
) -> c_int {
    guard(|| {
        let device = device_of(device)?;
        let found = device.limits()?;
        Out::sized(limits, size, "limits")?.put(btrz_limits {
            max_append: found.max_append,
            writable_size: found.backed_size.unwrap_or(device.geometry().size),
            max_active: found.max_active,
            max_open: found.max_open,
            host_aware: found.host_aware.into(),
            reserved: 0,
        });
        Ok(())
    })
}

/// Makes the handle of a plain device treat it as zones of `zone_size` bytes, instead of 256 MiB.
///
/// Use it to match the other devices of a zoned filesystem. Nothing is written. No other call on
/// the handle may run at the same time.
///
/// Errors: -EINVAL (also for a zoned device of another zone size), -E2BIG.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_set_zone_size(
    device: Option<&mut btrz_device>,
    zone_size: u64,
) -> c_int {
    guard(|| {
        let handle = need(device, "device")?;
        handle.0 = handle.0.with_zone_size(zone_size)?;
        Ok(())
    })
}

/// Reads `length` bytes at `offset` into `buffer`. None of the three needs any alignment.
///
/// If the read fails with -EIO, the buffer's contents are undefined.
///
/// Errors: -EINVAL, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_read(
    device: Option<&btrz_device>,
    offset: u64,
    buffer: *mut c_void,
    length: usize,
) -> c_int {
    guard(|| device_of(device)?.read(offset, bytes_mut(buffer, length)?))
}

/// Writes `length` bytes at `offset`. Both are multiples of the block size.
///
/// On a zoned device the write must stay within one zone, and in a sequential zone it must begin at
/// the write pointer. `flags` is 0 or BTRZ_WRITE_DURABLE.
///
/// Errors: -EINVAL, -EBADF, -EIO (also off the pointer, past the capacity, or in a dead zone),
/// -EOVERFLOW (too many active zones), -EFBIG (past an image's writable_size).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_write(
    device: Option<&btrz_device>,
    offset: u64,
    buffer: *const c_void,
    length: usize,
    flags: u32,
) -> c_int {
    guard(|| device_of(device)?.write(offset, bytes(buffer, length)?, durability(flags)?))
}

/// Returns when every earlier write, reset and finish on the device would survive a power cut.
///
/// Errors: -EINVAL, -EBADF, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_flush(device: Option<&btrz_device>) -> c_int {
    guard(|| device_of(device)?.flush())
}

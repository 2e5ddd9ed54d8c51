//! Devices and images.

use super::boundary::{Out, array, bytes, bytes_mut, c_path, check_flags, need, records, sized};
use super::errors::guard;
use super::zone::condition;
use crate::Result;
use crate::device::{Device, DriveSpec, Durability, OpenFlags, create_image};
use crate::error::ensure;
use std::ffi::{c_char, c_int, c_void};
use std::os::fd::BorrowedFd;

/// Open for writing, and so exclusively. Without flags a device is read-only and may be mounted.
pub const BTRZ_OPEN_WRITE: u32 = 1;
/// Open exclusively even for reading. The handle then remembers the rings' write pointers.
pub const BTRZ_OPEN_EXCLUSIVE: u32 = 2;
/// The caller has the device to itself already, say by O_EXCL, so the library does not claim it.
pub const BTRZ_OPEN_CLAIMED: u32 = 4;

/// For btrz_device_write: return only when this write would survive a power cut.
pub const BTRZ_WRITE_DURABLE: u32 = 1;

/// Kinds of device. This one is a file or disk without zones; all of it counts as conventional.
pub const BTRZ_DEVICE_PLAIN: u32 = 0;
pub const BTRZ_DEVICE_ZONED: u32 = 1;
pub const BTRZ_DEVICE_IMAGE: u32 = 2;

/// What a device holds.
pub const BTRZ_CONTENT_EMPTY: u32 = 0;
pub const BTRZ_CONTENT_UNKNOWN: u32 = 1;
pub const BTRZ_CONTENT_BTRFS: u32 = 2;
pub const BTRZ_CONTENT_ZONEFS: u32 = 3;
pub const BTRZ_CONTENT_F2FS: u32 = 4;
pub const BTRZ_CONTENT_DM_ZONED: u32 = 5;
pub const BTRZ_CONTENT_XFS: u32 = 6;
pub const BTRZ_CONTENT_EXT4: u32 = 7;
/// A LUKS encrypted volume.
pub const BTRZ_CONTENT_LUKS: u32 = 8;
/// An LVM physical volume.
pub const BTRZ_CONTENT_LVM: u32 = 9;
/// A member of an md RAID array.
pub const BTRZ_CONTENT_MD_RAID: u32 = 10;
/// Linux swap space.
pub const BTRZ_CONTENT_SWAP: u32 = 11;
/// A GPT or MBR partition table.
pub const BTRZ_CONTENT_PARTITION_TABLE: u32 = 12;
/// An NTFS filesystem.
pub const BTRZ_CONTENT_NTFS: u32 = 13;
/// A member of a ZFS pool.
pub const BTRZ_CONTENT_ZFS: u32 = 14;
/// A FAT or exFAT filesystem.
pub const BTRZ_CONTENT_FAT: u32 = 15;
/// A bcache or bcachefs device.
pub const BTRZ_CONTENT_BCACHE: u32 = 16;
/// A byte-for-byte copy of a zoned btrfs drive, on a plain disk or in a file.
pub const BTRZ_CONTENT_ZONED_COPY: u32 = 17;

/// An open device.
pub struct btrz_device(pub(super) Device);

/// The shape of a new image.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_image_spec {
    /// What is left after the last whole zone makes a short zone.
    pub size: u64,
    /// A power of two from 4 MiB to 8 GiB.
    pub zone_size: u64,
    /// 0 is the zone size.
    pub zone_capacity: u64,
    /// How many zones at the start are conventional.
    pub conventional: u64,
    /// How many zones may be partly written at once; 0 for any number.
    pub max_active: u32,
    /// 512 or 4096; 0 is 512.
    pub block_size: u32,
}

/// The shape of a device.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_geometry {
    pub size: u64,
    pub zone_size: u64,
    /// A short last zone is counted.
    pub zone_count: u64,
    /// Writes are multiples of this.
    pub block_size: u32,
    /// A BTRZ_DEVICE_* kind.
    pub kind: u32,
}

/// What a drive can do.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_limits {
    /// The largest zone append; 0 if the drive has none.
    pub max_append: u64,
    /// The size; or less for an image whose filesystem allows no file that large.
    pub writable_size: u64,
    /// 0 for any number.
    pub max_active: u32,
    /// 0 for any number. The drive closes zones by itself to keep to it.
    pub max_open: u32,
    /// 1 if an older kernel reports the drive as host-aware.
    pub host_aware: u32,
    pub reserved: u32,
}
records!(btrz_image_spec);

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

/// Creates an emulated zoned drive in a new sparse file.
///
/// Errors: -EINVAL, -E2BIG, -EEXIST, and those of open(2) and write(2). On failure no file is left.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_image_create(
    path: *const c_char,
    spec: *const btrz_image_spec,
    size: usize,
) -> c_int {
    guard(|| {
        let given = sized(spec, size, "spec")?;
        let mut spec = DriveSpec::new(given.size, given.zone_size);
        (spec.conventional, spec.max_active) = (given.conventional, given.max_active);
        if given.zone_capacity != 0 {
            spec.zone_capacity = given.zone_capacity;
        }
        if given.block_size != 0 {
            spec.block_size = given.block_size;
        }
        create_image(c_path(path)?, &spec)
    })
}

/// Makes an image's zone BTRZ_ZONE_READ_ONLY or BTRZ_ZONE_OFFLINE for good, as a failing drive would.
///
/// Errors: -EINVAL, -EBADF, -EOPNOTSUPP (not an image).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_image_fail_zone(
    device: Option<&btrz_device>,
    start: u64,
    zone_condition: u32,
) -> c_int {
    guard(|| device_of(device)?.fail_zone(start, condition(zone_condition)?))
}

/// Opens a zoned block device, an image, or a plain file or disk. `flags` are BTRZ_OPEN_*.
///
/// The caller closes `*device`. Errors: -EINVAL, -EBUSY (mounted or in use), -EUCLEAN (a damaged
/// image), -EOPNOTSUPP (an image of a later version), -E2BIG, and those of open(2).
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

/// As btrz_device_open, from a descriptor. That stays the caller's, unchanged, and may be closed.
///
/// To claim the device, or to get O_DIRECT for a zoned one, the library reopens it through /proc.
/// A descriptor opened with O_EXCL needs BTRZ_OPEN_CLAIMED for writing. Errors: also -EBADF.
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

/// Frees the handle; NULL is fine. Volumes, groups and stagers keep the device open while they live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_close(device: Option<Box<btrz_device>>) {
    drop(device);
}

/// Tells the device's shape, without I/O. Errors: -EINVAL.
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

/// Tells what the drive can do. Errors: -EINVAL, -ENOENT (no sysfs), -EIO.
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

/// Cuts a plain device into zones of this size instead of 256 MiB. No other call may overlap it.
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

/// Tells what the device holds, as a BTRZ_CONTENT_*. Errors: -EINVAL, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_identify(
    device: Option<&btrz_device>,
    content: *mut u32,
) -> c_int {
    guard(|| {
        Out::new(content, "content")?.put(crate::ring::identify(device_of(device)?)? as u32);
        Ok(())
    })
}

/// Fills the buffer from any offset. After -EIO its contents are undefined. Errors: -EINVAL, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_read(
    device: Option<&btrz_device>,
    offset: u64,
    buffer: *mut c_void,
    length: usize,
) -> c_int {
    guard(|| device_of(device)?.read(offset, bytes_mut(buffer, length)?))
}

/// Writes whole blocks; on a zoned device, within one zone. `flags` is 0 or BTRZ_WRITE_DURABLE.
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

/// Makes every earlier write and zone operation durable. Errors: -EINVAL, -EBADF, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_flush(device: Option<&btrz_device>) -> c_int {
    guard(|| device_of(device)?.flush())
}

//! A filesystem's devices, chunks and policy.

use super::alloc::{btrz_allocator, configure};
use super::boundary::{Out, c_text, need};
use super::chunk::{ChunkOut, btrz_chunk, btrz_stripe};
use super::dev_item::btrz_dev_item;
use super::device::{btrz_device, devices_of};
use super::errors::guard;
use super::policy::{btrz_policy, btrz_preference};
use super::superblock::superblock_room;
use crate::Result;
use crate::error::error;
use crate::format::Superblock;
use crate::volume::{Layout, Volume};
use std::ffi::{c_char, c_int, c_void};

/// A filesystem's devices and chunks at one moment. It never writes.
pub struct btrz_volume {
    pub(super) layout: Layout,
    /// A layout that came from the kernel stands even if no device can be read.
    pub(super) superblock: Result<Superblock>,
}

impl From<Volume> for btrz_volume {
    fn from(volume: Volume) -> Self {
        Self {
            superblock: Ok(volume.superblock().clone()),
            layout: volume.into_layout(),
        }
    }
}

/// The outline of a volume.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_volume_info {
    /// The size of a zone, or 0 for a regular filesystem.
    pub zone_size: u64,
    /// How many devices it has, missing ones included.
    pub device_count: u64,
    /// How many chunks it has.
    pub chunk_count: u64,
}

/// One device of a volume.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_volume_device {
    /// The dev_item that the chunk tree has.
    pub item: btrz_dev_item,
    /// The policy in force: the policy record's, else the dev_item's, with any options on top.
    pub policy: btrz_policy,
    /// What that policy means in this volume.
    pub preference: btrz_preference,
    /// 1 if the filesystem lists the device but it was not found, else 0.
    pub missing: u32,
    /// Always 0.
    pub reserved: u32,
}

pub(super) fn nth<'a, T>(items: &'a [T], index: usize, what: &str) -> Result<&'a T> {
    items
        .get(index)
        .ok_or_else(|| error!(NotFound, "no {what} at index {index}"))
}

/// Reads the filesystem on `count` devices. It may be mounted, and devices may be left out.
///
/// The caller closes `*volume`. Errors: those of btrz_ring_read, -EINVAL (different filesystems,
/// unequal zone sizes), -ENOENT (a needed device is missing), -EUCLEAN or -EBADMSG (a damaged
/// chunk tree), -E2BIG.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_volume_open(
    devices: *const *const btrz_device,
    count: usize,
    volume: *mut *mut btrz_volume,
) -> c_int {
    guard(|| {
        let out = Out::new(volume, "volume")?;
        out.put_handle(Volume::open(&devices_of(devices, count)?)?.into());
        Ok(())
    })
}

/// The same as btrz_volume_open, for an array of `struct btrz_device *`, as btrz_device_open fills
/// them in. C takes no such array for one of const handles without a cast.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_volume_open_devices(
    devices: *const *mut btrz_device,
    count: usize,
    volume: *mut *mut btrz_volume,
) -> c_int {
    btrz_volume_open(devices.cast(), count, volume)
}

/// Frees a volume; NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_volume_close(volume: Option<Box<btrz_volume>>) {
    drop(volume);
}

/// Tells a volume's outline. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_volume_get_info(
    volume: Option<&btrz_volume>,
    info: *mut btrz_volume_info,
    size: usize,
) -> c_int {
    guard(|| {
        let volume = &need(volume, "volume")?.layout;
        Out::sized(info, size, "info")?.put(btrz_volume_info {
            zone_size: volume.zone_size().unwrap_or(0),
            device_count: volume.devices().len() as u64,
            chunk_count: volume.chunks().len() as u64,
        });
        Ok(())
    })
}

/// Copies the newest superblock among its devices. Errors: -EINVAL, -ERANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_volume_get_super(
    volume: Option<&btrz_volume>,
    buffer: *mut c_void,
    length: usize,
) -> c_int {
    guard(|| {
        let superblock = need(volume, "volume")?.superblock.clone()?;
        superblock_room(buffer, length)?.copy_from_slice(superblock.as_bytes());
        Ok(())
    })
}

/// Tells of the device at `index`, by rising devid. Errors: -EINVAL, -ENOENT (past the last).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_volume_get_device(
    volume: Option<&btrz_volume>,
    index: usize,
    device: *mut btrz_volume_device,
    size: usize,
) -> c_int {
    guard(|| {
        let volume = &need(volume, "volume")?.layout;
        let found = nth(volume.devices(), index, "device")?;
        Out::sized(device, size, "device")?.put(btrz_volume_device {
            item: found.item.into(),
            policy: found.policy.into(),
            preference: volume.preferences()[index].into(),
            missing: found.is_missing().into(),
            reserved: 0,
        });
        Ok(())
    })
}

/// Tells of the chunk at `index`, by rising address. `stripes` has `room` elements.
///
/// Errors: -EINVAL, -ENOENT (past the last), -ERANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_volume_get_chunk(
    volume: Option<&btrz_volume>,
    index: usize,
    chunk: *mut btrz_chunk,
    size: usize,
    stripes: *mut btrz_stripe,
    room: usize,
) -> c_int {
    guard(|| {
        let found = nth(need(volume, "volume")?.layout.chunks(), index, "chunk")?;
        ChunkOut::new(chunk, size, stripes, room)?.put(found, found.length, 0)
    })
}

/// Lays device options over a device's policy, for this handle's audits and allocators only.
///
/// Errors: -EINVAL, -ENOENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_volume_apply_options(
    volume: Option<&mut btrz_volume>,
    devid: u64,
    options: *const c_char,
) -> c_int {
    guard(|| {
        need(volume, "volume")?
            .layout
            .apply_options(devid, &c_text(options, "options")?.parse()?)
    })
}

/// Makes an allocator with the volume's devices and chunks. `mode` and `flags` are as in
/// struct btrz_allocator_config.
///
/// The caller frees `*allocator`, which outlives the volume. Errors: those of
/// btrz_allocator_add_device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_volume_new_allocator(
    volume: Option<&btrz_volume>,
    mode: u32,
    flags: u32,
    allocator: *mut *mut btrz_allocator,
) -> c_int {
    guard(|| {
        let (volume, out) = (
            &need(volume, "volume")?.layout,
            Out::new(allocator, "allocator")?,
        );
        out.put_handle(btrz_allocator::new(volume.allocator(configure(
            volume.config(),
            mode,
            flags,
        )?)?));
        Ok(())
    })
}

/// Tells by how many bytes a device was trimmed so that the kernel keeps fault domains apart, and
/// whether its policy comes from the policy record (1) or from its dev_item (0).
///
/// Errors: -EINVAL, -ENOENT (no such devid).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_volume_get_policy_source(
    volume: Option<&btrz_volume>,
    devid: u64,
    recorded: *mut u32,
    trimmed_bytes: *mut u64,
) -> c_int {
    guard(|| {
        let layout = &need(volume, "volume")?.layout;
        let outs = (
            Out::new(recorded, "recorded")?,
            Out::new(trimmed_bytes, "trimmed_bytes")?,
        );
        let device = &layout.devices()[layout.index_of(devid)?];
        outs.0.put(layout.is_recorded(device).into());
        outs.1.put(layout.trimmed_bytes(device));
        Ok(())
    })
}

//! Real filesystems and their audit.

use super::alloc::{btrz_allocator, configure};
use super::boundary::{Out, c_string, c_text, need};
use super::chunk::{ChunkOut, btrz_chunk, btrz_stripe};
use super::dev_item::btrz_dev_item;
use super::device::{btrz_device, devices_of};
use super::errors::guard;
use super::policy::{btrz_policy, btrz_preference, chosen_mode};
use super::superblock::superblock_room;
use crate::Result;
use crate::error::error;
use crate::format::Superblock;
use crate::narrow::to_u32;
use crate::volume::{Audit, Layout, Volume};
use std::ffi::{CString, c_char, c_int, c_void};

/// Ways to break a policy. In this one a chunk is on a device whose role excludes its kind.
pub const BTRZ_VIOLATION_WRONG_ROLE: u32 = 1;
pub const BTRZ_VIOLATION_SHARED_DOMAIN: u32 = 2;
pub const BTRZ_VIOLATION_DRAINING: u32 = 3;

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

/// The result of an audit.
pub struct btrz_audit {
    audit: Audit,
    messages: Vec<CString>,
}

/// The outline of a volume.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_volume_info {
    /// 0 for a regular filesystem.
    pub zone_size: u64,
    /// Missing devices are counted.
    pub device_count: u64,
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
    /// What that means in this volume.
    pub preference: btrz_preference,
    /// 1 if it was not among the devices given.
    pub missing: u32,
    pub reserved: u32,
}

/// The outline of an audit.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_audit_info {
    pub finding_count: u64,
    pub domain_count: u32,
    /// The BTRZ_MODE_* bits that it judged by.
    pub mode: u32,
}

/// One way in which one chunk breaks the policy.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_finding {
    /// For btrz_volume_get_chunk.
    pub chunk_index: u64,
    /// The device at fault; for a shared domain, that of the second copy.
    pub devid: u64,
    /// In words. It lives as long as the audit.
    pub message: *const c_char,
    /// A BTRZ_VIOLATION_*.
    pub violation: u32,
    /// That device's fault domain.
    pub domain: u32,
}

/// What the loss of all devices of one fault domain would cost, beside those already missing.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_domain_risk {
    pub device_count: u64,
    /// Chunks that could no longer be read in full.
    pub lost_chunks: u64,
    pub lost_bytes: u64,
    /// 0 holds the unassigned devices.
    pub domain: u32,
    /// 1 if metadata is among them, which loses the whole filesystem.
    pub loses_metadata: u32,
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

/// Judges every chunk by the devices' policies, under `mode`, or for 0 the union of their modes.
///
/// Findings are no error. The caller frees `*audit`. Errors: -EINVAL (also for modes in conflict).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_audit_new(
    volume: Option<&btrz_volume>,
    mode: u32,
    audit: *mut *mut btrz_audit,
) -> c_int {
    guard(|| {
        let out = Out::new(audit, "audit")?;
        let audit = need(volume, "volume")?.layout.audit(chosen_mode(mode)?)?;
        let messages = audit
            .findings
            .iter()
            .map(|finding| c_string(&finding.message))
            .collect();
        out.put_handle(btrz_audit { audit, messages });
        Ok(())
    })
}

/// Frees an audit; NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_audit_free(audit: Option<Box<btrz_audit>>) {
    drop(audit);
}

/// Tells an audit's outline. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_audit_get_info(
    audit: Option<&btrz_audit>,
    info: *mut btrz_audit_info,
    size: usize,
) -> c_int {
    guard(|| {
        let audit = &need(audit, "audit")?.audit;
        Out::sized(info, size, "info")?.put(btrz_audit_info {
            finding_count: audit.findings.len() as u64,
            domain_count: to_u32(audit.domains.len()),
            mode: audit.mode.bits().into(),
        });
        Ok(())
    })
}

/// Tells the finding at `index`, by rising chunk. Errors: -EINVAL, -ENOENT (past the last).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_audit_get_finding(
    audit: Option<&btrz_audit>,
    index: usize,
    finding: *mut btrz_finding,
    size: usize,
) -> c_int {
    guard(|| {
        let handle = need(audit, "audit")?;
        let found = nth(&handle.audit.findings, index, "finding")?;
        Out::sized(finding, size, "finding")?.put(btrz_finding {
            chunk_index: found.chunk as u64,
            devid: found.devid,
            message: handle.messages[index].as_ptr(),
            violation: found.violation as u32,
            domain: found.domain,
        });
        Ok(())
    })
}

/// Tells of the fault domain at `index`, by rising number. Errors: -EINVAL, -ENOENT (past the last).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_audit_get_domain(
    audit: Option<&btrz_audit>,
    index: usize,
    risk: *mut btrz_domain_risk,
    size: usize,
) -> c_int {
    guard(|| {
        let found = nth(&need(audit, "audit")?.audit.domains, index, "domain")?;
        Out::sized(risk, size, "risk")?.put(btrz_domain_risk {
            device_count: found.devices,
            lost_chunks: found.lost_chunks,
            lost_bytes: found.lost_bytes,
            domain: found.domain,
            loses_metadata: found.loses_metadata.into(),
        });
        Ok(())
    })
}

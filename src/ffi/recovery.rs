//! The ring's history, and recovery.

use super::boundary::{Out, c_string, check_flags, need};
use super::device::{btrz_device, device_of, devices_of};
use super::errors::guard;
use super::ring::mirror_set;
use super::superblock::superblock_room;
use super::zone::{btrz_progress_fn, flow, progress_of};
use crate::Result;
use crate::device::Device;
use crate::format::Mirror;
use crate::narrow::to_u32;
use crate::repair::{self, OnRisk, Recovery, RecoveryPlan, Repair};
use crate::ring::{self, Newest};
use std::ffi::{c_char, c_int, c_void};

/// For btrz_ring_recover, btrz_ring_recover_all and btrz_zones_recover: repair. Without it nothing
/// is written.
pub const BTRZ_RECOVER_WRITE: u32 = 1;
/// For btrz_ring_recover and btrz_ring_recover_all: go on in spite of any BTRZ_RISK_*.
pub const BTRZ_RECOVER_FORCE: u32 = 2;

/// In place of a risk of a recovery: the message is only a warning, and the recovery goes on.
pub const BTRZ_RISK_NONE: u32 = 0;
/// A risk of a recovery: a drive failed to read something that a recovery's decision rests on.
pub const BTRZ_RISK_UNREADABLE: u32 = 1;
/// A risk of a recovery: a device that was not named may hold a later state, or the trees.
pub const BTRZ_RISK_MISSING_DEVICE: u32 = 2;
/// A risk of a recovery: it would lose commits, fsyncs or files.
pub const BTRZ_RISK_LOSS: u32 = 3;
/// A risk of a recovery: the superblock to be restored names an fsync log that is gone, so the
/// kernel does not mount it as it is.
pub const BTRZ_RISK_LOG_GONE: u32 = 4;
/// A risk of a recovery: the superblock to be restored names no trees, so nothing shows what going
/// back to it costs.
pub const BTRZ_RISK_NO_TREES: u32 = 5;
/// A risk of a recovery: it would write over bytes that do not belong to btrfs.
pub const BTRZ_RISK_UNKNOWN_DATA: u32 = 6;
/// A risk of a recovery: the write pointers of a block group disagree. Call btrz_zones_recover
/// first.
pub const BTRZ_RISK_UNEQUAL_POINTERS: u32 = 7;
/// A risk of a recovery: two devices name different fsync logs, and nothing shows which is the
/// later.
pub const BTRZ_RISK_UNORDERED_LOGS: u32 = 8;

/// Is called with each risk or warning of a recovery. `kind` is a BTRZ_RISK_*. `message` is valid
/// only during the call, and may hold a path with any characters.
pub type btrz_risk_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, kind: u32, message: *const c_char)>;

/// One slot of a superblock ring, from btrz_ring_history; or neighbouring slots that a search for
/// the newest superblock skipped. Its pointers are valid only during the callback.
#[repr(C)]
pub struct btrz_entry {
    /// The offset on the device of the slot, or of the lowest of the slots.
    pub offset: u64,
    /// How many slots are meant: always 1 from btrz_ring_history, and 0 if a search skipped the
    /// mirror as a whole.
    pub slots: u64,
    /// From btrz_ring_history, the BTRZ_SUPER_SIZE bytes of the slot. For skipped slots it is NULL.
    pub bytes: *const c_void,
    /// Why the slot holds no valid superblock, or was skipped; NULL if it is valid.
    pub fault: *const c_char,
    /// The mirror that the slots are in: 0, 1 or 2.
    pub mirror: u32,
    /// Always 0.
    pub reserved: u32,
}

/// Is called with each entry. It returns 0 to go on. After any other result it is not called again,
/// which is no error.
pub type btrz_entry_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, entry: *const btrz_entry) -> c_int>;

/// What a search for the newest superblock, or a recovery, found on one device.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_recovery {
    /// The generation of the device's newest valid superblock.
    pub generation: u64,
    /// The offset of that superblock on the device.
    pub offset: u64,
    /// The mirror that holds that superblock: 0, 1 or 2.
    pub mirror: u32,
    /// The set of mirrors that btrz_ring_recover repaired, or would; 0 on a healthy device.
    pub repairs: u32,
    /// 1 if the entry names an fsync log that is gone. The kernel then mounts only after
    /// "btrfs rescue zero-log", or with "ro,rescue=nologreplay".
    pub log_is_gone: u32,
    /// The set of mirrors in which btrz_ring_recover found a read-only or offline zone. Linux
    /// 6.12 fails at its first commit to one, so mount the filesystem read-only.
    pub dead_mirrors: u32,
}

/// Tells the callback what was skipped, and describes the entry.
unsafe fn report(newest: &Newest, skipped: btrz_entry_fn, context: *mut c_void) -> btrz_recovery {
    if let Some(callback) = skipped {
        let _stopped = newest.skipped.iter().try_for_each(|run| {
            let reason = c_string(&run.reason);
            let entry = btrz_entry {
                offset: run.offset,
                slots: run.slots,
                bytes: std::ptr::null(),
                fault: reason.as_ptr(),
                mirror: to_u32(run.mirror.index()),
                reserved: 0,
            };
            flow(callback(context, &entry))
        });
    }
    btrz_recovery {
        generation: newest.entry.superblock.generation(),
        offset: newest.entry.offset,
        mirror: to_u32(newest.entry.mirror.index()),
        repairs: 0,
        log_is_gone: 0,
        dead_mirrors: 0,
    }
}

/// Calls `visit` for each slot of a mirror, newest first, whatever state its ring is in.
///
/// Slots that hold only zeros are left out. If `progress` is not NULL, it is called as the zones
/// are read, and counts the bytes of each zone from 0.
///
/// Errors: those of btrz_ring_locate, -ECANCELED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_ring_history(
    device: Option<&btrz_device>,
    mirror: u32,
    visit: btrz_entry_fn,
    progress: btrz_progress_fn,
    context: *mut c_void,
) -> c_int {
    guard(|| {
        let (device, visit) = (device_of(device)?, need(visit, "visit")?);
        ring::history(
            device,
            Mirror::new(mirror)?,
            &mut progress_of(progress, context),
            |found| {
                let fault = found
                    .fault
                    .as_ref()
                    .map(|fault| c_string(&fault.to_string()));
                let entry = btrz_entry {
                    offset: found.offset,
                    slots: 1,
                    bytes: found.superblock.as_bytes().as_ptr().cast(),
                    fault: fault
                        .as_ref()
                        .map_or(std::ptr::null(), |text| text.as_ptr()),
                    mirror,
                    reserved: 0,
                };
                flow(visit(context, &entry))
            },
        )
    })
}

/// Finds the newest valid superblock of a device, and copies it into `buffer`, which has `length`
/// bytes.
///
/// It searches both zones of a ring and then the other mirrors, and writes nothing. Superblocks
/// that an earlier filesystem left are never chosen. If `skipped` is not NULL, it is called for the
/// slots that were passed over. Those include slots that could not be read, which may hold a newer
/// superblock. `progress` may be NULL.
///
/// Errors: -EINVAL, -ERANGE, -ENOENT (no valid entry), -EIO, -ENXIO, -EOPNOTSUPP, -ECANCELED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_ring_find_newest(
    device: Option<&btrz_device>,
    skipped: btrz_entry_fn,
    progress: btrz_progress_fn,
    context: *mut c_void,
    buffer: *mut c_void,
    length: usize,
    result: *mut btrz_recovery,
    size: usize,
) -> c_int {
    guard(|| {
        let (room, out) = (
            superblock_room(buffer, length)?,
            Out::sized(result, size, "result")?,
        );
        let newest = ring::find_newest(device_of(device)?, &mut progress_of(progress, context))?;
        out.put(report(&newest, skipped, context));
        room.copy_from_slice(newest.entry.superblock.as_bytes());
        Ok(())
    })
}

fn recover_flags(flags: u32) -> Result<(Repair, OnRisk)> {
    check_flags(flags, BTRZ_RECOVER_WRITE | BTRZ_RECOVER_FORCE)?;
    let has = |flag: u32| flags & flag != 0;
    Ok((
        if has(BTRZ_RECOVER_WRITE) {
            Repair::Write
        } else {
            Repair::DryRun
        },
        if has(BTRZ_RECOVER_FORCE) {
            OnRisk::Force
        } else {
            OnRisk::Refuse
        },
    ))
}

unsafe fn report_recovery(
    found: &Recovery,
    skipped: btrz_entry_fn,
    context: *mut c_void,
) -> btrz_recovery {
    btrz_recovery {
        repairs: mirror_set(&found.mirrors),
        log_is_gone: found.log_is_gone.into(),
        dead_mirrors: mirror_set(&found.dead_mirrors),
        ..report(&found.newest, skipped, context)
    }
}

/// As btrz_ring_recover_all, but repairs only `device`, and tells of risks only by its error.
///
/// `others` are the filesystem's other devices, and are only read. If `skipped` is not NULL, it is
/// called for each run of slots that was passed over. Errors: those of btrz_ring_recover_all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_ring_recover(
    device: Option<&btrz_device>,
    others: *const *const btrz_device,
    other_count: usize,
    flags: u32,
    skipped: btrz_entry_fn,
    progress: btrz_progress_fn,
    context: *mut c_void,
    result: *mut btrz_recovery,
    size: usize,
) -> c_int {
    guard(|| {
        let (repair, on_risk) = recover_flags(flags)?;
        let (out, others) = (
            Out::sized(result, size, "result")?,
            devices_of(others, other_count)?,
        );
        let progress = &mut progress_of(progress, context);
        let found = repair::recover_one(device_of(device)?, &others, repair, on_risk, progress)?;
        out.put(report_recovery(&found, skipped, context));
        Ok(())
    })
}

/// Appends a filesystem's newest valid entry to each damaged mirror of its `count` devices, so
/// that the kernel mounts it again.
///
/// An fsync log that the kernel would fail to replay from a conventional zone is repaired too: its
/// root is copied to the end of its chunk, and each primary gets an entry that names the copy.
///
/// `flags` is any of BTRZ_RECOVER_WRITE and BTRZ_RECOVER_FORCE. If anything is unknown or would be
/// lost, the call fails before its first write unless it is forced. If `risk` is not NULL, it is
/// first called for each such risk and each warning. `progress` may be NULL.
///
/// `results` has room for `count` elements of `size` bytes, one for each device. If `source` is not
/// NULL, it gets the index of the device whose entry is restored on all.
///
/// Errors: those of btrz_ring_find_newest, -EBADF, -EBUSY (damaged and mounted), -EIO (something
/// could not be read), -ENOENT (a device is needed), -EUCLEAN (data would be lost, or the trees
/// are gone), -EEXIST (not btrfs), -EOPNOTSUPP (an unknown feature, or a copy of a zoned drive).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_ring_recover_all(
    devices: *const *const btrz_device,
    count: usize,
    flags: u32,
    risk: btrz_risk_fn,
    progress: btrz_progress_fn,
    context: *mut c_void,
    results: *mut btrz_recovery,
    size: usize,
    source: *mut usize,
) -> c_int {
    guard(|| {
        let (repair, on_risk) = recover_flags(flags)?;
        let (out, devices) = (
            Out::array(results, count, size, "results")?,
            devices_of(devices, count)?,
        );
        if repair == Repair::Write {
            devices.iter().try_for_each(Device::check_writable)?;
        }
        let plan = RecoveryPlan::new(&devices, &mut progress_of(progress, context))?;
        if let Some(callback) = risk {
            let risks = plan.risks.iter().map(|one| (one.kind as u32, &one.message));
            let warnings = plan.warnings.iter().map(|one| (BTRZ_RISK_NONE, one));
            for (kind, message) in risks.chain(warnings) {
                callback(context, kind, c_string(message).as_ptr());
            }
        }
        match repair {
            Repair::DryRun => plan.permit(on_risk)?,
            Repair::Write => plan.write(on_risk)?,
        }
        out.put_all(
            plan.devices
                .iter()
                .map(|found| report_recovery(found, None, context)),
        );
        if let Some(source) = Out::optional(source) {
            source.put(plan.source);
        }
        Ok(())
    })
}

//! The ring's history, and recovery.

use super::boundary::{Out, c_string, check_flags, need};
use super::device::{btrz_device, device_of, devices_of};
use super::errors::guard;
use super::ring::mirror_set;
use super::superblock::superblock_room;
use super::zone::{btrz_progress_fn, flow, progress_of};
use crate::format::Mirror;
use crate::narrow::to_u32;
use crate::ring::{self, Newest};
use crate::volume::{self, Repair};
use std::ffi::{c_char, c_int, c_void};

/// For btrz_ring_recover: repair. Without it nothing is written.
pub const BTRZ_RECOVER_WRITE: u32 = 1;

/// A run of slots. Its pointers are valid only during the callback.
#[repr(C)]
pub struct btrz_entry {
    /// The offset of the lowest slot.
    pub offset: u64,
    /// 1 in a history. Among the skipped, 0 if the reason concerns the mirror as a whole.
    pub slots: u64,
    /// In a history, BTRZ_SUPER_SIZE bytes. Among the skipped, NULL.
    pub bytes: *const c_void,
    /// Why it is not valid or was skipped; NULL if it is valid.
    pub fault: *const c_char,
    pub mirror: u32,
    pub reserved: u32,
}

/// Hears of one entry. Returns 0 to go on, or else hears no more, which is no error.
pub type btrz_entry_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, entry: *const btrz_entry) -> c_int>;

/// What a search or recovery found.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_recovery {
    /// Of the newest valid entry.
    pub generation: u64,
    /// Its slot.
    pub offset: u64,
    /// Its mirror.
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

/// Visits a mirror's slots, newest first, in any ring state. Slots of only zeros are left out.
///
/// `progress` may be NULL, and hears of each zone by itself. Errors: those of btrz_ring_locate,
/// -ECANCELED.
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

/// Walks back to the newest valid entry, across both zones and then the other mirrors.
///
/// Entries of an earlier filesystem never win. Nothing is written. Both callbacks may be NULL.
/// Errors: -EINVAL, -ERANGE, -ENOENT (no valid entry), -ENXIO, -EOPNOTSUPP, -ECANCELED.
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

/// Appends the newest valid entry to each damaged mirror, so that the kernel mounts again.
///
/// It first checks that the entry's chunk tree and root-tree root are still there; `others` are
/// further devices of the filesystem that may hold them, and are only read. `flags` is 0 or
/// BTRZ_RECOVER_WRITE. Errors: those of btrz_ring_find_newest, -EBADF, -ENOENT (a device is
/// needed), -EUCLEAN (the trees are gone), -EEXIST (not btrfs), -EIO.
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
        check_flags(flags, BTRZ_RECOVER_WRITE)?;
        let (out, others) = (
            Out::sized(result, size, "result")?,
            devices_of(others, other_count)?,
        );
        let repair = if flags == 0 {
            Repair::DryRun
        } else {
            Repair::Write
        };
        let found = volume::recover(
            device_of(device)?,
            &others,
            repair,
            &mut progress_of(progress, context),
        )?;
        out.put(btrz_recovery {
            repairs: mirror_set(&found.mirrors),
            log_is_gone: found.log_is_gone.into(),
            dead_mirrors: mirror_set(&found.dead_mirrors),
            ..report(&found.newest, skipped, context)
        });
        Ok(())
    })
}

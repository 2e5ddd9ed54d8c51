//! Holding policies as data is written.

use super::boundary::{Out, c_string, check_flags, need};
use super::enforce::{BTRZ_ENFORCE_COMPACT, run_moves};
use super::errors::guard;
use super::find::{btrz_filesystem, c_path_of};
use super::moves::btrz_moves;
use super::volume::btrz_volume;
use super::zone::{btrz_progress_fn, progress_of};
use crate::enforce::{Event, Report, WatchOptions, Watcher, restore_sizes};
use std::ffi::{c_char, c_int, c_void};
use std::time::Duration;

/// For btrz_watcher_new: the usual bound on what a standing fence hides.
pub const BTRZ_WATCH_USUAL_PERCENT: u32 = 20;

/// An event of a watcher: a chunk was moved.
pub const BTRZ_EVENT_MOVED: u32 = 1;
/// An event of a watcher: chunks should move and cannot.
pub const BTRZ_EVENT_STUCK: u32 = 2;
/// An event of a watcher: its fence cannot steer new data, which is moved afterwards.
pub const BTRZ_EVENT_LIMITED: u32 = 3;
/// An event of a watcher: something failed, or the filesystem cannot be steered. It tries again.
pub const BTRZ_EVENT_FAILED: u32 = 4;
/// An event of a watcher: another program's balance, replace or removal keeps its fence as it is.
pub const BTRZ_EVENT_WAITING: u32 = 5;
/// An event of a watcher: the filesystem was unmounted, and is watched no more.
pub const BTRZ_EVENT_UNMOUNTED: u32 = 6;
/// An event of a watcher: it has ended without giving the sizes back.
pub const BTRZ_EVENT_LEFT_SMALL: u32 = 7;
/// An event of a watcher: a fenced device was given a size below its full one, which stands.
pub const BTRZ_EVENT_RESIZED: u32 = 8;

/// Why a standing fence cannot steer: it would have to hide more than it may.
pub const BTRZ_FENCE_LIMIT_MAX_HIDDEN: u32 = 1;
/// Why a standing fence cannot steer: holes between the chunks of other devices draw new chunks.
pub const BTRZ_FENCE_LIMIT_HOLES: u32 = 2;
/// Why a standing fence cannot steer: the devices that the policy wants are nearly full.
pub const BTRZ_FENCE_LIMIT_ROOM: u32 = 3;

/// Keeps device sizes such that the kernel makes new chunks where the policy wants them, and moves
/// those that stray.
pub struct btrz_watcher(Watcher);

/// One thing that a watcher tells. Its pointers are valid only during the callback.
#[repr(C)]
pub struct btrz_watch_event {
    /// The filesystem's UUID.
    pub fsid: [u8; 16],
    /// For BTRZ_EVENT_MOVED, the chunk's address before the move; otherwise 0.
    pub logical: u64,
    /// For BTRZ_EVENT_MOVED, the chunk's live bytes. For BTRZ_EVENT_UNMOUNTED and
    /// BTRZ_EVENT_LEFT_SMALL, how many bytes of the devices stay hidden. Otherwise 0.
    pub bytes: u64,
    /// A folder of the filesystem.
    pub mount: *const c_char,
    /// The event in words, with what would help. It may hold a path with any characters.
    pub message: *const c_char,
    /// A BTRZ_EVENT_*: what has happened.
    pub kind: u32,
    /// For BTRZ_EVENT_STUCK, a BTRZ_OBSTACLE_*; otherwise 0.
    pub obstacle: u32,
}

/// Is called with each event of a watcher.
pub type btrz_watch_event_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, event: *const btrz_watch_event)>;

/// What a step of a watcher tells beside its events.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_watch_step {
    /// 1 once the watcher has ended, so that it only needs to be freed; otherwise 0.
    pub ended: u32,
    /// In how many milliseconds to take the next step.
    pub next_in_ms: u32,
    /// For how many milliseconds the slowest of its threads has given no sign of life. One kernel
    /// call can take minutes.
    pub silent_for_ms: u32,
}

/// The watcher of one filesystem. The counts are since it started, or since the mount.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_watch_status {
    /// How much less data the kernel can allocate than the policy has room for.
    pub hidden_room: u64,
    /// How many bytes of the devices its fence hides.
    pub hidden_bytes: u64,
    /// How many new chunks were made in the right place.
    pub born_right: u64,
    /// How many new chunks were made in a wrong place.
    pub strayed: u64,
    /// How many chunks it has moved.
    pub moved: u64,
    /// The live bytes of the chunks that it has moved.
    pub moved_bytes: u64,
    /// 1 if a watcher runs. Otherwise this and all other fields are 0.
    pub running: u32,
    /// The watcher's process.
    pub pid: u32,
    /// The most that its fence may hide, in percent of the room that the policy has left.
    pub max_hidden_percent: u32,
    /// A BTRZ_FENCE_LIMIT_* if it cannot steer the next data chunk; otherwise 0.
    pub limit: u32,
}

/// Starts to watch a mounted filesystem until it is unmounted; or, if `filesystem` is NULL, every
/// one that is mounted now or later. It needs root, and starts a thread for each filesystem.
///
/// It first meets the policy as btrz_enforce does. From then on, devices are kept smaller than they
/// are. That hides at most `max_hidden_percent` of the room that the policy has left: 0 to 99, and
/// usually BTRZ_WATCH_USUAL_PERCENT. `flags` is 0 or BTRZ_ENFORCE_COMPACT. Close `filesystem`
/// afterwards, or it cannot be unmounted. The caller frees `*watcher`.
///
/// Errors: -ENOENT (not mounted, or no policy), -EBUSY (it has a watcher), -EPERM, -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_watcher_new(
    filesystem: Option<&btrz_filesystem>,
    flags: u32,
    max_hidden_percent: u32,
    watcher: *mut *mut btrz_watcher,
) -> c_int {
    guard(|| {
        let out = Out::new(watcher, "watcher")?;
        check_flags(flags, BTRZ_ENFORCE_COMPACT)?;
        let options = WatchOptions {
            max_hidden_percent,
            compact: flags != 0,
        };
        out.put_handle(btrz_watcher(match filesystem {
            Some(handle) => Watcher::of(handle.found.mounted()?, options)?,
            None => Watcher::of_all(options)?,
        }));
        Ok(())
    })
}

unsafe fn pass_on(event: &Event, tell: btrz_watch_event_fn, context: *mut c_void) {
    let (mount, message) = (c_path_of(&event.mount), c_string(&event.message));
    let chunk = event.moved.as_ref().map(|moved| &moved.chunk);
    let hidden = event.left_small.iter().map(|one| one.before - one.after);
    let event = btrz_watch_event {
        fsid: event.fsid,
        logical: chunk.map_or(0, |chunk| chunk.logical),
        bytes: chunk.map_or(hidden.sum(), |chunk| chunk.used),
        mount: mount.as_ptr(),
        message: message.as_ptr(),
        kind: event.kind as u32,
        obstacle: event.obstacle.map_or(0, |obstacle| obstacle as u32),
    };
    tell.inspect(|tell| tell(context, &event));
}

/// Takes up new mounts, and calls `tell`, unless that is NULL, for each event since the last step.
///
/// It does not wait for a move or a disk, so it fits into an event loop. `*step` says when to call
/// it again. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_watcher_step(
    watcher: Option<&mut btrz_watcher>,
    tell: btrz_watch_event_fn,
    context: *mut c_void,
    step: *mut btrz_watch_step,
    size: usize,
) -> c_int {
    guard(|| {
        let out = Out::sized(step, size, "step")?;
        let step = need(watcher, "watcher")?.0.step();
        step.events
            .iter()
            .for_each(|event| pass_on(event, tell, context));
        let milliseconds = |time: Duration| u32::try_from(time.as_millis()).unwrap_or(u32::MAX);
        out.put(btrz_watch_step {
            ended: step.next_in.is_none().into(),
            next_in_ms: step.next_in.map_or(0, milliseconds),
            silent_for_ms: milliseconds(step.silent_for),
        });
        Ok(())
    })
}

/// Asks a watcher to give the sizes back and end. Go on stepping until it has ended.
///
/// If another program's balance, replace or removal is in the way, it waits for that. A second
/// call ends the wait. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_watcher_stop(watcher: Option<&mut btrz_watcher>) -> c_int {
    guard(|| need(watcher, "watcher").map(|watcher| watcher.0.stop()))
}

/// Frees a watcher; NULL is fine. One that has not ended gives the sizes back first, but does not
/// wait for another program's balance.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_watcher_free(watcher: Option<Box<btrz_watcher>>) {
    drop(watcher);
}

/// Tells of the watcher, in any process, that the filesystem had when the volume was opened. With
/// one, the volume's devices have their full sizes, whatever the fence hides. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_volume_get_watch_status(
    volume: Option<&btrz_volume>,
    status: *mut btrz_watch_status,
    size: usize,
) -> c_int {
    guard(|| {
        let layout = &need(volume, "volume")?.layout;
        let found = layout.watcher().copied().unwrap_or_default();
        let hidden = layout
            .devices()
            .iter()
            .map(|device| layout.hidden_bytes(device));
        Out::sized(status, size, "status")?.put(btrz_watch_status {
            hidden_room: found.hidden,
            hidden_bytes: hidden.sum(),
            born_right: found.born_right,
            strayed: found.strayed,
            moved: found.moved,
            moved_bytes: found.moved_bytes,
            running: layout.watcher().is_some().into(),
            pid: found.pid,
            max_hidden_percent: found.max_hidden_percent,
            limit: found.limit.map_or(0, |limit| limit as u32),
        });
        Ok(())
    })
}

/// Gives back the sizes that a run or a watcher has left small, and moves nothing. The fence of a
/// running watcher stays. It needs root and a writable mount.
///
/// `flags` is 0 or BTRZ_ENFORCE_WRITE. If another program's balance is in the way, it waits for as
/// long as `progress` agrees. The result has only `restored_count`, and the caller frees it.
///
/// Errors: -ENOENT (not mounted), -EPERM, -EBADF (mounted read-only), -EBUSY, -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_restore_sizes(
    filesystem: Option<&btrz_filesystem>,
    flags: u32,
    progress: btrz_progress_fn,
    context: *mut c_void,
    moves: *mut *mut btrz_moves,
) -> c_int {
    run_moves(
        filesystem,
        flags,
        &mut progress_of(progress, context),
        moves,
        &|found, repair, progress| {
            let restored = restore_sizes(found.mounted()?, repair, progress)?;
            Ok(Report {
                restored,
                ..Report::default()
            })
        },
    )
}

//! What a run of enforce or reclaim moved, and what it could not.

use super::boundary::{Out, c_string, need};
use super::errors::guard;
use super::volume::nth;
use crate::enforce::{Misplaced, Report};
use crate::error::error;
use crate::narrow::to_u32;
use std::ffi::{CString, c_char, c_int};

/// Why a chunk moves: two of its copies are in one fault domain.
pub const BTRZ_MOVE_SHARED_DOMAIN: u32 = 1;
/// Why a chunk moves: it is on a device whose role excludes its kind.
pub const BTRZ_MOVE_WRONG_ROLE: u32 = 2;
/// Why a chunk moves: it is on a device that is being drained.
pub const BTRZ_MOVE_DRAINING: u32 = 3;
/// Why a chunk moves: devices with a better role or priority have room for it.
pub const BTRZ_MOVE_WORSE_RANK: u32 = 4;
/// Why a chunk moves: the mode is linear, and devices with lower devids have room for it.
pub const BTRZ_MOVE_NOT_PACKED: u32 = 5;
/// Why a chunk moves: the mode is round-robin, and its devices hold more than their share.
pub const BTRZ_MOVE_UNEVEN: u32 = 6;
/// Why a chunk moves: it takes room that space in a larger fault domain needs as its partner.
pub const BTRZ_MOVE_STRANDS_SPACE: u32 = 7;
/// Why a chunk moves: the devices are being paired, and it does not lie alike on one pair.
pub const BTRZ_MOVE_PAIRING: u32 = 8;
/// Why a chunk moves: it lies at the end of a device with holes, which must shrink.
pub const BTRZ_MOVE_COMPACTION: u32 = 9;
/// Why a chunk moves: that frees space.
pub const BTRZ_MOVE_RECLAIM: u32 = 10;
/// Why a chunk moves: that wins back stranded space.
pub const BTRZ_MOVE_SPREAD: u32 = 11;

/// Why a chunk stays: the devices that the policy allows have no room.
pub const BTRZ_OBSTACLE_NO_ROOM: u32 = 1;
/// Why a chunk stays: holes between the chunks of other devices would draw the new chunk there.
pub const BTRZ_OBSTACLE_HOLES: u32 = 2;
/// Why a chunk stays: moving it would leave metadata or other writers too little room.
pub const BTRZ_OBSTACLE_HEADROOM: u32 = 3;
/// Why a chunk stays: an active swap file lies in it.
pub const BTRZ_OBSTACLE_SWAP_FILE: u32 = 4;
/// Why a chunk stays: it lies on a read-only seed device.
pub const BTRZ_OBSTACLE_SEED: u32 = 5;
/// Why a chunk stays: the run has moved as many bytes as its limit allows.
pub const BTRZ_OBSTACLE_LIMIT: u32 = 6;
/// Why a chunk stays: the kernel made misplaced chunks as fast as they were moved.
pub const BTRZ_OBSTACLE_CHURN: u32 = 7;
/// Why a chunk stays: the kernel failed to move it.
pub const BTRZ_OBSTACLE_FAILED: u32 = 8;
/// Why a chunk stays: without it, the running kernel would give new chunks of its kind a single copy.
pub const BTRZ_OBSTACLE_KEEPS_PROFILE: u32 = 9;
/// Why a chunk stays: the kernel did not put moved data where the plan expected.
pub const BTRZ_OBSTACLE_ASTRAY: u32 = 10;
/// Why a chunk stays: it holds more than the kernel has counted, so a move would turn the filesystem read-only.
pub const BTRZ_OBSTACLE_MISCOUNTED: u32 = 11;

/// After a run: the kernel will ignore the policy, so enforcement must run again from time to time.
pub const BTRZ_OUTLOOK_RUN_AGAIN: u32 = 0;
/// After a run: the kernel cannot break the policy, whichever devices it takes.
pub const BTRZ_OUTLOOK_HOLDS: u32 = 1;
/// After a run: the kernel will take the devices pair by pair, and so keep the fault domains apart.
pub const BTRZ_OUTLOOK_PAIRED: u32 = 2;
/// After a run: the kernel will keep the fault domains apart until the devices are nearly full.
pub const BTRZ_OUTLOOK_PAIRED_UNTIL_FULL: u32 = 3;

/// What a run of btrz_enforce, btrz_reclaim or btrz_spread did, or in a dry run would do.
pub struct btrz_moves {
    report: Report,
    messages: Vec<CString>,
}

/// The outline of a run.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_moves_info {
    /// How many chunks were moved.
    pub move_count: u64,
    /// The live bytes of the chunks that were moved.
    pub moved_bytes: u64,
    /// How many chunks should move and cannot.
    pub stuck_count: u64,
    /// For btrz_reclaim, the bytes that it freed; otherwise 0.
    pub freed_bytes: u64,
    /// If `compaction_helps`, how many more bytes a run with BTRZ_ENFORCE_COMPACT would move.
    pub compaction_bytes: u64,
    /// 1 if a run with BTRZ_ENFORCE_COMPACT would achieve more, else 0.
    pub compaction_helps: u32,
    /// A BTRZ_OUTLOOK_*: what the kernel will do with the policy from now on.
    pub outlook: u32,
    /// How many devices got back a size that an earlier run had left smaller.
    pub restored_count: u32,
    /// 1 if the progress callback stopped the run, else 0.
    pub cancelled: u32,
    /// The most bytes that chunks of ballast take up at one time. This and the rest are of 1.2.
    pub ballast_bytes: u64,
    /// About the most room for data that is hidden from other writers at one time.
    pub df_dip_bytes: u64,
    /// 1 if the figures of a dry run could be off by a fifth or more, else 0.
    pub unsure: u32,
    /// For btrz_enforce, 1 if no chunk is left that breaks a rule, else 0.
    pub rules_met: u32,
    /// For btrz_reclaim_until, how many bytes of the target are still missing; otherwise 0.
    pub lacking_bytes: u64,
    /// For btrz_spread, how much more data fits than before; otherwise 0.
    pub won_bytes: u64,
    /// For a btrz_spread that lacks the room to begin, how many bytes of files to delete; otherwise 0.
    pub delete_bytes: u64,
}

/// One chunk that was moved, or that should move and cannot.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_move {
    /// The chunk's address before the move.
    pub logical: u64,
    /// The chunk's live bytes, which are what a move copies.
    pub used: u64,
    /// The devids that the chunk was on. The array lives as long as the result.
    pub from: *const u64,
    /// The devids that the kernel was steered to. The array lives as long as the result.
    pub to: *const u64,
    /// For a chunk that stays, why and what would help; otherwise "". It lives as long as the result.
    pub message: *const c_char,
    /// Always NULL.
    pub reserved: *const c_char,
    /// How many devids `from` has.
    pub from_count: u32,
    /// How many devids `to` has: 0 if the chunk stays, or if other chunks took all its bytes.
    pub to_count: u32,
    /// A BTRZ_KIND_*: what the chunk holds.
    pub kind: u32,
    /// A BTRZ_PROFILE_*: how the chunk is spread.
    pub profile: u32,
    /// A BTRZ_MOVE_*: why the chunk should move.
    pub cause: u32,
    /// For a chunk that stays, a BTRZ_OBSTACLE_*; otherwise 0.
    pub obstacle: u32,
}

impl From<Report> for btrz_moves {
    fn from(report: Report) -> Self {
        let messages = report
            .stuck
            .iter()
            .map(|stuck| c_string(&stuck.reason.message))
            .collect();
        Self { report, messages }
    }
}

fn move_of(chunk: &Misplaced, to: &[u64]) -> btrz_move {
    btrz_move {
        logical: chunk.logical,
        used: chunk.used,
        from: chunk.devids.as_ptr(),
        to: to.as_ptr(),
        message: c"".as_ptr(),
        reserved: std::ptr::null(),
        from_count: to_u32(chunk.devids.len()),
        to_count: to_u32(to.len()),
        kind: chunk.kind as u32,
        profile: chunk.profile as u32,
        cause: chunk.cause as u32,
        obstacle: 0,
    }
}

/// Frees the result of a run; NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_moves_free(moves: Option<Box<btrz_moves>>) {
    drop(moves);
}

/// Tells the outline of a run. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_moves_get_info(
    moves: Option<&btrz_moves>,
    info: *mut btrz_moves_info,
    size: usize,
) -> c_int {
    guard(|| {
        let report = &need(moves, "moves")?.report;
        Out::sized(info, size, "info")?.put(btrz_moves_info {
            move_count: report.moves.len() as u64,
            moved_bytes: report.moved_bytes(),
            stuck_count: report.stuck.len() as u64,
            freed_bytes: report.freed,
            compaction_bytes: report.compaction.unwrap_or(0),
            compaction_helps: report.compaction.is_some().into(),
            outlook: report.outlook as u32,
            restored_count: to_u32(report.restored.len()),
            cancelled: report.cancelled.into(),
            ballast_bytes: report.ballast,
            df_dip_bytes: report.df_dip,
            unsure: report.unsure.into(),
            rules_met: report.rules_met().into(),
            lacking_bytes: report.lacking,
            won_bytes: report.won,
            delete_bytes: report.to_delete,
        });
        Ok(())
    })
}

/// Tells the move at `index`, in the order of the run. Errors: -EINVAL, -ENOENT (past the last).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_moves_get_move(
    moves: Option<&btrz_moves>,
    index: usize,
    chunk: *mut btrz_move,
    size: usize,
) -> c_int {
    guard(|| {
        let found = nth(&need(moves, "moves")?.report.moves, index, "move")?;
        Out::sized(chunk, size, "chunk")?.put(move_of(&found.chunk, &found.to));
        Ok(())
    })
}

/// Tells the chunk at `index` among those that should move and cannot, the most urgent first.
///
/// Errors: -EINVAL, -ENOENT (past the last).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_moves_get_stuck(
    moves: Option<&btrz_moves>,
    index: usize,
    chunk: *mut btrz_move,
    size: usize,
) -> c_int {
    guard(|| {
        let handle = need(moves, "moves")?;
        let found = nth(&handle.report.stuck, index, "stuck chunk")?;
        Out::sized(chunk, size, "chunk")?.put(btrz_move {
            message: handle.messages[index].as_ptr(),
            obstacle: found.reason.obstacle as u32,
            ..move_of(&found.chunk, &[])
        });
        Ok(())
    })
}

/// Tells which pair, counted from 0, a device is in. The kernel takes the devices of a pair together.
///
/// Errors: -EINVAL, -ENOENT (the run did not pair the devices, or there is no such device).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_moves_get_pair(
    moves: Option<&btrz_moves>,
    devid: u64,
    pair: *mut u32,
) -> c_int {
    guard(|| {
        let (pairs, out) = (&need(moves, "moves")?.report.pairs, Out::new(pair, "pair")?);
        let found = pairs.iter().position(|pair| pair.contains(&devid));
        out.put(to_u32(found.ok_or_else(|| {
            error!(NotFound, "device {devid} is in no pair")
        })?));
        Ok(())
    })
}

//! The audit of a volume.

use super::boundary::{Out, c_string, need};
use super::errors::guard;
use super::policy::chosen_mode;
use super::volume::{btrz_volume, nth};
use crate::narrow::to_u32;
use crate::placement::Audit;
use std::ffi::{CString, c_char, c_int};

/// A broken rule: the chunk is on a device whose role excludes its kind.
pub const BTRZ_VIOLATION_WRONG_ROLE: u32 = 1;
/// A broken rule: two copies of the chunk are in one fault domain.
pub const BTRZ_VIOLATION_SHARED_DOMAIN: u32 = 2;
/// A broken rule: the chunk is on a device that is being drained, with role=never.
pub const BTRZ_VIOLATION_DRAINING: u32 = 3;

/// An unmet preference: devices with a better role or priority have room for the chunk.
pub const BTRZ_SHORTFALL_WORSE_RANK: u32 = 1;
/// An unmet preference: the mode is linear, and devices with lower devids have room for the chunk.
pub const BTRZ_SHORTFALL_NOT_PACKED: u32 = 2;
/// An unmet preference: the mode is round-robin, and the chunk's devices hold more than their share.
pub const BTRZ_SHORTFALL_UNEVEN: u32 = 3;
/// An unmet preference: the chunk takes room that space in a larger fault domain needs as its partner.
pub const BTRZ_SHORTFALL_STRANDS_SPACE: u32 = 4;

/// A warning: the policy record could not be read, so only the dev_items' policy bits counted.
pub const BTRZ_CAVEAT_RECORD_UNREADABLE: u32 = 1;
/// A warning: a device is held smaller by a run of btrz_enforce that is under way or was cut short.
pub const BTRZ_CAVEAT_FENCED: u32 = 2;
/// A warning: a device seems to have lost its policy bits to "btrfs replace".
pub const BTRZ_CAVEAT_POLICY_LOST: u32 = 3;
/// A warning: the policy leaves no place for a kind of chunk that the filesystem has.
pub const BTRZ_CAVEAT_CANNOT_BE_MET: u32 = 4;
/// A warning: the policy record is gone, and btrz_filesystem_restore_policy can put it back.
pub const BTRZ_CAVEAT_RECORD_LOST: u32 = 5;
/// A warning: a watcher holds devices small, so that df shows less than the volume has.
pub const BTRZ_CAVEAT_WATCHED: u32 = 6;
/// A warning: some chunks have fewer copies than others of their kind.
pub const BTRZ_CAVEAT_FEWER_COPIES: u32 = 7;
/// A warning: two devices lie on one disk, so copies on both are lost together.
pub const BTRZ_CAVEAT_SHARED_DISK: u32 = 8;

/// The result of an audit.
pub struct btrz_audit {
    audit: Audit,
    messages: Vec<CString>,
    warnings: Vec<CString>,
}

/// The outline of an audit.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_audit_info {
    /// How many findings it has. A chunk has one for each way in which it breaks the policy.
    pub finding_count: u64,
    /// How many fault domains the devices are in.
    pub domain_count: u32,
    /// The BTRZ_MODE_* bits that it judged by.
    pub mode: u32,
}

/// One way in which one chunk breaks the policy.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_finding {
    /// The chunk, as an index for btrz_volume_get_chunk.
    pub chunk_index: u64,
    /// The device at fault; for a shared domain, that of the second copy.
    pub devid: u64,
    /// The finding in words. It lives as long as the audit.
    pub message: *const c_char,
    /// A BTRZ_VIOLATION_*: which rule is broken.
    pub violation: u32,
    /// The fault domain of the device at fault.
    pub domain: u32,
}

/// What the loss of all devices of one fault domain would cost, beside those already missing.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_domain_risk {
    /// How many devices the domain has.
    pub device_count: u64,
    /// Chunks that could no longer be read in full.
    pub lost_chunks: u64,
    /// The length of the chunks that could no longer be read in full.
    pub lost_bytes: u64,
    /// The fault domain's number. Domain 0 holds the devices that were given none.
    pub domain: u32,
    /// 1 if metadata is among the lost chunks, which loses the whole filesystem.
    pub loses_metadata: u32,
}

/// A chunk that breaks no rule, but that the policy would rather have elsewhere.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_unmet {
    /// The chunk, as an index for btrz_volume_get_chunk.
    pub chunk_index: u64,
    /// A BTRZ_SHORTFALL_*: how it could lie better.
    pub shortfall: u32,
    /// Always 0.
    pub reserved: u32,
}

/// A warning about the policy as a whole, or about one device.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_caveat {
    /// The device that it concerns, or 0 for none.
    pub devid: u64,
    /// The warning in words, with what to do. It lives as long as the audit.
    pub message: *const c_char,
    /// A BTRZ_CAVEAT_*: what it is about.
    pub kind: u32,
    /// Always 0.
    pub reserved: u32,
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
        let warnings = audit
            .caveats
            .iter()
            .map(|one| c_string(&one.message))
            .collect();
        out.put_handle(btrz_audit {
            audit,
            messages,
            warnings,
        });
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

/// Tells the chunk at `index`, by rising address, among those that break no rule but could lie better.
///
/// Errors: -EINVAL, -ENOENT (past the last).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_audit_get_unmet(
    audit: Option<&btrz_audit>,
    index: usize,
    unmet: *mut btrz_unmet,
    size: usize,
) -> c_int {
    guard(|| {
        let found = nth(
            &need(audit, "audit")?.audit.unmet,
            index,
            "unmet preference",
        )?;
        Out::sized(unmet, size, "unmet")?.put(btrz_unmet {
            chunk_index: found.chunk as u64,
            shortfall: found.shortfall as u32,
            reserved: 0,
        });
        Ok(())
    })
}

/// Tells the audit's warning at `index`. Errors: -EINVAL, -ENOENT (past the last).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_audit_get_caveat(
    audit: Option<&btrz_audit>,
    index: usize,
    caveat: *mut btrz_caveat,
    size: usize,
) -> c_int {
    guard(|| {
        let handle = need(audit, "audit")?;
        let found = nth(&handle.audit.caveats, index, "warning")?;
        Out::sized(caveat, size, "caveat")?.put(btrz_caveat {
            devid: found.devid.unwrap_or(0),
            message: handle.warnings[index].as_ptr(),
            kind: found.kind as u32,
            reserved: 0,
        });
        Ok(())
    })
}

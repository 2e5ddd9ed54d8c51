//! Which filesystems a drive can carry.

use super::boundary::{Out, kernel_of, need};
use super::device::{btrz_device, device_of};
use super::errors::guard;
use crate::fitness::{self, Verdict};
use crate::format::Profile;
use std::ffi::{c_char, c_int};

/// The answer in a struct btrz_verdict: the drive cannot carry the filesystem.
pub const BTRZ_CARRY_NO: u32 = 0;
/// The answer in a struct btrz_verdict: the drive can carry the filesystem by itself.
pub const BTRZ_CARRY_YES: u32 = 1;
/// The answer in a struct btrz_verdict: only together with a second device that has no zones.
pub const BTRZ_CARRY_WITH_REGULAR_DEVICE: u32 = 2;

/// The bytes of each text in a struct btrz_verdict, the final NUL included.
pub const BTRZ_VERDICT_TEXT_SIZE: usize = 256;

/// Whether a drive can carry one filesystem.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_verdict {
    /// The filesystem, as a BTRZ_CONTENT_*. BTRZ_CONTENT_DM_ZONED means XFS or ext4 over dm-zoned,
    /// and BTRZ_CONTENT_XFS means XFS in its own zoned mode.
    pub filesystem: u32,
    /// Whether the drive can carry it: a BTRZ_CARRY_* value.
    pub answer: u32,
    /// For people: why it cannot. With BTRZ_CARRY_YES this is empty, or names a catch.
    pub reason: [c_char; BTRZ_VERDICT_TEXT_SIZE],
    /// For people: what would do instead. It is empty if the reason is.
    pub advice: [c_char; BTRZ_VERDICT_TEXT_SIZE],
}

impl From<Verdict> for btrz_verdict {
    fn from(verdict: Verdict) -> Self {
        let field = |text: Option<String>| {
            let mut field = [0; BTRZ_VERDICT_TEXT_SIZE];
            let room = field[..BTRZ_VERDICT_TEXT_SIZE - 1].iter_mut();
            for (slot, byte) in room.zip(text.unwrap_or_default().bytes()) {
                *slot = c_char::from_ne_bytes([byte]);
            }
            field
        };
        Self {
            filesystem: verdict.filesystem as u32,
            answer: verdict.answer as u32,
            reason: field(verdict.reason),
            advice: field(verdict.advice),
        }
    }
}

/// Tells whether the drive can carry zoned btrfs, zonefs, f2fs and dm-zoned, in that order.
///
/// These are the first four verdicts of btrz_device_get_verdicts_for_kernel, for the running
/// kernel. Errors: -EINVAL, -ENOENT (no sysfs), -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_get_verdicts(
    device: Option<&btrz_device>,
    verdicts: *mut btrz_verdict,
    room: usize,
    size: usize,
    count: *mut usize,
) -> c_int {
    guard(|| {
        let out = Out::array(verdicts, room, size, "verdicts")?;
        let count = Out::new(count, "count")?;
        let found = fitness::verdicts(device_of(device)?)?;
        count.put(found.len().min(room));
        out.put_all(found.into_iter().map(btrz_verdict::from));
        Ok(())
    })
}

/// Tells whether the drive can carry zoned btrfs, zonefs, f2fs, dm-zoned and zoned XFS under one
/// kernel, in that order. Later versions may add more at the end.
///
/// `kernel` is a version such as "7.3" or "6.12.121", or NULL for the running one. Where a version
/// cannot tell, the answer is not BTRZ_CARRY_NO, and the reason says "may". It only reads, and
/// judges the drive's shape and health, not what it holds. An image is judged as a drive of its
/// shape. Up to `room` verdicts are written, and `*count` is set to how many. `size` is
/// sizeof(struct btrz_verdict). Errors: -EINVAL (also for a bad version), -ENOENT (no sysfs), -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_get_verdicts_for_kernel(
    device: Option<&btrz_device>,
    kernel: *const c_char,
    verdicts: *mut btrz_verdict,
    room: usize,
    size: usize,
    count: *mut usize,
) -> c_int {
    guard(|| {
        let out = Out::array(verdicts, room, size, "verdicts")?;
        let count = Out::new(count, "count")?;
        let found = fitness::verdicts_for_kernel(device_of(device)?, &kernel_of(kernel)?)?;
        count.put(found.len().min(room));
        out.put_all(found.into_iter().map(btrz_verdict::from));
        Ok(())
    })
}

/// Gives the verdict on zoned btrfs alone, for metadata of one BTRZ_PROFILE_*.
///
/// btrz_device_get_verdicts_for_kernel assumes dup, and `kernel` is as there. A plain device is
/// judged by the zone size that the handle has. `size` is sizeof(struct btrz_verdict).
/// Errors: -EINVAL, -ENOENT (no sysfs), -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_get_btrfs_verdict(
    device: Option<&btrz_device>,
    kernel: *const c_char,
    metadata_profile: u32,
    verdict: *mut btrz_verdict,
    size: usize,
) -> c_int {
    guard(|| {
        let out = Out::sized(verdict, size, "verdict")?;
        let kernel = kernel_of(kernel)?;
        let metadata = Profile::from_bits(metadata_profile.into())?;
        out.put(fitness::btrfs_verdict(device_of(device)?, &kernel, metadata)?.into());
        Ok(())
    })
}

/// Succeeds unless it is sure that no zoned btrfs can be made on the device for the running kernel.
///
/// mkfs.btrfs takes 7 zones or more, and the kernel must pass btrz_device_check_mountable.
/// Errors: -EOPNOTSUPP (btrz_last_error says why), -EINVAL, -ENOENT (no sysfs), -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_check_usable(device: Option<&btrz_device>) -> c_int {
    guard(|| device_of(device)?.check_usable())
}

/// Succeeds unless the running kernel is sure to refuse the device as a member of a zoned btrfs.
///
/// Linux 6.12 takes a member of any size, but needs 8 active zones. Linux 7.3 needs 8 zones, and
/// takes any limit. Errors: -EOPNOTSUPP (btrz_last_error says why), -EINVAL, -ENOENT (no sysfs).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_check_mountable(device: Option<&btrz_device>) -> c_int {
    guard(|| device_of(device)?.check_mountable())
}

/// Sets `*budget` to how many zones a btrfs writer should keep partly written; 0 for any number.
///
/// That is the smaller of the drive's limits on active and on open zones, as in newer kernels. The
/// limit on open zones counts as 8 at least, and not at all if `active`, the number of zones that
/// are partly written now, is above it. Errors: -EINVAL, -ENOENT (no sysfs), -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_get_zone_budget(
    device: Option<&btrz_device>,
    active: u64,
    budget: *mut u32,
) -> c_int {
    guard(|| {
        Out::new(budget, "budget")?.put(device_of(device)?.limits()?.zone_budget(active));
        Ok(())
    })
}

/// Gives a plain device that is a member of a zoned btrfs the zone size of that filesystem.
///
/// Its superblock tells the size, so the other members are not needed. Any other device stays as
/// it is. No other call on the handle may run at the same time. Errors: -EINVAL, -E2BIG, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_device_adopt_zone_size(device: Option<&mut btrz_device>) -> c_int {
    guard(|| {
        let handle = need(device, "device")?;
        handle.0 = fitness::with_own_zone_size(&handle.0)?;
        Ok(())
    })
}

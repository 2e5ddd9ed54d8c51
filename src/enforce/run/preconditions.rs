//! What must hold of a mounted filesystem before a run changes it.

use crate::Result;
use crate::device::running_kernel;
use crate::error::{ensure, error};
use crate::format::{Kind, PolicyRecord};
use crate::mount::Mount;
use crate::placement::{RECORD_LOST, may_move_while_degraded};
use crate::shell::quoted;
use crate::volume::Layout;

/// The stored record, or an empty one. One that cannot be read must not be written over, and
/// neither must the copy of a lost one.
pub(super) fn record_of(layout: &Layout) -> Result<PolicyRecord> {
    ensure!(layout.lost_record.is_none(), Corrupt, "{RECORD_LOST}");
    record_or_copy(layout)
}

/// The stored record, the copy of a lost one, or an empty one.
pub(super) fn record_or_copy(layout: &Layout) -> Result<PolicyRecord> {
    let mut record = layout
        .record()?
        .or(layout.lost_record.as_ref())
        .cloned()
        .unwrap_or(PolicyRecord::new(layout.fsid()));
    record.fsid = layout.fsid();
    Ok(record)
}

/// Refuses while the kernel is busy with its devices, unless with a balance that we left behind.
pub(super) fn check_idle(mount: &Mount, record: &PolicyRecord) -> Result<()> {
    let operation = mount.attribute("exclusive_operation")?;
    let is_ours = record.moving.is_some() && mount.balance_start()? == record.moving;
    ensure!(
        operation == "none" || is_ours,
        Busy,
        "{mount}: the kernel is busy with its devices ({operation}); wait for that to end, or cancel it"
    );
    Ok(())
}

/// Set by a user who will mount the filesystem anew after the run.
const WILL_REMOUNT: &str = "BTRFS_ZONED_WILL_REMOUNT";

/// Refuses where a fence would leave the kernel's count of free space wrong.
pub(super) fn check_fences_are_safe(mount: &Mount) -> Result<()> {
    let kernel = running_kernel();
    ensure!(
        !kernel.version().miscounts_after_growing()
            || std::env::var_os(WILL_REMOUNT).is_some_and(|value| value == "1"),
        Unsupported,
        "{mount}: this run must shrink devices for a while. {kernel} miscounts free space once they \
         grow back, and turns the filesystem read-only when it fills; boot Linux 6.7 or later, or \
         run it with {WILL_REMOUNT}=1, and then unmount and mount"
    );
    Ok(())
}

/// What a run is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Work {
    Placing,
    /// A full filesystem that has lost a device needs this before it can be replaced.
    Reclaiming,
}

/// Refuses a filesystem whose chunks are not safe to move.
pub(super) fn check_movable(mount: &Mount, layout: &Layout, work: Work) -> Result<()> {
    let record = record_of(layout).map_err(|cause| cause.within(mount))?;
    mount.check_writable()?;
    let present = layout
        .devices()
        .iter()
        .filter(|device| !device.is_missing())
        .count();
    if let Some(missing) = layout.devices().iter().find(|device| device.is_missing()) {
        ensure!(
            work == Work::Reclaiming
                && layout.zone_size().is_none()
                && may_move_while_degraded(layout.chunks(), present),
            Unsupported,
            "{mount}: it is degraded, and `btrfs-zoned check` says what to do: device {} is missing; replace or remove it first",
            missing.item.devid
        );
    }
    check_idle(mount, &record)?;
    for &kind in Kind::ALL {
        // A move would give a chunk the other profile. With too few devices for one, the kernel has no choice.
        let mut profiles = layout.profiles(kind);
        profiles.retain(|profile| profile.min_devices() <= present);
        if let [first, other, ..] = profiles[..] {
            let command = match kind {
                Kind::Mixed => "-dconvert=PROFILE,soft -mconvert=PROFILE,soft",
                Kind::Data => "-dconvert=PROFILE,soft",
                _ => "-mconvert=PROFILE,soft",
            };
            return Err(error!(
                Unsupported,
                "{mount}: a profile conversion is unfinished, or the kernel has lost a profile: {kind} is both \
                 {first} and {other}; run `btrfs balance start {command} {}` with the one that you want",
                quoted(mount.path())
            ));
        }
    }
    Ok(())
}

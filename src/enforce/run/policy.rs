//! Storing, restoring and clearing the policy of a mounted filesystem.

use super::device_sizes::Resizer;
use super::preconditions::{check_idle, record_of, record_or_copy};
use super::read_chunks::read_chunk_map;
use crate::Result;
use crate::enforce::plan::Outline;
use crate::enforce::report::{Obstacle, Options};
use crate::error::{ensure, error};
use crate::format::{DeviceOptions, Policy, PolicyRecord, ResizePurpose};
use crate::mount::{Control, Mount};
use crate::placement::{Caveat, CaveatKind, audit};
use crate::units::Size;
use crate::volume::Layout;

/// Lays options over the policies of devices, by devid, and stores the result in the policy record.
/// What the options do not name is kept. No chunk moves until [`enforce`](super::enforce()) runs.
///
/// Returns warnings, such as that the policy cannot be met with the devices that there are.
pub fn set_policy(mount: &Mount, changes: &[(u64, DeviceOptions)]) -> Result<Vec<Caveat>> {
    ensure!(!changes.is_empty(), Invalid, "no device options were given");
    let control = Control::take(mount)?;
    let mut layout = mount.layout()?;
    let mut record = record_of(&layout).map_err(|cause| cause.within(mount))?;
    for (devid, options) in changes {
        let applied = layout.apply_options(*devid, options);
        applied.map_err(|cause| cause.within(format_args!("device {devid}")))?;
    }
    // Every device is listed, so that a replace loses none of their bits.
    let hinted = layout.is_hinted();
    record
        .devices
        .retain(|listed| layout.index_of(listed.devid).is_ok());
    for device in &mut layout.devices {
        device.policy = device.policy.to_native(hinted);
        record.set_policy(&device.item, device.policy);
    }
    layout.record = Ok(Some(record.clone()));
    let mut caveats = audit(&layout, None)?.caveats;
    if caveats
        .iter()
        .all(|caveat| caveat.kind != CaveatKind::CannotBeMet)
    {
        caveats.extend(overflow(mount, &layout)?);
    }
    control.store(&record)?;
    control.commit()?;
    Ok(caveats)
}

/// A warning if what the filesystem holds does not fit where the policy wants it.
fn overflow(mount: &Mount, layout: &Layout) -> Result<Option<Caveat>> {
    let map = read_chunk_map(mount, layout, &|_| 0)?;
    let mut forecast = Outline::of(layout)?
        .choose_goal(&map, Options::default(), &mut || true)?
        .report;
    forecast.stuck.retain(|stuck| {
        stuck.chunk.cause.is_violation() && stuck.reason.obstacle == Obstacle::NoRoom
    });
    let bytes = Size(forecast.stuck.iter().map(|stuck| stuck.chunk.used).sum());
    Ok(forecast.stuck.first().map(|stuck| Caveat {
        kind: CaveatKind::CannotBeMet,
        devid: None,
        message: format!(
            "the policy cannot be met for {bytes}: {}",
            stuck.reason.message
        ),
    }))
}

/// Puts back a policy record that is gone, from this machine's copy, and gives back the sizes that
/// a run had left small. [`CaveatKind::RecordLost`] tells when that is possible.
pub fn restore_policy(mount: &Mount) -> Result<()> {
    let control = Control::take(mount)?;
    let layout = mount.layout()?;
    let stored = layout.record().map_err(|cause| cause.within(mount))?;
    ensure!(
        stored.is_none(),
        Occupied,
        "{mount}: it has its policy record; there is nothing to restore"
    );
    let record = layout.lost_record.clone().ok_or_else(|| {
        error!(
            NotFound,
            "{mount}: this machine has no copy of a policy record for it"
        )
    })?;
    if !layout.resizes(ResizePurpose::Fence).is_empty() {
        check_idle(mount, &record)?;
    }
    control.store(&record)?;
    let mut sizes = Resizer { control, record };
    sizes.restore(ResizePurpose::Fence)?;
    sizes.control.commit()
}

/// Takes the policy away, and gives the devices the sizes that they had before enforcement.
///
/// This also removes a record that cannot be read, and this machine's copy. A missing device gets
/// its size from the first run after its return.
pub fn clear_policy(mount: &Mount) -> Result<()> {
    let control = Control::take(mount)?;
    let layout = mount.layout()?;
    let empty = PolicyRecord::new(layout.fsid());
    let record = match record_or_copy(&layout) {
        Err(unread) if matches!(unread.kind(), crate::ErrorKind::Os(_)) => return Err(unread),
        other => other.unwrap_or(empty.clone()),
    };
    if !record.resizes.is_empty() {
        check_idle(mount, &record)?;
    }
    let mut sizes = Resizer { control, record };
    sizes.restore(ResizePurpose::Fence)?;
    sizes.restore(ResizePurpose::Pairing)?;
    let mut record = empty;
    // Only missing devices are left. Every run undoes a fence, with or without a policy.
    record.resizes.clone_from(&sizes.record.resizes);
    for resize in &mut record.resizes {
        resize.purpose = ResizePurpose::Fence;
    }
    // No call clears the bits of a dev_item, so a record must outrank them.
    let items = layout.devices().iter().map(|device| &device.item);
    if items.clone().any(|item| item.policy() != Policy::default()) {
        items.for_each(|item| record.set_policy(item, Policy::default()));
    }
    sizes.control.store(&record)?;
    sizes.control.commit()
}

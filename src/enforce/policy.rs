//! Storing and clearing the policy of a mounted filesystem.

use super::observe::observe;
use super::report::{Obstacle, Options};
use super::steward::{Steward, check_idle, record_of};
use super::strategy::Outline;
use crate::Result;
use crate::error::ensure;
use crate::format::{DeviceOptions, Policy, PolicyRecord, ResizePurpose};
use crate::mount::{Control, Mount};
use crate::placement::{Caveat, CaveatKind};
use crate::units::Size;
use crate::volume::Layout;

/// Lays options over the policies of devices, by devid, and stores the result in the policy record.
/// What the options do not name is kept. No chunk moves until [`enforce`](super::enforce) runs.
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
    let mut caveats = layout.audit(None)?.caveats;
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
    let situation = observe(mount, layout, None)?;
    let (_, mut forecast) = Outline::of(layout)?.strategy(&situation, Options::default())?;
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

/// Takes the policy away, and gives the devices the sizes that they had before enforcement.
///
/// This also removes a record that cannot be read.
pub fn clear_policy(mount: &Mount) -> Result<()> {
    let control = Control::take(mount)?;
    let layout = mount.layout()?;
    let empty = PolicyRecord::new(layout.fsid());
    let record = match record_of(&layout) {
        Err(unread) if matches!(unread.kind(), crate::ErrorKind::Os(_)) => return Err(unread),
        other => other.unwrap_or(empty.clone()),
    };
    if !record.resizes.is_empty() {
        check_idle(mount, &record)?;
    }
    let mut steward = Steward { control, record };
    steward.restore(ResizePurpose::Fence)?;
    steward.restore(ResizePurpose::Pairing)?;
    // No call clears the bits of a dev_item, so a record must outrank them.
    let mut record = empty;
    let items = layout.devices().iter().map(|device| &device.item);
    if items.clone().any(|item| item.policy() != Policy::default()) {
        items.for_each(|item| record.set_policy(item, Policy::default()));
    }
    steward.control.store(&record)?;
    steward.control.commit()
}

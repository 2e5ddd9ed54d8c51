//! Making a filesystem with damaged rings mountable again, without losing what could be kept.
//!
//! docs/ring.md gives the rules.

mod other_writers;
mod plan_and_write;
mod risk;
mod rollback_risks;

pub use plan_and_write::{Recovery, RecoveryPlan};
pub(super) use risk::refusal;
pub use risk::{OnRisk, Risk, RiskKind};

use crate::Result;
use crate::device::{Device, Progress};

/// Whether a repair may change the devices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repair {
    /// Only say what would be done.
    DryRun,
    /// Do it.
    Write,
}

/// Repairs the mirrors of one device, unless that has a [`Risk`].
///
/// `others` are the filesystem's other devices; they are only read. [`RecoveryPlan`] repairs all
/// devices, lists the risks, and can be forced.
pub fn recover(
    device: &Device,
    others: &[Device],
    repair: Repair,
    progress: Progress,
) -> Result<Recovery> {
    recover_one(device, others, repair, OnRisk::Refuse, progress)
}

pub(crate) fn recover_one(
    device: &Device,
    others: &[Device],
    repair: Repair,
    on_risk: OnRisk,
    progress: Progress,
) -> Result<Recovery> {
    if repair == Repair::Write {
        device.check_writable()?;
    }
    let devices = [std::slice::from_ref(device), others].concat();
    let mut plan = RecoveryPlan::for_first(1, &devices, progress)?;
    if repair == Repair::DryRun || plan.devices[0].mirrors.is_empty() {
        // Nothing is at stake, and the result has a field for it.
        plan.risks.retain(|risk| risk.kind != RiskKind::LogGone);
    }
    match repair {
        Repair::DryRun => plan.permit(on_risk)?,
        Repair::Write => plan.write(on_risk)?,
    }
    Ok(plan.devices.swap_remove(0))
}

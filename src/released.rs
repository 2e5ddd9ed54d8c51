//! The paths under which earlier releases had what has moved since. They stay for good.

use crate::Result;
use crate::format::Mode;
use crate::placement::{self, Audit, Caveat};
use crate::volume::{Layout, Volume};

/// The name of [`crate::fitness`] in version 1.1.
pub mod carry {
    pub use crate::fitness::{Answer, Verdict, verdicts, with_own_zone_size};
}

pub(crate) mod in_volume {
    pub use crate::placement::{
        Audit, Caveat, CaveatKind, DomainRisk, Finding, Shortfall, Unmet, Violation,
    };
    pub use crate::repair::{
        Cause, Check, OnRisk, Problem, Recovery, RecoveryPlan, Repair, Risk, RiskKind, ZonePlan,
        ZoneRepair, check, recover,
    };
}

impl Layout {
    /// See [`placement::audit`].
    pub fn audit(&self, mode: Option<Mode>) -> Result<Audit> {
        placement::audit(self, mode)
    }

    /// See [`placement::caveats`].
    pub fn caveats(&self) -> Vec<Caveat> {
        placement::caveats(self)
    }
}

impl Volume {
    /// See [`placement::audit`].
    pub fn audit(&self, mode: Option<Mode>) -> Result<Audit> {
        placement::audit(&self.clone().into_layout(), mode)
    }
}

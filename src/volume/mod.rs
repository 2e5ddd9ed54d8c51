//! A real filesystem: its devices and chunk tree, their audit, and the recovery of its rings.

mod audit;
mod bad_sectors;
mod caveat;
mod check;
pub(crate) mod chunk_tree;
pub(crate) mod extents;
pub(crate) mod items;
mod later;
mod layout;
mod level;
mod log_order;
mod members;
mod open;
mod parity;
mod placement;
pub(crate) mod pointers;
mod reader;
mod recover;
mod replace;
mod rings;
mod site;
mod state;
mod stranded_log;
pub(crate) mod tree;

pub use audit::{Audit, DomainRisk, Finding, Unmet};
pub use caveat::{Caveat, CaveatKind};
pub use check::{Cause, Check, Problem, check, check_for};
pub use layout::{Layout, VolumeDevice};
pub use level::{ZonePlan, ZoneRepair};
pub use open::Volume;
pub(crate) use placement::Placer;
pub use placement::Shortfall;
pub(crate) use recover::recover_one;
pub use recover::{OnRisk, Recovery, RecoveryPlan, Repair, Risk, RiskKind, recover};
pub(crate) use site::Site;
pub use site::Violation;

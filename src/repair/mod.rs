//! A filesystem that does not mount: finding out why, and mending its rings and write pointers.

mod bad_sectors;
mod check;
mod filesystem_state;
mod interrupted_replace;
mod level_pointers;
mod log_order;
mod member_rings;
mod newer_writes;
mod read_failure;
mod ring_recovery;
mod stranded_log;
mod write_pointers;

pub use check::{Cause, Check, Problem, check, check_for};
pub(crate) use check::{check_at, miscounted};
pub use level_pointers::{ZonePlan, ZoneRepair};
pub(crate) use ring_recovery::recover_one;
pub use ring_recovery::{OnRisk, Recovery, RecoveryPlan, Repair, Risk, RiskKind, recover};

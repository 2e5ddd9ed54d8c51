//! A real filesystem: its devices and chunk tree, their audit, and the recovery of its rings.

mod audit;
mod chunk_tree;
mod layout;
mod members;
mod open;
mod parity;
mod reader;
mod recover;

pub use audit::{Audit, DomainRisk, Finding, Violation};
pub use open::{Volume, VolumeDevice};
pub use recover::{Recovery, Repair, recover};

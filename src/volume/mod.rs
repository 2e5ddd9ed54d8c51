//! A real filesystem: its devices and chunk tree, their audit, and the recovery of its rings.

mod audit;
pub(crate) mod chunk_tree;
pub(crate) mod extents;
pub(crate) mod items;
mod layout;
mod members;
mod open;
mod parity;
mod reader;
mod recover;
pub(crate) mod tree;

pub use audit::{Audit, DomainRisk, Finding, Violation};
pub use layout::{Layout, VolumeDevice};
pub use open::Volume;
pub use recover::{Recovery, Repair, recover};

//! Block groups on zones: the allocation pointer, active zones, and writes put in order.
//!
//! docs/block-groups.md gives the rules.

mod active;
mod groups;
mod pointer;
mod staged;

pub use groups::{BlockGroups, GroupInfo};
pub use pointer::{Pointer, load_pointer};
pub use staged::StagedWriter;

//! Block groups on zones: the allocation pointer, active zones, and writes put in order.
//!
//! docs/block-groups.md gives the rules.

mod active;
mod groups;
mod pointer;
mod staged;

pub use groups::{BlockGroups, GroupInfo};
pub(crate) use pointer::column_share;
pub use pointer::{Mismatch, Pointer, load_pointer, load_pointer_with};
pub use staged::StagedWriter;

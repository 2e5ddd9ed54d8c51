//! The chunk allocator. It does no I/O, and the same input always gives the same answer.
//!
//! docs/allocation.md gives the rules.

mod allocator;
mod among_some;
mod bitmap;
mod candidate;
mod choose;
mod domains;
mod member;
mod planner;
mod rank;
mod room;
mod shortage;
mod zone_space;

pub use allocator::{Allocator, Config};
pub use member::{DeviceSpec, DeviceState, DeviceUsage};
pub use planner::{Placement, Request};
pub(crate) use rank::Rank;
pub use rank::Rules;
pub use room::{Amount, Filled, Room};
pub use zone_space::is_allocatable;

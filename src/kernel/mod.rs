//! What each version of Linux does: its mount rules and its known defects. No I/O.
//!
//! docs/kernels.md describes them, and [`crate::device::running_kernel`] names the one that runs.

mod active_zones;
mod behaviour;
mod facts;
mod features;
mod presence;
mod release;
mod version;

pub(crate) use active_zones::{MIN_ACTIVE_ZONES, ZoneCounts};
pub use behaviour::{Behaviour, Evidence, Sighting};
pub(crate) use features::has_feature;
pub use presence::Presence;
pub use release::Kernel;
pub use version::Version;

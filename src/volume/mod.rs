//! A filesystem, read from its devices. This only reads, and judges nothing.

pub(crate) mod chunk_contents;
pub(crate) mod chunk_tree;
pub(crate) mod device_extents;
pub(crate) mod from_devices;
pub(crate) mod held_bytes;
pub(crate) mod items;
pub(crate) mod last_extent;
pub(crate) mod layout;
pub(crate) mod members;
mod parity;
pub(crate) mod relocation_reserve;
pub(crate) mod tree;
pub(crate) mod tree_blocks;
mod watch_status;

#[doc(no_inline)]
pub use crate::released::in_volume::*;
pub use from_devices::Volume;
pub use layout::{Layout, VolumeDevice};
pub use watch_status::{FenceLimit, WatchStatus};

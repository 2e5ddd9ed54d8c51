//! A mounted filesystem, reached through the kernel: its ioctls, its sysfs and its policy record.

mod handle;
mod layout;
mod members;
mod search;
mod sys;
mod table;

pub use handle::Mount;
pub(crate) use members::{block_device_path, member_paths};
pub use table::mounted;

//! Finding a filesystem as people name it: by a folder, `UUID=`, `LABEL=`, or its devices.

mod filesystem;
mod member;
mod name;
mod scan;
mod search;

pub use filesystem::Filesystem;
pub use member::{Member, check_distinct};
pub use search::{Scan, find, names_a_filesystem};

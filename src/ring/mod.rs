//! The superblock ring: two zones for each mirror, written in turn as a log.
//!
//! On conventional zones and plain devices a mirror is one slot, overwritten in place. The same
//! calls serve both. docs/ring.md gives the rules.

mod append;
mod commit;
mod descriptor;
mod guard;
mod history;
mod plain_copy;
mod read;
mod repair;
mod search;
mod slot_scan;
mod state;
mod wipe;
mod zone_order;
mod zone_pair;

pub use commit::{Commit, Overwrite, append, commit, write_raw};
pub use descriptor::{read_raw_fd, write_raw_fd};
pub use guard::identify;
pub(crate) use guard::present_user;
pub use history::history;
pub(crate) use read::read_entry;
pub use read::{RingInfo, locate, read, read_raw};
pub(crate) use repair::{mirrors_to_repair, repair, stops_mounts};
pub use search::{Newest, Skipped, find_newest};
pub(crate) use search::{Roots, SearchOutcome, search};
pub use slot_scan::Entry;
pub use state::RingState;
pub use wipe::wipe;
pub use zone_pair::mirror_exists;

/// The size of one entry.
const SLOT: u64 = crate::format::Superblock::SIZE as u64;

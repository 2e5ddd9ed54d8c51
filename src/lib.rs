//! The superblock ring, chunk allocation and `dev_item` encoding of btrfs on zoned drives.

pub mod alloc;
pub mod block_group;
mod bytes;
pub mod device;
mod error;
pub mod format;
pub mod limits;
pub mod ring;
pub mod units;
pub mod volume;

pub use error::{Error, ErrorKind, Result};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex whose contents stay valid even if a holder panicked.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! A C library, written in Rust, that replaces the code for zoned drives (SMR, ZNS) in btrfs-progs.
//! The btrfs-zoned tool, built on it, checks and repairs zoned btrfs, and keeps the data and
//! metadata of any btrfs on the disks that you choose.
//!
//! This is the library's Rust API. The example commits a superblock and allocates a chunk.
//!
//! ```
//! use btrfs_zoned::alloc::{Allocator, Config, DeviceSpec, Request};
//! use btrfs_zoned::device::{Device, DriveSpec, OpenFlags, create_image};
//! use btrfs_zoned::format::{Checksum, Kind, Mirror, Profile, Superblock};
//! use btrfs_zoned::ring::{self, Overwrite};
//! use btrfs_zoned::units::{GIB, MIB};
//!
//! # let path = std::env::temp_dir().join(format!("btrfs-zoned-doc-{}", std::process::id()));
//! create_image(&path, &DriveSpec::new(100 * GIB, 256 * MIB))?;
//! let device = Device::open(&path, OpenFlags::WRITE)?;
//!
//! let mut superblock = Superblock::new([1; 16], Checksum::Crc32c);
//! superblock.set_generation(42);
//! superblock.seal()?;
//! assert!(ring::commit(&device, &superblock, Overwrite::Refuse)?.failed.is_empty());
//! assert_eq!(ring::read(&device, Mirror::PRIMARY)?.generation(), 42);
//!
//! let mut allocator = Allocator::new(Config::zoned(256 * MIB))?;
//! allocator.add_opened(DeviceSpec::new(1, 0), &device)?;
//! let placed = allocator.allocate(Request::new(Kind::Data, Profile::Single))?;
//! assert_eq!(placed.chunk.stripes[0].physical, 512 * MIB);
//! # std::fs::remove_file(&path)?;
//! # Ok::<(), btrfs_zoned::Error>(())
//! ```

pub mod alloc;
pub mod block_group;
mod bytes;
pub mod device;
pub mod enforce;
mod error;
mod ffi;
pub mod find;
pub mod fitness;
pub mod format;
pub mod health;
pub mod kernel;
pub mod limits;
pub mod mount;
mod narrow;
pub mod placement;
mod released;
pub mod repair;
pub mod ring;
pub mod shell;
mod small_map;
mod sort;
pub mod units;
pub mod usage;
pub mod volume;

pub use error::{Error, ErrorKind, Result};
pub use released::carry;
use std::sync::{Mutex, MutexGuard, PoisonError};

const THREAD_NAME: &str = "btrfs-zoned";

/// A panic in a thread of this name is not printed, if a C program has called.
fn own_thread() -> std::thread::Builder {
    std::thread::Builder::new().name(THREAD_NAME.into())
}

/// Locks a mutex whose contents stay valid even if a holder panicked.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

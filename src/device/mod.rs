//! Devices: zoned drives, plain files and disks, and the emulated image.
//!
//! Each implements [`Backend`]. Callers hold a [`Device`], which checks arguments, names the
//! device and zone in errors, and does what is the same for all of them.

mod aligned_buffer;
mod aligned_file;
mod backend;
mod borrowed_descriptor;
mod btrfs_requirements;
mod emulated_zones;
mod faulty_drive;
mod handle;
mod holders;
mod image;
mod image_trailer;
mod nvme_append;
mod open;
mod open_flags;
mod passthrough_zones;
mod plain_drive;
mod progress;
mod running_kernel;
mod sys;
mod sysfs;
mod underlying;
mod write;
mod zone;
mod zone_append;
mod zone_cache;
mod zone_commands;
mod zone_counts;
mod zone_report;
mod zoned_drive;

pub(crate) use aligned_buffer::AlignedBuffer;
pub use backend::{Backend, DeviceKind, Durability, Geometry, Limits, ZoneOp};
pub(crate) use borrowed_descriptor::with_borrowed_pair;
pub(crate) use btrfs_requirements::{UnmetRequirement, ZONES_FOR_DUP};
pub use emulated_zones::DriveSpec;
pub use faulty_drive::{Fault, FaultyDrive, Operation};
pub use handle::Device;
pub use image::create_image;
pub use open_flags::OpenFlags;
pub(crate) use progress::report_progress;
pub use progress::{Progress, no_progress};
pub use running_kernel::running_kernel;
pub(crate) use underlying::Underlying;
pub use zone::{Condition, Zone};
pub use zone_append::AppendMethod;
pub(crate) use zone_cache::CachedPair;
pub use zone_commands::DeadZones;
pub use zone_report::decode_zone_report;

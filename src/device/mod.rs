//! Devices: zoned drives, plain files and disks, and the emulated image.
//!
//! Each implements [`Backend`]. Callers hold a [`Device`], which checks arguments, names the
//! device and zone in errors, and does what is the same for all of them.

mod aligned;
mod backend;
mod emulation;
mod fault;
mod file;
mod handle;
mod holders;
mod image;
mod manage;
mod memo;
mod open;
mod plain;
mod report;
mod sys;
mod sysfs;
mod trailer;
mod zone;
mod zoned;

pub(crate) use aligned::AlignedBuffer;
pub use backend::{Backend, DeviceKind, Durability, Geometry, Limits, ZoneOp};
pub use emulation::DriveSpec;
pub use fault::{Fault, FaultyDrive, Operation};
pub use handle::Device;
pub(crate) use handle::MIN_ACTIVE_ZONES;
pub use image::create_image;
pub(crate) use manage::report_progress;
pub use manage::{DeadZones, Progress, no_progress};
pub(crate) use memo::PairMemo;
pub use open::OpenFlags;
pub use report::decode_zone_report;
pub use zone::{Condition, Zone};

//! Devices: zoned drives, plain files and disks, and the emulated image.
//!
//! Each implements [`Backend`]. Callers hold a [`Device`], which checks arguments, names the
//! device and zone in errors, and does what is the same for all of them.

mod aligned;
mod append;
mod backend;
mod bypass;
mod emulation;
mod fault;
mod file;
mod flags;
mod handle;
mod holders;
mod image;
mod lent;
mod manage;
mod memo;
mod nvme;
mod open;
mod plain;
mod report;
mod running_kernel;
mod sys;
mod sysfs;
mod trailer;
mod usable;
mod write;
mod zone;
mod zone_counts;
mod zoned;

pub(crate) use aligned::AlignedBuffer;
pub use append::AppendMethod;
pub use backend::{Backend, DeviceKind, Durability, Geometry, Limits, ZoneOp};
pub use emulation::DriveSpec;
pub use fault::{Fault, FaultyDrive, Operation};
pub use flags::OpenFlags;
pub use handle::Device;
pub use image::create_image;
pub(crate) use lent::with_lent_pair;
pub(crate) use manage::report_progress;
pub use manage::{DeadZones, Progress, no_progress};
pub(crate) use memo::PairMemo;
pub use report::decode_zone_report;
pub use running_kernel::running_kernel;
pub(crate) use usable::{Obstacle, ZONES_FOR_DUP};
pub use zone::{Condition, Zone};

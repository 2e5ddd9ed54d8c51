//! What a check finds.

use crate::device::running_kernel;
use crate::format::{Chunk, Superblock};
use crate::kernel::{Kernel, Presence};
use std::path::PathBuf;

/// Why a filesystem does not mount, or should not be mounted as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// A superblock mirror is damaged.
    Ring = 1,
    /// The kernel would mount an older state than the disk holds.
    Rollback = 2,
    /// A member is missing.
    MissingDevice = 3,
    /// A device is smaller than the filesystem records, or is not the member that it claims to be.
    WrongDevice = 4,
    /// A device's zones are not the filesystem's.
    ZoneSize = 5,
    /// The write pointers of a block group disagree, or stand inside a block.
    UnequalPointers = 6,
    /// An extent lies past a write pointer.
    ExtentPastPointer = 7,
    /// A zone that is in use is read-only or offline.
    DeadZone = 8,
    /// A drive has more active zones than it allows, or allows too few.
    ActiveZones = 9,
    /// A conversion by btrfstune did not finish.
    Conversion = 10,
    /// The running kernel lacks a feature that the filesystem has.
    Feature = 11,
    /// A tree that a mount reads is damaged.
    Trees = 12,
    /// The fsync log is damaged.
    Log = 13,
    /// A device replace was interrupted.
    Replace = 14,
    /// A known defect of the kernel would crash or hang the machine.
    KernelDefect = 15,
    /// Some chunks have fewer copies than others of their kind.
    FewerCopies = 16,
    /// A field of a valid superblock has a value that the kernel refuses.
    Superblock = 17,
    /// Metadata is full, or about to be.
    MetadataRoom = 18,
    /// A device has had read, write or checksum errors.
    DeviceErrors = 19,
    /// A run or a watcher that died has left a device smaller than it was.
    LeftSmall = 20,
    /// A data chunk counts as empty though it holds files, so the kernel may delete it.
    Miscounted = 21,
}

impl Cause {
    /// Its name in the tool's JSON, such as "unequal_pointers".
    pub fn name(self) -> &'static str {
        match self {
            Self::Ring => "ring",
            Self::Rollback => "rollback",
            Self::MissingDevice => "missing_device",
            Self::WrongDevice => "wrong_device",
            Self::ZoneSize => "zone_size",
            Self::UnequalPointers => "unequal_pointers",
            Self::ExtentPastPointer => "extent_past_pointer",
            Self::DeadZone => "dead_zone",
            Self::ActiveZones => "active_zones",
            Self::Conversion => "conversion",
            Self::Feature => "feature",
            Self::Trees => "trees",
            Self::Log => "log",
            Self::Replace => "replace",
            Self::KernelDefect => "kernel_defect",
            Self::FewerCopies => "fewer_copies",
            Self::Superblock => "superblock",
            Self::MetadataRoom => "metadata_room",
            Self::DeviceErrors => "device_errors",
            Self::LeftSmall => "left_small",
            Self::Miscounted => "miscounted",
        }
    }
}

/// One thing that is wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// What it is, for programs.
    pub cause: Cause,
    /// Whether the kernel refuses a mount without options because of it, or crashes at one.
    pub fatal: bool,
    /// Whether the kernel's version cannot tell if it does. `fatal` is then false.
    pub may_be_fatal: bool,
    /// The device that it concerns, if it is one and its number is known.
    pub devid: Option<u64>,
    /// The address of the chunk that it concerns, if it is one.
    pub logical: Option<u64>,
    /// What is wrong.
    pub message: String,
    /// What to run or do.
    pub advice: String,
}

impl Problem {
    pub(super) fn fatal(cause: Cause, message: String, advice: &str) -> Self {
        let advice = advice.into();
        Self {
            cause,
            fatal: true,
            may_be_fatal: false,
            devid: None,
            logical: None,
            message,
            advice,
        }
    }

    pub(crate) fn warning(cause: Cause, message: String, advice: &str) -> Self {
        Self::fatal(cause, message, advice).fatal_if(false)
    }

    pub(super) fn fatal_if(self, refused: impl Into<Presence>) -> Self {
        let refused = refused.into();
        Self {
            fatal: refused == Presence::Yes,
            may_be_fatal: refused == Presence::May,
            ..self
        }
    }

    pub(super) fn at(self, chunk: &Chunk) -> Self {
        Self {
            logical: Some(chunk.logical),
            ..self
        }
    }

    pub(crate) fn on(self, devid: u64) -> Self {
        Self {
            devid: Some(devid),
            ..self
        }
    }
}

/// The result of [`check`](super::check).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The kernel that the verdict is for.
    pub kernel: Kernel,
    /// The filesystem's newest valid superblock; `None` if no device has one.
    pub superblock: Option<Superblock>,
    /// Whether it is mounted. Write pointers and trees are then in motion, and are not checked.
    pub mounted: bool,
    /// The fatal ones first, each in the order in which to deal with them.
    pub problems: Vec<Problem>,
    /// What was not checked, and why.
    pub unchecked: Vec<String>,
    /// For the commands in the advice.
    pub(super) mount_point: Option<PathBuf>,
}

impl Default for Check {
    fn default() -> Self {
        Self {
            kernel: running_kernel(),
            superblock: None,
            mounted: false,
            problems: Vec::new(),
            unchecked: Vec::new(),
            mount_point: None,
        }
    }
}

impl Check {
    /// Whether nothing fatal was found, but something that some kernels of this version refuse.
    pub fn may_not_mount(&self) -> bool {
        self.will_mount() && self.problems.iter().any(|problem| problem.may_be_fatal)
    }

    /// Whether nothing fatal was found.
    pub fn will_mount(&self) -> bool {
        !self.problems.iter().any(|problem| problem.fatal)
    }
}

//! What a recovery could not find out, or would cost.

use crate::{Error, ErrorKind};

/// The kinds of [`Risk`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RiskKind {
    /// A drive failed to read something that the decision rests on.
    Unreadable = 1,
    /// A device that was not named may hold a later state, or the trees.
    MissingDevice = 2,
    /// Commits, fsyncs or files would be lost.
    Loss = 3,
    /// The fsync log that the entry names is gone, so the kernel does not mount it as it is.
    LogGone = 4,
    /// The entry names no trees, so nothing shows what going back to it costs.
    NoTrees = 5,
    /// The repair would write over bytes that are not btrfs'.
    UnknownData = 6,
    /// The write pointers of a block group disagree, so the kernel would still not mount.
    UnequalPointers = 7,
    /// Two devices name different fsync logs, and nothing shows which is the later.
    UnorderedLogs = 8,
}

/// A reason not to go on without force.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Risk {
    /// What it is, for programs.
    pub kind: RiskKind,
    /// What is unknown or would be lost, and what to do instead. It names the device.
    pub message: String,
}

/// What to do about a plan that has risks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnRisk {
    /// Fail, and write nothing.
    Refuse,
    /// Repair all the same.
    Force,
}

impl RiskKind {
    /// Its name in the tool's JSON, such as "missing_device".
    pub fn name(self) -> &'static str {
        match self {
            Self::Unreadable => "unreadable",
            Self::MissingDevice => "missing_device",
            Self::Loss => "loss",
            Self::LogGone => "log_gone",
            Self::NoTrees => "no_trees",
            Self::UnknownData => "unknown_data",
            Self::UnequalPointers => "unequal_pointers",
            Self::UnorderedLogs => "unordered_logs",
        }
    }

    fn error_kind(self) -> ErrorKind {
        match self {
            Self::Unreadable => ErrorKind::IO,
            Self::MissingDevice => ErrorKind::NotFound,
            Self::UnknownData => ErrorKind::Occupied,
            Self::Loss
            | Self::LogGone
            | Self::NoTrees
            | Self::UnequalPointers
            | Self::UnorderedLogs => ErrorKind::Corrupt,
        }
    }
}

/// All of `risks` as one error, of the first one's kind.
pub(in crate::repair) fn refusal<'a>(risks: impl Iterator<Item = &'a Risk>) -> Option<Error> {
    let mut risks = risks.peekable();
    let kind = risks.peek()?.kind.error_kind();
    let messages: Vec<&str> = risks.map(|risk| risk.message.as_str()).collect();
    Some(Error::new(kind, messages.join(". ")))
}

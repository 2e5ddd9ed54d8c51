//! The one error type: a kind that maps to an errno, and a message for people.

use std::fmt::{self, Display};
use std::io;

/// The result of every fallible call.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, for programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A bad argument.
    Invalid,
    /// An empty ring, or no such device, chunk or group.
    NotFound,
    /// The device is too small for this superblock mirror.
    NoMirror,
    /// The bytes are not a btrfs superblock.
    BadMagic,
    /// A checksum does not match.
    BadChecksum,
    /// What is on the disk contradicts itself.
    Corrupt,
    /// The place is taken, by other data or by another extent.
    Occupied,
    /// The device is mounted or in use, or the group still holds data.
    Busy,
    /// No room under the policy.
    NoSpace,
    /// btrfs or this library cannot do that.
    Unsupported,
    /// The handle was not opened for writing.
    NotWritable,
    /// A buffer is too short.
    ShortBuffer,
    /// One of the library's [limits](crate::limits) is exceeded.
    Limit,
    /// A staged writer holds all that it may.
    StageFull,
    /// A callback asked to stop.
    Cancelled,
    /// The system or the drive failed with this errno.
    Os(i32),
}

impl ErrorKind {
    /// A failure of the drive.
    pub const IO: Self = Self::Os(libc::EIO);

    /// The positive errno that C callers get negated.
    pub fn errno(self) -> i32 {
        match self {
            Self::Invalid => libc::EINVAL,
            Self::NotFound => libc::ENOENT,
            Self::NoMirror => libc::ENXIO,
            Self::BadMagic => libc::ENODATA,
            Self::BadChecksum => libc::EBADMSG,
            Self::Corrupt => libc::EUCLEAN,
            Self::Occupied => libc::EEXIST,
            Self::Busy => libc::EBUSY,
            Self::NoSpace => libc::ENOSPC,
            Self::Unsupported => libc::EOPNOTSUPP,
            Self::NotWritable => libc::EBADF,
            Self::ShortBuffer => libc::ERANGE,
            Self::Limit => libc::E2BIG,
            Self::StageFull => libc::ENOBUFS,
            Self::Cancelled => libc::ECANCELED,
            Self::Os(errno) => errno,
        }
    }
}

/// A failure and its cause.
// Boxed, so that a `Result` is small and each `?` takes little code.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.message)]
pub struct Error(Box<Failure>);

#[derive(Clone, PartialEq, Eq)]
struct Failure {
    kind: ErrorKind,
    message: String,
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Error")
            .field("kind", &self.0.kind)
            .field("message", &self.0.message)
            .finish()
    }
}

impl Error {
    /// An error of `kind` whose message names the cause.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Failure { kind, message }))
    }

    /// For [`error!`]. Inlined, it would be repeated at each of hundreds of checks.
    #[cold]
    #[inline(never)]
    pub(crate) fn formatted(kind: ErrorKind, message: fmt::Arguments) -> Self {
        Self::new(kind, fmt::format(message))
    }

    /// What went wrong, for programs.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Puts where it happened in front of the message.
    pub(crate) fn within(self, place: impl Display) -> Self {
        Self::formatted(self.kind(), format_args!("{place}: {self}"))
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.raw_os_error() {
            Some(errno) => nix::errno::Errno::from_raw(errno).into(),
            None => Self::new(ErrorKind::IO, error.to_string()),
        }
    }
}

impl From<nix::errno::Errno> for Error {
    fn from(errno: nix::errno::Errno) -> Self {
        let text = match errno {
            nix::errno::Errno::EIO => "input/output error",
            other => other.desc(),
        };
        Self::new(ErrorKind::Os(errno as i32), text)
    }
}

/// Builds an [`Error`] from a kind's name and a format string.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::formatted($crate::ErrorKind::$kind, format_args!($($message)+))
    };
}

/// Returns early with [`error!`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        if !$condition {
            return Err($crate::error::error!($($error)+));
        }
    };
}

pub(crate) use {ensure, error};

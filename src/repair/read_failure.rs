//! Whose fault it is that a tree did not read.

use crate::{Error, ErrorKind};

/// Why something that a superblock names could not be had. Only one of these is its fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReadFailure {
    /// A drive failed to read it. It may well be there.
    Unreadable,
    /// It may be on a device that was not named.
    Elsewhere,
    /// Every copy was read, and none is right.
    Wrong,
}

impl ReadFailure {
    /// `missing` is `None` if all devices were named.
    pub(super) fn of(error: &Error, missing: Option<&[u64]>) -> Self {
        match error.kind() {
            ErrorKind::Os(_) => Self::Unreadable,
            _ if missing.is_some() => Self::Elsewhere,
            // A rebuild from parity takes a device that fails to read for a missing one.
            ErrorKind::NotFound | ErrorKind::Limit => Self::Unreadable,
            _ => Self::Wrong,
        }
    }
}

//! The number of a Linux release.

use crate::error::error;
use crate::{Error, Result};
use std::fmt;

/// A version such as 6.12.121, or a series such as 6.12.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Version {
    /// The first two numbers.
    pub(super) series: (u32, u32),
    /// `None` stands for the latest release of the series.
    pub(super) patch: Option<u32>,
}

impl Version {
    /// The release `major`.`minor`.`patch`.
    pub const fn new(major: u32, minor: u32, patch: u32) -> Self {
        Self {
            series: (major, minor),
            patch: Some(patch),
        }
    }

    /// Whether growing a device leaves its count of unallocated bytes as low as the shrink made it.
    /// Under such a kernel, `enforce` sets no fence.
    pub fn miscounts_after_growing(self) -> bool {
        self.series < (6, 7)
    }

    pub(super) fn is_at_most(self, other: Self) -> bool {
        let key = |version: Self| (version.series, version.patch.unwrap_or(u32::MAX));
        key(self) <= key(other)
    }
}

/// Reads "7.3", "6.12.121", or what `uname -r` prints.
impl std::str::FromStr for Version {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let end = text.find(['-', '+', '_', '~']).unwrap_or(text.len());
        let mut numbers = text[..end].split('.').map(str::parse::<u32>);
        match (numbers.next(), numbers.next(), numbers.next().transpose()) {
            (Some(Ok(major)), Some(Ok(minor)), Ok(patch)) => Ok(Self {
                series: (major, minor),
                patch,
            }),
            _ => Err(error!(
                Invalid,
                "{text:?} is not a version of Linux, such as 6.12 or 7.3.4"
            )),
        }
    }
}

impl fmt::Display for Version {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}.{}", self.series.0, self.series.1)?;
        self.patch.map_or(Ok(()), |patch| write!(out, ".{patch}"))
    }
}

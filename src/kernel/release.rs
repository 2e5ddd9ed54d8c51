//! One kernel, and what its version tells of it.

use super::behaviour::{Behaviour, Sighting};
use super::presence::Presence;
use super::version::Version;
use crate::{Error, Result};
use std::fmt;

/// The kernel that a verdict is for. It prints as "Linux 6.12.121".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel {
    version: Version,
    /// An enterprise kernel keeps its number for years, and takes whole features from later ones.
    is_enterprise: bool,
    is_running: bool,
}

impl Kernel {
    /// The kernel that runs, from what `uname -r` prints.
    pub(crate) fn running(release: &str) -> Self {
        let unknown = Self::from(Version::new(0, 0, 0));
        Self {
            is_running: true,
            ..release.parse().unwrap_or(unknown)
        }
    }

    /// Its version.
    pub fn version(&self) -> Version {
        self.version
    }

    /// Whether this is the kernel that runs, so that sysfs speaks for it.
    pub fn is_running(&self) -> bool {
        self.is_running
    }

    /// Whether it has a rule or a defect.
    ///
    /// What was seen last is presumed to last. Between two sightings that differ, and before the
    /// oldest series that was seen, a version cannot tell.
    pub fn has(&self, behaviour: Behaviour) -> Presence {
        self.judge_by(behaviour.sightings())
    }

    fn judge_by(&self, sightings: &[Sighting]) -> Presence {
        let passed = sightings.partition_point(|seen| seen.version.is_at_most(self.version));
        let (earlier, later) = sightings.split_at(passed);
        let in_series = |seen: &&Sighting| seen.version.series == self.version.series;
        let (last, next) = (earlier.last(), later.first());
        let Some(base) = last.or(next.filter(in_series)) else {
            return Presence::May;
        };
        let differs = |seen: &Sighting| seen.present != base.present;
        let may_have_changed = if self.is_enterprise {
            later.iter().any(differs)
        } else {
            next.is_some_and(|next| differs(next) && (in_series(&next) || !in_series(&base)))
        };
        if may_have_changed {
            Presence::May
        } else {
            base.present.into()
        }
    }
}

impl From<Version> for Kernel {
    fn from(version: Version) -> Self {
        Self {
            version,
            is_enterprise: false,
            is_running: false,
        }
    }
}

/// Reads "7.3", "6.12.121", or what `uname -r` prints.
impl std::str::FromStr for Kernel {
    type Err = Error;

    fn from_str(release: &str) -> Result<Self> {
        // Red Hat's and Oracle's have ".el9", and SUSE's a service pack such as "-150600.".
        let is_service_pack =
            |part: &str| part.len() == 6 && part.bytes().all(|one| one.is_ascii_digit());
        Ok(Self {
            is_enterprise: release.contains(".el")
                || release
                    .split(['-', '.'])
                    .skip(3)
                    .take(1)
                    .any(is_service_pack),
            ..Self::from(release.parse::<Version>()?)
        })
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Linux {}", self.version)
    }
}

#[cfg(test)]
mod tests {
    use super::super::behaviour::{with, without};
    use super::*;
    use Presence::{May, No, Yes};

    #[test]
    fn a_version_tells_only_where_the_sightings_around_it_agree() {
        let sightings = [
            without(6, 1, 195),
            without(6, 12, 121),
            with(6, 17, 8),
            with(6, 18, 5),
            without(6, 18, 15),
            with(7, 3, 4),
        ];
        for (release, expected) in [
            ("5.15.0-100-generic", May),
            ("6.1.0-59-amd64", No),
            ("6.8.0-45-generic", No),
            ("6.12.200+deb13-amd64", No),
            ("6.12.0-55.el10.x86_64", May),
            ("6.4.0-150600.23-default", May),
            ("6.14", May),
            ("6.17.2", May),
            ("6.17", Yes),
            ("6.18.9", May),
            ("6.18", No),
            ("7.3.4", Yes),
            ("9.0-rc1", Yes),
        ] {
            let kernel: Kernel = release.parse().unwrap();
            assert_eq!(kernel.judge_by(&sightings), expected, "{release}");
        }
    }

    #[test]
    fn what_is_no_version_is_refused() {
        for text in ["", "7", "7.", "seven.3", "7.3.x", "-7.3", "7.99999999999"] {
            let error = text.parse::<Kernel>().unwrap_err().to_string();
            assert!(error.contains("not a version of Linux"), "{text}: {error}");
        }
    }
}

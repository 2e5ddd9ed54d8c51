//! The devices that a chunk lies on, and the rules that this can break.

use crate::alloc::Rules;
use crate::format::{Chunk, Kind, Mode, Preference, Profile, Role};
use crate::kernel::Devid;
use crate::sort::sort;
use std::cmp::Ordering;
use std::ffi::CStr;
use std::fmt;

/// How a chunk breaks the policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Violation {
    /// It is on a device whose role excludes its kind.
    WrongRole = 1,
    /// Two of its copies are in one fault domain.
    SharedDomain = 2,
    /// It is on a device that is being drained.
    Draining = 3,
}

impl Violation {
    pub(crate) const ALL: &[Self] = &[Self::WrongRole, Self::SharedDomain, Self::Draining];

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::WrongRole => c"wrong_role",
            Self::SharedDomain => c"shared_domain",
            Self::Draining => c"draining",
        }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.c_name().to_string_lossy())
    }
}

/// All that a policy judges a chunk by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Site {
    pub(crate) kind: Kind,
    pub(crate) profile: Profile,
    /// Each device once, in the order of the stripes.
    pub(crate) devids: Vec<Devid>,
}

/// One broken rule.
pub(super) struct Breach {
    pub(super) violation: Violation,
    pub(super) devid: Devid,
    /// For a shared domain, the device of the earlier copy.
    pub(super) twin: Devid,
}

impl Site {
    pub(crate) fn of(chunk: &Chunk) -> Self {
        let stripes = chunk
            .stripes
            .iter()
            .step_by(chunk.profile.stripes_per_device());
        Self {
            kind: chunk.kind,
            profile: chunk.profile,
            devids: stripes.map(|stripe| Devid(stripe.devid)).collect(),
        }
    }

    /// The devids, as reports give them.
    pub(crate) fn numbers(&self) -> Vec<u64> {
        self.devids.iter().map(|devid| devid.0).collect()
    }

    /// How many devices hold copies of the same bytes.
    pub(crate) fn mirror_width(&self) -> usize {
        self.profile.copies() / self.profile.stripes_per_device()
    }

    /// The same with its devices in a fixed order, so that equal sites compare equal.
    pub(crate) fn sorted(mut self) -> Self {
        let width = self.mirror_width();
        self.devids.chunks_mut(width).for_each(sort);
        if self.devids.len() > width {
            let mut sets: Vec<&[Devid]> = self.devids.chunks(width).collect();
            sort(&mut sets);
            self.devids = sets.concat();
        }
        self
    }

    pub(super) fn breaches(
        &self,
        rules: Rules,
        meant: impl Fn(Devid) -> Preference,
    ) -> Vec<Breach> {
        let mut found = Vec::new();
        let mut note = |violation, devid, twin| {
            found.push(Breach {
                violation,
                devid,
                twin,
            })
        };
        for &devid in &self.devids {
            match meant(devid).role {
                Role::Never => note(Violation::Draining, devid, devid),
                role if rules.excludes(role, self.kind) => note(Violation::WrongRole, devid, devid),
                _ => {}
            }
        }
        if rules.mode().contains(Mode::FT_GROUP) {
            for copies in self.devids.chunks(self.mirror_width()) {
                for (index, &devid) in copies.iter().enumerate() {
                    let shares =
                        |other: &&Devid| meant(**other).fault_domain == meant(devid).fault_domain;
                    if let Some(&twin) = copies[..index].iter().find(shares) {
                        note(Violation::SharedDomain, devid, twin);
                    }
                }
            }
        }
        found
    }
}

impl Ord for Site {
    fn cmp(&self, other: &Self) -> Ordering {
        let bits = |site: &Self| site.kind as u64 | site.profile as u64;
        (bits(self), &self.devids).cmp(&(bits(other), &other.devids))
    }
}

impl PartialOrd for Site {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

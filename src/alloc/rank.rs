//! The volume's mode, and how it ranks devices for a kind of chunk.

use crate::Result;
use crate::error::{ensure, error};
use crate::format::{Kind, Mode, Preference, Role};

/// Lower is better. The high byte is the role's place, the low byte the priority's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank(u16);

impl Rank {
    const EXCLUSIVE: u16 = 0;
    const PREFERRED: u16 = 1;
    const NEUTRAL: u16 = 2;
    const RELUCTANT: u16 = 3;
    const LAST_RESORT: u16 = 4;

    /// One number that sorts by the rank first.
    pub(super) fn then_by(self, tie_break: u64) -> u128 {
        u128::from(self.0) << 64 | u128::from(tie_break)
    }

    /// Striped profiles take `X_only` and `X` devices as one rank.
    pub(super) fn for_striping(self) -> Self {
        if self.0 >> 8 <= Self::PREFERRED {
            Self(0)
        } else {
            self
        }
    }
}

/// The mode in force on a volume, and what it forbids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rules {
    mode: Mode,
}

impl Rules {
    /// The caller's mode if there is one, else the union over devids and their preferences.
    pub fn new(
        chosen: Option<Mode>,
        devices: impl Iterator<Item = (u64, Preference)> + Clone,
    ) -> Result<Self> {
        if let Some(mode) = chosen {
            mode.check()?;
            return Ok(Self { mode });
        }
        let mode: Mode = devices
            .clone()
            .map(|(_, preference)| preference.mode)
            .collect();
        let with = |bit: Mode| {
            let asking = devices
                .clone()
                .filter(|(_, preference)| preference.mode.contains(bit));
            asking
                .map(|(devid, _)| devid.to_string())
                .collect::<Vec<_>>()
                .join(", ")
        };
        mode.check().map_err(|cause| {
            let (linear, round_robin) = (with(Mode::LINEAR), with(Mode::ROUND_ROBIN));
            error!(
                Invalid,
                "{cause}: linear on device {linear}, round-robin on device {round_robin}"
            )
        })?;
        Ok(Self { mode })
    }

    /// The mode in force.
    pub fn mode(self) -> Mode {
        self.mode
    }

    /// Whether a device of `role` must not hold `kind`.
    #[inline]
    pub fn excludes(self, role: Role, kind: Kind) -> bool {
        match role {
            Role::Never => true,
            Role::MetadataOnly => self.mode.contains(Mode::ROLE) && kind.holds_data(),
            Role::DataOnly => self.mode.contains(Mode::ROLE) && kind.holds_metadata(),
            _ => false,
        }
    }

    pub(super) fn check_kind(self, kind: Kind) -> Result<()> {
        ensure!(
            kind != Kind::Mixed || !self.mode.contains(Mode::ROLE),
            Unsupported,
            "roles cannot be used with mixed block groups"
        );
        Ok(())
    }

    /// `None` if the device is excluded.
    #[inline(always)]
    pub(super) fn rank(self, preference: &Preference, kind: Kind) -> Option<Rank> {
        if self.excludes(preference.role, kind) {
            return None;
        }
        let by_role = self.mode.contains(Mode::ROLE);
        let place = match preference.role {
            Role::LastResort => Rank::LAST_RESORT,
            _ if !by_role => Rank::NEUTRAL,
            Role::MetadataOnly | Role::DataOnly => Rank::EXCLUSIVE,
            Role::Metadata if kind.holds_metadata() => Rank::PREFERRED,
            Role::Data if kind.holds_data() => Rank::PREFERRED,
            Role::Metadata | Role::Data => Rank::RELUCTANT,
            Role::None | Role::Never => Rank::NEUTRAL,
        };
        let value = if !self.mode.contains(Mode::PRIORITY) {
            0
        } else if by_role && kind.holds_data() {
            u8::MAX - preference.priority
        } else {
            preference.priority
        };
        Some(Rank(place << 8 | u16::from(value)))
    }
}

//! The allocation policy stored in a `dev_item`, and what it means.

use crate::Result;
use crate::error::ensure;
use std::ffi::CStr;
use std::ops::RangeInclusive;

bitflags::bitflags! {
    /// How devices are chosen: bits 8 to 15 of `type`. Empty is the kernel's own behaviour.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Mode: u8 {
        /// Most free space first, as the kernel does.
        const FREE_SPACE = 0x01;
        /// Rank devices by role.
        const ROLE = 0x02;
        /// Rank devices by priority.
        const PRIORITY = 0x04;
        /// Lowest devid first.
        const LINEAR = 0x08;
        /// Each device in turn.
        const ROUND_ROBIN = 0x10;
        /// Keep copies in different fault domains.
        const FT_GROUP = 0x20;
    }
}

impl Mode {
    /// The bits that order devices of equal rank.
    pub const ORDERS: Self = Self::FREE_SPACE
        .union(Self::LINEAR)
        .union(Self::ROUND_ROBIN);

    pub(crate) fn check(self) -> Result<()> {
        ensure!(
            !self.contains(Self::LINEAR | Self::ROUND_ROBIN),
            Invalid,
            "the modes linear and round-robin exclude each other"
        );
        Ok(())
    }
}

/// What a device is for: a range of priorities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Never holds data.
    MetadataOnly = 20,
    /// Preferred for metadata.
    Metadata = 40,
    /// No preference.
    None = 80,
    /// Preferred for data.
    Data = 100,
    /// Never holds metadata.
    DataOnly = 120,
    /// Used only when nothing else will do.
    LastResort = 192,
    /// Gets no new chunks, for draining it.
    Never = 255,
}

impl Role {
    /// Every role, by rising priority value.
    pub const ALL: &[Self] = &[
        Self::MetadataOnly,
        Self::Metadata,
        Self::None,
        Self::Data,
        Self::DataOnly,
        Self::LastResort,
        Self::Never,
    ];

    /// The priority that is written for this role.
    pub fn priority(self) -> u8 {
        self as u8
    }

    /// The priorities that are read as this role.
    pub fn priorities(self) -> RangeInclusive<u8> {
        match self {
            Self::MetadataOnly => 1..=20,
            Self::Metadata => 21..=40,
            Self::None => 41..=80,
            Self::Data => 81..=100,
            Self::DataOnly => 101..=128,
            Self::LastResort => 129..=223,
            Self::Never => 224..=255,
        }
    }

    /// The role that a priority falls in; 0 is unset.
    pub fn of_priority(priority: u8) -> Self {
        let mut roles = Self::ALL.iter().copied();
        let found = roles.find(|role| role.priorities().contains(&priority));
        found.unwrap_or(Self::None)
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::MetadataOnly => c"metadata_only",
            Self::Metadata => c"metadata",
            Self::None => c"none",
            Self::Data => c"data",
            Self::DataOnly => c"data_only",
            Self::LastResort => c"last_resort",
            Self::Never => c"never",
        }
    }
}

/// Whose encoding a stored policy is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// Priority and mode are both 0.
    Unset = 0,
    /// Ours: the mode is not 0.
    Native = 1,
    /// A role of the RFC patches, without a mode.
    Rfc = 2,
    /// A hint of the out-of-tree "allocator hints" kernels.
    AllocatorHints = 3,
    /// Some other value without a mode, taken for no preference.
    Unknown = 4,
}

impl Origin {
    pub(crate) const ALL: &[Self] = &[
        Self::Unset,
        Self::Native,
        Self::Rfc,
        Self::AllocatorHints,
        Self::Unknown,
    ];

    pub(crate) fn c_name(self) -> &'static CStr {
        [c"unset", c"native", c"rfc", c"allocator-hints", c"unknown"][self as usize]
    }
}

/// A device's policy as stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Policy {
    /// Bits 0 to 7 of `type`; 0 is unset.
    pub priority: u8,
    /// Bits 8 to 15 of `type`, unknown ones included.
    pub mode: Mode,
    /// `dev_group`; 0 is unassigned.
    pub fault_domain: u32,
}

/// What a stored policy means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Preference {
    /// The device's role.
    pub role: Role,
    /// Its priority, 1 to 255.
    pub priority: u8,
    /// What it adds to the volume's mode. A role from other software adds [`Mode::ROLE`].
    pub mode: Mode,
    /// Its fault domain.
    pub fault_domain: u32,
    /// The encoding that it was read in.
    pub origin: Origin,
}

/// The roles of the allocator hints 0 to 5.
const HINTED_ROLES: [Role; 6] = [
    Role::Data,
    Role::Metadata,
    Role::MetadataOnly,
    Role::DataOnly,
    Role::LastResort,
    Role::Never,
];

impl Policy {
    /// The policy in a `dev_item`'s `type` and `dev_group`.
    pub fn from_fields(dev_type: u64, dev_group: u32) -> Self {
        let [priority, mode, ..] = dev_type.to_le_bytes();
        Self {
            priority,
            mode: Mode::from_bits_retain(mode),
            fault_domain: dev_group,
        }
    }

    /// `dev_type` with its low 16 bits replaced.
    pub fn merge_into_type(self, dev_type: u64) -> u64 {
        dev_type & !0xffff | u64::from(self.mode.bits()) << 8 | u64::from(self.priority)
    }

    /// The encoding, judged from this device alone.
    pub fn origin(self) -> Origin {
        match self.priority {
            _ if !self.mode.is_empty() => Origin::Native,
            0 => Origin::Unset,
            1..=5 => Origin::AllocatorHints,
            20 | 40 | 80 | 100 | 120 => Origin::Rfc,
            _ => Origin::Unknown,
        }
    }

    /// Whether these devices make a volume of allocator hints, on which 0 means data.
    pub fn any_hinted(policies: impl IntoIterator<Item = Self>) -> bool {
        let mut origins = policies.into_iter().map(Self::origin);
        origins.any(|origin| origin == Origin::AllocatorHints)
    }

    /// Reads the policy as its writer meant it. See [`Policy::any_hinted`] for `hinted_volume`.
    pub fn preference(self, hinted_volume: bool) -> Preference {
        let origin = match self.origin() {
            Origin::Unset if hinted_volume => Origin::AllocatorHints,
            origin => origin,
        };
        let (priority, mode) = match origin {
            Origin::Native if self.priority != 0 => (self.priority, self.mode),
            Origin::Rfc => (self.priority, Mode::ROLE),
            Origin::AllocatorHints => (
                HINTED_ROLES[usize::from(self.priority)].priority(),
                Mode::ROLE,
            ),
            _ => (Role::None.priority(), self.mode),
        };
        let role = match Role::of_priority(priority) {
            // These priorities drain a device, with roles or without.
            Role::Never => Role::Never,
            role if mode.contains(Mode::ROLE) => role,
            _ => Role::None,
        };
        Preference {
            role,
            priority,
            mode,
            fault_domain: self.fault_domain,
            origin,
        }
    }

    /// The same meaning in our own encoding.
    pub fn to_native(self, hinted_volume: bool) -> Self {
        let meant = self.preference(hinted_volume);
        match meant.origin {
            Origin::Native => self,
            _ => Self {
                priority: if meant.mode.is_empty() {
                    0
                } else {
                    meant.priority
                },
                mode: meant.mode,
                ..self
            },
        }
    }
}

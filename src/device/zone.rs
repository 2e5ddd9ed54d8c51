//! One zone, as a report gives it.

use std::ffi::CStr;
use std::fmt;

/// The state of a zone. The values are the kernel's `BLK_ZONE_COND_*`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// No write pointer: a conventional zone.
    Conventional = 0,
    /// Nothing is written.
    Empty = 1,
    /// Opened by a write.
    ImplicitOpen = 2,
    /// Opened on request.
    ExplicitOpen = 3,
    /// Partly written and not open.
    Closed = 4,
    /// Can be read, never again written.
    ReadOnly = 13,
    /// Takes no more writes until it is reset.
    Full = 14,
    /// Can be neither read nor written.
    Offline = 15,
    /// Linux 6.19's "active", and any condition that we do not know. Never taken for empty.
    Active = 255,
}

impl Condition {
    /// The condition for a `BLK_ZONE_COND_*` value.
    #[inline]
    pub fn from_raw(raw: u8) -> Self {
        match raw {
            0 => Self::Conventional,
            1 => Self::Empty,
            2 => Self::ImplicitOpen,
            3 => Self::ExplicitOpen,
            4 => Self::Closed,
            13 => Self::ReadOnly,
            14 => Self::Full,
            15 => Self::Offline,
            _ => Self::Active,
        }
    }

    /// Whether the zone counts against the device's limit of active zones.
    pub fn is_active(self) -> bool {
        matches!(
            self,
            Self::ImplicitOpen | Self::ExplicitOpen | Self::Closed | Self::Active
        )
    }

    /// Read-only or offline.
    pub fn is_dead(self) -> bool {
        matches!(self, Self::ReadOnly | Self::Offline)
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::Conventional => c"conventional",
            Self::Empty => c"empty",
            Self::ImplicitOpen => c"open",
            Self::ExplicitOpen => c"explicitly open",
            Self::Closed => c"closed",
            Self::ReadOnly => c"read-only",
            Self::Full => c"full",
            Self::Offline => c"offline",
            Self::Active => c"active",
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.c_name().to_string_lossy())
    }
}

/// A zone. All numbers are bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Zone {
    /// Its offset on the device.
    pub start: u64,
    /// The zone size, or less for the last zone.
    pub length: u64,
    /// How much of it can be written.
    pub capacity: u64,
    /// The write pointer, counted from `start`. It is the capacity for a full zone, and 0 where
    /// there is no pointer: conventional, read-only and offline zones.
    pub written: u64,
    /// Whether it must be written in order.
    pub sequential: bool,
    /// Its state.
    pub condition: Condition,
}

impl Zone {
    /// A healthy conventional zone.
    pub fn conventional(start: u64, length: u64) -> Self {
        Self {
            start,
            length,
            capacity: length,
            written: 0,
            sequential: false,
            condition: Condition::Conventional,
        }
    }

    /// The offset on the device where the next write must go.
    pub fn pointer(&self) -> u64 {
        self.start + self.written
    }

    /// Why a drive refuses to write `length` bytes at `offset`, if it does.
    pub(crate) fn refusal(&self, offset: u64, length: u64) -> Option<String> {
        if self.condition.is_dead() || self.condition == Condition::Full {
            Some(format!("the zone is {}", self.condition))
        } else if self.sequential && offset != self.pointer() {
            Some(format!("the write pointer is at {}", self.pointer()))
        } else if offset - self.start + length > self.capacity {
            Some(format!(
                "that passes the zone's capacity of {} bytes",
                self.capacity
            ))
        } else {
            None
        }
    }
}

//! The state of a ring: a pure function of its two zones.

use super::SLOT;
use crate::device::{Condition, Zone};
use std::ffi::CStr;
use std::fmt;

/// The state of one mirror.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RingState {
    /// A conventional zone or a plain device: one slot, overwritten in place.
    InPlace = 0,
    /// Both zones are empty.
    Empty = 1,
    /// Zone 0 is being written; zone 1 is empty or full.
    FirstInUse = 2,
    /// Zone 0 is full and zone 1 is empty.
    FirstFull = 3,
    /// Zone 0 is full and zone 1 is being written.
    SecondInUse = 4,
    /// Zone 0 is empty and zone 1 is full.
    SecondFull = 5,
    /// Both are full: generations tell which is newer.
    BothFull = 6,
    /// Zone 1 is being written though zone 0 is not full. The kernel refuses to mount.
    Corrupt = 7,
    /// A zone is read-only or offline, so its pointer is unknown.
    DeadZone = 8,
}

impl RingState {
    pub(crate) const ALL: &[Self] = &[
        Self::InPlace,
        Self::Empty,
        Self::FirstInUse,
        Self::FirstFull,
        Self::SecondInUse,
        Self::SecondFull,
        Self::BothFull,
        Self::Corrupt,
        Self::DeadZone,
    ];

    /// The state of the ring in these two zones.
    pub fn of(zones: &[Zone; 2]) -> Self {
        use Fill::{Empty, Full, InUse};
        if !zones[0].sequential {
            return Self::InPlace;
        }
        if zones.iter().any(|zone| zone.condition.is_dead()) {
            return Self::DeadZone;
        }
        match zones.each_ref().map(Fill::of) {
            [Empty, Empty] => Self::Empty,
            [InUse, Empty | Full] => Self::FirstInUse,
            [Full, Empty] => Self::FirstFull,
            [Full, InUse] => Self::SecondInUse,
            [Empty, Full] => Self::SecondFull,
            [Full, Full] => Self::BothFull,
            [Empty | InUse, InUse] => Self::Corrupt,
        }
    }

    /// The zone that takes the next entry, where the state alone tells.
    pub(super) fn next_zone(self) -> Option<usize> {
        match self {
            Self::InPlace | Self::Empty | Self::FirstInUse | Self::SecondFull => Some(0),
            Self::FirstFull | Self::SecondInUse => Some(1),
            Self::BothFull | Self::Corrupt | Self::DeadZone => None,
        }
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::InPlace => c"in place",
            Self::Empty => c"empty",
            Self::FirstInUse => c"zone 0 in use",
            Self::FirstFull => c"zone 0 full",
            Self::SecondInUse => c"zone 1 in use",
            Self::SecondFull => c"zone 1 full",
            Self::BothFull => c"both full",
            Self::Corrupt => c"corrupt",
            Self::DeadZone => c"dead zone",
        }
    }
}

impl fmt::Display for RingState {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.c_name().to_string_lossy())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fill {
    Empty,
    InUse,
    Full,
}

impl Fill {
    pub(super) fn of(zone: &Zone) -> Self {
        match zone.condition {
            Condition::Empty => Self::Empty,
            _ if zone.written + SLOT > zone.capacity => Self::Full,
            _ => Self::InUse,
        }
    }
}

/// Where a zone's slots end: its capacity need not be a multiple of their size.
pub(super) fn slots_end(zone: &Zone) -> u64 {
    zone.start + zone.capacity / SLOT * SLOT
}

pub(super) fn last_slot(zone: &Zone) -> u64 {
    slots_end(zone) - SLOT
}

/// The slot of the latest entry, when zone `next` takes the next one.
pub(super) fn latest_slot(zones: &[Zone; 2], next: usize) -> Option<u64> {
    let (current, other) = (&zones[next], &zones[1 - next]);
    if !current.sequential {
        Some(current.start)
    } else if Fill::of(current) == Fill::InUse && current.written > 0 {
        Some(current.pointer().next_multiple_of(SLOT) - SLOT)
    } else {
        (Fill::of(other) == Fill::Full).then(|| last_slot(other))
    }
}

/// The slot of the next entry, in the zone that takes it.
pub(super) fn next_slot(zone: &Zone) -> u64 {
    match Fill::of(zone) {
        Fill::Full => zone.start,
        _ => zone.pointer().next_multiple_of(SLOT),
    }
}

/// Which of two full zones the kernel takes for the newer, by the generations in their last slots.
pub(super) fn newer_by_generation(generations: [u64; 2]) -> usize {
    usize::from(generations[0] <= generations[1])
}

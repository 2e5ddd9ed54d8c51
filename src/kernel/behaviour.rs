//! The rules and defects in which kernels differ, each with the kernels that were seen.

use super::version::Version;

/// Something that some kernels do and others do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Behaviour {
    /// It keeps no more zones active than the drive's limit on open zones.
    OpenLimitBoundsActiveZones,
    /// It sets a limit on active zones for a device that has none: a quarter of its zones.
    InventsActiveLimit,
    /// It refuses a drive that allows fewer than 8 active zones. Others take that limit as 8.
    RefusesSmallActiveLimit,
    /// It refuses a member of fewer than 8 zones.
    RefusesFewZones,
    /// It mounts a dup chunk that has one copy in a conventional zone and one in a sequential zone.
    MountsDupAcrossZoneTypes,
    /// It mounts zoned metadata in raid1 and the other profiles beyond single and dup.
    MountsZonedRaidMetadata,
    /// It keeps the groups for relocation and for the fsync log apart, as sub-groups in sysfs.
    KeepsSubGroups,
    /// Each writable mount of a zoned filesystem reserves an empty data group for relocation.
    ReservesRelocationGroup,
    /// A mount takes the zones from the block layer's cache, not from the drive.
    CachesZoneReports,
    /// XFS runs on a zoned drive by itself.
    RunsZonedXfs,
    /// Defect: once the last group of a sub-group is removed, new chunks lose their profile.
    ForgetsProfileWithSubGroup,
    /// Defect: a degraded mount oopses if zones are counted and active metadata is on the lost member.
    CrashesAtDegradedMount,
    /// Defect: a mount oopses at a group of which only some zones count as active.
    CrashesAtUnevenlyActiveGroup,
    /// Defect: a zoned replace that is resumed reports success, and loses files.
    LosesFilesInResumedReplace,
    /// Defect: with dup metadata and a limit of 8 active zones, the first data write hangs.
    StarvesDataOfActiveZones,
    /// Defect: an fsync log in a conventional zone can fail to replay.
    FailsLogReplayInConventionalZone,
}

/// One kernel that was run or read.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub(super) version: Version,
    pub(super) present: bool,
}

pub(super) const fn with(major: u32, minor: u32, patch: u32) -> Sighting {
    Sighting {
        version: Version::new(major, minor, patch),
        present: true,
    }
}

pub(super) const fn without(major: u32, minor: u32, patch: u32) -> Sighting {
    Sighting {
        present: false,
        ..with(major, minor, patch)
    }
}

impl Behaviour {
    /// Oldest first.
    pub(super) fn sightings(self) -> &'static [Sighting] {
        match self {
            Self::RefusesSmallActiveLimit => {
                const { &[with(6, 1, 195), with(6, 12, 121), without(7, 3, 4)] }
            }
            Self::MountsDupAcrossZoneTypes
            | Self::MountsZonedRaidMetadata
            | Self::CrashesAtDegradedMount
            | Self::FailsLogReplayInConventionalZone => {
                const { &[without(6, 1, 195), with(6, 12, 121), with(7, 3, 4)] }
            }
            Self::LosesFilesInResumedReplace => const { &[with(6, 12, 121), with(7, 3, 4)] },
            _ => const { &[without(6, 1, 195), without(6, 12, 121), with(7, 3, 4)] },
        }
    }
}

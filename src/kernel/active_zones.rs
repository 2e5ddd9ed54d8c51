//! How many zones of a member a kernel keeps active, and what follows from that.

use super::behaviour::Behaviour;
use super::presence::Presence;
use super::release::Kernel;
use crate::format::Profile;

/// btrfs keeps three mirrors, and groups for system, metadata, data, the log and relocation.
pub(crate) const MIN_ACTIVE_ZONES: u32 = 8;
/// The most that a kernel invents for a device without limits.
const MAX_INVENTED_LIMIT: u32 = 128;
/// The groups for which zones are held back from data: system, metadata and the fsync log.
const RESERVED_GROUPS: u32 = 3;

/// What decides a member's limit on active zones. A plain disk counts its emulated zones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ZoneCounts {
    /// With a last one that is cut short.
    pub(crate) zones: u64,
    /// The drive's limit on active zones; 0 for none.
    pub(crate) max_active: u32,
    /// The drive's limit on open zones; 0 for none.
    pub(crate) max_open: u32,
    /// The superblock rings in sequential zones. Each keeps one zone active.
    pub(crate) sequential_rings: u32,
    /// Active zones of no ring and no chunk, which the kernel cannot finish. Old mkfs leaves one.
    pub(crate) stray_zones: u32,
}

/// The choices that a behaviour leaves: `with` if the kernel has it, `without` if not, or both.
fn cases<T>(presence: Presence, with: T, without: T) -> impl Iterator<Item = T> {
    let with = presence.is_possible().then_some(with);
    with.into_iter()
        .chain((!presence).is_possible().then_some(without))
}

impl ZoneCounts {
    /// The limit that `kernel` keeps to, or each one that it may keep to. `None` is no limit.
    fn possible_limits(&self, kernel: &Kernel) -> Vec<Option<u32>> {
        let zones = u32::try_from(self.zones).unwrap_or(u32::MAX);
        let quarter = Some((zones / 4).min(MAX_INVENTED_LIMIT));
        let for_many = (zones > MAX_INVENTED_LIMIT).then_some(MAX_INVENTED_LIMIT);
        let counts_open = kernel.has(Behaviour::OpenLimitBoundsActiveZones);
        let mut limits = Vec::new();
        for open in cases(counts_open, self.max_open, 0) {
            let of_drive = [self.max_active, open]
                .into_iter()
                .filter(|&one| one != 0)
                .min();
            for fallback in cases(
                kernel.has(Behaviour::InventsLimitForManyZones),
                for_many,
                None,
            ) {
                for invented in cases(kernel.has(Behaviour::InventsActiveLimit), quarter, fallback)
                {
                    limits.push(of_drive.or(invented).map(|one| one.max(MIN_ACTIVE_ZONES)));
                }
            }
        }
        limits
    }

    /// Whether `kernel` has a limit of which `test` holds.
    fn has_limit(&self, kernel: &Kernel, test: impl Fn(u32) -> bool) -> Presence {
        let limits = self.possible_limits(kernel);
        match limits.iter().filter(|one| one.is_some_and(&test)).count() {
            0 => Presence::No,
            count if count == limits.len() => Presence::Yes,
            _ => Presence::May,
        }
    }

    /// The lowest limit that `kernel` may keep to, if it may have one.
    pub(crate) fn lowest_limit(&self, kernel: &Kernel) -> Option<u32> {
        self.possible_limits(kernel).into_iter().flatten().min()
    }

    /// Whether a mount is refused because the member has too few zones.
    pub(crate) fn has_too_few_zones(&self, kernel: &Kernel) -> Presence {
        let refuses = kernel.has(Behaviour::RefusesFewZones);
        refuses.and(self.zones < MIN_ACTIVE_ZONES.into())
    }

    /// Whether a mount is refused because the drive allows too few active zones.
    pub(crate) fn allows_too_few_active(&self, kernel: &Kernel) -> Presence {
        let refuses = kernel.has(Behaviour::RefusesSmallActiveLimit);
        refuses.and((1..MIN_ACTIVE_ZONES).contains(&self.max_active))
    }

    /// Whether a mount is refused because `active` zones are too many. A limit that is not the
    /// drive's own on active zones is dropped instead.
    pub(crate) fn has_too_many_active(&self, kernel: &Kernel, active: u64) -> Presence {
        let exceeded = self.has_limit(kernel, |limit| active > limit.into());
        exceeded.and(self.max_active != 0)
    }

    /// Whether the kernel counts this member's active zones, `active` being so at the mount.
    pub(crate) fn is_counted(&self, kernel: &Kernel, active: u64) -> Presence {
        self.has_limit(kernel, |limit| active <= limit.into())
    }

    /// The limit under which data gets an active zone, beside metadata of this profile.
    pub(crate) fn needed_for_data(&self, kernel: &Kernel, metadata: Profile) -> u32 {
        let zones_per_group = if metadata == Profile::Dup { 2 } else { 1 };
        let relocation = kernel.has(Behaviour::ReservesRelocationGroup).is_possible();
        let for_groups = RESERVED_GROUPS * zones_per_group + u32::from(relocation) + 1;
        (for_groups + self.sequential_rings).saturating_add(self.stray_zones)
    }

    /// Whether a data write to this member hangs, since no active zone is left for it.
    pub(crate) fn starves_data(&self, kernel: &Kernel, metadata: Profile) -> Presence {
        let needed = self.needed_for_data(kernel, metadata);
        let defect = kernel.has(Behaviour::StarvesDataOfActiveZones);
        defect.and(self.has_limit(kernel, |limit| limit < needed))
    }
}

//! Which block groups a mount takes for active. Several crashes and refusals follow from that.

use crate::Result;
use crate::format::{Chunk, Profile};
use crate::kernel::{Kernel, Presence, ZoneCounts};
use crate::repair::write_pointers::{Replica, ZoneTable};
use crate::small_map::SmallMap;

/// A member's zones, as the kernel counts them.
pub(super) struct CountedMember {
    pub(super) counts: ZoneCounts,
    pub(super) active: u64,
    pub(super) is_counted: Presence,
}

pub(super) struct Activation<'a> {
    pub(super) kernel: Kernel,
    pub(super) zones: &'a ZoneTable<'a>,
    pub(super) members: SmallMap<u64, CountedMember>,
    lacks_a_member: bool,
}

/// One answer to whether the kernel counts the zones of the members for which that is open.
#[derive(Clone, Copy)]
pub(super) struct Assumption<'a> {
    of: &'a Activation<'a>,
    counts_from: Presence,
}

impl<'a> Activation<'a> {
    pub(super) fn new(
        kernel: Kernel,
        zones: &'a ZoneTable<'a>,
        zone_size: u64,
        chunks: &[Chunk],
    ) -> Result<Self> {
        let mut stripes = chunks.iter().flat_map(|chunk| &chunk.stripes);
        let members = zones.devices.iter().map(|(&devid, (device, all))| {
            let counts = device.with_zone_size(zone_size)?.zone_counts()?;
            let active = all.iter().filter(|zone| zone.condition.is_active()).count() as u64;
            let member = CountedMember {
                is_counted: counts.is_counted(&kernel, active),
                counts,
                active,
            };
            Ok((devid, member))
        });
        Ok(Self {
            kernel,
            zones,
            lacks_a_member: stripes.any(|stripe| !zones.devices.contains_key(&stripe.devid)),
            members: members.collect::<Result<_>>()?,
        })
    }

    /// The two extremes: what the version leaves open is counted, and is not.
    pub(super) fn readings(&self) -> [Assumption<'_>; 2] {
        [Presence::May, Presence::Yes].map(|counts_from| Assumption {
            of: self,
            counts_from,
        })
    }

    /// Whether `test` holds however the version is read.
    pub(super) fn holds(&self, test: impl Fn(Assumption) -> bool) -> Presence {
        match self.readings().map(test) {
            [true, true] => Presence::Yes,
            [false, false] => Presence::No,
            _ => Presence::May,
        }
    }

    /// The chunk's stripes in order; `None` for one on a missing device.
    pub(super) fn replicas(&self, chunk: &Chunk) -> Vec<Option<Replica<'a>>> {
        let stripes = chunk.stripes.iter();
        let found = stripes.map(|one| self.zones.replica(one.devid, one.physical));
        found.collect()
    }
}

pub(super) fn is_plain_mirror(profile: Profile) -> bool {
    matches!(
        profile,
        Profile::Raid1 | Profile::Raid1c3 | Profile::Raid1c4
    )
}

impl Assumption<'_> {
    pub(super) fn is_counted(self, devid: u64) -> bool {
        self.of
            .members
            .get(&devid)
            .is_some_and(|member| member.is_counted >= self.counts_from)
    }

    pub(super) fn counts_any(self) -> bool {
        self.of.members.keys().any(|&devid| self.is_counted(devid))
    }

    /// On a member that is not counted, every zone passes for active.
    pub(super) fn is_active(self, replica: Option<Replica>) -> bool {
        replica.is_some_and(|one| one.zone.condition.is_active() || !self.is_counted(one.devid))
    }

    /// Whether loading the chunk activates it, since only some of its stripes are active.
    pub(super) fn activates(self, chunk: &Chunk) -> bool {
        if chunk.stripes.len() == 1 {
            return false;
        }
        let replicas = self.of.replicas(chunk);
        let is_conventional = |one: &Option<Replica>| one.is_some_and(|one| !one.zone.sequential);
        let active = Vec::from_iter(replicas.iter().map(|&one| self.is_active(one)));
        // A member is missing only under -o degraded, which takes mirrored groups as they are.
        if is_plain_mirror(chunk.profile) && self.of.lacks_a_member {
            return false;
        }
        // With an active first stripe, all but dup are marked active before the others are seen.
        !replicas.iter().all(is_conventional)
            && active.contains(&true)
            && active.contains(&false)
            && (chunk.profile == Profile::Dup || !active[0])
    }
}

//! The groups that newer kernels keep apart on zones: those for moved data, and for the fsync log.
//!
//! When the last group of a sub-group goes, or the last of the others of its kind, such a kernel
//! forgets the profile of the whole kind. Its cleaner spares that group; a balance or a shrink does not.

use super::handle::Mount;
use crate::Result;
use crate::device::running_kernel;
use crate::format::{Chunk, Kind, Profile};
use crate::kernel::{Behaviour, Presence};

/// Which groups must stay, at one moment, for new chunks to keep their profile.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ProfileKeepers {
    /// The length of all groups for the fsync log.
    log_bytes: u64,
    /// The address of the one that the log is written to, if the kernel names it.
    log_group: Option<u64>,
    /// The live bytes of the data groups that are not for moved data.
    ordinary_data: Option<u64>,
}

impl ProfileKeepers {
    /// Whether a chunk with so many live bytes is one of them, or cannot be told from one.
    pub(crate) fn include(&self, chunk: &Chunk, used: u64) -> bool {
        match chunk.kind {
            _ if chunk.profile == Profile::Single => false,
            Kind::Metadata => match self.log_group {
                Some(start) if start == chunk.logical => true,
                Some(_) if self.log_bytes <= chunk.stripe_length() => false,
                // The blocks of a log never count as live.
                _ => self.log_bytes > 0 && used == 0,
            },
            // Moved data leaves the ordinary groups, so those can run out too.
            Kind::Data => self
                .ordinary_data
                .is_some_and(|live| used == 0 || (1..=chunk.length).contains(&live)),
            _ => false,
        }
    }
}

impl Mount {
    /// The folder under `allocation` of a kind's sub-group, if it has one. The kind's own folder
    /// then leaves those groups out.
    pub(crate) fn sub_group(&self, kind: Kind) -> Option<&'static str> {
        let name = match kind {
            Kind::Data => "data-reloc",
            Kind::Metadata => "metadata-treelog",
            _ => return None,
        };
        let folder = self.sysfs().join("allocation").join(name);
        folder.is_dir().then_some(name)
    }

    /// Whether the kernel may forget a profile here. Sub-groups that were backported bring that along.
    pub(crate) fn may_forget_profiles(&self) -> bool {
        let kernel = running_kernel();
        let is_mended = kernel
            .has(Behaviour::KeepsSubGroups)
            .and(!kernel.has(Behaviour::ForgetsProfileWithSubGroup));
        is_mended != Presence::Yes && self.sub_group(Kind::Metadata).is_some()
    }

    /// Read this after the chunks that it is to judge.
    pub(crate) fn profile_keepers(&self) -> Result<ProfileKeepers> {
        if !self.may_forget_profiles() {
            return Ok(ProfileKeepers::default());
        }
        Ok(ProfileKeepers {
            log_group: self.dedicated_groups().log,
            log_bytes: self.number("allocation/metadata-treelog/total_bytes")?,
            ordinary_data: Some(self.number("allocation/data/bytes_used")?),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alloc::{Allocator, Config, DeviceSpec, Request};
    use crate::units::GIB;

    fn chunk(kind: Kind, profile: Profile) -> Chunk {
        let mut allocator = Allocator::new(Config::regular()).unwrap();
        let device = DeviceSpec::new(1, 64 * GIB);
        allocator.add_member(device, None).unwrap();
        let placed = allocator.propose(Request::new(kind, profile));
        placed.unwrap().chunk
    }

    #[test]
    fn an_empty_metadata_group_stays_unless_the_log_is_known_to_be_elsewhere() {
        let dup = chunk(Kind::Metadata, Profile::Dup);
        let log = |groups: u64, named: Option<u64>| ProfileKeepers {
            log_bytes: groups * dup.length,
            log_group: named,
            ordinary_data: Some(0),
        };
        assert!(log(1, Some(dup.logical)).include(&dup, 0));
        assert!(log(1, None).include(&dup, 0));
        assert!(log(2, Some(dup.end())).include(&dup, 0));
        assert!(!log(1, Some(dup.end())).include(&dup, 0));
        assert!(!log(0, None).include(&dup, 0));
        assert!(!log(1, None).include(&dup, 16384));
        assert!(!log(1, None).include(&chunk(Kind::Metadata, Profile::Single), 0));
    }

    #[test]
    fn redundant_data_stays_if_it_may_be_the_last_of_its_sort() {
        let dup = chunk(Kind::Data, Profile::Dup);
        let ordinary = |live: u64| ProfileKeepers {
            ordinary_data: Some(live),
            ..ProfileKeepers::default()
        };
        assert!(ordinary(4096).include(&dup, 4096));
        assert!(ordinary(2 * dup.length).include(&dup, 0));
        assert!(!ordinary(2 * dup.length).include(&dup, 4096));
        assert!(!ordinary(0).include(&dup, 4096));
        assert!(!ProfileKeepers::default().include(&dup, 0));
    }
}

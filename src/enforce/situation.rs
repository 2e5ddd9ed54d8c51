//! A layout, indexed so that the next move is found without looking at every chunk.

use super::report::{Cause, Misplaced, Reason};
use crate::Result;
use crate::format::{Chunk, Kind, Profile};
use crate::placement::{Placer, Site};
use crate::units::MIB;
use crate::volume::Layout;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// The kernel refuses to make a device smaller.
pub(super) const SMALLEST_DEVICE: u64 = 256 * MIB;

/// What only the running kernel or the drives know.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gauges {
    /// The metadata that the kernel keeps in reserve.
    pub(super) global_reserve: u64,
    /// What a zone holds, if that is less than its size.
    pub(super) zone_capacity: Option<u64>,
    /// On zones, what data and metadata can still write in their chunks.
    pub(super) writable_data: u64,
    pub(super) writable_metadata: u64,
    /// What moved data can still write, where the kernel keeps groups for that alone.
    pub(super) relocation_room: Option<u64>,
    /// Whether ballast would count against a quota that other writers need.
    pub(super) has_quota: bool,
}

/// What a run knows of a chunk beyond its place.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Hold {
    /// It exists only to fill a hole.
    Ballast,
    /// A reclaim is about to move it.
    Doomed,
    /// The kernel keeps it, empty, for moved data, and would make another at the next mount.
    Reserve,
    /// It could not be moved.
    Parked(Reason),
}

/// A chunk and its live bytes.
#[derive(Clone)]
pub(super) struct Group {
    pub(super) chunk: Chunk,
    pub(super) used: u64,
    pub(super) hold: Option<Hold>,
}

/// Chunks that agree in this are judged together.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Likeness {
    pub(super) site: Site,
    pub(super) stripe_length: u64,
    /// Whether its copies lie at the same offset of their devices.
    pub(super) aligned: bool,
    pub(super) hold: Option<Hold>,
}

/// Empty chunks go first, since they cost nothing and would take in bytes. Then the highest on
/// its device, so that the room it leaves can be fenced off.
pub(super) type Turn = (bool, Reverse<u64>, u64);

#[derive(Clone, Default)]
pub(super) struct Class {
    pub(super) by_turn: BTreeSet<Turn>,
    /// The live bytes and the address of each.
    pub(super) by_used: BTreeSet<(u64, u64)>,
    /// The devid, the offset and the address of each extent.
    pub(super) by_place: BTreeSet<(u64, u64, u64)>,
    pub(super) length: u64,
    pub(super) used: u64,
}

#[derive(Clone)]
pub(super) struct Situation {
    pub(super) placer: Placer,
    pub(super) zone_size: Option<u64>,
    pub(super) gauges: Gauges,
    pub(super) groups: BTreeMap<u64, Group>,
    pub(super) classes: BTreeMap<Likeness, Class>,
    /// For each disk, the address of the chunk at each offset.
    pub(super) extents: Vec<BTreeMap<u64, u64>>,
}

pub(super) fn is_aligned(chunk: &Chunk) -> bool {
    let mut sets = chunk.stripes.chunks(chunk.profile.copies());
    sets.all(|set| set.iter().all(|stripe| stripe.physical == set[0].physical))
}

impl Group {
    pub(super) fn likeness(&self) -> Likeness {
        Likeness {
            site: Site::of(&self.chunk).sorted(),
            stripe_length: self.chunk.stripe_length(),
            aligned: is_aligned(&self.chunk),
            hold: self.hold.clone(),
        }
    }

    fn turn(&self) -> Turn {
        let highest = self
            .chunk
            .stripes
            .iter()
            .map(|stripe| stripe.physical)
            .max();
        (
            self.used > 0,
            Reverse(highest.unwrap_or(0)),
            self.chunk.logical,
        )
    }

    pub(super) fn misplaced(&self, cause: Cause) -> Misplaced {
        Misplaced {
            logical: self.chunk.logical,
            kind: self.chunk.kind,
            profile: self.chunk.profile,
            used: self.used,
            cause,
            devids: Site::of(&self.chunk).devids,
        }
    }
}

impl Situation {
    /// `used` has the live bytes of each of the layout's chunks.
    pub(super) fn new(layout: &Layout, used: &[u64], gauges: Gauges) -> Result<Self> {
        let mut situation = Self {
            placer: Placer::new(layout, None)?,
            zone_size: layout.zone_size(),
            gauges,
            groups: BTreeMap::new(),
            classes: BTreeMap::new(),
            extents: vec![BTreeMap::new(); layout.devices().len()],
        };
        let excused = crate::placement::excused_chunk(layout);
        for (chunk, &used) in layout.chunks().iter().zip(used) {
            situation.file(Group {
                used: used.min(chunk.length),
                chunk: chunk.clone(),
                hold: (Some(chunk.logical) == excused).then_some(Hold::Reserve),
            });
        }
        Ok(situation)
    }

    fn file(&mut self, group: Group) {
        let logical = group.chunk.logical;
        let class = self.classes.entry(group.likeness()).or_default();
        class.by_turn.insert(group.turn());
        class.by_used.insert((group.used, logical));
        class.length += group.chunk.length;
        class.used += group.used;
        for stripe in &group.chunk.stripes {
            class
                .by_place
                .insert((stripe.devid, stripe.physical, logical));
            self.extents[self.placer.stock.index_of(stripe.devid)].insert(stripe.physical, logical);
        }
        self.groups.insert(logical, group);
    }

    fn unfile(&mut self, logical: u64) -> Option<Group> {
        let group = self.groups.remove(&logical)?;
        let likeness = group.likeness();
        let class = self.classes.get_mut(&likeness)?;
        class.by_turn.remove(&group.turn());
        class.by_used.remove(&(group.used, logical));
        class.length -= group.chunk.length;
        class.used -= group.used;
        for stripe in &group.chunk.stripes {
            class
                .by_place
                .remove(&(stripe.devid, stripe.physical, logical));
            self.extents[self.placer.stock.index_of(stripe.devid)].remove(&stripe.physical);
        }
        if class.by_used.is_empty() {
            self.classes.remove(&likeness);
        }
        Some(group)
    }

    /// Adds an empty chunk.
    pub(super) fn add(&mut self, chunk: Chunk, hold: Option<Hold>) -> Result<()> {
        self.placer.set_taken(&chunk, true)?;
        self.file(Group {
            chunk,
            used: 0,
            hold,
        });
        Ok(())
    }

    pub(super) fn remove(&mut self, logical: u64) -> Result<()> {
        match self.unfile(logical) {
            Some(group) => self.placer.set_taken(&group.chunk, false),
            None => Ok(()),
        }
    }

    /// Changes the live bytes or the hold of a chunk, if it is still there.
    pub(super) fn update(&mut self, logical: u64, change: impl FnOnce(&mut Group)) {
        if let Some(mut group) = self.unfile(logical) {
            change(&mut group);
            self.file(group);
        }
    }

    /// The address of the next chunk.
    pub(super) fn end(&self) -> u64 {
        self.groups
            .values()
            .next_back()
            .map_or(MIB, |group| group.chunk.end())
    }

    /// Zoned filesystems cannot preallocate, and a quota is not ours to use up.
    pub(super) fn allows_ballast(&self) -> bool {
        self.zone_size.is_none() && !self.gauges.has_quota
    }

    /// Sizes change in these steps.
    pub(super) fn size_step(&self) -> u64 {
        self.zone_size.unwrap_or(MIB)
    }

    /// The end of a disk's last extent.
    pub(super) fn last_extent_end(&self, index: usize) -> u64 {
        let last = self.extents[index].last_key_value();
        last.map_or(0, |(start, logical)| {
            start + self.groups[logical].chunk.stripe_length()
        })
    }

    /// The smallest size that a disk can have without the kernel moving anything.
    pub(super) fn floor(&self, index: usize) -> u64 {
        let floor = self.last_extent_end(index).max(SMALLEST_DEVICE);
        let full_size = self.placer.stock.disks[index].full_size;
        floor.next_multiple_of(self.size_step()).min(full_size)
    }

    /// How many bytes a chunk can hold.
    pub(super) fn capacity(&self, chunk: &Chunk) -> u64 {
        let of_zones = self
            .gauges
            .zone_capacity
            .map(|zone| zone * chunk.data_stripes() as u64);
        of_zones.unwrap_or(chunk.length).min(chunk.length)
    }

    /// The kind and profile of the chunks that the kernel makes for data, or for metadata.
    pub(super) fn chunk_type(&self, data: bool) -> Option<(Kind, Profile)> {
        let sites = self.classes.keys().map(|likeness| &likeness.site);
        let mut types = sites.map(|site| (site.kind, site.profile));
        types.find(|&(kind, _)| {
            kind != Kind::System
                && if data {
                    kind.holds_data()
                } else {
                    kind.holds_metadata()
                }
        })
    }

    /// The free bytes in the chunks of a kind that `counts`. In zones, freed bytes are of no use.
    pub(super) fn room_in_chunks(&self, kind: Kind, counts: impl Fn(&Likeness) -> bool) -> u64 {
        let usable = |likeness: &Likeness| likeness.site.kind == kind && self.zone_size.is_none();
        let classes = self
            .classes
            .iter()
            .filter(|(one, _)| usable(one) && counts(one));
        classes.map(|(_, class)| class.length - class.used).sum()
    }
}

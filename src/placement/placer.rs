//! Where the policy would rather have a chunk.

use super::site::{Site, Violation};
use crate::alloc::{Allocator, Config, DeviceSpec, DeviceState, Rank, Request, Rules};
use crate::format::{Chunk, Kind, Mode, Preference, Profile};
use crate::kernel::{Stock, room_in};
use crate::volume::layout::Layout;
use crate::{Error, Result};
use std::cell::RefCell;
use std::collections::BTreeMap;

/// How a chunk that breaks no rule could lie better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortfall {
    /// Devices with a better role or priority have room for it.
    WorseRank = 1,
    /// Under `linear`, devices with lower devids have room for it.
    NotPacked = 2,
    /// Under `round-robin`, its devices hold more than their share of chunks.
    Uneven = 3,
    /// It takes room in small fault domains that the rest of a large one needs as its partner.
    StrandsSpace = 4,
}

impl Shortfall {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::WorseRank => "worse_rank",
            Self::NotPacked => "not_packed",
            Self::Uneven => "uneven",
            Self::StrandsSpace => "strands_space",
        }
    }
}

/// Judges sites by the policy and by the room that a volume has.
#[derive(Clone)]
pub(crate) struct Placer {
    rules: Rules,
    pub(crate) preferences: Vec<Preference>,
    pub(crate) stock: Stock,
    /// The volume without the chunks that break a rule. Choosing by it counts the room that they
    /// will leave, so that no fault domain ends with space that has no partner.
    ideal: RefCell<Allocator>,
    /// For each disk, its data chunks and its metadata chunks.
    counts: Vec<[u64; 2]>,
}

/// Whether each of `new` is as low as its counterpart in `old`, and one is lower.
fn dominates<T: Ord>(mut new: Vec<T>, mut old: Vec<T>) -> bool {
    new.sort_unstable();
    old.sort_unstable();
    new != old && new.iter().zip(&old).all(|(new, old)| new <= old)
}

impl Placer {
    pub(crate) fn new(layout: &Layout, mode: Option<Mode>) -> Result<Self> {
        let preferences = layout.preferences();
        let devices = || layout.devices().iter();
        let devids = devices().map(|device| device.item.devid);
        let rules = Rules::new(mode, devids.zip(preferences.iter().copied()))?;
        let mut ideal = Allocator::new(Config {
            mode,
            ..layout.config()
        })?;
        for device in devices() {
            let spec = DeviceSpec::new(device.item.devid, device.item.total_bytes);
            ideal.add_member(spec.with_policy(device.policy), None)?;
        }
        let disks = devices().map(|device| {
            let writable = device.state() == DeviceState::Writable;
            (device.item.devid, device.item.total_bytes, writable)
        });
        let mut placer = Self {
            rules,
            counts: vec![[0; 2]; preferences.len()],
            preferences,
            stock: Stock::new(layout.config().grain(), disks, layout.chunks()),
            ideal: RefCell::new(ideal),
        };
        layout
            .chunks()
            .iter()
            .try_for_each(|chunk| placer.count(chunk, true))?;
        Ok(placer)
    }

    /// Takes in a new chunk, or forgets one.
    pub(crate) fn set_taken(&mut self, chunk: &Chunk, taken: bool) -> Result<()> {
        self.stock.set_taken(chunk, taken);
        self.count(chunk, taken)
    }

    fn count(&mut self, chunk: &Chunk, taken: bool) -> Result<()> {
        let site = Site::of(chunk);
        for &devid in site.devids.iter().filter(|_| chunk.kind != Kind::System) {
            let count =
                &mut self.counts[self.stock.index_of(devid)][usize::from(!chunk.kind.holds_data())];
            *count = if taken { *count + 1 } else { *count - 1 };
        }
        match (self.violation(&site), taken) {
            (Some(_), _) => Ok(()),
            (None, true) => self.ideal.get_mut().mark_chunk(chunk),
            (None, false) => self.ideal.get_mut().free(chunk),
        }
    }

    pub(crate) fn mode(&self) -> Mode {
        self.rules.mode()
    }

    pub(crate) fn preference(&self, devid: u64) -> Preference {
        self.preferences[self.stock.index_of(devid)]
    }

    /// The gravest rule that a site breaks.
    pub(crate) fn violation(&self, site: &Site) -> Option<Violation> {
        let found = site.breaches(self.rules, |devid| self.preference(devid));
        let by_gravity = [
            Violation::SharedDomain,
            Violation::WrongRole,
            Violation::Draining,
        ];
        by_gravity
            .into_iter()
            .find(|&wanted| found.iter().any(|one| one.violation == wanted))
    }

    /// `None` for a device that must not hold such a chunk.
    pub(crate) fn tier(&self, devid: u64, kind: Kind, profile: Profile) -> Option<Rank> {
        self.rules.tier(&self.preference(devid), kind, profile)
    }

    fn tiers(&self, site: &Site) -> Vec<Option<Rank>> {
        let tiers = site
            .devids
            .iter()
            .map(|&devid| self.tier(devid, site.kind, site.profile));
        let mut tiers: Vec<Option<Rank>> = tiers.collect();
        tiers.sort_unstable();
        match site.profile.is_striped() {
            true => tiers.split_off(tiers.len().saturating_sub(1)),
            false => tiers,
        }
    }

    /// The fault domains that a mirrored chunk draws on, where the policy keeps them apart.
    pub(crate) fn domains(&self, site: &Site) -> Vec<u32> {
        let matters = self.mode().contains(Mode::FT_GROUP) && site.mirror_width() > 1;
        let devids = site
            .devids
            .iter()
            .filter(|_| matters && !site.profile.is_striped());
        let mut domains: Vec<u32> = devids
            .map(|&devid| self.preference(devid).fault_domain)
            .collect();
        domains.sort_unstable();
        domains
    }

    fn count_on(&self, devid: u64, kind: Kind) -> u64 {
        self.counts[self.stock.index_of(devid)][usize::from(!kind.holds_data())]
    }

    /// The policy's choice among the `allowed` devids that have room for a stripe of `length`.
    pub(crate) fn best(
        &self,
        kind: Kind,
        profile: Profile,
        length: u64,
        allowed: impl Fn(u64) -> bool,
    ) -> Result<Site> {
        let wanted = length * profile.stripes_per_device() as u64;
        let wanted = wanted.min(self.stock.wanted(kind, profile));
        let disks = &self.stock.disks;
        let fits = |at: usize| self.stock.standing(at, disks[at].size, wanted, profile).0 >= wanted;
        let open: Vec<bool> = (0..disks.len())
            .map(|at| allowed(disks[at].devid) && fits(at))
            .collect();
        let propose = |most: u64| {
            let mut ideal = self.ideal.borrow_mut();
            ideal.allow_only(|at| open[at] && self.count_on(disks[at].devid, kind) <= most);
            ideal
                .propose(Request::new(kind, profile))
                .map(|placed| Site::of(&placed.chunk))
        };
        let best = propose(u64::MAX)?;
        if !self.mode().contains(Mode::ROUND_ROBIN) || profile.is_striped() {
            return Ok(best);
        }
        // The allocator goes on from its last chunk. Evening out starts with the emptiest devices.
        let mut counts: Vec<u64> = disks
            .iter()
            .map(|disk| self.count_on(disk.devid, kind))
            .collect();
        counts.sort_unstable();
        counts.dedup();
        let as_good = |site: &Site| {
            (self.tiers(site), self.domains(site)) == (self.tiers(&best), self.domains(&best))
        };
        let emptiest = counts.into_iter().flat_map(propose).find(as_good);
        Ok(emptiest.unwrap_or(best))
    }

    /// Why such a chunk would not fit under the policy even if all devices were empty.
    pub(crate) fn shortage(&self, kind: Kind, profile: Profile) -> Option<Error> {
        let propose = || {
            let mut empty = Allocator::new(self.ideal.borrow().config())?;
            for (usage, disk) in self.ideal.borrow().devices().zip(&self.stock.disks) {
                let state = if disk.writable {
                    DeviceState::Writable
                } else {
                    DeviceState::ReadOnly
                };
                empty.add_member(
                    DeviceSpec {
                        state,
                        ..usage.spec
                    },
                    None,
                )?;
            }
            empty.propose(Request::new(kind, profile))
        };
        propose().err()
    }

    /// Whether more data would fit with separate fault domains after a move between two sites.
    fn gains_capacity(&self, from: &Site, to: &Site, length: u64) -> bool {
        let room_with = |site: &Site| {
            let mut free: BTreeMap<u32, u64> = BTreeMap::new();
            for usage in self.ideal.borrow().devices() {
                let devid = usage.spec.devid;
                let [given, taken] =
                    [from, site].map(|one| length * u64::from(one.devids.contains(&devid)));
                if self.tier(devid, from.kind, from.profile).is_some() {
                    *free.entry(usage.preference.fault_domain).or_default() +=
                        (usage.free + given).saturating_sub(taken);
                }
            }
            room_in(free.into_values().collect(), from.profile)
        };
        from.kind.holds_data()
            && room_with(to) >= room_with(from) + length.div_ceil(from.devids.len() as u64)
    }

    /// What moving stripes of `length` between two sites that break no rule would mend.
    pub(crate) fn improvement(&self, from: &Site, to: &Site, length: u64) -> Option<Shortfall> {
        let (old, new) = (self.tiers(from), self.tiers(to));
        if old != new {
            return dominates(new, old).then_some(Shortfall::WorseRank);
        }
        if from.profile.is_striped() {
            return None;
        }
        // Capacity comes before any order.
        if self.domains(from) != self.domains(to) {
            return self
                .gains_capacity(from, to, length)
                .then_some(Shortfall::StrandsSpace);
        }
        if self.mode().contains(Mode::LINEAR) {
            return dominates(to.devids.clone(), from.devids.clone())
                .then_some(Shortfall::NotPacked);
        }
        let only_in = |one: &Site, other: &Site| -> u64 {
            let own = one
                .devids
                .iter()
                .filter(|devid| !other.devids.contains(devid));
            own.map(|&devid| self.count_on(devid, one.kind)).sum()
        };
        let changed = to
            .devids
            .iter()
            .filter(|devid| !from.devids.contains(devid))
            .count() as u64;
        // The sum of the squares of the counts must fall, which also ends the moves.
        let evens = only_in(to, from) + changed < only_in(from, to);
        let applies = self.mode().contains(Mode::ROUND_ROBIN) && from.kind != Kind::System;
        (applies && evens).then_some(Shortfall::Uneven)
    }

    /// A better site with room, for a chunk that breaks no rule and has stripes of `length`.
    pub(crate) fn better(&self, from: &Site, length: u64) -> Option<(Shortfall, Site)> {
        let among = |allowed: &dyn Fn(u64) -> bool| {
            let to = self.best(from.kind, from.profile, length, allowed).ok()?;
            Some((self.improvement(from, &to, length)?, to))
        };
        let domains = self.domains(from);
        let in_own_domains = |devid: u64| domains.contains(&self.preference(devid).fault_domain);
        among(&|_| true).or_else(|| among(&in_own_domains))
    }
}

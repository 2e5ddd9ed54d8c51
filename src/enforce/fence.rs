//! Fences: device sizes under which the kernel chooses the devices that we want.

use super::situation::{Gauges, Hold, Situation};
use crate::format::{Chunk, Kind, Profile};
use crate::kernel::{Standing, Stock};
use crate::placement::Site;
use crate::units::MIB;

/// Beside its reserve, the kernel needs this much metadata to move a chunk.
const METADATA_MARGIN: u64 = 8 * MIB;
/// What other writers can use up before a fence is lifted for them, on all but small volumes.
const WRITERS_MARGIN: u64 = 512 * MIB;

/// The devid and the smaller size of each device that must shrink.
pub(super) type Fence = Vec<(u64, u64)>;

/// A fence, and the chunks that the kernel would make under it.
#[derive(Clone, Default)]
pub(super) struct Steering {
    pub(super) fence: Fence,
    pub(super) chunks: Vec<Chunk>,
}

/// Why no fence will do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Blocked {
    /// The target cannot take that many bytes.
    NoRoom,
    /// These devids cannot be made to stand low enough.
    Holes(Vec<u64>),
    Headroom,
}

/// The new chunks that are wanted.
pub(super) struct Aim<'a> {
    pub(super) target: &'a Site,
    /// How much they must hold. One chunk is steered even for 0, as the kernel may make one.
    pub(super) bytes: u64,
    /// The chunk that is being moved, whose free bytes are of no use meanwhile.
    pub(super) source: &'a Chunk,
}

/// A volume's disks, as they are or as ballast would leave them.
pub(super) struct Fencer<'a> {
    pub(super) situation: &'a Situation,
    pub(super) stock: &'a Stock,
    pub(super) logical: u64,
}

impl Situation {
    pub(super) fn fencer(&self) -> Fencer<'_> {
        Fencer {
            situation: self,
            stock: &self.placer.stock,
            logical: self.end(),
        }
    }

    /// With less room for metadata than this, a move may make the kernel abort a transaction.
    pub(super) fn metadata_minimum(&self) -> u64 {
        self.gauges.global_reserve + METADATA_MARGIN
    }

    /// The room that metadata keeps under a fence, where other writers use it too.
    pub(super) fn metadata_need(&self) -> u64 {
        self.metadata_minimum() + self.gauges.global_reserve
    }

    pub(super) fn writers_need(&self) -> u64 {
        WRITERS_MARGIN.min(self.placer.stock.full_size() / 32)
    }

    /// What data or metadata has in its chunks and in the unallocated space of `stock`.
    pub(super) fn headroom(&self, stock: &Stock, data: bool, source: Option<&Chunk>) -> u64 {
        let Some((kind, profile)) = self.chunk_type(data) else {
            return u64::MAX;
        };
        if self.zone_size.is_some() {
            let Gauges {
                writable_data,
                writable_metadata,
                ..
            } = self.gauges;
            return stock.room(profile)
                + if data {
                    writable_data
                } else {
                    writable_metadata
                };
        }
        let source = source.filter(|chunk| chunk.kind == kind);
        let inside = self.room_in_chunks(kind, |one| one.hold != Some(Hold::Ballast));
        inside.saturating_sub(source.map_or(0, |chunk| chunk.length)) + stock.room(profile)
    }
}

impl Fencer<'_> {
    fn standing(&self, index: usize, size: u64, site: &Site) -> Standing {
        let wanted = self.stock.wanted(site.kind, site.profile);
        self.stock.standing(index, size, wanted, site.profile)
    }

    /// The largest size at which a disk stands below `limit`, or else its smallest.
    fn size_below(&self, index: usize, limit: Standing, site: &Site) -> u64 {
        let (full_size, step) = (
            self.stock.disks[index].full_size,
            self.situation.size_step(),
        );
        let is_below = |size: u64| {
            let standing = self.standing(index, size, site);
            standing < limit || standing == (0, 0)
        };
        if is_below(full_size) {
            return full_size;
        }
        let mut floor = self.situation.floor(index);
        if self.stock.disks[index].used > self.situation.placer.stock.disks[index].used {
            // Ballast that is only planned may lie past the last chunk.
            floor = floor.max(self.stock.tail(index).next_multiple_of(step).min(full_size));
        }
        let (mut low, mut high) = (0, (full_size - floor).div_ceil(step));
        while low + 1 < high {
            let middle = low.midpoint(high);
            *(if is_below(floor + middle * step) {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        floor + low * step
    }

    /// The stock with every other disk standing `margin` bytes below the target's.
    fn fenced(&self, target: &Site, margin: u64) -> Stock {
        let mut stock = self.stock.clone();
        let full = |index: usize| self.standing(index, self.stock.disks[index].full_size, target);
        let chosen: Vec<usize> = target
            .devids
            .iter()
            .map(|&devid| stock.index_of(devid))
            .collect();
        let mut weakest = chosen
            .iter()
            .map(|&index| full(index))
            .min()
            .unwrap_or_default();
        if target.profile == Profile::Raid10 {
            // The kernel mirrors neighbours in its order, so each pair must stand below the last.
            let mut pairs: Vec<&[usize]> = chosen.chunks(2).collect();
            pairs
                .sort_by_key(|pair| std::cmp::Reverse(pair.iter().map(|&index| full(index)).min()));
            let mut limit = (u64::MAX, u64::MAX);
            for pair in pairs {
                for &index in pair {
                    stock.disks[index].size = self.size_below(index, limit, target);
                    weakest = weakest.min(self.standing(index, stock.disks[index].size, target));
                }
                let standings = pair
                    .iter()
                    .map(|&at| self.standing(at, stock.disks[at].size, target));
                limit = standings.min().unwrap_or_default();
            }
        }
        let unallocated = weakest.1.saturating_sub(margin);
        // A striped chunk takes every device that has any room.
        let limit = match target.profile.is_striped() && self.stock.disks.len() > chosen.len() {
            true => (0, 0),
            false => (weakest.0.min(unallocated), unallocated),
        };
        for index in (0..stock.disks.len()).filter(|index| !chosen.contains(index)) {
            stock.disks[index].size = self.size_below(index, limit, target);
        }
        stock
    }

    /// Lets the kernel make chunks on `stock` until they hold the aim's bytes.
    fn rehearse(&self, mut stock: Stock, aim: &Aim) -> Result<Steering, Blocked> {
        let (situation, target) = (self.situation, aim.target.clone().sorted());
        let (mut chunks, mut held, mut logical) = (Vec::new(), 0, self.logical);
        while chunks.is_empty() || held < aim.bytes {
            let next = stock.predict(target.kind, target.profile, logical);
            let next = next.ok_or(Blocked::NoRoom)?;
            let site = Site::of(&next.chunk).sorted();
            if self.has_policy() && (next.in_doubt || !self.will_do(&site, &target)) {
                return Err(self.blame(&stock, &target));
            }
            stock.set_taken(&next.chunk, true);
            (held, logical) = (held + situation.capacity(&next.chunk), next.chunk.end());
            chunks.push(next.chunk);
        }
        self.check_headroom(&stock, aim, held - aim.bytes)?;
        Ok(Steering {
            fence: fence_of(&stock),
            chunks,
        })
    }

    fn has_policy(&self) -> bool {
        !self.situation.placer.mode().is_empty()
    }

    /// A striped chunk may be narrower, or paired otherwise, than the allocator's.
    fn will_do(&self, site: &Site, target: &Site) -> bool {
        site == target
            || site.profile.is_striped()
                && site
                    .devids
                    .iter()
                    .all(|devid| target.devids.contains(devid))
                && self.situation.placer.violation(site).is_none()
    }

    fn blame(&self, stock: &Stock, target: &Site) -> Blocked {
        let now = |index: usize| {
            let wanted = stock.wanted(target.kind, target.profile);
            stock.standing(index, stock.disks[index].size, wanted, target.profile)
        };
        let weakest = target
            .devids
            .iter()
            .map(|&devid| now(stock.index_of(devid)))
            .min();
        let bar = match (weakest.unwrap_or_default(), target.profile.is_striped()) {
            ((0, 0), _) => return Blocked::NoRoom,
            (_, true) => (0, 1),
            (weakest, false) => weakest,
        };
        let disks = stock.disks.iter().enumerate();
        let above =
            disks.filter(|&(at, disk)| !target.devids.contains(&disk.devid) && now(at) >= bar);
        let mut devids: Vec<u64> = above.map(|(_, disk)| disk.devid).collect();
        if devids.is_empty() {
            // The pairs of a raid10 chunk could not be put in order.
            devids.clone_from(&target.devids);
        }
        Blocked::Holes(devids)
    }

    /// `spare` is what the new chunks have left once the aim's bytes are in.
    fn check_headroom(&self, fenced: &Stock, aim: &Aim, spare: u64) -> Result<(), Blocked> {
        let situation = self.situation;
        let mut lifted = fenced.clone();
        lifted
            .disks
            .iter_mut()
            .for_each(|disk| disk.size = disk.full_size);
        let room = |stock: &Stock, data: bool| {
            let same_kind = situation
                .chunk_type(data)
                .is_some_and(|(kind, _)| kind == aim.target.kind);
            let is_kept_apart = data && situation.gauges.relocation_room.is_some();
            let headroom = situation.headroom(stock, data, Some(aim.source));
            headroom.saturating_add(if same_kind && !is_kept_apart {
                spare
            } else {
                0
            })
        };
        // A volume that is full anyway owes metadata and writers only what they have without us.
        let owed = situation.headroom(&situation.placer.stock, false, None);
        let enough = room(fenced, false)
            >= owed.clamp(situation.metadata_minimum(), situation.metadata_need())
            && room(fenced, true) >= situation.writers_need().min(room(&lifted, true));
        enough.then_some(()).ok_or(Blocked::Headroom)
    }

    /// A fence for the aim. It prefers one that still holds if the kernel makes a chunk more.
    pub(super) fn steer(&self, aim: &Aim) -> Result<Steering, Blocked> {
        let Site {
            kind,
            profile,
            devids,
        } = aim.target;
        if !self.has_policy() {
            return self.rehearse(self.stock.clone(), aim);
        }
        let per_device = profile.stripes_per_device();
        let data_stripes = profile.data_stripes(devids.len() * per_device).max(1) as u64;
        let needed = aim.bytes.div_ceil(data_stripes) * per_device as u64;
        let wanted = self.stock.wanted(*kind, *profile);
        let mut outcome = Err(Blocked::NoRoom);
        for margin in [needed + 2 * wanted, needed + wanted, needed, 0] {
            let attempt = self.rehearse(self.fenced(aim.target, margin), aim);
            match (&attempt, &outcome) {
                (Ok(_), _) => return attempt,
                // A narrower fence fails on its width, which says less.
                (_, Err(Blocked::NoRoom)) => outcome = attempt,
                _ => {}
            }
        }
        outcome
    }

    /// For a move that needs no new chunk: closes the disks that must not get one, as far as that
    /// leaves headroom.
    pub(super) fn close_excluded(&self, source: &Chunk) -> Result<Steering, Blocked> {
        let (kind, profile): (Kind, Profile) = (source.kind, source.profile);
        let mut stock = self.stock.clone();
        for (index, disk) in stock
            .disks
            .iter_mut()
            .enumerate()
            .filter(|(_, disk)| disk.writable)
        {
            if self
                .situation
                .placer
                .tier(disk.devid, kind, profile)
                .is_none()
            {
                disk.size = self.situation.floor(index);
            }
        }
        let aim = Aim {
            target: &Site::of(source),
            bytes: 0,
            source,
        };
        let open = [&stock, self.stock]
            .into_iter()
            .find(|one| self.check_headroom(one, &aim, 0).is_ok());
        Ok(Steering {
            fence: fence_of(open.ok_or(Blocked::Headroom)?),
            chunks: Vec::new(),
        })
    }
}

pub(super) fn fence_of(stock: &Stock) -> Fence {
    let shrunk = stock.disks.iter().filter(|disk| disk.size < disk.full_size);
    shrunk.map(|disk| (disk.devid, disk.size)).collect()
}

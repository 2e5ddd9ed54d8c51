//! Pairing: sets of equal devices, one from each fault domain, that the kernel takes whole.
//!
//! It takes the devices with the most unallocated bytes. If every chunk lies on one pair, a pair's
//! devices always tie, and a trim of a few KiB keeps two pairs from ever tying.

use super::batch::BatchKey;
use super::chunk_map::{ChunkMap, SMALLEST_DEVICE};
use super::fence::DeviceSize;
use crate::format::{Kind, Mode, Profile, ResizePurpose, STRIPE_UNIT};
use crate::kernel::{Devid, Disks};
use crate::placement::{Placer, Site};
use crate::small_map::SmallMap;
use crate::sort::{self, sort_by_key};
use crate::units::MIB;
use crate::volume::Layout;
use std::cmp::Reverse;

/// Devices that differ by more are not trimmed to one size.
const TOLERANCE: u64 = 16 * MIB;
const SMALLEST_SECTOR: u64 = 4096;

/// Rising. With three or four copies, a pair has as many devices.
type Pair = Vec<Devid>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Pairing {
    pub(crate) pairs: Vec<Pair>,
    /// The size that the devices of each pair are to have.
    sizes: Vec<u64>,
    /// Whether copies must also lie at equal offsets. Then a pair's devices have the same holes,
    /// by which the kernel sorts once no device has room for a whole chunk.
    pub(crate) aligned: bool,
}

impl Pairing {
    /// The pairs of a volume, if pairing can work on it.
    pub(crate) fn of(placer: &Placer, layout: &Layout) -> Option<Self> {
        let width = Site::of(layout.chunks().first()?).mirror_width();
        let usable =
            placer.disks.all().iter().all(|disk| disk.writable) && layout.zone_size().is_none();
        if !usable || width < 2 || has_preferences(placer) || cannot_be_broken(placer, layout) {
            return None;
        }
        let in_use = sets_in_use(layout, width)?;
        let trims = layout.resizes(ResizePurpose::Pairing);
        let untrimmed = |devid: Devid| {
            let trim = trims.iter().find(|trim| trim.devid == devid.0);
            trim.map_or(placer.disks[devid].full_size, |trim| trim.before)
        };
        let mut devids: Vec<Devid> = placer.disks.devids().collect();
        sort_by_key(&mut devids, |&devid| untrimmed(devid));
        let mut pairs = Vec::new();
        for alike in devids.chunk_by(|&a, &b| untrimmed(b) - untrimmed(a) <= TOLERANCE) {
            pairs.extend(pair_up(placer, alike.into(), width, &in_use)?);
        }
        pairs
            .iter_mut()
            .for_each(|pair| sort_by_key(pair, |&devid| devid));
        sort_by_key(&mut pairs, |pair| pair[0]);

        let sectors = layout
            .devices()
            .iter()
            .map(|one| u64::from(one.item.sector_size));
        let sector = sectors.fold(SMALLEST_SECTOR, u64::max);
        // Extents are multiples of the stripe unit, so sizes that differ within it never tie.
        let size_of = |(pair, index): (&Pair, u64)| {
            let trim = Some(index * sector).filter(|&trim| trim < STRIPE_UNIT)?;
            let smallest = pair.iter().map(|&devid| untrimmed(devid)).min()?;
            let size = smallest.checked_sub((smallest % STRIPE_UNIT + trim) % STRIPE_UNIT)?;
            Some(size).filter(|&size| size >= SMALLEST_DEVICE)
        };
        Some(Self {
            sizes: pairs.iter().zip(0..).map(size_of).collect::<Option<_>>()?,
            pairs,
            aligned: true,
        })
    }

    /// Whether the chunks of a batch lie as pairing needs.
    pub(crate) fn admits(&self, key: &BatchKey) -> bool {
        let mut sets = key.site.devids.chunks(key.site.mirror_width());
        (key.aligned || !self.aligned) && sets.all(|set| self.pairs.iter().any(|pair| pair == set))
    }

    /// The sites on which such a chunk would lie as pairing needs, the roomiest first.
    pub(crate) fn sites(&self, disks: &Disks, like: &Site) -> Vec<Site> {
        let mut pairs = self.pairs.clone();
        sort_by_key(&mut pairs, |pair| {
            Reverse(pair.iter().map(|&devid| disks[devid].unallocated()).min())
        });
        if like.profile.is_striped() {
            pairs = vec![pairs.concat()];
        }
        let sites = pairs.into_iter().map(|devids| Site { devids, ..*like });
        sites.collect()
    }

    /// The size that each device is to have.
    pub(crate) fn trims(&self) -> impl Iterator<Item = DeviceSize> {
        let pairs = self.pairs.iter().zip(&self.sizes);
        pairs.flat_map(|(pair, &size)| pair.iter().map(move |&devid| DeviceSize { devid, size }))
    }

    /// A trim that cut into an extent would make the kernel move it.
    pub(crate) fn can_trim(&self, map: &ChunkMap) -> bool {
        self.trims()
            .all(|trim| map.used_up_to(trim.devid) <= trim.size)
    }
}

/// Whether the policy asks for more than separate fault domains.
fn has_preferences(placer: &Placer) -> bool {
    let differs = |kind: Kind| {
        let mut tiers = placer
            .disks
            .devids()
            .map(|devid| placer.tier(devid, kind, Profile::Single));
        let first = tiers.next().flatten();
        first.is_none() || tiers.any(|tier| tier != first)
    };
    placer.mode().intersects(Mode::LINEAR | Mode::ROUND_ROBIN)
        || differs(Kind::Data)
        || differs(Kind::Metadata)
}

/// Whether the kernel meets the policy whichever devices it takes.
pub(crate) fn cannot_be_broken(placer: &Placer, layout: &Layout) -> bool {
    let mut domains: Vec<u32> = placer
        .disks
        .devids()
        .map(|devid| placer.domain(devid))
        .collect();
    sort::sort(&mut domains);
    let shared = domains.windows(2).any(|two| two[0] == two[1]);
    let mirrored = layout
        .chunks()
        .iter()
        .any(|chunk| chunk.profile.mirrors_across_devices());
    !(has_preferences(placer) || shared && mirrored && placer.mode().contains(Mode::FT_GROUP))
}

/// The sets of devices that hold copies of the same bytes, those with the most chunks first.
/// `None` unless all are of `width` devices.
fn sets_in_use(layout: &Layout, width: usize) -> Option<Vec<Pair>> {
    let mut counts: SmallMap<Pair, u64> = SmallMap::new();
    for chunk in layout.chunks() {
        let site = Some(Site::of(chunk).sorted()).filter(|site| site.mirror_width() == width)?;
        for set in site.devids.chunks(width) {
            *counts.or_default(set.into()) += 1;
        }
    }
    let mut sets: Vec<Pair> = counts.keys().cloned().collect();
    sort_by_key(&mut sets, |set| Reverse(counts[set]));
    Some(sets)
}

/// Deals devids into pairs of `width` from different domains.
fn deal(placer: &Placer, mut devids: Vec<Devid>, width: usize) -> Option<Vec<Pair>> {
    sort_by_key(&mut devids, |&devid| (placer.domain(devid), devid));
    let count = devids.len() / width;
    let domains = devids.chunk_by(|&a, &b| placer.domain(a) == placer.domain(b));
    let largest = domains.map(<[Devid]>::len).max().unwrap_or(0);
    let pair = |first: usize| devids.iter().skip(first).step_by(count).copied().collect();
    (count * width == devids.len() && largest <= count).then(|| (0..count).map(pair).collect())
}

/// Pairs devices of one size, keeping the pairs that most chunks lie on already.
fn pair_up(
    placer: &Placer,
    mut left: Vec<Devid>,
    width: usize,
    in_use: &[Pair],
) -> Option<Vec<Pair>> {
    let mut pairs = Vec::new();
    for set in in_use {
        let mut rest = left.clone();
        rest.retain(|devid| !set.contains(devid));
        let sound = deal(placer, set.clone(), width).is_some() && rest.len() + width == left.len();
        if sound && deal(placer, rest.clone(), width).is_some() {
            pairs.push(set.clone());
            left = rest;
        }
    }
    pairs.extend(deal(placer, left, width)?);
    Some(pairs)
}

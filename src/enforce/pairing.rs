//! Pairing: sets of equal devices, one from each fault domain, that the kernel takes whole.
//!
//! It takes the devices with the most unallocated bytes. If every chunk lies on one pair, a pair's
//! devices always tie, and a trim of a few KiB keeps two pairs from ever tying.

use super::situation::SMALLEST_DEVICE;
use crate::format::{Kind, Mode, Profile, ResizePurpose, STRIPE_UNIT};
use crate::placement::{Placer, Site};
use crate::units::MIB;
use crate::volume::Layout;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Devices that differ by more are not trimmed to one size.
const TOLERANCE: u64 = 16 * MIB;
const SMALLEST_SECTOR: u64 = 4096;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Pairing {
    /// The devids of each pair, rising.
    pub(super) pairs: Vec<Vec<u64>>,
    /// The size that the devices of each pair are to have.
    pub(super) sizes: Vec<u64>,
    /// Whether copies must also lie at equal offsets. Then a pair's devices have the same holes,
    /// by which the kernel sorts once no device has room for a whole chunk.
    pub(super) aligned: bool,
}

/// Whether the policy asks for more than separate fault domains.
fn has_preferences(placer: &Placer) -> bool {
    let differs = |kind: Kind| {
        let mut tiers = placer
            .stock
            .disks
            .iter()
            .map(|disk| placer.tier(disk.devid, kind, Profile::Single));
        let first = tiers.next().flatten();
        first.is_none() || tiers.any(|tier| tier != first)
    };
    placer.mode().intersects(Mode::LINEAR | Mode::ROUND_ROBIN)
        || differs(Kind::Data)
        || differs(Kind::Metadata)
}

/// Whether the kernel meets the policy whichever devices it takes.
pub(super) fn cannot_be_broken(placer: &Placer, layout: &Layout) -> bool {
    let mut domains: Vec<u32> = placer
        .preferences
        .iter()
        .map(|one| one.fault_domain)
        .collect();
    domains.sort_unstable();
    let shared = domains.windows(2).any(|two| two[0] == two[1]);
    let mirrored = layout
        .chunks()
        .iter()
        .any(|chunk| chunk.profile.mirrors_across_devices());
    !(has_preferences(placer) || shared && mirrored && placer.mode().contains(Mode::FT_GROUP))
}

/// Deals devids, sorted by domain, into pairs of `width` from different domains.
fn deal(placer: &Placer, mut devids: Vec<u64>, width: usize) -> Option<Vec<Vec<u64>>> {
    let domain = |devid: &u64| placer.preference(*devid).fault_domain;
    devids.sort_by_key(|devid| (domain(devid), *devid));
    let count = devids.len() / width;
    let largest = devids
        .chunk_by(|a, b| domain(a) == domain(b))
        .map(<[u64]>::len)
        .max();
    let pair = |first: usize| devids.iter().skip(first).step_by(count).copied().collect();
    (count * width == devids.len() && largest.unwrap_or(0) <= count)
        .then(|| (0..count).map(pair).collect())
}

/// Pairs devices of one size, keeping the pairs that most chunks lie on already.
fn pair_up(
    placer: &Placer,
    mut left: Vec<u64>,
    width: usize,
    in_use: &[Vec<u64>],
) -> Option<Vec<Vec<u64>>> {
    let mut pairs = Vec::new();
    for set in in_use {
        let rest: Vec<u64> = left
            .iter()
            .filter(|devid| !set.contains(devid))
            .copied()
            .collect();
        let sound = deal(placer, set.clone(), width).is_some() && rest.len() + width == left.len();
        if sound && deal(placer, rest.clone(), width).is_some() {
            pairs.push(set.clone());
            left = rest;
        }
    }
    pairs.extend(deal(placer, left, width)?);
    Some(pairs)
}

impl Pairing {
    /// The pairs of a volume, if pairing can work on it.
    pub(super) fn of(placer: &Placer, layout: &Layout) -> Option<Self> {
        let width = Site::of(layout.chunks().first()?).mirror_width();
        let usable =
            placer.stock.disks.iter().all(|disk| disk.writable) && layout.zone_size().is_none();
        if !usable || width < 2 || has_preferences(placer) || cannot_be_broken(placer, layout) {
            return None;
        }
        let mut counts: BTreeMap<Vec<u64>, u64> = BTreeMap::new();
        for chunk in layout.chunks() {
            let site =
                Some(Site::of(chunk).sorted()).filter(|site| site.mirror_width() == width)?;
            site.devids
                .chunks(width)
                .for_each(|set| *counts.entry(set.into()).or_default() += 1);
        }
        let mut in_use: Vec<Vec<u64>> = counts.keys().cloned().collect();
        in_use.sort_by_key(|set| Reverse(counts[set]));

        let trims = layout.resizes(ResizePurpose::Pairing);
        let untrimmed = |devid: u64| {
            let trim = trims.iter().find(|trim| trim.devid == devid);
            trim.map_or(
                placer.stock.disks[placer.stock.index_of(devid)].full_size,
                |trim| trim.before,
            )
        };
        let mut devids: Vec<u64> = placer.stock.disks.iter().map(|disk| disk.devid).collect();
        devids.sort_by_key(|&devid| untrimmed(devid));
        let mut pairs = Vec::new();
        for alike in devids.chunk_by(|&a, &b| untrimmed(b) - untrimmed(a) <= TOLERANCE) {
            pairs.extend(pair_up(placer, alike.into(), width, &in_use)?);
        }
        pairs
            .iter_mut()
            .for_each(|pair: &mut Vec<u64>| pair.sort_unstable());
        pairs.sort_unstable();

        let sectors = layout
            .devices()
            .iter()
            .map(|device| u64::from(device.item.sector_size));
        let sector = sectors.fold(SMALLEST_SECTOR, u64::max);
        // Extents are multiples of the stripe unit, so sizes that differ within it never tie.
        let size_of = |(index, pair): (usize, &Vec<u64>)| {
            let trim = Some(index as u64 * sector).filter(|&trim| trim < STRIPE_UNIT)?;
            let smallest = pair.iter().map(|&devid| untrimmed(devid)).min()?;
            let size = smallest.checked_sub((smallest % STRIPE_UNIT + trim) % STRIPE_UNIT)?;
            Some(size).filter(|&size| size >= SMALLEST_DEVICE)
        };
        let sizes = pairs
            .iter()
            .enumerate()
            .map(size_of)
            .collect::<Option<_>>()?;
        Some(Self {
            pairs,
            sizes,
            aligned: true,
        })
    }

    /// Whether a chunk on this sorted site lies as pairing needs.
    pub(super) fn admits(&self, site: &Site, aligned: bool) -> bool {
        let mut sets = site.devids.chunks(site.mirror_width());
        (aligned || !self.aligned) && sets.all(|set| self.pairs.iter().any(|pair| pair == set))
    }

    /// The sites on which such a chunk would lie as pairing needs, the roomiest first.
    pub(super) fn sites(&self, placer: &Placer, like: &Site) -> Vec<Site> {
        let unallocated = |devid: &u64| {
            let disk = &placer.stock.disks[placer.stock.index_of(*devid)];
            disk.full_size - disk.used
        };
        let mut pairs = self.pairs.clone();
        pairs.sort_by_key(|pair| Reverse(pair.iter().map(unallocated).min()));
        if like.profile.is_striped() {
            pairs = vec![pairs.concat()];
        }
        pairs
            .into_iter()
            .map(|devids| Site { devids, ..*like })
            .collect()
    }

    /// Each devid with the size that it is to have.
    pub(super) fn trims(&self) -> impl Iterator<Item = (u64, u64)> {
        let pairs = self.pairs.iter().zip(&self.sizes);
        pairs.flat_map(|(pair, &size)| pair.iter().map(move |&devid| (devid, size)))
    }
}

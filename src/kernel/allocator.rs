//! Where an unpatched kernel would put the next chunk, if the devices had other sizes.

use super::capacity::{Capacity, capacity_of, stripes_across};
use super::chunk_size::{Grain, Sizing};
use super::holes::Holes;
use crate::format::{Chunk, Kind, Mirror, Profile, STRIPE_UNIT, Stripe};
use crate::narrow::at_most;
use crate::sort::{self, sort_by_key};
use crate::units::MIB;
use std::cmp::Reverse;
use std::fmt;
use std::ops::{Index, IndexMut, Range};

/// A device's number in its filesystem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Devid(pub(crate) u64);

impl fmt::Display for Devid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

/// What the kernel sorts devices by, highest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Standing {
    /// Counted only up to the length that the kernel wants.
    pub(crate) largest_hole: u64,
    pub(crate) unallocated: u64,
}

impl Standing {
    pub(crate) const NO_ROOM: Self = Self::of(0);

    /// That of a device with so many bytes unallocated, in one piece.
    pub(crate) const fn of(bytes: u64) -> Self {
        Self {
            largest_hole: bytes,
            unallocated: bytes,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Disk {
    pub(crate) devid: Devid,
    /// It may be set anywhere from the end of the last extent to `full_size`.
    pub(crate) size: u64,
    pub(crate) full_size: u64,
    pub(crate) used: u64,
    pub(crate) writable: bool,
    /// Then no chunk can be moved off it.
    pub(crate) is_seed: bool,
    holes: Holes,
}

impl Disk {
    /// An empty, writable one.
    pub(crate) fn new(devid: Devid, size: u64) -> Self {
        Self {
            devid,
            size,
            full_size: size,
            used: 0,
            writable: true,
            is_seed: false,
            holes: Holes::new(size),
        }
    }

    /// At its full size.
    pub(crate) fn unallocated(&self) -> u64 {
        self.full_size - self.used
    }

    /// Where the free space at the end of a regular disk begins.
    pub(crate) fn tail(&self) -> u64 {
        let tail = self.holes.holes().find(|hole| hole.end == self.full_size);
        tail.map_or(self.full_size, |hole| hole.start)
    }
}

/// The disks of a filesystem, as the kernel's allocator sees them.
#[derive(Clone)]
pub(crate) struct Disks {
    grain: Grain,
    /// By rising devid.
    all: Vec<Disk>,
    /// The chunk sizes that the running kernel aims at, where they are known. It settles them at
    /// mount, so a device that was added since does not count, and sysfs can change them.
    pub(crate) chunk_sizes: Vec<(Kind, u64)>,
}

/// The kernel's next chunk.
pub(crate) struct Prediction {
    pub(crate) chunk: Chunk,
    /// Equal standings leave the choice to the kernel's sort, which is not stable.
    pub(crate) in_doubt: bool,
    /// The devices that it takes or leaves by that sort alone.
    pub(crate) rivals: Vec<Devid>,
}

impl Index<Devid> for Disks {
    type Output = Disk;

    fn index(&self, devid: Devid) -> &Disk {
        &self.all[self.position(devid)]
    }
}

impl IndexMut<Devid> for Disks {
    fn index_mut(&mut self, devid: Devid) -> &mut Disk {
        let position = self.position(devid);
        &mut self.all[position]
    }
}

impl Disks {
    /// The chunks must fit the disks.
    pub(crate) fn new(grain: Grain, all: Vec<Disk>, chunks: &[Chunk]) -> Self {
        let mut disks = Self {
            grain,
            all,
            chunk_sizes: Vec::new(),
        };
        chunks.iter().for_each(|chunk| disks.take(chunk));
        if let Some(zone_size) = grain.zone_size {
            for disk in &mut disks.all {
                for start in Mirror::reserved_zones(zone_size) {
                    if disk.holes.check_free(start, zone_size).is_ok() {
                        disk.holes.take(start, zone_size);
                    }
                }
            }
        }
        disks
    }

    /// Where a devid that the filesystem has stands among the others.
    pub(crate) fn position(&self, devid: Devid) -> usize {
        // Most filesystems count their devices from 1, without gaps.
        let guess = at_most(devid.0.wrapping_sub(1), self.all.len());
        match self.all.get(guess) {
            Some(disk) if disk.devid == devid => guess,
            _ => self.all.partition_point(|disk| disk.devid < devid),
        }
    }

    pub(crate) fn all(&self) -> &[Disk] {
        &self.all
    }

    pub(crate) fn devids(&self) -> impl Iterator<Item = Devid> + Clone {
        self.all.iter().map(|disk| disk.devid)
    }

    pub(crate) fn writable(&self) -> impl Iterator<Item = &Disk> + Clone {
        self.all.iter().filter(|disk| disk.writable)
    }

    /// Of each disk, at its full size.
    pub(crate) fn unallocated(&self) -> Vec<u64> {
        self.all.iter().map(Disk::unallocated).collect()
    }

    pub(crate) fn zone_size(&self) -> Option<u64> {
        self.grain.zone_size
    }

    /// Sizes change in these steps.
    pub(crate) fn size_step(&self) -> u64 {
        self.grain.zone_size.unwrap_or(MIB)
    }

    /// Whether each stripe lies in a hole of one of the disks.
    pub(crate) fn has_room_for(&self, chunk: &Chunk) -> bool {
        chunk.stripes.iter().all(|stripe| {
            let disk = self.all.iter().find(|disk| disk.devid.0 == stripe.devid);
            let fits = stripe.physical.checked_add(chunk.stripe_length()).is_some();
            fits && disk.is_some_and(|disk| {
                disk.holes
                    .check_free(stripe.physical, chunk.stripe_length())
                    .is_ok()
            })
        })
    }

    pub(crate) fn take(&mut self, chunk: &Chunk) {
        let length = chunk.stripe_length();
        for stripe in &chunk.stripes {
            let disk = &mut self[Devid(stripe.devid)];
            disk.holes.take(stripe.physical, length);
            disk.used += length;
        }
    }

    pub(crate) fn give_back(&mut self, chunk: &Chunk) {
        let length = chunk.stripe_length();
        for stripe in &chunk.stripes {
            let disk = &mut self[Devid(stripe.devid)];
            disk.holes.give_back(stripe.physical, length);
            disk.used -= length;
        }
    }

    /// The same, with every disk at its full size.
    pub(crate) fn at_full_size(&self) -> Self {
        let mut grown = self.clone();
        grown
            .all
            .iter_mut()
            .for_each(|disk| disk.size = disk.full_size);
        grown
    }

    /// The bytes of all writable disks at their full size.
    pub(crate) fn full_size(&self) -> u64 {
        let sizes = self.writable().map(|disk| disk.full_size);
        sizes.fold(0, u64::saturating_add)
    }

    fn sizing(&self, kind: Kind, profile: Profile, volume_size: u64) -> Sizing {
        let sizing = Sizing::new(self.grain, kind, profile, volume_size);
        let known = self.chunk_sizes.iter().find(|(of, _)| *of == kind);
        match known.filter(|_| self.grain.zone_size.is_none()) {
            Some(&(_, chunk_size)) => sizing.aiming_at(chunk_size, volume_size),
            None => sizing,
        }
    }

    /// The hole that the kernel looks for on each device.
    pub(crate) fn wanted(&self, kind: Kind, profile: Profile) -> u64 {
        let sizing = self.sizing(kind, profile, self.full_size());
        sizing.max_stripe * profile.stripes_per_device() as u64
    }

    /// `wanted` bytes of the first hole below `size` that has them, else the largest hole.
    pub(crate) fn hole(&self, disk: &Disk, size: u64, wanted: u64) -> Range<u64> {
        let end = size - size % self.grain.zone_size.unwrap_or(1);
        let mut largest = 0..0;
        for hole in disk.holes.holes().take_while(|hole| hole.start < end) {
            let length = hole.end.min(end) - hole.start;
            if length >= wanted {
                return hole.start..hole.start + wanted;
            }
            if length > largest.end - largest.start {
                largest = hole.start..hole.start + length;
            }
        }
        largest
    }

    /// How a disk would stand if it had `size` bytes.
    pub(crate) fn standing(
        &self,
        disk: &Disk,
        size: u64,
        wanted: u64,
        profile: Profile,
    ) -> Standing {
        let hole = self.hole(disk, size, wanted);
        let smallest = self.grain.zone_size.unwrap_or(STRIPE_UNIT);
        let largest_hole = hole.end - hole.start;
        if !disk.writable || largest_hole < smallest * profile.stripes_per_device() as u64 {
            return Standing::NO_ROOM;
        }
        Standing {
            largest_hole,
            unallocated: size - disk.used,
        }
    }

    /// The chunk that the kernel would make at `logical`, if any fits.
    pub(crate) fn predict(&self, kind: Kind, profile: Profile, logical: u64) -> Option<Prediction> {
        let wanted = self.wanted(kind, profile);
        let present_size = self.writable().map(|disk| disk.size);
        let sizing = self.sizing(kind, profile, present_size.fold(0, u64::saturating_add));
        let ranked = |disk| (self.standing(disk, disk.size, wanted, profile), disk);
        let mut order: Vec<(Standing, &Disk)> = self.all.iter().map(ranked).collect();
        order.retain(|(standing, _)| *standing != Standing::NO_ROOM);
        sort_by_key(&mut order, |&(standing, _)| Reverse(standing));
        let per_device = profile.stripes_per_device();
        let width = order.len().min(sizing.max_devices);
        let width = width - width % (profile.copies() / per_device);
        if width < profile.min_devices() {
            return None;
        }
        let standing_at = |place: usize| order[place].0;
        // The order matters where it parts the chosen from the rest, and one raid10 pair from the next.
        let step = if profile == Profile::Raid10 { 2 } else { width };
        let mut borders = (step..=width).step_by(step).filter(|&at| at < order.len());
        let in_doubt = borders.any(|at| standing_at(at - 1) == standing_at(at));
        let left_out = order.get(width).map(|&(standing, _)| standing);
        let tie = left_out.filter(|&standing| standing == standing_at(width - 1));
        let rivals = order.iter().filter(|&&(standing, _)| Some(standing) == tie);
        let rivals = rivals.map(|(_, disk)| disk.devid).collect();
        let data_stripes = profile.data_stripes(width * per_device) as u64;
        let tightest = standing_at(width - 1).largest_hole;
        let length = sizing.stripe_length(tightest / per_device as u64, data_stripes);
        let stripes = order[..width].iter().flat_map(|&(_, disk)| {
            let start = self.hole(disk, disk.size, wanted).start;
            (0..per_device as u64).map(move |copy| Stripe {
                devid: disk.devid.0,
                physical: start + copy * length,
                ..Stripe::default()
            })
        });
        let chunk = Chunk {
            logical,
            length: length * data_stripes,
            kind,
            profile,
            stripes: stripes.collect(),
        };
        Some(Prediction {
            chunk,
            in_doubt,
            rivals,
        })
    }

    fn visible_room(&self) -> Vec<u64> {
        let free = self.writable().map(|disk| {
            let hidden = disk.full_size - disk.size;
            disk.holes.free_bytes().saturating_sub(hidden)
        });
        free.collect()
    }

    /// About how many more bytes of `profile` the kernel could allocate; rather less than more.
    pub(crate) fn room(&self, profile: Profile) -> u64 {
        room_in(self.visible_room(), profile)
    }

    /// The same with stripes as wide as the kernel makes them.
    pub(crate) fn capacity(&self, profile: Profile) -> Capacity {
        capacity_of(self.visible_room(), profile)
    }
}

/// About how many bytes of `profile` fit on devices with so many free; rather less than more.
pub(crate) fn room_in(mut free: Vec<u64>, profile: Profile) -> u64 {
    sort::sort(&mut free);
    stripes_across(&free, profile.min_devices()) / profile.stripes_per_device() as u64
}

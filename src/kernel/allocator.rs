//! Where an unpatched kernel would put the next chunk, if the devices had other sizes.

use super::chunk_size::{Grain, Sizing};
use super::holes::Holes;
use crate::format::{Chunk, Kind, Mirror, Profile, STRIPE_UNIT, Stripe};
use std::cmp::Reverse;
use std::ops::Range;

/// What the kernel sorts devices by, highest first: the largest hole up to the length that it
/// wants, then the unallocated bytes. All zeros is a device without room.
pub(crate) type Standing = (u64, u64);

#[derive(Clone)]
pub(crate) struct Disk {
    pub(crate) devid: u64,
    /// It may be set anywhere from the end of the last extent to `full_size`.
    pub(crate) size: u64,
    pub(crate) full_size: u64,
    pub(crate) used: u64,
    pub(crate) writable: bool,
    space: Holes,
}

/// The kernel's view of a volume. Disks are addressed by their index, in the order of their devids.
#[derive(Clone)]
pub(crate) struct Stock {
    grain: Grain,
    pub(crate) disks: Vec<Disk>,
    /// The chunk sizes that the running kernel aims at, where they are known. It settles them at
    /// mount, so a device that was added since does not count, and sysfs can change them.
    pub(crate) chunk_sizes: Vec<(Kind, u64)>,
}

/// The kernel's next chunk.
pub(crate) struct Prediction {
    pub(crate) chunk: Chunk,
    /// Equal standings leave the choice to the kernel's sort, which is not stable.
    pub(crate) in_doubt: bool,
}

impl Stock {
    /// `devices` gives the devid, size and writability of each. The chunks must fit them.
    pub(crate) fn new(
        grain: Grain,
        devices: impl Iterator<Item = (u64, u64, bool)>,
        chunks: &[Chunk],
    ) -> Self {
        let disks = devices.map(|(devid, size, writable)| Disk {
            devid,
            size,
            full_size: size,
            used: 0,
            writable,
            space: Holes::new(size),
        });
        let disks = disks.collect();
        let mut stock = Self {
            grain,
            disks,
            chunk_sizes: Vec::new(),
        };
        chunks.iter().for_each(|chunk| stock.set_taken(chunk, true));
        if let Some(zone_size) = grain.zone_size {
            for disk in &mut stock.disks {
                for start in Mirror::reserved_zones(zone_size) {
                    if disk.space.check_free(start, zone_size).is_ok() {
                        disk.space.take(start, zone_size);
                    }
                }
            }
        }
        stock
    }

    /// The index of a devid that the volume has.
    pub(crate) fn index_of(&self, devid: u64) -> usize {
        self.disks.partition_point(|disk| disk.devid < devid)
    }

    pub(crate) fn set_taken(&mut self, chunk: &Chunk, taken: bool) {
        let length = chunk.stripe_length();
        for stripe in &chunk.stripes {
            let index = self.index_of(stripe.devid);
            let disk = &mut self.disks[index];
            disk.used = if taken {
                disk.space.take(stripe.physical, length);
                disk.used + length
            } else {
                disk.space.give_back(stripe.physical, length);
                disk.used - length
            };
        }
    }

    /// The bytes of all writable disks at their full size.
    pub(crate) fn full_size(&self) -> u64 {
        self.total(|disk| disk.full_size)
    }

    fn total(&self, size: impl Fn(&Disk) -> u64) -> u64 {
        let writable = self.disks.iter().filter(|disk| disk.writable);
        writable.map(size).fold(0, u64::saturating_add)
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
    pub(crate) fn hole(&self, index: usize, size: u64, wanted: u64) -> Range<u64> {
        let end = size - size % self.grain.zone_size.unwrap_or(1);
        let mut largest = 0..0;
        for hole in self.disks[index]
            .space
            .holes()
            .take_while(|hole| hole.start < end)
        {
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

    /// Where the free space at the end of a regular disk begins.
    pub(crate) fn tail(&self, index: usize) -> u64 {
        let disk = &self.disks[index];
        let tail = disk.space.holes().find(|hole| hole.end == disk.full_size);
        tail.map_or(disk.full_size, |hole| hole.start)
    }

    /// How a disk would stand if it had `size` bytes.
    pub(crate) fn standing(
        &self,
        index: usize,
        size: u64,
        wanted: u64,
        profile: Profile,
    ) -> Standing {
        let (disk, hole) = (&self.disks[index], self.hole(index, size, wanted));
        let smallest = self.grain.zone_size.unwrap_or(STRIPE_UNIT);
        let length = hole.end - hole.start;
        match disk.writable && length >= smallest * profile.stripes_per_device() as u64 {
            true => (length, size - disk.used),
            false => (0, 0),
        }
    }

    /// The chunk that the kernel would make at `logical`, if any fits.
    pub(crate) fn predict(&self, kind: Kind, profile: Profile, logical: u64) -> Option<Prediction> {
        let wanted = self.wanted(kind, profile);
        let sizing = self.sizing(kind, profile, self.total(|disk| disk.size));
        let standings = self.disks.iter().enumerate();
        let standings =
            standings.map(|(at, disk)| (self.standing(at, disk.size, wanted, profile), at));
        let mut order: Vec<(Standing, usize)> = standings.filter(|(one, _)| one.0 > 0).collect();
        order.sort_by_key(|&(standing, _)| Reverse(standing));
        let per_device = profile.stripes_per_device();
        let width = order.len().min(sizing.max_devices);
        let width = width - width % (profile.copies() / per_device);
        if width < profile.min_devices() {
            return None;
        }
        // The order matters where it parts the chosen from the rest, and one raid10 pair from the next.
        let step = if profile == Profile::Raid10 { 2 } else { width };
        let mut borders = (step..=width).step_by(step).filter(|&at| at < order.len());
        let in_doubt = borders.any(|at| order[at - 1].0 == order[at].0);
        let data_stripes = profile.data_stripes(width * per_device) as u64;
        let length = sizing.stripe_length(order[width - 1].0.0 / per_device as u64, data_stripes);
        let stripes = order[..width].iter().flat_map(|&(_, index)| {
            let disk = &self.disks[index];
            let start = self.hole(index, disk.size, wanted).start;
            (0..per_device as u64).map(move |copy| Stripe {
                devid: disk.devid,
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
        Some(Prediction { chunk, in_doubt })
    }

    /// About how many more bytes of `profile` the kernel could allocate; rather less than more.
    pub(crate) fn room(&self, profile: Profile) -> u64 {
        let writable = self.disks.iter().filter(|disk| disk.writable);
        let free = writable.map(|disk| {
            disk.space
                .free_bytes()
                .saturating_sub(disk.full_size - disk.size)
        });
        room_in(free.collect(), profile)
    }
}

/// The same for devices with so many free bytes.
pub(crate) fn room_in(mut free: Vec<u64>, profile: Profile) -> u64 {
    free.sort_unstable();
    let width = profile.min_devices() as u64;
    let mut rest = free
        .iter()
        .fold(0, |sum: u64, &one| sum.saturating_add(one));
    let mut room = u64::MAX;
    // Each of the roomiest devices can take only one stripe of a chunk.
    for others in (1..=width).rev() {
        room = room.min(rest / others);
        rest -= free.pop().unwrap_or(0);
    }
    room / profile.stripes_per_device() as u64
}

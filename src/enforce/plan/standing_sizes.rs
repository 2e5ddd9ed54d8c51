//! Device sizes that may keep the kernel's next data chunks on the devices that the policy wants.

use super::fence_sizes::Sizer;
use super::headroom::SMALLEST_USEFUL_STRIPE;
use super::next_chunk_state::NextChunkState;
use crate::format::{Kind, Mode, Profile};
use crate::kernel::{Devid, Disks, Standing};
use crate::placement::{Placer, Site};

/// Ways for about `horizon` bytes, those that hide less first. Whether one works is for the caller to try.
pub(crate) fn ways_to_steer(
    state: &NextChunkState,
    kind: Kind,
    profile: Profile,
    horizon: u64,
) -> Vec<Disks> {
    let (placer, disks) = (&state.placer, state.disks());
    let stripe = disks
        .predict(kind, profile, 0)
        .map_or(0, |next| next.chunk.stripe_length());
    let best = |length: u64| placer.best(kind, profile, length, &|_| true).ok();
    let Some(narrow) = best(stripe).or_else(|| best(SMALLEST_USEFUL_STRIPE)) else {
        return Vec::new();
    };
    let wide = Some(widened(placer, &narrow)).filter(|wide| *wide != narrow);
    let mut ways = Vec::new();
    for target in wide.iter().chain([&narrow]) {
        let sizer = Sizer {
            disks,
            target,
            smallest: &|devid| state.smallest_size(devid),
        };
        let mut sized = disks.clone();
        if placer.keeps_apart(profile) {
            sizer.put_pairs_in_order(&mut sized);
        }
        if placer.mode().contains(Mode::ROUND_ROBIN) && !profile.is_striped() {
            even_out(placer, &sizer, &mut sized, stripe);
        }
        // A striped chunk takes every device that has any room, but raid10 leaves an odd one out.
        let level = (!profile.is_striped() || profile == Profile::Raid10)
            .then(|| level_after(&sizer, &sized, horizon));
        for limit in level
            .into_iter()
            .chain(profile.is_striped().then_some(Standing::NO_ROOM))
        {
            sizer.lower_others(&mut sized, limit);
            for devid in disks.devids().filter(|&devid| placer.is_draining(devid)) {
                sized[devid].size = sizer.size_below(devid, Standing::NO_ROOM);
            }
            ways.push(sized.clone());
        }
    }
    ways
}

/// The site with all further devices that would do as well in the place of any of its own.
fn widened(placer: &Placer, site: &Site) -> Site {
    let tier = |devid: Devid| placer.tier(devid, site.kind, site.profile);
    let tiers = || site.devids.iter().map(|&devid| tier(devid));
    let mut wide = site.clone();
    for disk in placer.disks.writable() {
        let own = tier(disk.devid);
        let is_as_good = if site.profile.is_striped() {
            own.is_some() && tiers().any(|other| other >= own)
        } else {
            !placer.mode().contains(Mode::LINEAR) && tiers().all(|other| other == own)
        };
        let clashes = |&other: &Devid| {
            other == disk.devid
                || placer.keeps_apart(site.profile)
                    && placer.domain(other) == placer.domain(disk.devid)
        };
        if is_as_good && !wide.devids.iter().any(clashes) {
            wide.devids.push(disk.devid);
        }
    }
    wide
}

/// The kernel evens out the unallocated bytes. With these sizes that evens out the numbers of chunks.
fn even_out(placer: &Placer, sizer: &Sizer, sized: &mut Disks, stripe: u64) {
    let Site { kind, profile, .. } = *sizer.target;
    let stripe = stripe * profile.stripes_per_device() as u64;
    let devids = sizer.target.devids.iter().copied();
    let roomy = devids.filter(|&devid| sizer.disks[devid].unallocated() >= stripe);
    let held = |devid: Devid| placer.count_on(devid, kind) * stripe;
    let level = roomy
        .clone()
        .map(|devid| sizer.disks[devid].unallocated() + held(devid))
        .min();
    for devid in roomy {
        // Less than a stripe makes no difference to the turns.
        let limit = level.unwrap_or(0).saturating_sub(held(devid)) + stripe / 2;
        let size = (sizer.disks[devid].used + limit) / sized.size_step() * sized.size_step();
        sized[devid].size = size
            .max((sizer.smallest)(devid))
            .min(sizer.disks[devid].full_size);
    }
}

/// The lowest that a device of the target stands when it is taken, within the next `horizon` bytes.
fn level_after(sizer: &Sizer, sized: &Disks, horizon: u64) -> Standing {
    let (target, mut alone) = (sizer.target, sized.clone());
    for devid in sized
        .devids()
        .filter(|devid| !target.devids.contains(devid))
    {
        alone[devid].writable = false;
    }
    let (mut level, mut placed) = (Standing::of(u64::MAX), 0);
    while let Some(next) = alone
        .predict(target.kind, target.profile, 0)
        .filter(|_| placed < horizon)
    {
        let taken = Site::of(&next.chunk);
        let now = Sizer {
            disks: &alone,
            ..*sizer
        };
        level = level.min(now.weakest(&taken.devids, &alone));
        alone.take(&next.chunk);
        placed += next.chunk.length;
    }
    level
}

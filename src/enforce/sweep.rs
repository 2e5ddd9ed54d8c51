//! Pairing with equal offsets: a sweep from the start of the devices to their end.
//!
//! The kernel puts a stripe in the first hole that fits. Once the lowest misplaced chunks are out
//! of the way, that is the same hole on both devices of a pair, and each chunk that is moved there
//! opens the next. Only the few chunks that made the first opening move twice.

use super::fence::Steering;
use super::pairing::Pairing;
use super::report::Cause;
use super::route::{Step, step_of};
use super::situation::{Group, is_aligned};
use super::survey::Survey;
use crate::placement::Site;

impl Survey<'_> {
    /// For each disk, the offset and the chunk of its lowest extent that must move.
    fn fronts(&self) -> Vec<Option<(u64, &Group, Cause)>> {
        let front = |devid: u64| {
            let lowest = self.tasks.iter().filter_map(|task| {
                let on_disk = task
                    .class
                    .by_place
                    .range((devid, 0, 0)..=(devid, u64::MAX, u64::MAX));
                let (_, offset, logical) = on_disk.into_iter().next()?;
                Some((*offset, &self.situation.groups[logical], task.cause))
            });
            lowest.min_by_key(|(offset, ..)| *offset)
        };
        self.situation
            .placer
            .stock
            .disks
            .iter()
            .map(|disk| front(disk.devid))
            .collect()
    }

    /// The next move of the sweep, if it can go on.
    pub(super) fn sweep(&self, pairing: &Pairing) -> Option<Step> {
        let (situation, placer) = (self.situation, &self.situation.placer);
        let fronts = self.fronts();
        let &(_, source, cause) = fronts.iter().flatten().min_by_key(|(offset, ..)| *offset)?;
        if source.hold.is_some() || source.used > self.goal.allowance {
            return None;
        }
        let from = Site::of(&source.chunk);
        let steer = |target: &Site| situation.fencer().steer(&self.aim(source, target)).ok();
        let on_pairs: Vec<Steering> = pairing
            .sites(placer, &from)
            .iter()
            .filter_map(steer)
            .collect();
        let lands_aligned = |steering: &&Steering| steering.chunks.iter().all(is_aligned);
        let needs_no_chunk = self.intake(source) > source.used;
        if let Some(steering) = on_pairs
            .iter()
            .find(lands_aligned)
            .or(on_pairs.first().filter(|_| needs_no_chunk))
        {
            return Some(step_of(source, cause, steering.clone()));
        }

        // No pair is open yet. Put the chunk aside where it closes no opening.
        let is_ahead = |devid: u64, offset: u64| {
            fronts[placer.stock.index_of(devid)].is_some_and(|(front, ..)| offset > front)
        };
        let wanted = placer.stock.wanted(from.kind, from.profile);
        let fills_ahead = |devid: u64| {
            let index = placer.stock.index_of(devid);
            is_ahead(
                devid,
                placer
                    .stock
                    .hole(index, placer.stock.disks[index].size, wanted)
                    .start,
            )
        };
        let length = self.needed_stripe(source, cause);
        let aside = placer
            .best(from.kind, from.profile, length, fills_ahead)
            .ok();
        // On its own devices it is no worse off than it was.
        let elsewhere = aside.iter().chain([&from]).filter_map(steer);
        let mut candidates: Vec<Steering> = on_pairs.into_iter().chain(elsewhere).collect();
        candidates.sort_by_key(|steering| {
            let stripes = steering.chunks.iter().flat_map(|chunk| &chunk.stripes);
            stripes
                .filter(|stripe| !is_ahead(stripe.devid, stripe.physical))
                .count()
        });
        Some(step_of(source, cause, candidates.into_iter().next()?))
    }
}

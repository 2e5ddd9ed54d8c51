//! A kernel that exists only in a situation, for dry runs.

use super::drive::Kernel;
use super::fence::Steering;
use super::report::{Move, Reason};
use super::situation::{Hold, Situation};
use super::survey::{Goal, Survey};
use crate::Result;

/// It does just what the planner expects.
#[derive(Default)]
pub(super) struct Model {
    ballast: Vec<u64>,
    /// On a zoned filesystem, the chunk that moved data is appended to.
    appending_to: Option<u64>,
}

/// Puts as many of `bytes` into a chunk as fit. Returns the rest.
fn pour(situation: &mut Situation, logical: u64, bytes: u64) -> u64 {
    let group = situation.groups.get(&logical);
    let room = group.map_or(0, |group| {
        situation.capacity(&group.chunk).saturating_sub(group.used)
    });
    situation.update(logical, |group| group.used += room.min(bytes));
    bytes - room.min(bytes)
}

impl Kernel for Model {
    fn relocate(
        &mut self,
        situation: &mut Situation,
        goal: &Goal,
        planned: &Move,
        steering: &Steering,
    ) -> Result<Option<Reason>> {
        let (source, kind) = (planned.chunk.logical, planned.chunk.kind);
        let survey = Survey::new(situation, goal);
        let intake = survey.intake(&situation.groups[&source]);
        let staying = situation
            .classes
            .iter()
            .filter(|(one, _)| one.site.kind == kind && survey.stays(one));
        let members = staying.flat_map(|(_, class)| {
            let with_room =
                |&&(used, logical): &&(u64, u64)| used < situation.groups[&logical].chunk.length;
            class.by_used.iter().take_while(with_room)
        });
        let mut takers: Vec<u64> = Vec::new();
        let mut room = 0;
        for &(used, logical) in members.filter(|&&(_, logical)| logical != source) {
            if room >= planned.chunk.used.min(intake).max(1) {
                break;
            }
            takers.push(logical);
            room += situation.groups[&logical].chunk.length - used;
        }
        let mut needs_chunk = takers.is_empty();
        let mut rest = planned.chunk.used;
        if situation.zone_size.is_none() {
            let taken = rest.min(intake);
            rest += takers
                .into_iter()
                .fold(taken, |rest, logical| pour(situation, logical, rest));
            rest -= taken;
        } else if let Some(open) = self
            .appending_to
            .filter(|&open| open != source && kind.holds_data())
        {
            rest = pour(situation, open, rest);
        }
        for chunk in &steering.chunks {
            if std::mem::take(&mut needs_chunk) || rest > 0 {
                situation.add(chunk.clone(), None)?;
                rest = pour(situation, chunk.logical, rest);
                self.appending_to = Some(chunk.logical)
                    .filter(|_| kind.holds_data())
                    .or(self.appending_to);
            }
        }
        if steering.chunks.is_empty() && situation.zone_size.is_none() && rest > 0 {
            // A reclaim merges misplaced chunks.
            let groups = situation.groups.values();
            let others = groups.filter(|one| one.chunk.kind == kind && one.hold.is_none());
            for logical in others.map(|one| one.chunk.logical).collect::<Vec<u64>>() {
                if rest > 0 && logical != source {
                    rest = pour(situation, logical, rest);
                }
            }
        }
        situation.remove(source).map(|()| None)
    }

    fn add_ballast(&mut self, situation: &mut Situation, ballast: &Steering) -> Result<bool> {
        for chunk in &ballast.chunks {
            situation.add(chunk.clone(), Some(Hold::Ballast))?;
            self.ballast.push(chunk.logical);
        }
        Ok(true)
    }

    fn drop_ballast(&mut self, situation: &mut Situation) -> Result<bool> {
        let had_some = !self.ballast.is_empty();
        self.ballast
            .drain(..)
            .try_for_each(|logical| situation.remove(logical))?;
        Ok(had_some)
    }
}

//! Carrying steps out on a mounted filesystem.

use super::ballast::{Ballast, Leaks};
use super::drive::Kernel;
use super::fence::Steering;
use super::observe::{keeps_profile, observe};
use super::report::{Move, Obstacle, Reason};
use super::situation::Situation;
use super::steward::Steward;
use super::survey::{Goal, Survey};
use super::watch::{Watch, balance_while, room_in_chunks};
use crate::device::Progress;
use crate::error::{ensure, error};
use crate::format::Kind;
use crate::mount::{Balanced, Mount, Selection};
use crate::units::{KIB, MIB};
use crate::{ErrorKind, Result};
use std::collections::BTreeSet;
use std::ops::Range;

/// A small piece of ballast costs about as much time as moving this many bytes.
const COST_OF_A_PIECE: u64 = 256 * KIB;
const LARGEST_PIECE: u64 = 256 * MIB;

/// How far a run has come, for the caller's callback.
pub(super) struct Meter<'a> {
    progress: Progress<'a>,
    done: u64,
    expected: u64,
    cancelled: bool,
}

impl<'a> Meter<'a> {
    pub(super) fn new(progress: Progress<'a>, expected: u64) -> Self {
        Self {
            progress,
            done: 0,
            expected,
            cancelled: false,
        }
    }

    pub(super) fn go_on(&mut self) -> bool {
        self.cancelled =
            self.cancelled || (self.progress)(self.done, self.expected.max(self.done)).is_break();
        !self.cancelled
    }

    fn check(&mut self) -> Result<()> {
        ensure!(self.go_on(), Cancelled, "cancelled");
        Ok(())
    }
}

pub(super) struct Live<'a, 'p> {
    pub(super) steward: &'a mut Steward,
    pub(super) meter: Meter<'p>,
    ballast: Option<Ballast>,
    /// The room in misplaced chunks that the last plugging could not fill.
    unpluggable: u64,
    /// Where the chunks begin that moves have made since the empty ones were last removed.
    own_from: Option<u64>,
}

impl<'a, 'p> Live<'a, 'p> {
    pub(super) fn new(steward: &'a mut Steward, meter: Meter<'p>) -> Self {
        Self {
            steward,
            meter,
            ballast: None,
            unpluggable: 0,
            own_from: None,
        }
    }

    fn look(&mut self, situation: &mut Situation) -> Result<()> {
        let mount = &self.steward.control.mount;
        mount.outwait_cleaner(&mut || self.meter.go_on())?;
        let layout = mount.layout()?;
        // The cleaner may be at work again. The next change waits for it.
        match super::steward::check_movable(mount, &layout) {
            Err(error) if error.kind() == ErrorKind::Busy && !mount.is_told_to_move()? => {}
            verdict => verdict?,
        }
        let devids = layout.devices().iter().map(|device| device.item.devid);
        let same = devids.eq(situation.placer.stock.disks.iter().map(|disk| disk.devid));
        ensure!(
            same,
            Busy,
            "{mount}: a device was added or removed meanwhile; run again"
        );
        *situation = observe(mount, &layout, self.ballast.as_ref())?;
        Ok(())
    }

    /// The misplaced data chunks that must stay full during a move, and whether to fill them anew.
    fn leaks(&self, survey: &Survey, planned: &Move, steering: &Steering) -> (Leaks, Option<u64>) {
        let situation = survey.situation;
        let mut fenced = situation.placer.stock.clone();
        steering.fence.iter().for_each(|&(devid, size)| {
            let index = fenced.index_of(devid);
            fenced.disks[index].size = size;
        });
        steering
            .chunks
            .iter()
            .for_each(|chunk| fenced.set_taken(chunk, true));
        // While they are full, other writers need new chunks.
        let affordable = fenced.room(planned.chunk.profile) >= 2 * situation.writers_need();
        if planned.chunk.kind != Kind::Data
            || !situation.allows_ballast()
            || !affordable
            || steering.chunks.is_empty()
        {
            return (Leaks::new(), None);
        }
        let (mut leaks, mut open, mut live) = (Leaks::new(), 0, planned.chunk.used);
        for (logical, room) in survey
            .leaky_chunks()
            .filter(|&(logical, _)| logical != planned.chunk.logical)
        {
            let group = &situation.groups[&logical];
            let plugged = self
                .ballast
                .as_ref()
                .map_or(0, |ballast| ballast.bytes_in(&group.chunk));
            leaks.insert(logical, (group.chunk.end(), room.saturating_sub(plugged)));
            (open, live) = (open + room.saturating_sub(plugged), live + group.used);
        }
        let worthwhile = planned.chunk.used > 0 && open > self.unpluggable + live / 10;
        (leaks, worthwhile.then_some(256 + live / COST_OF_A_PIECE))
    }
}

fn last_data_chunk(mount: &Mount) -> Result<u64> {
    let layout = mount.layout()?;
    let last = layout
        .chunks()
        .iter()
        .rfind(|chunk| chunk.kind == Kind::Data);
    Ok(last.map_or(0, |chunk| chunk.logical))
}

/// One chunk. A kernel that may have forgotten a profile is told it, or the move would lose it.
fn selection_of(mount: &Mount, situation: &Situation, logical: u64) -> Selection {
    let mut selection = Selection {
        addresses: logical..logical + 1,
        ..Selection::default()
    };
    if mount.may_forget_profiles() {
        let types = [situation.chunk_type(true), situation.chunk_type(false)];
        selection.profiles.extend(types.into_iter().flatten());
    }
    selection
}

/// The ranges in which to remove the chunks that ballast has left empty.
///
/// Where no data is left, a balance saves the data profile by making a chunk first, but only once,
/// and the cleaner may remove that one. So then each gets a balance of its own.
fn ranges_of(fillers: &BTreeSet<u64>, situation: &Situation) -> Vec<Range<u64>> {
    let mut classes = situation.classes.iter();
    if classes.any(|(one, class)| one.site.kind.holds_data() && class.used > 0) {
        let ends = fillers.first().zip(fillers.last());
        Vec::from_iter(ends.map(|(&first, &last)| first..last + 1))
    } else {
        fillers.iter().map(|&filler| filler..filler + 1).collect()
    }
}

fn reason_for(ending: Balanced, was_tight: bool) -> Option<Reason> {
    let (obstacle, message) = match ending {
        Balanced::Moved | Balanced::Vanished => return None,
        Balanced::Skipped => (
            Obstacle::SwapFile,
            "an active swap file lies in it; run swapoff, and then run again",
        ),
        Balanced::NoSpace => (
            Obstacle::Failed,
            "the kernel ran out of space while moving it; add a device or delete files",
        ),
        Balanced::Cancelled if was_tight => (
            Obstacle::Headroom,
            "other writers needed the room; run again when the filesystem is quieter",
        ),
        Balanced::Cancelled => return None,
    };
    Some(Reason::new(obstacle, message))
}

impl Kernel for Live<'_, '_> {
    fn relocate(
        &mut self,
        situation: &mut Situation,
        goal: &Goal,
        planned: &Move,
        steering: &Steering,
    ) -> Result<Option<Reason>> {
        self.meter.check()?;
        self.own_from.get_or_insert(situation.end());
        let logical = planned.chunk.logical;
        let (leaks, small_pieces) = self.leaks(&Survey::new(situation, goal), planned, steering);
        if small_pieces.is_some() && self.ballast.is_none() {
            // Without it, some bytes merely move twice.
            self.ballast = Ballast::new(&self.steward.control).ok();
        }
        let (watch, mut was_tight) = (Watch::new(situation), false);
        let selection = selection_of(&self.steward.control.mount, situation, logical);
        let Self {
            steward,
            meter,
            ballast,
            unpluggable,
            ..
        } = self;
        let moved = steward.fenced(&steering.fence, Some(logical), |control| {
            let mut withheld = 0;
            if let Some(ballast) = ballast {
                if let Some(small_pieces) = small_pieces {
                    let mut go_on = || {
                        meter.go_on() && watch.is_tight(&control.mount, u64::MAX / 2) == Ok(false)
                    };
                    *unpluggable = ballast.plug(leaks.clone(), small_pieces, &mut go_on);
                }
                if ballast.thin(&leaks)? {
                    control.commit()?;
                }
                withheld = leaks
                    .keys()
                    .map(|at| ballast.bytes_in(&situation.groups[at].chunk))
                    .sum();
            }
            meter.check()?;
            // Blocks of a log that was given up may still be dirty. The kernel would remove their
            // group first, and abort when it writes them.
            if situation.zone_size.is_some() && planned.chunk.kind == Kind::Metadata {
                control.sync()?;
            }
            // An fsync may have changed this since the plan was made.
            let keepers = control.mount.profile_keepers()?;
            if keepers.include(&situation.groups[&logical].chunk, planned.chunk.used) {
                return Ok(None);
            }
            let ending = balance_while(control, &selection, &mut || {
                was_tight = watch.is_tight(&control.mount, withheld) == Ok(true);
                if let Some(ballast) = ballast.as_mut().filter(|_| was_tight) {
                    // Closing the file frees it all in the end.
                    let _ = ballast.thin(&Leaks::new());
                }
                !was_tight && meter.go_on()
            });
            ending.map(Some)
        });
        let reason = match moved {
            Ok(None) => Some(keeps_profile(planned.chunk.kind)),
            Ok(Some(Balanced::Cancelled)) if !was_tight => {
                // `btrfs balance cancel` or `pause` means the whole run too.
                self.meter.cancelled = true;
                return Err(error!(Cancelled, "cancelled"));
            }
            Ok(Some(ending)) => reason_for(ending, was_tight),
            Err(error) if error.kind() == ErrorKind::IO && self.steward.record.moving.is_none() => {
                let message = format!("{error}; see dmesg, and run `btrfs scrub`");
                Some(Reason::new(Obstacle::Failed, message))
            }
            Err(error) => return Err(error),
        };
        self.meter.done += if reason.is_none() {
            planned.chunk.used
        } else {
            0
        };
        self.look(situation).map(|()| reason)
    }

    fn add_ballast(&mut self, situation: &mut Situation, planned: &Steering) -> Result<bool> {
        self.meter.check()?;
        self.own_from.get_or_insert(situation.end());
        let Ok(mut ballast) = self
            .ballast
            .take()
            .map_or_else(|| Ballast::new(&self.steward.control), Ok)
        else {
            return Ok(false);
        };
        let (end, meter) = (situation.end(), &mut self.meter);
        let last_length = planned.chunks.last().map_or(0, |chunk| chunk.length);
        let bytes: u64 = planned.chunks.iter().map(|chunk| chunk.length).sum();
        let filled = self.steward.fenced(&planned.fence, None, |control| {
            let allocated = || control.mount.number("allocation/data/total_bytes");
            // The kernel sizes its chunks by its own count, so the last may differ a little.
            let enough = allocated()? + bytes - last_length / 2;
            let mut highest = 0;
            while meter.go_on() {
                let (now, room) = (allocated()?, room_in_chunks(&control.mount, Kind::Data)?);
                // The kernel removes a chunk that stays empty.
                if now >= enough && highest >= last_data_chunk(&control.mount)? {
                    return Ok(true);
                }
                // Never all that is left, which other writers may need.
                let piece =
                    ((room + enough.saturating_sub(now)) / 4).clamp(64 * KIB, LARGEST_PIECE);
                match ballast.grow(1 << piece.ilog2()) {
                    Ok(pieces) => {
                        highest = pieces
                            .iter()
                            .fold(highest, |high, one| high.max(one.logical))
                    }
                    Err(_) => break,
                }
            }
            Ok(false)
        })?;
        let layout = self.steward.control.mount.layout()?;
        let born = layout
            .chunks()
            .iter()
            .filter(|chunk| chunk.logical >= end && ballast.bytes_in(chunk) > 0);
        ballast
            .fillers
            .extend(born.map(|chunk| chunk.logical).collect::<Vec<u64>>());
        ballast.thin(&Leaks::new())?;
        self.steward.control.commit()?;
        (self.ballast, self.unpluggable) = (Some(ballast), 0);
        self.look(situation).map(|()| filled)
    }

    fn drop_ballast(&mut self, situation: &mut Situation) -> Result<bool> {
        let ballast = self.ballast.take();
        let had_ballast = ballast.is_some();
        let mut fillers = ballast.map_or_else(BTreeSet::new, |ballast| ballast.fillers);
        // A balance can make a chunk too many, which would hide room until the next run.
        let born = situation
            .groups
            .range(self.own_from.take().unwrap_or(u64::MAX)..);
        let empty = born.filter(|(_, group)| group.chunk.kind == Kind::Data && group.used == 0);
        let has_data = situation
            .groups
            .values()
            .any(|one| one.chunk.kind == Kind::Data && one.used > 0);
        fillers.extend(
            empty
                .map(|(&logical, _)| logical)
                .filter(|_| has_data && situation.zone_size.is_none()),
        );
        if !had_ballast && fillers.is_empty() {
            return Ok(false);
        }
        self.unpluggable = 0;
        self.steward.control.commit()?;
        // The kernel would remove the empty ones by itself, but only in its own time.
        for addresses in ranges_of(&fillers, situation) {
            let start = Some(addresses.start);
            let selection = Selection {
                addresses,
                only_empty: true,
                ..Selection::default()
            };
            self.steward
                .fenced(&Vec::new(), start, |control| control.balance(&selection))?;
        }
        self.look(situation).map(|()| true)
    }
}

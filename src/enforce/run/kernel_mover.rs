//! The mover of a real run: it has the kernel take each step, and then reads the chunks again.

use super::balance::{balance_while, remove_empty, selection_of};
use super::ballast::{Ballast, Leak, Leaks};
use super::device_sizes::Resizer;
use super::meter::Meter;
use super::preconditions::check_movable;
use super::read_chunks::{keeps_profile, read_chunk_map};
use super::room_alarm::RoomAlarm;
use crate::enforce::plan::{Backlog, ChunkMap, Goal, Hold, Mover, Steering, writers_need};
use crate::enforce::report::{Misplaced, Move, Obstacle, Reason};
use crate::error::{ensure, error};
use crate::format::{Chunk, Kind};
use crate::mount::{Balanced, Control};
use crate::units::KIB;
use crate::{ErrorKind, Result};

/// A small piece of ballast costs about as much time as moving this many bytes.
const COST_OF_A_PIECE: u64 = 256 * KIB;

pub(super) struct KernelMover<'a, 'p> {
    sizes: &'a mut Resizer,
    pub(super) meter: Meter<'p>,
    ballast: Option<Ballast>,
    /// Where the chunks begin that steps have made since the empty ones were last removed.
    own_from: Option<u64>,
}

/// The misplaced data chunks that must stay full during a move.
#[derive(Default)]
struct Plugging {
    leaks: Leaks,
    /// How many small pieces may be spent on filling them anew; `None` if that is not worth it.
    small_pieces: Option<u64>,
}

impl<'a, 'p> KernelMover<'a, 'p> {
    pub(super) fn new(sizes: &'a mut Resizer, meter: Meter<'p>) -> Self {
        Self {
            sizes,
            meter,
            ballast: None,
            own_from: None,
        }
    }

    fn ballast_in(&self, chunk: &Chunk) -> u64 {
        self.ballast
            .as_ref()
            .map_or(0, |ballast| ballast.bytes_in(chunk))
    }

    fn begin_step(&mut self, map: &ChunkMap) -> Result<()> {
        self.own_from.get_or_insert(map.end());
        self.meter.check()
    }

    fn read_again(&mut self, map: &mut ChunkMap) -> Result<()> {
        let mount = &self.sizes.control.mount;
        mount.outwait_cleaner(&mut || self.meter.go_on())?;
        let layout = mount.layout()?;
        // The cleaner may be at work again. The next change waits for it.
        match check_movable(mount, &layout) {
            Err(error) if error.kind() == ErrorKind::Busy && !mount.is_told_to_move()? => {}
            verdict => verdict?,
        }
        let devids = layout.devices().iter().map(|device| device.item.devid);
        ensure!(
            devids.eq(map.disks().devids().map(|devid| devid.0)),
            Busy,
            "{mount}: a device was added or removed meanwhile; run again"
        );
        *map = read_chunk_map(mount, &layout, &|chunk| self.ballast_in(chunk))?;
        for &filler in self.ballast.iter().flat_map(|ballast| &ballast.fillers) {
            map.set_hold(filler, Hold::Ballast);
        }
        Ok(())
    }

    fn plan_plugging(
        &self,
        backlog: &Backlog,
        source: &Misplaced,
        steering: &Steering,
    ) -> Plugging {
        let map = backlog.map;
        let mut fenced = steering.fence.applied_to(map.disks());
        steering
            .new_chunks
            .iter()
            .for_each(|chunk| fenced.take(chunk));
        // While the leaks are full, other writers need new chunks.
        let affordable = fenced.room(source.profile) >= 2 * writers_need(map);
        let applies = source.kind == Kind::Data && !steering.new_chunks.is_empty();
        if !(applies && affordable && map.allows_ballast()) {
            return Plugging::default();
        }
        let (mut leaks, mut open, mut live_bytes) = (Leaks::new(), 0, source.used);
        for live in backlog
            .misplaced_data()
            .filter(|live| live.chunk.logical != source.logical)
        {
            let (end, room) = (
                live.chunk.end(),
                live.free().saturating_sub(self.ballast_in(&live.chunk)),
            );
            leaks.insert(live.chunk.logical, Leak { end, room });
            (open, live_bytes) = (open + room, live_bytes + live.used);
        }
        let unpluggable = self
            .ballast
            .as_ref()
            .map_or(0, |ballast| ballast.unpluggable);
        let worthwhile = source.used > 0 && open > unpluggable + live_bytes / 10;
        let small_pieces = worthwhile.then_some(256 + live_bytes / COST_OF_A_PIECE);
        Plugging {
            leaks,
            small_pieces,
        }
    }
}

/// One move, while its fence stands.
struct FencedMove<'a, 'p> {
    control: &'a Control,
    map: &'a ChunkMap,
    meter: &'a mut Meter<'p>,
    ballast: Option<&'a mut Ballast>,
    alarm: RoomAlarm,
}

impl FencedMove<'_, '_> {
    /// Leaves ballast in the leaks, and nowhere else. Returns how much that is.
    fn plug(&mut self, plugging: &Plugging) -> Result<u64> {
        let Some(ballast) = &mut self.ballast else {
            return Ok(0);
        };
        if let Some(small_pieces) = plugging.small_pieces {
            let is_ringing = || self.alarm.is_ringing(&self.control.mount, u64::MAX / 2);
            let mut go_on = || self.meter.go_on() && is_ringing() == Ok(false);
            ballast.unpluggable = ballast.plug(plugging.leaks.clone(), small_pieces, &mut go_on);
        }
        if ballast.thin(&plugging.leaks)? {
            self.control.commit()?;
        }
        let chunks = plugging
            .leaks
            .keys()
            .map(|logical| &self.map.chunks[logical].chunk);
        Ok(chunks.map(|chunk| ballast.bytes_in(chunk)).sum())
    }

    /// A reason means that the chunk stayed. `withheld` is the ballast that writers could use.
    fn balance(&mut self, source: &Misplaced, withheld: u64) -> Result<Option<Reason>> {
        self.meter.check()?;
        let (control, mount) = (self.control, &self.control.mount);
        // Blocks of a log that was given up may still be dirty. The kernel would remove their
        // group first, and abort when it writes them.
        if self.map.is_zoned() && source.kind == Kind::Metadata {
            mount.sync()?;
        }
        // An fsync may have changed this since the plan was made.
        if mount
            .profile_keepers()?
            .include(&self.map.chunks[&source.logical].chunk, source.used)
        {
            return Ok(Some(keeps_profile(source.kind)));
        }
        let mut has_rung = false;
        let ending = balance_while(
            control,
            &selection_of(mount, self.map, source.logical),
            &mut || {
                has_rung = self.alarm.is_ringing(mount, withheld) == Ok(true);
                if let Some(ballast) = self.ballast.as_mut().filter(|_| has_rung) {
                    // Closing the file frees it all in the end.
                    let _ = ballast.thin(&Leaks::new());
                }
                !has_rung && self.meter.go_on()
            },
        )?;
        let (obstacle, message) = match ending {
            Balanced::Moved | Balanced::Vanished => return Ok(None),
            Balanced::Skipped => (
                Obstacle::SwapFile,
                "an active swap file lies in it; run swapoff, and then run again",
            ),
            Balanced::NoSpace => (
                Obstacle::Failed,
                "the kernel ran out of space while moving it; add a device or delete files",
            ),
            Balanced::Cancelled if has_rung => (
                Obstacle::Headroom,
                "other writers needed the room; run again when the filesystem is quieter",
            ),
            Balanced::Cancelled => {
                // `btrfs balance cancel` or `pause` means the whole run too.
                self.meter.cancelled = true;
                return Err(error!(Cancelled, "cancelled"));
            }
        };
        Ok(Some(Reason::new(obstacle, message)))
    }
}

impl Mover for KernelMover<'_, '_> {
    fn relocate(
        &mut self,
        map: &mut ChunkMap,
        goal: &Goal,
        planned: &Move,
        steering: &Steering,
    ) -> Result<Option<Reason>> {
        self.begin_step(map)?;
        let source = &planned.chunk;
        let plugging = self.plan_plugging(&Backlog::new(map, goal), source, steering);
        if plugging.small_pieces.is_some() && self.ballast.is_none() {
            // Without it, some bytes merely move twice.
            self.ballast = Ballast::new(&self.sizes.control).ok();
        }
        let outcome = self.sizes.fenced(
            &steering.fence,
            Some(source.logical),
            &mut self.meter,
            |control, meter| {
                let mut fenced = FencedMove {
                    control,
                    map,
                    meter,
                    ballast: self.ballast.as_mut(),
                    alarm: RoomAlarm::new(map),
                };
                let withheld = fenced.plug(&plugging)?;
                fenced.balance(source, withheld)
            },
        );
        let refusal = match outcome {
            Err(error) if error.kind() == ErrorKind::IO && self.sizes.record.moving.is_none() => {
                let message = format!("{error}; see dmesg, and run `btrfs scrub`");
                Some(Reason::new(Obstacle::Failed, message))
            }
            other => other?,
        };
        if refusal.is_none() {
            self.meter.moved += source.used;
        }
        self.read_again(map).map(|()| refusal)
    }

    fn add_ballast(&mut self, map: &mut ChunkMap, planned: &Steering) -> Result<bool> {
        self.begin_step(map)?;
        let ballast = self.ballast.take();
        let Ok(mut ballast) = ballast.map_or_else(|| Ballast::new(&self.sizes.control), Ok) else {
            return Ok(false);
        };
        let filled =
            self.sizes
                .fenced(&planned.fence, None, &mut self.meter, |control, meter| {
                    ballast.fill(&control.mount, &planned.new_chunks, meter)
                })?;
        ballast.keep_fillers(self.sizes.control.mount.layout()?.chunks(), map.end())?;
        self.sizes.control.commit()?;
        self.ballast = Some(ballast);
        self.read_again(map).map(|()| filled)
    }

    fn drop_ballast(&mut self, map: &mut ChunkMap) -> Result<bool> {
        let fillers = self.ballast.take().map(|ballast| ballast.fillers);
        let had_ballast = fillers.is_some();
        let mut empty = fillers.unwrap_or_default();
        // A balance can make a chunk too many, which would hide room until the next run.
        if let Some(from) = self
            .own_from
            .take()
            .filter(|_| map.has_live_data() && !map.is_zoned())
        {
            let born = map.chunks.range(from..);
            let unused = born.filter(|(_, live)| live.chunk.kind != Kind::System && live.used == 0);
            empty.extend(unused.map(|(&logical, _)| logical));
        }
        if !had_ballast && empty.is_empty() {
            return Ok(false);
        }
        self.sizes.control.commit()?;
        remove_empty(self.sizes, &mut self.meter, map, &empty)?;
        self.read_again(map).map(|()| true)
    }
}

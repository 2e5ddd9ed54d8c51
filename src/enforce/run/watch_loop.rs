//! The thread that watches one filesystem: it keeps the fence standing, and has strays moved.

use super::device_sizes::Resizer;
use super::enforce::{Occasion, enforce_from};
use super::meter::Meter;
use super::preconditions::Work;
use super::start::Start;
use super::watch_channel::{Channel, Order};
use super::watch_picture::{Glance, Newborn, Picture, Setup};
use super::watch_schedule::Schedule;
use crate::enforce::plan::standing_fence;
use crate::enforce::report::{Cause, Move, Options, Report};
use crate::enforce::watch_event::{Event, EventKind, WatchOptions};
use crate::error::error;
use crate::format::{PolicyRecord, Resize};
use crate::mount::{Beat, Control, Mount, Pulse, WatchFiles, mounted};
use crate::volume::WatchStatus;
use crate::{ErrorKind, Result};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(100);
/// A look keeps the mount busy for a moment, so it does not follow a commit at once: `umount` often does.
const AFTER_A_COMMIT: Duration = Duration::from_secs(1);
/// What keeps the watcher from its work for this long is told.
const LONG_HOLD_UP: Duration = Duration::from_secs(5);
const AFTER_A_FAILURE: Duration = Duration::from_secs(2);

pub(super) struct WatchLoop {
    channel: Arc<Channel>,
    options: WatchOptions,
    files: WatchFiles,
    pulse: Pulse,
    status: WatchStatus,
    schedule: Schedule,
    beat: Beat,
    turns_asked: u64,
    look_at: Option<Instant>,
    held_up_since: Option<Instant>,
    /// Whether the next look must read everything.
    is_stale: bool,
    setup: Option<Setup>,
    /// `None` without a policy, and while the filesystem cannot be steered.
    picture: Option<Picture>,
    is_refused: bool,
    /// The chunks below this address are counted, or were there at the start.
    counted_to: u64,
    /// The fence, as last seen.
    resizes: Vec<Resize>,
    /// What has been told, and has not been put right since.
    told: Vec<Event>,
}

impl WatchLoop {
    pub(super) fn new(mount: &Mount, options: WatchOptions, channel: Arc<Channel>) -> Result<Self> {
        let status = WatchStatus {
            pid: std::process::id(),
            max_hidden_percent: options.max_hidden_percent,
            ..WatchStatus::default()
        };
        let pulse = Pulse::of(mount)?;
        Ok(Self {
            files: WatchFiles::claim(&channel.fsid, &status)
                .map_err(|cause| cause.within(mount))?,
            channel,
            options,
            beat: pulse.read().unwrap_or_default(),
            pulse,
            status,
            schedule: Schedule::new(),
            turns_asked: 0,
            look_at: Some(Instant::now()),
            held_up_since: None,
            is_stale: true,
            setup: None,
            picture: None,
            is_refused: false,
            counted_to: u64::MAX,
            resizes: Vec::new(),
            told: Vec::new(),
        })
    }

    pub(super) fn run(mut self) {
        let watched = catch_unwind(AssertUnwindSafe(|| {
            while self.channel.order() == Order::Watch && self.tick() {
                std::thread::sleep(TICK);
            }
        }));
        self.files.retire();
        if watched.is_err() {
            let message = "internal error in btrfs-zoned; the watcher starts over or ends";
            self.channel
                .tell(self.channel.event(EventKind::Failed, message.into()));
            std::thread::sleep(AFTER_A_FAILURE);
        }
        super::watch_end::give_sizes_back(&self.channel, &|| self.open(), self.resizes.clone());
    }

    /// `None` once no mount of the filesystem is left.
    fn open(&self) -> Option<Mount> {
        self.pulse.read()?;
        let is_ours = |mount: &Mount| mount.fsid() == self.channel.fsid;
        let usual = Mount::open(&self.channel.path).ok().filter(is_ours);
        let writable = usual.clone().filter(|mount| mount.check_writable().is_ok());
        writable
            .or_else(|| mounted().ok()?.into_iter().find(is_ours))
            .or(usual)
    }

    fn look_within(&mut self, time: Duration) {
        let at = Instant::now() + time;
        self.look_at = Some(self.look_at.map_or(at, |known| known.min(at)));
    }

    /// False once the filesystem is unmounted.
    fn tick(&mut self) -> bool {
        let Some(beat) = self.pulse.read() else {
            return false;
        };
        self.note_changes(beat);
        let is_due = self.schedule.is_due() || self.look_at.is_some_and(|at| at <= Instant::now());
        // The balance that it finds at its start may be its own, from before a power cut.
        let must_wait = beat.is_busy && self.setup.is_some();
        if must_wait {
            self.note_hold_up(Channel::held_up);
        }
        if !is_due || must_wait || self.files.must_give_way() {
            return true;
        }
        self.look_at = None;
        let Some(mount) = self.open() else {
            // It is being unmounted, or is in use where it cannot be reached, as after `umount -l`.
            self.note_hold_up(Channel::out_of_reach);
            self.schedule.postpone();
            self.look_within(AFTER_A_FAILURE);
            return true;
        };
        self.held_up_since = None;
        if let Err(cause) = self.look(&mount) {
            // Where a writer got in first, its chunk is all that the picture lacks.
            if cause.kind() != ErrorKind::Occupied || self.picture.is_none() {
                self.is_stale = true;
                self.schedule.postpone();
            }
            match cause.kind() {
                ErrorKind::Occupied => self.look_within(Duration::ZERO),
                ErrorKind::Busy | ErrorKind::Cancelled => self.look_within(AFTER_A_FAILURE),
                _ => self.tell_once(self.channel.event(EventKind::Failed, cause.to_string())),
            }
        }
        self.status.is_working = false;
        self.files.publish(&self.status);
        true
    }

    fn note_hold_up(&mut self, event: fn(&Channel) -> Event) {
        let since = self.held_up_since.get_or_insert_with(Instant::now);
        if since.elapsed() >= LONG_HOLD_UP && !self.resizes.is_empty() {
            self.tell_once(event(&self.channel));
        }
    }

    fn note_changes(&mut self, beat: Beat) {
        let last = std::mem::replace(&mut self.beat, beat);
        let turns_asked = self.files.turns_asked();
        let was_asked = std::mem::replace(&mut self.turns_asked, turns_asked) != turns_asked;
        let may_be_writable = self.channel.take_new_mounts() && self.is_refused;
        if was_asked || may_be_writable || last.is_busy && !beat.is_busy {
            self.is_stale = true;
            self.look_within(Duration::ZERO);
        } else if beat.allocated != last.allocated && self.picture.is_some() {
            self.look_within(Duration::ZERO);
        }
        if beat.commits != last.commits {
            self.look_within(AFTER_A_COMMIT);
            self.schedule.note_commit();
        }
    }

    fn tell_once(&mut self, event: Event) {
        // The message of a stuck chunk names that chunk.
        let is_alike = |known: &Event| {
            known.kind == event.kind
                && (known.message == event.message
                    || known.obstacle.is_some() && known.obstacle == event.obstacle)
        };
        if self.channel.order() == Order::Watch && !self.told.iter().any(is_alike) {
            self.told.push(event.clone());
            self.channel.tell(event);
        }
    }

    fn look(&mut self, mount: &Mount) -> Result<()> {
        let is_first = self.setup.is_none();
        self.refresh(mount)?;
        // Strays must stop before they are moved. At the start, a run may make a fence needless.
        if !(is_first && self.schedule.is_due()) {
            self.keep_fence(mount)?;
        }
        if self.schedule.is_due() {
            let outcome = self.move_strays(mount);
            // What the run itself has changed is no reason for another.
            self.beat = self.pulse.read().unwrap_or(self.beat);
            self.read_all(mount)?;
            self.keep_fence(mount).and(outcome)?;
        }
        Ok(())
    }

    /// Brings the picture up to date, and says when to run.
    fn refresh(&mut self, mount: &Mount) -> Result<()> {
        let setup = Glance::take(mount, u64::MAX)?.setup();
        let is_new = self.setup.as_ref() != Some(&setup);
        match &mut self.picture {
            _ if is_new || self.is_stale => {}
            None => return Ok(()),
            Some(picture) => {
                if let Some(born) = picture.catch_up(mount, &setup)? {
                    if picture.has_new_work(mount)? {
                        self.schedule.note_news();
                    }
                    for Newborn { chunk, .. } in
                        born.iter().filter(|one| one.chunk.kind.holds_data())
                    {
                        self.schedule.note_data_chunk(chunk.length);
                    }
                    self.count(&born);
                    return Ok(());
                }
            }
        }
        if is_new {
            self.told.clear();
            for was in &self.resizes {
                setup
                    .smaller_than(was)
                    .inspect(|&size| self.channel.tell(self.channel.resized(was, size)));
            }
            self.schedule.start_afresh();
        } else {
            self.schedule.note_news();
        }
        self.read_all(mount)
    }

    fn read_all(&mut self, mount: &Mount) -> Result<()> {
        // Whatever changes after this is noticed by the next look.
        self.setup = Some(Glance::take(mount, u64::MAX)?.setup());
        (self.picture, self.is_stale) = (None, false);
        let layout = mount.layout()?;
        self.resizes.clone_from(&layout.standing_fence);
        let found = Picture::of(mount, &layout);
        self.is_refused = found.is_err();
        if let Ok(Some(picture)) = found {
            self.count(&picture.born_since(&layout, self.counted_to));
            self.counted_to = picture.state.next_logical;
            self.picture = Some(picture);
            return Ok(());
        }
        self.schedule.cancel();
        (self.status.hidden, self.status.limit) = (0, None);
        let is_busy = found
            .as_ref()
            .is_err_and(|cause| cause.kind() == ErrorKind::Busy);
        if !is_busy && !self.resizes.is_empty() && mount.check_writable().is_ok() {
            let control = self.take_control(mount)?;
            Start::giving_sizes_back(mount, Some(control), &mut |_, _| ControlFlow::Break(()))?;
            self.resizes = mount.layout()?.standing_fence;
        }
        found.map(drop)
    }

    fn count(&mut self, born: &[Newborn]) {
        let strays = born.iter().filter(|one| one.is_stray).count() as u64;
        self.status.strayed += strays;
        self.status.born_right += born.len() as u64 - strays;
        self.counted_to = born.last().map_or(self.counted_to, |last| last.chunk.end());
        if strays > 0 {
            self.schedule.note_news();
        }
    }

    fn take_control(&mut self, mount: &Mount) -> Result<Control> {
        self.status.is_working = true;
        self.files.publish(&self.status);
        Control::take_for_watcher(mount)
    }

    fn keep_fence(&mut self, mount: &Mount) -> Result<()> {
        let Some(picture) = &self.picture else {
            return Ok(());
        };
        let glance = Glance::take(mount, u64::MAX)?;
        let changed = || error!(Occupied, "{mount}: it was changed meanwhile");
        if Some(glance.setup()) != self.setup {
            return Err(changed());
        }
        let present = glance.fence();
        let standing = standing_fence(&picture.state, self.options.max_hidden_percent, &present);
        self.resizes = glance.resizes();
        if standing.fence != present || glance.has_open_move() {
            let control = self.take_control(mount)?;
            if Glance::take(mount, u64::MAX)?.record != glance.record {
                return Err(changed());
            }
            let record = glance
                .record
                .filter(|record| record.fsid == self.channel.fsid);
            let record = record.unwrap_or(PolicyRecord::new(self.channel.fsid));
            let outcome = Resizer { control, record }.stand(&standing.fence);
            self.resizes = Glance::take(mount, u64::MAX)?.resizes();
            outcome?;
        }
        (self.status.hidden, self.status.limit) = (standing.hidden, standing.limit);
        if let Some(limit) = standing.limit {
            self.tell_once(
                self.channel
                    .event(EventKind::Limited, limit.message().into()),
            );
        }
        Ok(())
    }

    fn move_strays(&mut self, mount: &Mount) -> Result<()> {
        let started = Instant::now();
        // Only one copy of the chunks is in memory at a time.
        self.picture = None;
        let outcome = self.enforce(mount);
        let report = match outcome {
            Ok(report) if report.cancelled && self.files.must_give_way() => return Ok(()),
            Ok(report) => report,
            Err(cause) => {
                self.schedule.note_run(started.elapsed(), 1);
                return Err(cause);
            }
        };
        let wasted = if report.moves.is_empty() {
            started.elapsed()
        } else {
            Duration::ZERO
        };
        self.schedule
            .note_run(wasted, report.stuck.len() + usize::from(report.cancelled));
        if report.stuck.is_empty() {
            self.told.retain(|event| event.kind != EventKind::Stuck);
        }
        for stuck in report.stuck.iter().filter(|_| !report.cancelled) {
            self.tell_once(self.channel.stuck(stuck));
        }
        Ok(())
    }

    fn enforce(&mut self, mount: &Mount) -> Result<Report> {
        let control = self.take_control(mount)?;
        let occasion = Occasion::Watch {
            writers_demand: self.schedule.writers_demand(),
        };
        let Self {
            channel,
            files,
            status,
            counted_to,
            ..
        } = self;
        let progress = &mut |_, _| {
            if channel.order() != Order::Watch {
                // So that the run lifts its fence whole.
                files.retire();
            } else if !files.must_give_way() {
                return ControlFlow::Continue(());
            }
            ControlFlow::Break(())
        };
        let on_move = &mut |moved: &Move| {
            status.moved += 1;
            status.moved_bytes += moved.chunk.used;
            status.strayed +=
                u64::from(moved.chunk.logical >= *counted_to && moved.chunk.cause < Cause::Pairing);
            files.publish(status);
            channel.tell(channel.moved(moved));
        };
        let options = Options {
            compact: self.options.compact,
            limit: None,
        };
        let start = Start::with(mount, Work::Placing, Some(control), progress)?;
        let mut meter = Meter::new(progress, 0);
        meter.on_move = Some(on_move);
        enforce_from(start, mount, options, occasion, &mut meter)
    }
}

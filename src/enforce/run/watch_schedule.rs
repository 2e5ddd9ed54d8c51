//! When a watcher next tries to move chunks, and how much room its moves must leave to writers.

use std::time::{Duration, Instant};

const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);
/// A new stray, or new room, waits no longer for chunks that could not move before.
const LONGEST_PAUSE_FOR_NEWS: Duration = Duration::from_secs(30);
/// Chunks that are made within this time are one burst.
const BURST: Duration = Duration::from_secs(1);
const BURST_MEMORY: Duration = Duration::from_secs(10);

/// A data chunk that writers have made.
struct Birth {
    at: Instant,
    length: u64,
}

pub(super) struct Schedule {
    due: Option<Instant>,
    last_run: Instant,
    /// It doubles with each run that leaves chunks behind.
    pause: Duration,
    /// Planning takes at most a tenth of the time, while it finds nothing to move.
    rest: Duration,
    births: Vec<Birth>,
}

impl Schedule {
    pub(super) fn new() -> Self {
        Self {
            due: None,
            last_run: Instant::now(),
            pause: Duration::ZERO,
            rest: Duration::ZERO,
            births: Vec::new(),
        }
    }

    pub(super) fn is_due(&self) -> bool {
        self.due.is_some_and(|due| due <= Instant::now())
    }

    fn run_within(&mut self, pause: Duration) {
        let at = self.last_run + pause;
        self.due = Some(self.due.map_or(at, |due| due.min(at)));
    }

    /// For a new policy, or other devices.
    pub(super) fn start_afresh(&mut self) {
        self.pause = Duration::ZERO;
        self.run_within(Duration::ZERO);
    }

    /// For a stray, or for chunks that have gone.
    pub(super) fn note_news(&mut self) {
        self.run_within(self.pause.min(LONGEST_PAUSE_FOR_NEWS).max(self.rest));
    }

    /// Chunks that were left behind are tried again only after a change, so that disks can sleep.
    pub(super) fn note_commit(&mut self) {
        if !self.pause.is_zero() {
            self.run_within(self.pause.max(self.rest));
        }
    }

    /// For a run that is due and cannot be had now.
    pub(super) fn postpone(&mut self) {
        self.due = self.due.map(|due| due.max(Instant::now() + FIRST_PAUSE));
    }

    pub(super) fn cancel(&mut self) {
        (self.due, self.pause) = (None, Duration::ZERO);
    }

    /// `wasted` is the time of a run that moved nothing.
    pub(super) fn note_run(&mut self, wasted: Duration, left_behind: usize) {
        (self.due, self.last_run, self.rest) = (None, Instant::now(), wasted * 10);
        self.pause = match left_behind {
            0 => Duration::ZERO,
            _ => (self.pause * 2).clamp(FIRST_PAUSE, LONGEST_PAUSE),
        };
        // They may have stayed for the sake of writers who are done by then.
        if left_behind > 0 && !self.births.is_empty() {
            self.run_within(self.pause.min(BURST_MEMORY));
        }
    }

    pub(super) fn note_data_chunk(&mut self, length: u64) {
        self.forget_old_births();
        let at = Instant::now();
        self.births.push(Birth { at, length });
    }

    fn forget_old_births(&mut self) {
        let old = self
            .births
            .partition_point(|birth| birth.at.elapsed() > BURST_MEMORY);
        self.births.drain(..old);
    }

    /// Twice the largest recent burst. Its last chunk does not count, as it may be nearly empty.
    pub(super) fn writers_demand(&mut self) -> u64 {
        self.forget_old_births();
        let (mut first, mut sum, mut largest) = (0, 0, 0);
        for birth in &self.births {
            while birth.at - self.births[first].at > BURST {
                sum -= self.births[first].length;
                first += 1;
            }
            largest = sum.max(largest);
            sum += birth.length;
        }
        2 * largest
    }
}

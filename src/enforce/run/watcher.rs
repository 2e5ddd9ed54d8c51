//! A watcher: one thread for each filesystem, and a handle that the caller steps.

use super::start::{needs_enforcing, no_policy};
use super::watch_channel::{Channel, Order};
use super::watch_loop::WatchLoop;
use crate::enforce::watch_event::{EventKind, WatchOptions, WatchStep};
use crate::error::ensure;
use crate::mount::{Mount, MountTable, mounted};
use crate::{Error, ErrorKind, Result};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

const BETWEEN_STEPS: Duration = Duration::from_millis(250);
const BETWEEN_LAST_STEPS: Duration = Duration::from_millis(20);

struct Worker {
    channel: Arc<Channel>,
    thread: JoinHandle<()>,
}

/// Holds the policies of mounted filesystems as data is written. docs/watching.md tells how.
///
/// It works in threads of its own, so a step never waits for a disk. It holds no mount busy while
/// it is idle. Dropping it gives the sizes back, unless another program's balance is in the way;
/// to wait for that, call [`Self::stop`] and go on stepping.
pub struct Watcher {
    options: WatchOptions,
    takes_all: bool,
    is_stopping: bool,
    table: MountTable,
    workers: Vec<Worker>,
    /// Those that could not be watched, which is told once.
    refused: Vec<Arc<Channel>>,
}

impl Watcher {
    fn new(options: WatchOptions) -> Result<Self> {
        let percent = options.max_hidden_percent;
        ensure!(
            percent < 100,
            Invalid,
            "a fence can hide 0 to 99% of the room, not {percent}%"
        );
        Ok(Self {
            options,
            takes_all: false,
            is_stopping: false,
            table: MountTable::open()?,
            workers: Vec::new(),
            refused: Vec::new(),
        })
    }

    /// Watches one filesystem until it is unmounted. This needs root.
    ///
    /// It refuses one that has no policy, or a watcher already. Drop `mount`, or it stays busy.
    pub fn of(mount: &Mount, options: WatchOptions) -> Result<Self> {
        let mut watcher = Self::new(options)?;
        if !needs_enforcing(&mount.layout()?) {
            return Err(no_policy(mount));
        }
        watcher.take_up(mount, Channel::new(mount))?;
        Ok(watcher)
    }

    /// Watches every filesystem that is mounted now or later, while it has a policy. This needs root.
    pub fn of_all(options: WatchOptions) -> Result<Self> {
        if !nix::unistd::geteuid().is_root() {
            return Err(Error::new(
                ErrorKind::Os(libc::EPERM),
                "watching needs root",
            ));
        }
        let mut watcher = Self::new(options)?;
        watcher.takes_all = true;
        watcher.take_up_new_mounts();
        Ok(watcher)
    }

    fn take_up(&mut self, mount: &Mount, channel: Arc<Channel>) -> Result<()> {
        let watch = WatchLoop::new(mount, self.options, channel.clone())?;
        let thread = crate::own_thread().spawn(move || watch.run())?;
        self.workers.push(Worker { channel, thread });
        Ok(())
    }

    fn take_up_new_mounts(&mut self) {
        let is_watched =
            |workers: &[Worker], fsid: &_| workers.iter().any(|one| one.channel.fsid == *fsid);
        // Opening a mount keeps it busy for a moment, so that is done only for a reason.
        if MountTable::count_filesystems() == self.workers.len() {
            return;
        }
        for mount in mounted().unwrap_or_default() {
            if is_watched(&self.workers, &mount.fsid()) {
                continue;
            }
            let channel = Channel::new(&mount);
            if let Err(cause) = self.take_up(&mount, channel.clone()) {
                if self.refused.iter().all(|known| known.fsid != channel.fsid) {
                    channel.tell(channel.event(EventKind::Failed, cause.to_string()));
                    self.refused.push(channel);
                }
            }
        }
    }

    /// Collects what has happened, and takes up new mounts.
    pub fn step(&mut self) -> WatchStep {
        let mut step = WatchStep::default();
        let before = self.workers.len();
        self.workers.retain(|Worker { channel, thread }| {
            let has_ended = thread.is_finished();
            step.events.extend(channel.take_events());
            step.silent_for = step.silent_for.max(channel.silent_for());
            !has_ended
        });
        if self.table.has_changed() || self.workers.len() < before {
            self.workers
                .iter()
                .for_each(|one| one.channel.note_new_mounts());
            if self.takes_all && !self.is_stopping {
                self.take_up_new_mounts();
            }
        }
        step.events.extend(
            self.refused
                .iter()
                .flat_map(|channel| channel.take_events()),
        );
        let goes_on = !self.workers.is_empty() || self.takes_all && !self.is_stopping;
        let pause = if self.is_stopping {
            BETWEEN_LAST_STEPS
        } else {
            BETWEEN_STEPS
        };
        step.next_in = goes_on.then_some(pause);
        step
    }

    /// Asks it to give the sizes back and end. If another program's balance, replace or removal is
    /// in the way, it waits for that; a second call ends the wait.
    pub fn stop(&mut self) {
        let again = std::mem::replace(&mut self.is_stopping, true);
        let order = if again { Order::GiveUp } else { Order::Stop };
        self.workers.iter().for_each(|one| one.channel.give(order));
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.workers
            .iter()
            .for_each(|one| one.channel.give(Order::GiveUp));
        for worker in self.workers.drain(..) {
            // A thread that panicked has told of it, and has given the sizes back.
            let _ = worker.thread.join();
        }
    }
}

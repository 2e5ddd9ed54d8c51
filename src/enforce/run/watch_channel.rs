//! What passes between a watcher's handle and the thread for one filesystem.

use crate::enforce::report::{Move, Stuck};
use crate::enforce::watch_event::{Event, EventKind};
use crate::format::{Resize, Uuid};
use crate::lock;
use crate::mount::Mount;
use crate::shell::quoted;
use crate::units::Size;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Watch,
    /// Give the sizes back, however long that has to wait.
    Stop,
    /// Give them back if that is possible now.
    GiveUp,
}

struct Shared {
    order: Order,
    has_new_mounts: bool,
    last_sign: Instant,
    events: Vec<Event>,
}

pub(super) struct Channel {
    pub(super) fsid: Uuid,
    pub(super) path: PathBuf,
    shared: Mutex<Shared>,
}

impl Channel {
    pub(super) fn new(mount: &Mount) -> Arc<Self> {
        let path = mount.path();
        Arc::new(Self {
            fsid: mount.fsid(),
            path: std::path::absolute(path).unwrap_or_else(|_| path.into()),
            shared: Mutex::new(Shared {
                order: Order::Watch,
                has_new_mounts: false,
                last_sign: Instant::now(),
                events: Vec::new(),
            }),
        })
    }

    pub(super) fn give(&self, order: Order) {
        lock(&self.shared).order = order;
    }

    /// Asking is the thread's sign of life.
    pub(super) fn order(&self) -> Order {
        let mut shared = lock(&self.shared);
        shared.last_sign = Instant::now();
        shared.order
    }

    pub(super) fn silent_for(&self) -> Duration {
        lock(&self.shared).last_sign.elapsed()
    }

    pub(super) fn note_new_mounts(&self) {
        lock(&self.shared).has_new_mounts = true;
    }

    pub(super) fn take_new_mounts(&self) -> bool {
        std::mem::take(&mut lock(&self.shared).has_new_mounts)
    }

    pub(super) fn take_events(&self) -> Vec<Event> {
        std::mem::take(&mut lock(&self.shared).events)
    }

    pub(super) fn tell(&self, event: Event) {
        lock(&self.shared).events.push(event);
    }

    /// The message names the filesystem, unless it does already.
    pub(super) fn event(&self, kind: EventKind, message: String) -> Event {
        let prefix = format!("{}: ", self.path.display());
        Event {
            kind,
            fsid: self.fsid,
            mount: self.path.clone(),
            message: if message.starts_with(&prefix) {
                message
            } else {
                prefix + &message
            },
            moved: None,
            obstacle: None,
            left_small: Vec::new(),
        }
    }

    pub(super) fn moved(&self, moved: &Move) -> Event {
        let chunk = &moved.chunk;
        let message = format!(
            "moved {} chunk {} with {} ({})",
            chunk.kind,
            chunk.logical,
            Size(chunk.used),
            chunk.cause.name()
        );
        Event {
            moved: Some(moved.clone()),
            ..self.event(EventKind::Moved, message)
        }
    }

    pub(super) fn stuck(&self, Stuck { chunk, reason }: &Stuck) -> Event {
        let message = format!(
            "cannot move {} chunk {} ({}), and will try again: {}",
            chunk.kind,
            chunk.logical,
            chunk.cause.name(),
            reason.message
        );
        Event {
            obstacle: Some(reason.obstacle),
            ..self.event(EventKind::Stuck, message)
        }
    }

    pub(super) fn held_up(&self) -> Event {
        let message = "the fence cannot be lifted while this balance, replace or removal lasts, and neither data nor \
                       metadata can get what it hides; if that fails for want of room, stop the watcher and repeat that";
        self.event(EventKind::Waiting, message.into())
    }

    pub(super) fn out_of_reach(&self) -> Event {
        let message = "it is still in use, but is not mounted here any more, so the fence stays as it is; mount it again";
        self.event(EventKind::Failed, message.into())
    }

    pub(super) fn resized(&self, was: &Resize, size: u64) -> Event {
        let message = format!(
            "device {} has {} now, not {}; a relative resize counts from the fenced size, so if that was not \
             meant, run: btrfs filesystem resize --enqueue {0}:{} {}",
            was.devid,
            Size(size),
            Size(was.before),
            was.before,
            quoted(&self.path)
        );
        self.event(EventKind::Resized, message)
    }

    /// The last event: what happened, and the sizes that the devices are left with.
    pub(super) fn ended(&self, kind: EventKind, what: &str, left_small: Vec<Resize>) -> Event {
        let mut message = what.to_owned();
        for Resize {
            devid,
            before,
            after,
            ..
        } in &left_small
        {
            message += &format!(
                "; device {devid} stays at {} of its {}",
                Size(*after),
                Size(*before)
            );
        }
        if !left_small.is_empty() {
            message += "; on a mounted filesystem, the next watcher or `btrfs-zoned enforce --write \
                        --restore-sizes` gives the sizes back";
        }
        Event {
            left_small,
            ..self.event(kind, message)
        }
    }
}

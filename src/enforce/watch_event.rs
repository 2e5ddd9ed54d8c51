//! What a watcher is asked to do, and what it tells.

use super::report::{Move, Obstacle};
use crate::format::{Resize, Uuid};
use std::path::PathBuf;
use std::time::Duration;

/// The bounds of a watcher.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WatchOptions {
    /// The most that a standing fence may hide, of the room that the policy has left: 0 to 99.
    pub max_hidden_percent: u32,
    /// As [`Options::compact`](super::Options::compact).
    pub compact: bool,
}

impl Default for WatchOptions {
    fn default() -> Self {
        Self {
            max_hidden_percent: 20,
            compact: false,
        }
    }
}

/// What has happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// A chunk was moved.
    Moved = 1,
    /// Chunks should move and cannot.
    Stuck = 2,
    /// The fence cannot steer new data.
    Limited = 3,
    /// Something failed, or the filesystem cannot be steered as it is. The watcher tries again.
    Failed = 4,
    /// Another program's balance, replace or removal keeps the fence as it is, for long or at the end.
    Waiting = 5,
    /// The filesystem was unmounted, and is watched no more.
    Unmounted = 6,
    /// The watcher has ended without giving the sizes back.
    LeftSmall = 7,
    /// A fenced device was given a size below its full one, and that is its full size now.
    Resized = 8,
}

impl EventKind {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Moved => "moved",
            Self::Stuck => "stuck",
            Self::Limited => "limited",
            Self::Failed => "failed",
            Self::Waiting => "waiting",
            Self::Unmounted => "unmounted",
            Self::LeftSmall => "left_small",
            Self::Resized => "resized",
        }
    }
}

/// One line of a watcher's log. What goes on being wrong is told once.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// What has happened.
    pub kind: EventKind,
    /// The filesystem's UUID.
    pub fsid: Uuid,
    /// A folder in it.
    pub mount: PathBuf,
    /// The same in words, with what would help.
    pub message: String,
    /// For [`EventKind::Moved`], the move.
    pub moved: Option<Move>,
    /// For [`EventKind::Stuck`], what is in the way.
    pub obstacle: Option<Obstacle>,
    /// For [`EventKind::Unmounted`] and [`EventKind::LeftSmall`], the devices that stay small.
    pub left_small: Vec<Resize>,
}

/// What [`Watcher::step`](super::Watcher::step) tells.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WatchStep {
    /// What has happened since the last step.
    pub events: Vec<Event>,
    /// How soon to take the next step. `None` once the watcher has ended.
    pub next_in: Option<Duration>,
    /// How long the slowest of its threads has given no sign of life. One kernel call can take minutes.
    pub silent_for: Duration,
}

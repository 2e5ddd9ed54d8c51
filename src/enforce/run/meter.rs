//! Telling the caller how far a run has come, and hearing whether to stop.

use crate::Result;
use crate::device::Progress;
use crate::enforce::report::Move;
use crate::error::ensure;

pub(super) struct Meter<'a> {
    progress: Progress<'a>,
    /// Live bytes.
    pub(super) moved: u64,
    pub(super) expected: u64,
    pub(super) cancelled: bool,
    pub(super) on_move: Option<&'a mut dyn FnMut(&Move)>,
}

impl<'a> Meter<'a> {
    pub(super) fn new(progress: Progress<'a>, expected: u64) -> Self {
        Self {
            progress,
            moved: 0,
            expected,
            cancelled: false,
            on_move: None,
        }
    }

    pub(super) fn count(&mut self, done: &Move) {
        self.moved += done.chunk.used;
        if let Some(on_move) = &mut self.on_move {
            on_move(done);
        }
    }

    pub(super) fn go_on(&mut self) -> bool {
        let total = self.expected.max(self.moved);
        self.cancelled = self.cancelled || (self.progress)(self.moved, total).is_break();
        !self.cancelled
    }

    /// Asks anew, even after a stop: whoever stopped the moves may still want the sizes back.
    pub(super) fn keeps_waiting(&mut self) -> bool {
        let total = self.expected.max(self.moved);
        let stops = (self.progress)(self.moved, total).is_break();
        self.cancelled |= stops;
        !stops
    }

    pub(super) fn check(&mut self) -> Result<()> {
        ensure!(self.go_on(), Cancelled, "cancelled");
        Ok(())
    }
}

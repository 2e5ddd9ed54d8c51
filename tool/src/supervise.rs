//! Running `enforce`, `reclaim` or `spread` with a progress bar, and minding signals meanwhile.

use crate::job_control::{DeferredSuspension, is_ignored, is_stderr_stalled};
use crate::moves::Switches;
use crate::progress::Progress;
use crate::status::warn;
use btrfs_zoned::device;
use btrfs_zoned::enforce::Report;
use btrfs_zoned::mount::Mount;
use btrfs_zoned::repair::Repair;
use btrfs_zoned::{ErrorKind, Result};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

const BETWEEN_LOOKS: Duration = Duration::from_millis(200);
/// One queued balance may follow another, so a short gap does not end a wait.
const LONGEST_GAP: Duration = Duration::from_secs(1);

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// Whether a signal has come since the last call.
pub fn take_interrupt() -> bool {
    INTERRUPTED.swap(false, Ordering::Relaxed)
}

/// From now on, the signals that would end the process only ask it to stop.
pub fn catch_signals() -> Result<()> {
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT] {
        if signal != SIGHUP || !is_ignored(signal) {
            signal_hook::flag::register(signal, INTERRUPTED.clone())?;
        }
    }
    Ok(())
}

/// Runs `work`. A signal asks it to stop, so that it gives the sizes back.
///
/// So does Ctrl-Z, and after `fg` it runs again. Its first argument is what is done by then.
pub fn run_moves(
    mount: &Mount,
    switches: Switches,
    work: impl Fn(&Report, Repair, device::Progress) -> Result<Report>,
) -> Result<Report> {
    let mut done = Report::default();
    if !switches.write {
        return work(&done, Repair::DryRun, &mut device::no_progress);
    }
    catch_signals()?;
    loop {
        let mut supervisor = Supervisor::new(mount);
        let outcome = work(&done, Repair::Write, &mut |moved, total| {
            supervisor.update(moved, total)
        });
        let was_suspended = supervisor.suspends;
        drop(supervisor);
        done = done.followed_by(as_report(outcome)?);
        if !(done.cancelled && was_suspended) || is_interrupted() {
            return Ok(done);
        }
    }
}

/// A run that is stopped before it has a plan has done nothing.
fn as_report(outcome: Result<Report>) -> Result<Report> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Cancelled => {
            let mut report = Report::default();
            report.cancelled = true;
            Ok(report)
        }
        other => other,
    }
}

/// The progress callback of one call.
struct Supervisor<'a> {
    mount: &'a Mount,
    // Fields are dropped in order, so the bar is gone before the process stands still.
    bar: Progress,
    suspension: DeferredSuspension,
    suspends: bool,
    last_look: Instant,
    last_wait: Option<Instant>,
    told: String,
}

impl<'a> Supervisor<'a> {
    fn new(mount: &'a Mount) -> Self {
        Self {
            mount,
            bar: Progress::with_estimate("Moving"),
            suspension: DeferredSuspension::begin(),
            suspends: false,
            last_look: Instant::now(),
            last_wait: None,
            told: String::new(),
        }
    }

    fn update(&mut self, moved: u64, total: u64) -> ControlFlow<()> {
        if self.last_look.elapsed() >= BETWEEN_LOOKS {
            self.look();
        }
        self.suspends |= self.suspension.is_due();
        // Ctrl-Z must not end a wait: the devices would stay small until `fg`.
        let is_waiting = self.last_wait.is_some_and(|at| at.elapsed() < LONGEST_GAP);
        if is_interrupted() || (self.suspends && !is_waiting) {
            return ControlFlow::Break(());
        }
        // The fence would stand for as long as the terminal does.
        if is_stderr_stalled() {
            return ControlFlow::Continue(());
        }
        self.bar.update(moved, total)
    }

    /// Says why the run waits, if it does.
    fn look(&mut self) {
        self.last_look = Instant::now();
        let Ok(Some(operation)) = self.mount.sizes_wait_for() else {
            return;
        };
        self.last_wait = Some(self.last_look);
        let ctrl_z = if self.suspends {
            "; Ctrl-Z takes effect after that"
        } else {
            ""
        };
        let message = format!(
            "{}: waiting to give the devices their sizes back, as the kernel is busy with them \
             ({operation}); let that finish, or cancel it{ctrl_z}",
            self.mount
        );
        if message != self.told && !is_stderr_stalled() {
            self.bar.aside(|| warn(&message));
            self.told = message;
        }
    }
}

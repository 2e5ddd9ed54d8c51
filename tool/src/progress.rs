//! A progress bar on stderr, for work that turns out to be long. It shows only on a terminal.

use indicatif::{ProgressBar, ProgressStyle};
use std::cell::OnceCell;
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// Shorter work is over before anyone could read of it.
const QUIET_START: Duration = Duration::from_millis(300);

const TICK: Duration = Duration::from_millis(100);

/// Shows a spinner during `work`, which prints nothing and cannot tell how far it has come.
pub fn during<T>(title: &'static str, work: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    let (working, ended) = mpsc::channel::<()>();
    let spin = move || {
        let goes_on = |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        if goes_on(QUIET_START) {
            let spinner = ProgressBar::new_spinner().with_message(title);
            while goes_on(TICK) {
                spinner.tick();
            }
            spinner.finish_and_clear();
        }
    };
    let spinner = std::thread::Builder::new().spawn(spin);
    let result = work();
    drop(working);
    // The work is done whether or not its spinner could run.
    let _ = spinner.map(std::thread::JoinHandle::join);
    result
}

/// Dropping it clears the bar.
pub struct Progress {
    title: String,
    figures: &'static str,
    started: Instant,
    bar: OnceCell<ProgressBar>,
}

impl Progress {
    fn new(title: &str, figures: &'static str) -> Self {
        Self {
            title: title.to_owned(),
            figures,
            started: Instant::now(),
            bar: OnceCell::new(),
        }
    }

    pub fn of_bytes(title: &str) -> Self {
        Self::new(title, "{binary_bytes} of {binary_total_bytes}")
    }

    /// For bytes that move at a steady pace.
    pub fn with_estimate(title: &str) -> Self {
        Self::new(title, "{binary_bytes} of {binary_total_bytes}, {eta} left")
    }

    pub fn of_items(title: &str) -> Self {
        Self::new(title, "{pos} of {len}")
    }

    /// Fits the library's callbacks: `&mut |done, total| progress.update(done, total)`.
    pub fn update(&self, done: u64, total: u64) -> ControlFlow<()> {
        if self.started.elapsed() >= QUIET_START {
            let bar = self.bar.get_or_init(|| {
                let template = format!("{{msg}} [{{wide_bar}}] {}", self.figures);
                let style = ProgressStyle::with_template(&template);
                let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
                ProgressBar::new(total)
                    .with_style(style.progress_chars("=> "))
                    .with_message(self.title.clone())
            });
            bar.set_length(total);
            bar.set_position(done);
        }
        ControlFlow::Continue(())
    }

    /// Takes the bar away while `print` runs.
    pub fn aside(&self, print: impl FnOnce()) {
        match self.bar.get() {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = self.bar.get() {
            bar.finish_and_clear();
        }
    }
}

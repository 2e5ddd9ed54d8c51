//! A progress bar on stderr, for work that turns out to be long. It shows only on a terminal.

use indicatif::{ProgressBar, ProgressStyle};
use std::cell::OnceCell;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

/// Shorter work is over before anyone could read of it.
const QUIET_START: Duration = Duration::from_millis(300);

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

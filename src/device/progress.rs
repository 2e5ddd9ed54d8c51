//! Telling a caller how far long work has come, and letting it cancel.

use super::Device;
use crate::Result;
use crate::error::ensure;
use std::ops::ControlFlow;

/// Hears the bytes done and the bytes in all; may break to cancel.
pub type Progress<'a> = &'a mut dyn FnMut(u64, u64) -> ControlFlow<()>;

/// A [`Progress`] that does nothing: pass `&mut no_progress`.
pub fn no_progress(_done: u64, _total: u64) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

pub(crate) fn report_progress(
    device: &Device,
    progress: Progress,
    done: u64,
    total: u64,
) -> Result<()> {
    ensure!(
        progress(done, total).is_continue(),
        Cancelled,
        "{device}: cancelled"
    );
    Ok(())
}

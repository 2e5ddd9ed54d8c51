//! The older entries of a ring.

use super::plain_copy::glance;
use super::slot_scan::{Entry, Scanner};
use super::zone_order::order;
use crate::Result;
use crate::device::{Device, Progress};
use crate::format::Mirror;
use std::ops::ControlFlow;

/// Visits a mirror's slots, newest first, until the visitor breaks. It works in every ring state.
///
/// Slots of nothing but zeros, as a finished zone has them, are left out.
pub fn history(
    device: &Device,
    mirror: Mirror,
    progress: Progress,
    mut visit: impl FnMut(&Entry) -> ControlFlow<()>,
) -> Result<()> {
    let pair = glance(device, mirror)?;
    let mut scanner = Scanner::new(progress);
    let newer = order(&pair, &mut scanner)?.newer;
    let mut unless_blank = |entry: &Entry| {
        if entry.is_blank() {
            ControlFlow::Continue(())
        } else {
            visit(entry)
        }
    };
    scanner.scan_ring(&pair, newer, &mut unless_blank).map(drop)
}

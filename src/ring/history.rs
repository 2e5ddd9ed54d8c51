//! The older entries of a ring.

use super::copy::glance;
use super::order::order;
use super::scan::{Entry, Scanner};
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
    let site = glance(device, mirror)?;
    let mut scanner = Scanner::new(progress);
    let newer = order(&site, &mut scanner)?.newer;
    let mut unless_blank = |entry: &Entry| match entry.is_blank() {
        true => ControlFlow::Continue(()),
        false => visit(entry),
    };
    scanner.scan_ring(&site, newer, &mut unless_blank).map(drop)
}

//! Resetting, finishing, opening and closing ranges of zones.

use super::progress::{Progress, no_progress, report_progress};
use super::{Condition, Device, Zone, ZoneOp};
use crate::error::{ensure, error};
use crate::{Error, Result};
use std::ops::Range;

/// What to do about read-only and offline zones in a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeadZones {
    /// Fail before anything is changed.
    Refuse,
    /// Leave them out.
    Skip,
}

/// Whether `op` would change the zone. Drives differ on the others, so they are never asked.
fn changes(op: ZoneOp, zone: &Zone) -> bool {
    use Condition::{Closed, Empty, ExplicitOpen, Full};
    zone.sequential
        && !zone.condition.is_dead()
        && match op {
            ZoneOp::Reset => zone.condition != Empty,
            ZoneOp::Finish => zone.condition != Full,
            ZoneOp::Open => !matches!(zone.condition, ExplicitOpen | Full),
            ZoneOp::Close => !matches!(zone.condition, Closed | Empty | Full),
        }
}

impl Device {
    /// Applies `op` to the whole zones in `bytes`, with one command for each contiguous run.
    ///
    /// Conventional zones, and zones that `op` would not change, are left out.
    pub fn manage_zones(
        &self,
        op: ZoneOp,
        bytes: Range<u64>,
        dead: DeadZones,
        progress: Progress,
    ) -> Result<()> {
        self.check_writable()?;
        let geometry = self.geometry();
        let zones = self.whole_zones(bytes)?;
        let mut runs: Vec<Range<u64>> = Vec::new();
        let mut refused: Option<Error> = None;
        self.visit_zones(zones, |zone| {
            let index = zone.start / geometry.zone_size;
            if zone.condition.is_dead() && dead == DeadZones::Refuse {
                let (verb, condition) = (op.verb(), zone.condition);
                refused.get_or_insert_with(|| {
                    error!(IO, "{self}: cannot {verb} zone {index}: it is {condition}")
                });
            } else if changes(op, &zone) {
                match runs.last_mut() {
                    Some(run) if run.end == index => run.end += 1,
                    _ => runs.push(index..index + 1),
                }
            }
        })?;
        refused.map_or(Ok(()), Err)?;
        let size = |run: &Range<u64>| {
            let bytes = geometry.bytes_of(run.clone());
            bytes.end - bytes.start
        };
        let (mut done, total) = (0, runs.iter().map(size).sum());
        for run in runs {
            report_progress(self, progress, done, total)?;
            done += size(&run);
            self.manage_run(op, run)?;
        }
        // Nothing is left to cancel.
        let _ = progress(done, total);
        Ok(())
    }

    /// Applies `op` to the zone that starts at `start`.
    pub fn manage_zone(&self, op: ZoneOp, start: u64) -> Result<()> {
        self.checked_range(start, 1)?;
        let end = (start + self.geometry().zone_size).min(self.geometry().size);
        self.manage_zones(op, start..end, DeadZones::Refuse, &mut no_progress)
    }

    /// One command, for zones whose state the caller knows.
    pub(crate) fn manage_run(&self, op: ZoneOp, zones: Range<u64>) -> Result<()> {
        self.forget(&self.geometry().bytes_of(zones.clone()));
        self.backend().manage(op, zones.clone()).map_err(|error| {
            let (verb, first, last) = (op.verb(), zones.start, zones.end - 1);
            if first == last {
                error.within(format_args!("{self}: cannot {verb} zone {first}"))
            } else {
                error.within(format_args!(
                    "{self}: cannot {verb} zones {first} to {last}"
                ))
            }
        })
    }

    /// Makes the zone at `start` of an emulated drive read-only or offline, for good.
    pub fn fail_zone(&self, start: u64, condition: Condition) -> Result<()> {
        self.check_writable()?;
        ensure!(
            condition.is_dead(),
            Invalid,
            "{self}: a zone fails as read-only or offline, not as {condition}"
        );
        let length = self.zone_at(start)?.length;
        let index = self.whole_zones(start..start + length)?.start;
        self.forget(&(start..start + length));
        let result = self.backend().fail_zone(index, condition);
        result.map_err(|error| error.within(self))
    }

    fn whole_zones(&self, bytes: Range<u64>) -> Result<Range<u64>> {
        let geometry = self.geometry();
        self.checked_range(bytes.start, bytes.end.wrapping_sub(bytes.start))?;
        let zones = geometry.zones_of(bytes.clone());
        ensure!(
            geometry.bytes_of(zones.clone()) == bytes,
            Invalid,
            "{self}: bytes {bytes:?} are not whole zones of {} bytes",
            geometry.zone_size
        );
        Ok(zones)
    }
}

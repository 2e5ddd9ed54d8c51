//! A whole run on a mounted filesystem.

use super::drive::Driver;
use super::live::{Live, Meter};
use super::observe::observe;
use super::pairing::Pairing;
use super::report::{Options, Report};
use super::situation::Situation;
use super::steward::{Steward, check_movable, record_of};
use super::strategy::{Outline, can_trim};
use super::survey::Goal;
use crate::Result;
use crate::device::Progress;
use crate::error::ensure;
use crate::format::{PolicyRecord, Resize, ResizePurpose};
use crate::mount::{Control, Mount};
use crate::repair::Repair;
use crate::units::Size;
use crate::volume::Layout;

/// A filesystem that has passed every check, with the sizes that an earlier run left small put right.
pub(super) struct Start {
    /// `None` in a dry run.
    pub(super) steward: Option<Steward>,
    pub(super) layout: Layout,
    pub(super) restored: Vec<Resize>,
    was_needed: bool,
}

impl Start {
    pub(super) fn new(mount: &Mount, repair: Repair) -> Result<Self> {
        let control = (repair == Repair::Write)
            .then(|| Control::take(mount))
            .transpose()?;
        let mut layout = mount.layout()?;
        check_movable(mount, &layout)?;
        let (record, was_needed) = (record_of(&layout)?, needs_enforcing(&layout));
        let Some(control) = control else {
            let restored = layout.resizes(ResizePurpose::Fence);
            for resize in &restored {
                let index = layout.index_of(resize.devid)?;
                layout.devices[index].item.total_bytes = resize.before;
            }
            return Ok(Self {
                steward: None,
                layout,
                restored,
                was_needed,
            });
        };
        let mut steward = Steward {
            control,
            record: record.clone(),
        };
        let restored = steward.restore(ResizePurpose::Fence)?;
        if steward.record != record {
            steward.control.commit()?;
            layout = mount.layout()?;
        }
        Ok(Self {
            steward: Some(steward),
            layout,
            restored,
            was_needed,
        })
    }

    /// Reads the live bytes, and refuses if metadata has less room than it `needs`.
    pub(super) fn situation(
        &self,
        mount: &Mount,
        needs: fn(&Situation) -> u64,
    ) -> Result<Situation> {
        let situation = observe(mount, &self.layout, None)?;
        let (has, needs) = (
            situation.headroom(&situation.placer.stock, false, None),
            needs(&situation),
        );
        ensure!(
            has >= needs,
            NoSpace,
            "{mount}: metadata has too little room: {} is left, and a move needs {}; delete files or \
             snapshots, or add a device",
            Size(has),
            Size(needs)
        );
        Ok(situation)
    }
}

/// Whether a run has any business with a filesystem: it has a policy, or may have, or an earlier
/// run was cut short on it.
pub fn needs_enforcing(layout: &Layout) -> bool {
    let unfinished = |record: &PolicyRecord| {
        record.moving.is_some() || !layout.resizes(ResizePurpose::Fence).is_empty()
    };
    layout.has_policy()
        || layout
            .record()
            .map_or(true, |record| record.is_some_and(unfinished))
}

/// Moves the chunks of a mounted filesystem to where its policy wants them, or says what it would
/// move. docs/enforcement.md tells how.
///
/// `progress` gets the bytes moved and the bytes expected, many times a second. If it asks to
/// stop, the report says so. However the call ends, the devices get their sizes back.
///
/// It refuses, with nothing changed, a filesystem that is read-only, degraded, being converted,
/// short of metadata, or busy with a balance, a replace or another run.
pub fn enforce(
    mount: &Mount,
    options: Options,
    repair: Repair,
    progress: Progress,
) -> Result<Report> {
    let mut start = Start::new(mount, repair)?;
    ensure!(
        start.was_needed,
        NotFound,
        "{mount}: it has no policy; give it one with `btrfs-zoned policy set`"
    );
    let outline = Outline::of(&start.layout)?;
    let trims = outline
        .pairing
        .as_ref()
        .map(|pairing| trims_due(pairing, &start.layout))
        .unwrap_or_default();
    let mut report = Report::default();
    if outline.settled && trims.is_empty() {
        outline.conclude(&mut report, outline.pairing.as_ref());
    } else {
        let situation = start.situation(mount, Situation::metadata_need)?;
        let (goal, expected) = outline.strategy(&situation, options)?;
        report = match &mut start.steward {
            Some(steward) => Report {
                compaction: expected.compaction,
                ..carry_out(
                    steward,
                    &outline,
                    situation,
                    goal,
                    Meter::new(progress, expected.moved_bytes()),
                )?
            },
            None => expected,
        };
    }
    report.trims = if report.pairs.is_empty() {
        Vec::new()
    } else {
        trims
    };
    report.restored = start.restored;
    Ok(report)
}

fn carry_out(
    steward: &mut Steward,
    outline: &Outline,
    mut situation: Situation,
    goal: Goal,
    meter: Meter,
) -> Result<Report> {
    let mut live = Live::new(steward, meter);
    let mut driver = Driver::new(&mut live, &mut situation, goal);
    driver.enforce()?;
    driver.drop_ballast()?;
    let Driver {
        mut report, goal, ..
    } = driver;
    live.meter.go_on();
    let pairing = goal
        .pairing
        .filter(|pairing| !report.cancelled && can_trim(&situation, pairing));
    pairing
        .iter()
        .try_for_each(|pairing| trim(steward, pairing))?;
    outline.conclude(&mut report, pairing.as_ref());
    steward.control.commit()?;
    Ok(report)
}

/// The devids that do not have the size that pairing needs, with that size.
fn trims_due(pairing: &Pairing, layout: &Layout) -> Vec<(u64, u64)> {
    let size_of = |devid: u64| {
        layout
            .index_of(devid)
            .map(|index| layout.devices()[index].item.total_bytes)
    };
    pairing
        .trims()
        .filter(|&(devid, size)| size_of(devid) != Ok(size))
        .collect()
}

fn trim(steward: &mut Steward, pairing: &Pairing) -> Result<()> {
    let mount = steward.control.mount.clone();
    if trims_due(pairing, &mount.layout()?).is_empty() {
        return Ok(());
    }
    steward.restore(ResizePurpose::Pairing)?;
    steward.shrink(
        &trims_due(pairing, &mount.layout()?),
        ResizePurpose::Pairing,
        None,
    )
}

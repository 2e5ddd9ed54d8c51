//! A reclaim that has a target instead of an amount, so that it can run from a timer.

use super::reclaim::reclaim;
use super::start::restore_sizes;
use crate::Result;
use crate::device::Progress;
use crate::enforce::report::{Report, Target};
use crate::error::ensure;
use crate::find::Filesystem;
use crate::format::ResizePurpose;
use crate::repair::Repair;
use crate::usage::Usage;
use crate::volume::Layout;

/// What is freed can go to metadata, or be written meanwhile, so a run may have to go on.
const MOST_ROUNDS: u32 = 4;

/// The figures of a filesystem that a target is about.
struct Gauge {
    has: u64,
    whole: u64,
    /// What a reclaim must free of data chunks for each thousand bytes that are lacking.
    freed_per_thousand: u64,
}

impl Gauge {
    fn read(filesystem: &Filesystem) -> Result<Self> {
        let layout = filesystem.mounted()?.layout()?;
        if layout.zone_size().is_some() {
            let usage = Usage::read(filesystem)?;
            let (kind, has) = (usage.data_kind(), usage.room(usage.data_kind())?);
            let taken = usage.groups().iter().filter(|group| group.kind == kind);
            let taken: u64 = taken.map(|group| group.capacity - group.space.free).sum();
            return Ok(Self {
                has,
                whole: has + taken,
                freed_per_thousand: 1000,
            });
        }
        let present = layout
            .devices()
            .iter()
            .filter(|device| !device.is_missing() && !device.is_seed);
        let hidden = layout
            .resizes(ResizePurpose::Fence)
            .into_iter()
            .map(|one| one.before - one.after)
            .sum();
        let (mut has, mut whole) = (hidden, hidden);
        for device in present {
            has += device
                .item
                .total_bytes
                .saturating_sub(device.item.bytes_used);
            whole += device.item.total_bytes;
        }
        Ok(Self {
            has,
            whole,
            freed_per_thousand: freed_per_thousand(&layout),
        })
    }
}

/// A chunk gives back all its stripes, but for those on a missing device. The least that any gives counts.
fn freed_per_thousand(layout: &Layout) -> u64 {
    let is_present = |devid: u64| {
        layout
            .index_of(devid)
            .is_ok_and(|at| !layout.devices()[at].is_missing())
    };
    let data = layout
        .chunks()
        .iter()
        .filter(|chunk| chunk.kind.holds_data());
    let ratios = data.map(|chunk| {
        let stripes = chunk
            .stripes
            .iter()
            .filter(|stripe| is_present(stripe.devid));
        (1000 * chunk.data_stripes() as u64).div_ceil(stripes.count().max(1) as u64)
    });
    ratios.max().unwrap_or(1000)
}

/// Reclaims until the target is unallocated on the devices, all copies counted; on zones, until so
/// much more data can be written. If that is so already, it does nothing, whatever else is going on.
///
/// [`Report::lacking`] tells what is still missing. All else is as for [`reclaim`].
pub fn reclaim_until(
    filesystem: &Filesystem,
    target: Target,
    repair: Repair,
    progress: Progress,
) -> Result<Report> {
    ensure!(
        !matches!(target, Target::Percent(101..)),
        Invalid,
        "a target cannot be more than 100%"
    );
    let mut all = Report::default();
    // What a dead run has hidden may be all that is lacking. A dry run only counts it.
    if repair == Repair::Write {
        all.restored = restore_sizes(filesystem.mounted()?, repair, progress)?;
    }
    for round in 0..=MOST_ROUNDS {
        let gauge = Gauge::read(filesystem)?;
        all.lacking = match target {
            Target::Bytes(bytes) => bytes,
            Target::Percent(percent) => gauge.whole / 100 * u64::from(percent),
        }
        .saturating_sub(gauge.has);
        if all.lacking == 0 || round == MOST_ROUNDS || all.cancelled {
            break;
        }
        let wanted = all
            .lacking
            .div_ceil(1000)
            .saturating_mul(gauge.freed_per_thousand);
        let last = reclaim(filesystem, wanted, repair, progress)?;
        let (freed, lacking) = (last.freed, all.lacking);
        all = all.followed_by(last);
        all.lacking =
            lacking.saturating_sub((freed / gauge.freed_per_thousand + 1).saturating_mul(1000));
        if freed == 0 {
            all.lacking = lacking;
        }
        if repair == Repair::DryRun || freed == 0 {
            break;
        }
    }
    Ok(all)
}

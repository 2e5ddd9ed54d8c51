//! Which of a ring's two zones is the newer, where the state does not tell.

use super::slot_scan::Scanner;
use super::state::{RingState, last_slot, latest_slot, newer_by_generation};
use super::zone_pair::ZonePair;
use crate::Result;
use crate::device::no_progress;
use crate::format::Superblock;
use std::ops::ControlFlow;

/// Which zone holds the newest entry.
#[derive(Clone, Copy)]
pub(super) struct ZoneOrder {
    pub(super) newer: usize,
    /// False when the zones hold different filesystems and nothing shows which came later.
    pub(super) certain: bool,
    /// Whether a zone had no valid entry to compare.
    by_default: bool,
}

impl ZoneOrder {
    fn certain(newer: usize) -> Self {
        Self {
            newer,
            certain: true,
            by_default: false,
        }
    }

    fn by_default(newer: usize) -> Self {
        Self {
            by_default: true,
            ..Self::certain(newer)
        }
    }
}

/// The kernel's choice between two full zones.
pub(super) fn kernel_choice(last: &[Superblock; 2]) -> usize {
    newer_by_generation(last.each_ref().map(Superblock::generation))
}

/// Whether the last slots are fit to be compared by generation alone.
pub(super) fn comparable(pair: &ZonePair, last: &[Superblock; 2]) -> bool {
    last.iter().all(|entry| pair.is_valid(entry)) && last[0].identity() == last[1].identity()
}

/// The zone that truly holds the newest entry.
pub(super) fn newer_zone(pair: &ZonePair) -> Result<usize> {
    let progress = &mut no_progress;
    let mut scanner = Scanner::new(progress);
    let order = order(pair, &mut scanner)?;
    match scanner.unreadable {
        // The zone that seems to hold nothing may hold the newest entry.
        Some(failure) if order.by_default => Err(failure),
        _ => Ok(order.newer),
    }
}

/// The true order of the zones in any state, from their contents if need be.
pub(super) fn order(pair: &ZonePair, scanner: &mut Scanner) -> Result<ZoneOrder> {
    if let Some(next) = pair.state().next_zone() {
        let in_second = latest_slot(&pair.zones, next).is_some_and(|at| at >= pair.zones[1].start);
        return Ok(ZoneOrder::certain(in_second.into()));
    }
    let both_full = pair.state() == RingState::BothFull;
    let last = both_full.then(|| pair.read_last_slots().ok()).flatten();
    if let Some(last) = last.as_ref().filter(|last| comparable(pair, last)) {
        return Ok(ZoneOrder::certain(kernel_choice(last)));
    }
    Ok(
        match [Span::of(pair, 0, scanner)?, Span::of(pair, 1, scanner)?] {
            [Some(first), Some(second)] => Span::compare([first, second]),
            [None, None] => ZoneOrder::by_default(last.as_ref().map_or(0, kernel_choice)),
            [_, second] => ZoneOrder::by_default(second.is_some().into()),
        },
    )
}

/// The valid entries at the two ends of a zone.
struct Span {
    head: Option<Superblock>,
    newest: Superblock,
    /// Whether writing stopped, or went wrong, before the last slot.
    unfinished: bool,
}

impl Span {
    fn of(pair: &ZonePair, zone: usize, scanner: &mut Scanner) -> Result<Option<Self>> {
        let found = scanner.scan_zone(pair, zone, &mut |entry| match entry.fault {
            None => ControlFlow::Break((entry.offset, entry.superblock.clone())),
            Some(_) => ControlFlow::Continue(()),
        })?;
        Ok(found.map(|(offset, newest)| {
            let head = pair.read_slot(pair.zones[zone].start).ok();
            Self {
                head: head.filter(|entry| pair.is_valid(entry)),
                newest,
                unfinished: offset != last_slot(&pair.zones[zone]),
            }
        }))
    }

    fn compare(spans: [Self; 2]) -> ZoneOrder {
        let certain = spans[0].newest.identity() == spans[1].newest.identity();
        // A zone that starts with the filesystem that the other ends with, and goes on to a new one.
        let continues = |zone: &usize| {
            let head = spans[*zone].head.as_ref().map(Superblock::identity);
            !certain && head == Some(spans[1 - zone].newest.identity())
        };
        if let Some(zone) = (0..2).find(continues) {
            return ZoneOrder::certain(zone);
        }
        let [first, second] = spans.map(|span| {
            let newest = span.newest.generation();
            let head = span.head.map_or(newest, |head| head.generation());
            (newest, head, span.unfinished)
        });
        ZoneOrder {
            newer: usize::from(first <= second),
            certain,
            by_default: false,
        }
    }
}

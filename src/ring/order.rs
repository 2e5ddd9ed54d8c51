//! Which of a ring's two zones is the newer, where the state does not tell.

use super::scan::Scanner;
use super::site::Site;
use super::state::{RingState, last_slot, latest_slot, newer_by_generation};
use crate::Result;
use crate::device::no_progress;
use crate::format::Superblock;
use std::ops::ControlFlow;

/// Which zone holds the newest entry.
#[derive(Clone, Copy)]
pub(super) struct Order {
    pub(super) newer: usize,
    /// False when the zones hold different filesystems and nothing shows which came later.
    pub(super) certain: bool,
    /// Whether a zone had no valid entry to compare.
    by_default: bool,
}

impl Order {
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
pub(super) fn comparable(site: &Site, last: &[Superblock; 2]) -> bool {
    last.iter().all(|entry| site.is_valid(entry)) && last[0].identity() == last[1].identity()
}

/// The zone that truly holds the newest entry.
pub(super) fn newer_zone(site: &Site) -> Result<usize> {
    let progress = &mut no_progress;
    let mut scanner = Scanner::new(progress);
    let order = order(site, &mut scanner)?;
    match scanner.unreadable {
        // The zone that seems to hold nothing may hold the newest entry.
        Some(failure) if order.by_default => Err(failure),
        _ => Ok(order.newer),
    }
}

/// The true order of the zones in any state, from their contents if need be.
pub(super) fn order(site: &Site, scanner: &mut Scanner) -> Result<Order> {
    if let Some(next) = site.state().next_zone() {
        let in_second = latest_slot(&site.zones, next).is_some_and(|at| at >= site.zones[1].start);
        return Ok(Order::certain(in_second.into()));
    }
    let both_full = site.state() == RingState::BothFull;
    let last = both_full.then(|| site.read_last_slots().ok()).flatten();
    if let Some(last) = last.as_ref().filter(|last| comparable(site, last)) {
        return Ok(Order::certain(kernel_choice(last)));
    }
    Ok(
        match [Span::of(site, 0, scanner)?, Span::of(site, 1, scanner)?] {
            [Some(first), Some(second)] => Span::compare([first, second]),
            [None, None] => Order::by_default(last.as_ref().map_or(0, kernel_choice)),
            [_, second] => Order::by_default(second.is_some().into()),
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
    fn of(site: &Site, zone: usize, scanner: &mut Scanner) -> Result<Option<Self>> {
        let found = scanner.scan_zone(site, zone, &mut |entry| match entry.fault {
            None => ControlFlow::Break((entry.offset, entry.superblock.clone())),
            Some(_) => ControlFlow::Continue(()),
        })?;
        Ok(found.map(|(offset, newest)| {
            let head = site.read_slot(site.zones[zone].start).ok();
            Self {
                head: head.filter(|entry| site.is_valid(entry)),
                newest,
                unfinished: offset != last_slot(&site.zones[zone]),
            }
        }))
    }

    fn compare(spans: [Self; 2]) -> Order {
        let certain = spans[0].newest.identity() == spans[1].newest.identity();
        // A zone that starts with the filesystem that the other ends with, and goes on to a new one.
        let continues = |zone: &usize| {
            let head = spans[*zone].head.as_ref().map(Superblock::identity);
            !certain && head == Some(spans[1 - zone].newest.identity())
        };
        if let Some(zone) = (0..2).find(continues) {
            return Order::certain(zone);
        }
        let [first, second] = spans.map(|span| {
            let newest = span.newest.generation();
            let head = span.head.map_or(newest, |head| head.generation());
            (newest, head, span.unfinished)
        });
        Order {
            newer: usize::from(first <= second),
            certain,
            by_default: false,
        }
    }
}

//! Which zones may take appends that go past the kernel.
//!
//! Since Linux 6.10 the block layer remembers the pointer of a zone that it has written to, and
//! refuses a write elsewhere. Nothing harmless makes it ask the drive again. So only a zone that
//! it has never seen written may bypass it: one that has had native appends alone since it was empty.

use std::collections::BTreeMap;
use std::ops::Range;

/// The way that appends to a zone take.
enum Route {
    Kernel,
    Native(AppendedBytes),
}

/// The bytes that native appends have put in a zone.
#[derive(Default)]
struct AppendedBytes {
    landed: u64,
    in_flight: u64,
    /// After a flush others may write to the zone, so its pointer must be compared with these.
    needs_comparing: bool,
}

/// Zones are named by their number.
#[derive(Default)]
pub(super) struct Bypassed {
    routes: BTreeMap<u64, Route>,
    /// Whether the page cache may hold what was there before an append.
    page_cache: bool,
}

impl Bypassed {
    /// Whether the zone takes native appends; `None` if that depends on its pointer.
    pub(super) fn is_native(&self, zone: u64) -> Option<bool> {
        match self.routes.get(&zone)? {
            Route::Kernel => Some(false),
            Route::Native(tally) => (!tally.needs_comparing).then_some(true),
        }
    }

    /// Settles that, for a zone which holds `written` bytes now.
    pub(super) fn choose_route(&mut self, zone: u64, written: u64) -> bool {
        let is_all_ours = |tally: &AppendedBytes| {
            (tally.landed..=tally.landed + tally.in_flight).contains(&written)
        };
        let route = match self.routes.remove(&zone) {
            Some(Route::Native(tally)) if is_all_ours(&tally) => Route::Native(AppendedBytes {
                needs_comparing: false,
                ..tally
            }),
            _ if written == 0 => Route::Native(AppendedBytes::default()),
            _ => Route::Kernel,
        };
        let is_native = matches!(route, Route::Native(_));
        self.routes.insert(zone, route);
        is_native
    }

    pub(super) fn before_append(&mut self, zone: u64, length: u64) {
        if let Some(Route::Native(tally)) = self.routes.get_mut(&zone) {
            tally.in_flight += length;
        }
    }

    /// `landed` is all of `length`, or 0 if the append failed.
    pub(super) fn after_append(&mut self, zone: u64, length: u64, landed: u64) {
        self.page_cache = true;
        if let Some(Route::Native(tally)) = self.routes.get_mut(&zone) {
            tally.in_flight = tally.in_flight.saturating_sub(length);
            tally.landed += landed;
        }
    }

    /// Even a write that fails makes the kernel remember the zone.
    pub(super) fn before_write(&mut self, zone: u64) {
        if let Some(route) = self.routes.get_mut(&zone) {
            *route = Route::Kernel;
        }
    }

    /// For zones that were reset or finished.
    pub(super) fn forget(&mut self, zones: Range<u64>) {
        while let Some((&zone, _)) = self.routes.range(zones.clone()).next() {
            self.routes.remove(&zone);
        }
    }

    /// From now on other descriptors may write. Returns whether the page cache must be dropped.
    pub(super) fn hand_over(&mut self) -> bool {
        self.routes.retain(|_, route| match route {
            Route::Kernel => false,
            Route::Native(tally) => {
                tally.needs_comparing = true;
                true
            }
        });
        std::mem::take(&mut self.page_cache)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zone_is_native_only_while_the_kernel_has_seen_no_write_to_it() {
        let mut zones = Bypassed::default();
        assert!(!zones.choose_route(1, 4096));
        for zone in 2..5 {
            assert!(zones.choose_route(zone, 0));
            zones.before_append(zone, 4096);
            zones.after_append(zone, 4096, 4096);
        }
        zones.before_write(2);
        assert_eq!(zones.is_native(2), Some(false));
        zones.before_append(3, 512);
        assert!(zones.hand_over());
        assert_eq!(zones.is_native(3), None);
        assert!(zones.choose_route(3, 4096 + 512));
        assert!(!zones.choose_route(4, 4096 + 512));
        zones.forget(4..5);
        assert!(zones.choose_route(4, 0));
    }
}

//! Asking an allocator which devices it prefers, among some of them.

use super::allocator::Allocator;
use super::member::DeviceState;
use super::rank::{Rank, Rules};
use crate::format::{Kind, Preference, Profile};

impl Allocator {
    /// Leaves only the devices that are `allowed`, by index, writable.
    pub(crate) fn allow_only(&mut self, allowed: impl Fn(usize) -> bool) {
        for (index, member) in self.members.iter_mut().enumerate() {
            member.spec.state = if allowed(index) {
                DeviceState::Writable
            } else {
                DeviceState::ReadOnly
            };
        }
    }
}

impl Rules {
    /// What counts of a device's rank for such a chunk. Lower is better; `None` is excluded.
    pub(crate) fn tier(
        self,
        preference: &Preference,
        kind: Kind,
        profile: Profile,
    ) -> Option<Rank> {
        let rank = self.rank(preference, kind)?;
        Some(if profile.is_striped() {
            rank.for_striping()
        } else {
            rank
        })
    }
}

//! What moving block groups would give, and at what cost.

use super::group::Group;
use super::summary::Usage;
use crate::sort;

/// The result of moving some groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reclaim {
    /// How many groups, from the head of [`Usage::reclaim_order`].
    pub groups: u64,
    /// The live bytes that must be copied.
    pub moved: u64,
    /// The sum of their [`Usage::gain`].
    pub freed: u64,
}

impl Usage {
    /// What moving a group gives. On zones that is its dead bytes, which become writable. On a
    /// regular filesystem it is the whole chunk, which becomes unallocated.
    pub fn gain(&self, group: &Group) -> u64 {
        match self.layout().zone_size() {
            Some(_) => group.dead(),
            None => group.capacity,
        }
    }

    /// The groups worth moving, first those with the least live data for what they give.
    ///
    /// On a regular filesystem these are data groups only, and only as many as the others have
    /// room for, since a move into a new chunk would give nothing.
    pub fn reclaim_order(&self) -> Vec<&Group> {
        let regular = self.layout().zone_size().is_none();
        let movable = |group: &&Group| {
            !group.read_only && !group.keeps_profile && (!regular || group.kind.holds_data())
        };
        let mut order: Vec<&Group> = self.groups().iter().filter(movable).collect();
        let mut room: u64 = order.iter().map(|group| group.space.free).sum();
        order.retain(|group| self.gain(group) > 0);
        let cost = |of: &Group, per: &Group| u128::from(of.space.used) * u128::from(self.gain(per));
        sort::sort_by(&mut order, |a, b| cost(a, b).cmp(&cost(b, a)));
        if regular {
            // A group that goes takes its own free space along, and its data fills that of others.
            order.retain(|group| {
                room.checked_sub(group.capacity)
                    .map(|left| room = left)
                    .is_some()
            });
        }
        order
    }

    /// The cheapest reclaim that frees `wanted` bytes, or all that can be freed if that is less.
    pub fn estimate_reclaim(&self, wanted: u64) -> Reclaim {
        let mut reclaim = Reclaim::default();
        for group in self.reclaim_order() {
            if reclaim.freed >= wanted {
                break;
            }
            reclaim.groups += 1;
            reclaim.moved += group.space.used;
            reclaim.freed += self.gain(group);
        }
        reclaim
    }
}

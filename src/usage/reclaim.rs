//! What moving block groups would give, and at what cost.

use super::group::Group;
use super::summary::Usage;

/// The result of moving some groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reclaim {
    /// How many groups, from the head of [`Usage::reclaim_order`].
    pub groups: u64,
    /// The live bytes that must be copied.
    pub moved: u64,
    /// The sum of their [`Usage::gain`], less the new chunks that the moves make.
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
    /// On a regular filesystem these are data groups only, and only those whose extents fit into
    /// the others, or into fewer new ones.
    pub fn reclaim_order(&self) -> Vec<&Group> {
        self.reclaim_steps
            .iter()
            .map(|step| &self.groups()[step.group])
            .collect()
    }

    /// The cheapest reclaim that frees `wanted` bytes, or all that can be freed if that is less.
    pub fn estimate_reclaim(&self, wanted: u64) -> Reclaim {
        let mut reclaim = Reclaim::default();
        for step in &self.reclaim_steps {
            if reclaim.freed >= wanted {
                break;
            }
            reclaim = Reclaim {
                groups: reclaim.groups + 1,
                moved: step.moved,
                freed: step.freed,
            };
        }
        reclaim
    }
}

//! The figures that both forms of output derive from the groups.

use btrfs_zoned::format::Kind;
use btrfs_zoned::usage::{Reclaim, Usage};

pub const TENTHS: usize = 10;

/// How many groups of a kind have less than a tenth of their capacity in use, less than two
/// tenths, and so on. Full ones count with the last.
pub fn fullness(usage: &Usage, kind: Kind) -> [u64; TENTHS] {
    let mut counts = [0; TENTHS];
    for group in usage.groups().iter().filter(|group| group.kind == kind) {
        let tenths =
            u128::from(group.space.used) * TENTHS as u128 / u128::from(group.capacity.max(1));
        counts[usize::try_from(tenths).unwrap_or(TENTHS).min(TENTHS - 1)] += 1;
    }
    counts
}

/// The profiles that the groups of a kind have.
pub fn profile_names(usage: &Usage, kind: Kind) -> Vec<String> {
    let profiles = usage.layout().profiles(kind);
    profiles.iter().map(ToString::to_string).collect()
}

/// The reclaims that free a quarter, half, three quarters and all of what can be freed.
pub fn reclaim_steps(usage: &Usage) -> Vec<Reclaim> {
    let all = usage.estimate_reclaim(u64::MAX).freed;
    let wanted = [all / 4, all / 2, all - all / 4, all];
    let mut steps = wanted.map(|bytes| usage.estimate_reclaim(bytes)).to_vec();
    steps.retain(|step| step.freed > 0);
    steps.dedup();
    steps
}

//! What sysfs tells of the sizes of chunks, and of the size classes of those that hold several.

use super::handle::Mount;
use crate::format::Kind;
use crate::kernel::{Contents, SizeClass};

impl Mount {
    /// The size that the kernel aims at for each kind. Before Linux 6.0 sysfs lacks them.
    pub(crate) fn chunk_sizes(&self) -> Vec<(Kind, u64)> {
        let chunk_size = |&kind: &Kind| {
            let size = self.number(&format!("allocation/{kind}/chunk_size"));
            Some((kind, size.ok().filter(|&size| size > 0)?))
        };
        Kind::ALL.iter().filter_map(chunk_size).collect()
    }

    /// Whether the other classes of all data chunks agree better with sysfs than their first.
    ///
    /// So they do after a mount, when the kernel has taken each class from a few extents.
    pub(crate) fn prefers_other_classes(&self, chunks: &[&Contents]) -> bool {
        let text = self
            .attribute("allocation/data/size_classes")
            .unwrap_or_default();
        let words = text.split_whitespace();
        let counts: Vec<usize> = words.filter_map(|word| word.parse().ok()).collect();
        let [unloaded, small, medium, large] = counts[..] else {
            return false;
        };
        let misfit = |class_of: &dyn Fn(&Contents) -> Option<SizeClass>| -> usize {
            let ours = |class| {
                chunks
                    .iter()
                    .filter(|one| class_of(one) == Some(class))
                    .count()
            };
            let counted = SizeClass::ALL.into_iter().zip([small, medium, large]);
            counted
                .map(|(class, theirs)| theirs.saturating_sub(ours(class)))
                .sum()
        };
        let empty = chunks.iter().filter(|one| one.free.class.is_none()).count();
        let (first, other) = (
            misfit(&|one| one.free.class),
            misfit(&|one| one.other_class.or(one.free.class)),
        );
        other < first || other == first && unloaded > empty
    }
}

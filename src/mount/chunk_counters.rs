//! What sysfs tells of the sizes of chunks, and of their size classes.

use super::handle::Mount;
use crate::format::Kind;
use crate::kernel::ClassCounts;

impl Mount {
    /// The size that the kernel aims at for each kind. Before Linux 6.0 sysfs lacks them.
    pub(crate) fn chunk_sizes(&self) -> Vec<(Kind, u64)> {
        let chunk_size = |&kind: &Kind| {
            let size = self.number(&format!("allocation/{kind}/chunk_size"));
            Some((kind, size.ok().filter(|&size| size > 0)?))
        };
        Kind::ALL.iter().filter_map(chunk_size).collect()
    }

    /// Before Linux 6.3 there are no size classes.
    pub(crate) fn class_counts(&self) -> Option<ClassCounts> {
        let text = self.attribute("allocation/data/size_classes").ok()?;
        let mut counts = text.split_whitespace().filter_map(|word| word.parse().ok());
        Some(ClassCounts {
            without: counts.next()?,
            with: [counts.next()?, counts.next()?, counts.next()?],
        })
    }
}

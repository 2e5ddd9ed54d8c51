//! The roots of the last four commits, which each superblock keeps.

use super::Superblock;
use crate::bytes::{put, u64_at};

const ARRAY: usize = 2859;
const ENTRY_SIZE: usize = 168;
const ENTRIES: usize = 4;
const GENERATION_IN_ENTRY: usize = 8;

/// A field's place in an entry, its place in the superblock, and its length: the root's address,
/// generation and level, and the total size.
const RESTORED: [(usize, usize, usize); 4] = [(0, 80, 8), (8, 72, 8), (152, 198, 1), (96, 112, 8)];

impl Superblock {
    /// What `rescue=usebackuproot` makes of it, in the order in which the kernel tries them.
    pub(crate) fn with_backup_roots(&self) -> Vec<Self> {
        let entry = |index: usize| &self.as_bytes()[ARRAY + index % ENTRIES * ENTRY_SIZE..];
        let is_own =
            |&index: &usize| u64_at(entry(index), GENERATION_IN_ENTRY) == self.generation();
        let Some(own) = (0..ENTRIES).find(is_own) else {
            return Vec::new();
        };
        let older = (1..ENTRIES).map(|age| {
            let mut older = self.clone();
            for (from, to, length) in RESTORED {
                let field = &entry(own + ENTRIES - age)[from..][..length];
                put(older.as_bytes_mut(), to, field);
            }
            older
        });
        older.filter(|older| older.root().logical != 0).collect()
    }
}

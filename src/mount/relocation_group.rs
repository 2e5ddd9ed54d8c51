//! Finding the zoned group that a kernel without sub-groups keeps for moved data.
//!
//! No counter names it. But a move gives an extent a new generation and leaves that of the file's
//! item alone, so the group's last extent tells whether it was moved there during this mount.

use super::handle::Mount;
use super::sys;
use crate::Result;
use crate::bytes::u64_at;
use crate::format::{Chunk, Key};
use crate::volume::tree::{EXTENT_TREE, Trees};

impl Mount {
    /// Whether the kernel will put only moved data into the rest of this data group. False if it cannot be told.
    pub(crate) fn takes_only_moved_data(&self, chunk: &Chunk) -> bool {
        self.was_last_moved_into(chunk)
            .is_ok_and(|known| known == Some(true))
    }

    fn was_last_moved_into(&self, chunk: &Chunk) -> Result<Option<bool>> {
        let (mut address, mut written_in) = (0, 0);
        let keys = Key::new(chunk.logical, 0, 0)..=Key::new(chunk.end() - 1, u8::MAX, u64::MAX);
        self.search(EXTENT_TREE, keys, &mut |key, item| {
            if key.item_type == Key::EXTENT_ITEM && item.len() >= 16 {
                (address, written_in) = (key.objectid, u64_at(item, 8));
            }
            Ok(())
        })?;
        if written_in < self.generation_at_mount()? {
            return Ok(Some(false));
        }
        let Some(owner) = sys::first_owner(&self.folder, address)? else {
            return Ok(None);
        };
        let item = self.item(
            owner.subvolume,
            Key::new(owner.inode, Key::EXTENT_DATA, owner.offset),
        )?;
        Ok(item
            .filter(|item| item.len() >= 8)
            .map(|item| u64_at(&item, 0) < written_in))
    }
}

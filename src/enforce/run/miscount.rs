//! Finding a chunk that holds more than its block group says. Moving one turns the filesystem read-only.

use crate::Result;
use crate::bytes::u64_at;
use crate::enforce::report::{Obstacle, Reason};
use crate::format::{Chunk, Key};
use crate::mount::{Control, Mount};
use crate::volume::tree::{EXTENT_TREE, Trees};

/// Why the chunk must stay, if it is miscounted.
pub(super) fn miscount(control: &Control, chunk: &Chunk) -> Result<Option<Reason>> {
    let mount = &control.mount;
    if !holds_more_than_counted(mount, chunk, u64::MAX)? {
        return Ok(None);
    }
    // The count is that of the last commit, so a writer's newest extents explain a difference too.
    let generation = mount.facts()?.generation;
    control.commit()?;
    let message = "it holds more than the kernel has counted, so moving it would turn the filesystem \
                   read-only; do not balance it, back the files up, and run `btrfs check` on the unmounted filesystem";
    let is_miscounted = holds_more_than_counted(mount, chunk, generation)?;
    Ok(is_miscounted.then(|| Reason::new(Obstacle::Miscounted, message)))
}

/// Extents that are newer than `generation` are left out.
fn holds_more_than_counted(mount: &Mount, chunk: &Chunk, generation: u64) -> Result<bool> {
    let counted = mount.used_bytes(std::slice::from_ref(chunk))?[0];
    let (node_size, mut held) = (mount.facts()?.node_size.into(), 0u64);
    let keys = Key::new(chunk.logical, 0, 0)..=Key::new(chunk.end() - 1, u8::MAX, u64::MAX);
    mount.search(EXTENT_TREE, keys, &mut |key, item| {
        let length = match key.item_type {
            Key::EXTENT_ITEM => key.offset,
            Key::METADATA_ITEM => node_size,
            _ => return Ok(()),
        };
        if item.len() >= 16 && u64_at(item, 8) <= generation {
            held = held.saturating_add(length);
        }
        Ok(())
    })?;
    Ok(held > counted)
}

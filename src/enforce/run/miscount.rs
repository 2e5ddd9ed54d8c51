//! Finding a chunk that holds more than the kernel has counted. Moving one turns the filesystem read-only.

use crate::Result;
use crate::enforce::report::{Obstacle, Reason};
use crate::format::Chunk;
use crate::mount::{Control, Mount};
use crate::volume::held_bytes::ExtentCounter;

/// Why the chunk must stay, if it is miscounted.
pub(super) fn miscount(control: &Control, chunk: &Chunk) -> Result<Option<Reason>> {
    let mount = &control.mount;
    if !is_too_low_in_memory(mount, chunk, u64::MAX)? {
        return Ok(None);
    }
    // The count is that of the last commit, so a writer's newest extents explain a difference too.
    let generation = mount.facts()?.generation;
    control.commit()?;
    let message = "it holds more than the kernel has counted, so moving it would turn the filesystem read-only; \
                   do not balance it, back the files up now, then unmount and run `btrfs check --repair`";
    let stays = is_too_low_in_memory(mount, chunk, generation)?;
    Ok(stays.then(|| Reason::new(Obstacle::Miscounted, message)))
}

/// Judged by the count on disk. Extents that are newer than `generation` are left out.
fn is_too_low_in_memory(mount: &Mount, chunk: &Chunk, generation: u64) -> Result<bool> {
    let chunks = std::slice::from_ref(chunk);
    let counted = mount.used_bytes(chunks)?[0];
    let counter = ExtentCounter {
        trees: mount,
        node_size: mount.facts()?.node_size,
        generation,
    };
    match counter.count(chunks)?.first() {
        // Of a chunk that was filled during this mount and never counted, the kernel's count in
        // memory is right, and a move is the cure.
        Some(held) if counted == 0 => Ok(held.oldest_generation <= mount.generation_at_mount()?),
        held => Ok(held.is_some_and(|held| held.bytes > counted)),
    }
}

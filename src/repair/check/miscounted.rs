//! Data chunks that count as empty though they hold files. The kernel deletes those after a mount.

use super::advice::command_on_member;
use super::problem::{Cause, Check, Problem};
use crate::repair::filesystem_state::FilesystemState;
use crate::units::Size;
use crate::volume::held_bytes::{ExtentCounter, Held};

pub(crate) fn miscounted(held: &Held, advice: &str) -> Problem {
    let message = format!(
        "chunk {} counts as empty but holds {}, which the kernel deletes after a writable mount",
        held.logical,
        Size(held.bytes)
    );
    Problem {
        logical: Some(held.logical),
        ..Problem::warning(Cause::Miscounted, message, advice)
    }
}

pub(super) fn check_empty_chunks(check: &mut Check, state: &FilesystemState, used: &[u64]) {
    let counter = ExtentCounter {
        trees: &state.trees(),
        node_size: state.superblock.node_size(),
        generation: u64::MAX,
    };
    let advice = format!(
        "do not mount it writable. Mount it with -o ro, back the files up, unmount it, and {}",
        command_on_member("btrfs check --repair", state)
    );
    match counter.count_in_empty(&state.tree.chunks, used) {
        Ok(found) => check
            .problems
            .extend(found.iter().map(|held| miscounted(held, &advice))),
        Err(cause) => check
            .unchecked
            .push(format!("whether the empty chunks are empty: {cause}")),
    }
}

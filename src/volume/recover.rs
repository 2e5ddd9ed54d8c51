//! Making a device with a damaged ring mountable again.

use super::chunk_tree::ChunkTree;
use super::members::by_devid;
use super::reader::TreeReader;
use crate::device::{Device, Progress, no_progress};
use crate::error::error;
use crate::format::{Mirror, Superblock};
use crate::ring::{self, Newest, RingState, Roots};
use crate::{Error, ErrorKind, Result};

/// Whether [`recover`] may change the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repair {
    /// Only say what would be done.
    DryRun,
    /// Do it.
    Write,
}

/// What [`recover`] found, and did or would do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recovery {
    /// The entry to go on from, and what was passed over.
    pub newest: Newest,
    /// The mirrors that need repair. None on a healthy device.
    pub mirrors: Vec<Mirror>,
    /// Whether the entry names an fsync log that is no longer there. The kernel then mounts only
    /// after `btrfs rescue zero-log`, or with `ro,rescue=nologreplay`.
    pub log_is_gone: bool,
    /// The mirrors with a read-only or offline zone. Linux 6.12 fails at its first commit to one,
    /// so the filesystem should only be mounted read-only.
    pub dead_mirrors: Vec<Mirror>,
}

/// Finds the newest valid superblock of `device` and appends it to each damaged mirror.
///
/// First it checks that the entry's chunk tree and root-tree root are still on the disk. `others`
/// are further devices of the filesystem, for when those lie there; they are only read.
pub fn recover(
    device: &Device,
    others: &[Device],
    repair: Repair,
    progress: Progress,
) -> Result<Recovery> {
    if repair == Repair::Write {
        device.check_writable()?;
    }
    let newest_of =
        |other: &Device| Ok(ring::find_newest(other, &mut no_progress)?.entry.superblock);
    let superblocks: Vec<Superblock> = others.iter().map(newest_of).collect::<Result<_>>()?;
    let check_trees = |candidate: &Superblock| {
        let members = [(device, candidate)]
            .into_iter()
            .chain(others.iter().zip(&superblocks));
        let devices = by_devid(members)?;
        let reader = TreeReader::new(&devices, candidate)?;
        let chunks = ChunkTree::read(&reader, candidate)?.chunks;
        reader
            .read(&chunks, candidate.root())
            .map_err(|error| error.within("root tree"))?;
        let is_gone = |error: Error| error.kind() != ErrorKind::NotFound;
        Ok(candidate
            .log_root()
            .is_some_and(|log| reader.read(&chunks, log).is_err_and(is_gone)))
    };
    let newest = ring::search(
        device,
        progress,
        &mut |candidate| match check_trees(candidate) {
            Ok(_) => Roots::Present,
            Err::<_, Error>(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::Os(_)) =>
            {
                Roots::Unknown
            }
            Err(_) => Roots::Gone,
        },
    )?;
    let superblock = &newest.entry.superblock;
    let mirrors = ring::mirrors_to_repair(device, superblock)?;
    let is_dead = |&mirror: &Mirror| {
        ring::locate(device, mirror).is_ok_and(|ring| ring.state == RingState::DeadZone)
    };
    let dead_mirrors = Mirror::ALL.into_iter().filter(is_dead).collect();
    let explain = |cause: Error| {
        let place = format!(
            "{device}: cannot go back to generation {}",
            superblock.generation()
        );
        match cause.kind() {
            ErrorKind::NotFound => error!(
                NotFound,
                "{place}: {cause}; name the filesystem's other devices too"
            ),
            ErrorKind::Invalid | ErrorKind::Os(_) => cause.within(place),
            _ => error!(Corrupt, "{place}: its trees are no longer there: {cause}"),
        }
    };
    let log_is_gone = !mirrors.is_empty() && check_trees(superblock).map_err(explain)?;
    if repair == Repair::Write {
        // A failing mirror does not stop the others.
        let results: Vec<Result<()>> = mirrors
            .iter()
            .map(|&mirror| ring::repair(device, mirror, superblock))
            .collect();
        results.into_iter().collect::<Result<()>>()?;
    }
    Ok(Recovery {
        newest,
        mirrors,
        log_is_gone,
        dead_mirrors,
    })
}

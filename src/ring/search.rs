//! Walking back to the newest valid entry of the filesystem that a device holds.

use super::SLOT;
use super::plain_copy::glance;
use super::slot_scan::{Entry, Scanner};
use super::state::RingState;
use super::zone_order::{ZoneOrder, order};
use super::zone_pair::{ZonePair, mirror_exists};
use crate::bytes::array_at;
use crate::device::{Condition, Device, Progress};
use crate::error::error;
use crate::format::{Identity, Mirror, Superblock, Uuid, uuid_text};
use crate::sort;
use crate::{Error, ErrorKind, Result};
use std::cmp::Reverse;
use std::ops::ControlFlow;

/// Bounds on the work and memory that a hostile ring can cause.
const MAX_ROOT_CHECKS: usize = 16;
const MAX_SKIPPED_RUNS: usize = 256;

/// A run of neighbouring slots that were passed over for one reason.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// The mirror that they are in.
    pub mirror: Mirror,
    /// The offset of the lowest.
    pub offset: u64,
    /// How many; 0 if the reason concerns the mirror as a whole.
    pub slots: u64,
    /// Why.
    pub reason: String,
}

/// The result of a search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Newest {
    /// The newest valid entry.
    pub entry: Entry,
    /// What was passed over on the way; the first 256 runs.
    pub skipped: Vec<Skipped>,
}

/// The result of a search, and how far it can be trusted.
#[derive(Clone, Debug)]
pub(crate) struct SearchOutcome {
    pub(crate) newest: Newest,
    /// The first failure to read. What was not read may be newer than `newest`.
    pub(crate) unreadable: Option<Error>,
    /// The last valid entry in the primary, whichever filesystem it is of.
    pub(super) primary_latest: Option<Superblock>,
    /// How many damaged slots follow `newest` in its mirror, each of which may have been a commit.
    pub(crate) damaged_after: usize,
    /// Whether one zone of the primary is full and the other empty. A ring passes through that
    /// state, but it is also what a reset of the zone in use leaves.
    pub(crate) may_be_reset: bool,
}

/// Whether the tree roots that an entry names are on the disk.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Roots {
    Present,
    Gone,
    Unknown,
}

/// Finds the newest valid entry, across both zones and then the other mirrors. Writes nothing.
///
/// Entries and mirrors left by an earlier filesystem never win. A slot that cannot be read is
/// among the skipped, and may hold a newer entry.
pub fn find_newest(device: &Device, progress: Progress) -> Result<Newest> {
    search(device, progress, &mut |_| Roots::Unknown).map(|searched| searched.newest)
}

/// As [`find_newest`], with the disk's trees as a witness to which entries are real.
pub(crate) fn search(
    device: &Device,
    progress: Progress,
    roots: &mut dyn FnMut(&Superblock) -> Roots,
) -> Result<SearchOutcome> {
    let mut scanner = Scanner::new(progress);
    let mut search = NewestSearch {
        roots,
        hint: None,
        identity: None,
        skipped: Vec::new(),
        damaged: Vec::new(),
        primary_latest: None,
        may_be_reset: false,
    };
    let mut found = search.walk_mirrors(device, &mut scanner)?;
    search.drop_outranked(&mut found);
    // The primary wins a tie: fsync commits go to it alone.
    sort::sort_by_key(&mut found, |entry| Reverse(entry.superblock.generation()));
    let usable = found
        .iter()
        .position(|entry| (search.roots)(&entry.superblock) != Roots::Gone);
    let mut skipped = search.skipped;
    let Some(entry) = found.into_iter().nth(usable.unwrap_or(0)) else {
        return Err(match (scanner.unreadable, skipped.last()) {
            (Some(failure), _) => failure.within("the superblocks could not be read"),
            (None, Some(last)) => error!(
                NotFound,
                "{device}: no valid superblock in any mirror ({})", last.reason
            ),
            (None, None) => error!(NotFound, "{device}: no superblock in any mirror"),
        });
    };
    // One without trees was passed over at first, and is the answer after all.
    skipped.retain(|run| (run.mirror, run.offset, run.slots) != (entry.mirror, entry.offset, 1));
    // A repair that was cut short leaves a torn copy of the entry itself.
    let own = checksum_of(&entry.superblock);
    let is_other = |slot: &&(Mirror, [u8; 32])| slot.0 == entry.mirror && slot.1 != own;
    Ok(SearchOutcome {
        damaged_after: search.damaged.iter().filter(is_other).count(),
        newest: Newest { entry, skipped },
        unreadable: scanner.unreadable,
        primary_latest: search.primary_latest,
        may_be_reset: search.may_be_reset,
    })
}

fn checksum_of(slot: &Superblock) -> [u8; 32] {
    array_at(slot.as_bytes(), 0)
}

struct NewestSearch<'a> {
    roots: &'a mut dyn FnMut(&Superblock) -> Roots,
    /// The filesystem that the newest damaged entry names.
    hint: Option<Uuid>,
    /// The filesystem and device, once a mirror has yielded an entry.
    identity: Option<Identity>,
    skipped: Vec<Skipped>,
    /// The checksum fields of the damaged slots that follow each mirror's last valid entry.
    damaged: Vec<(Mirror, [u8; 32])>,
    primary_latest: Option<Superblock>,
    may_be_reset: bool,
}

impl NewestSearch<'_> {
    /// The best entry of each mirror that has one.
    fn walk_mirrors(&mut self, device: &Device, scanner: &mut Scanner) -> Result<Vec<Entry>> {
        let mut found: Vec<Entry> = Vec::new();
        for mirror in Mirror::ALL {
            if mirror != Mirror::PRIMARY && !mirror_exists(device, mirror) {
                continue;
            }
            let walked = glance(device, mirror).and_then(|pair| self.walk(&pair, scanner));
            match walked {
                Ok(entry) => found.extend(entry),
                Err(error) => match error.kind() {
                    ErrorKind::Cancelled => return Err(error),
                    ErrorKind::NoMirror | ErrorKind::Unsupported if mirror == Mirror::PRIMARY => {
                        return Err(error);
                    }
                    kind => {
                        self.skip(mirror, 0, 0, error.to_string());
                        if matches!(kind, ErrorKind::Os(_)) {
                            scanner.unreadable.get_or_insert(error);
                        }
                    }
                },
            }
            self.identity = found.first().map(|entry| entry.superblock.identity());
        }
        Ok(found)
    }

    /// Drops the entries of other mirrors that must not replace the primary's.
    fn drop_outranked(&self, found: &mut Vec<Entry>) {
        if let Some(primary) = found
            .first()
            .filter(|entry| entry.mirror == Mirror::PRIMARY)
        {
            let own = primary.superblock.generation();
            let intact =
                !self.may_be_reset && self.skipped.iter().all(|run| run.mirror != primary.mirror);
            // An older one would be a rollback. The very next, beside an intact primary, is a commit
            // that a crash cut short and the kernel ignores.
            found.retain(
                |entry| match entry.superblock.generation().checked_sub(own) {
                    Some(ahead) => ahead != 1 || !intact,
                    None => false,
                },
            );
        }
    }

    fn walk(&mut self, pair: &ZonePair, scanner: &mut Scanner) -> Result<Option<Entry>> {
        let order = order(pair, scanner)?;
        if let Err(state) = pair.check_state() {
            self.skip(pair.mirror, 0, 0, state.to_string());
        }
        let is_primary = pair.mirror == Mirror::PRIMARY;
        self.may_be_reset |=
            is_primary && matches!(pair.state(), RingState::FirstFull | RingState::SecondFull);
        // A finished zone reads as zeros where nothing was written.
        let finished = pair.zones[order.newer].condition == Condition::Full;
        let mut damaged_room = MAX_SKIPPED_RUNS;
        // Valid entries whose trees are gone. The first is the answer if no better one follows.
        let mut rootless: Vec<Entry> = Vec::new();
        let accepted = scanner.scan_ring(pair, order.newer, &mut |entry| {
            if let Some(fault) = &entry.fault {
                if damaged_room > 0 && !(finished && entry.is_blank()) {
                    damaged_room -= 1;
                    self.damaged
                        .push((pair.mirror, checksum_of(&entry.superblock)));
                }
                self.take_hint(&entry.superblock);
                self.skip_slot(entry, fault.to_string());
                return ControlFlow::Continue(());
            }
            damaged_room = 0;
            if !is_primary {
                return ControlFlow::Break(self.judge_in_other(entry, order));
            }
            self.primary_latest
                .get_or_insert_with(|| entry.superblock.clone());
            self.judge_in_primary(entry, order, &mut rootless)
        })?;
        let fallback = rootless.into_iter().next();
        Ok(accepted
            .flatten()
            .or(fallback.filter(|entry| self.fits_hint(&entry.superblock))))
    }

    /// The trees on the disk outrank position, since anything can be appended to a ring. But an
    /// entry without trees never gives way to an older one of its filesystem: that is a rollback.
    fn judge_in_primary(
        &mut self,
        entry: &Entry,
        order: ZoneOrder,
        rootless: &mut Vec<Entry>,
    ) -> ControlFlow<Option<Entry>> {
        let superblock = &entry.superblock;
        let supersedes = |newer: &Entry| {
            newer.superblock.identity() == superblock.identity()
                && newer.superblock.generation() >= superblock.generation()
        };
        if rootless.iter().any(supersedes) {
            return ControlFlow::Continue(());
        }
        match (self.roots)(superblock) {
            Roots::Present => ControlFlow::Break(Some(entry.clone())),
            Roots::Unknown if rootless.is_empty() => {
                ControlFlow::Break(self.judge_in_other(entry, order))
            }
            _ if rootless.len() == MAX_ROOT_CHECKS => ControlFlow::Break(None),
            roots => {
                let reason = match roots {
                    Roots::Gone => "the trees that it names are not on the disk",
                    _ => "the trees that it names could not be read",
                };
                self.skip_slot(entry, reason.into());
                rootless.push(entry.clone());
                ControlFlow::Continue(())
            }
        }
    }

    fn judge_in_other(&mut self, entry: &Entry, order: ZoneOrder) -> Option<Entry> {
        let superblock = &entry.superblock;
        let reason = match self.identity {
            Some(identity) if identity == superblock.identity() => return Some(entry.clone()),
            None if !order.certain => {
                "the zones hold two filesystems; nothing shows which is later".into()
            }
            None if self.fits_hint(superblock) => return Some(entry.clone()),
            _ => format!(
                "left by another filesystem, {}",
                uuid_text(&superblock.fsid())
            ),
        };
        self.skip_slot(entry, reason);
        None
    }

    /// A superblock names its filesystem twice, so even a damaged one can be believed.
    fn take_hint(&mut self, damaged: &Superblock) {
        if damaged.has_any_magic() && damaged.dev_item().fsid == damaged.metadata_uuid() {
            self.hint.get_or_insert(damaged.metadata_uuid());
        }
    }

    fn fits_hint(&self, superblock: &Superblock) -> bool {
        self.hint
            .is_none_or(|hint| hint == superblock.metadata_uuid())
    }

    fn skip_slot(&mut self, entry: &Entry, reason: String) {
        match self.skipped.last_mut() {
            Some(run)
                if run.slots > 0 && run.offset == entry.offset + SLOT && run.reason == reason =>
            {
                run.offset = entry.offset;
                run.slots += 1;
            }
            _ => self.skip(entry.mirror, entry.offset, 1, reason),
        }
    }

    fn skip(&mut self, mirror: Mirror, offset: u64, slots: u64, reason: String) {
        if self.skipped.len() < MAX_SKIPPED_RUNS {
            self.skipped.push(Skipped {
                mirror,
                offset,
                slots,
                reason,
            });
        }
    }
}

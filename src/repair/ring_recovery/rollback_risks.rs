//! Whether a superblock can be gone back to, and at what cost.

use super::risk::{Risk, RiskKind};
use crate::device::Progress;
use crate::error::{ensure, error};
use crate::format::{DevItem, Mirror, Superblock};
use crate::repair::filesystem_state::{FilesystemState, ask_for, missing_by_superblock};
use crate::repair::interrupted_replace;
use crate::repair::member_rings::{Ring, members};
use crate::repair::newer_writes::{self, Later};
use crate::repair::read_failure::ReadFailure;
use crate::repair::stranded_log::{LogMove, StrandedLog};
use crate::repair::write_pointers::{Column, GroupZones, ZoneTable};
use crate::volume::device_extents::check_zoned_extents;
use crate::{Error, ErrorKind, Result};

const READ_ONLY: &str = "mount it only with -o ro,rescue=nologreplay and copy the files off, \
                         since new writes would destroy what is left of the later ones";

/// What the disk says of one state of the filesystem.
pub(super) struct Assessment<'a> {
    rings: &'a [Ring],
    /// The ring that holds the state.
    source: &'a Ring,
    /// Whether a primary is rewritten, or may have lost its newest entries unseen.
    goes_back: bool,
    pub(super) risks: Vec<Risk>,
    pub(super) warnings: Vec<String>,
    /// Empty if the chunk tree could not be read.
    pub(super) dev_items: Vec<DevItem>,
    /// What the fsync log needs before the kernel can replay it.
    pub(super) log_move: Option<LogMove>,
}

impl<'a> Assessment<'a> {
    /// Fails if the state is certainly of no use.
    pub(super) fn of(rings: &'a [Ring], source: &'a Ring, progress: Progress) -> Result<Self> {
        let mut new = Self {
            rings,
            source,
            goes_back: false,
            risks: Vec::new(),
            warnings: Vec::new(),
            dev_items: Vec::new(),
            log_move: None,
        };
        new.goes_back = new.repairs_primary() || !new.has_witness();
        if source.entry().names_trees() {
            new.read_state(progress)?;
        } else if new.repairs_primary() {
            let cause = "it names no trees, or its trees are no longer there, so nothing shows \
                         what came after it";
            new.risk(RiskKind::NoTrees, format!("{}: {cause}", new.place()));
        }
        Ok(new)
    }

    fn entry(&self) -> &'a Superblock {
        self.source.entry()
    }

    fn holders(&self) -> impl Iterator<Item = &'a Ring> {
        self.rings
            .iter()
            .filter(|ring| ring.agrees_with(self.entry()))
    }

    /// Whether an intact ring ends with this state.
    fn has_witness(&self) -> bool {
        self.holders().any(Ring::is_intact)
    }

    fn repairs_primary(&self) -> bool {
        self.rings
            .iter()
            .any(|ring| ring.damaged.contains(&Mirror::PRIMARY))
    }

    fn place(&self) -> String {
        let verb = if self.repairs_primary() {
            "cannot go back to"
        } else {
            "the ring ends with"
        };
        format!(
            "{}: {verb} generation {}",
            self.source.device,
            self.entry().generation()
        )
    }

    fn risk(&mut self, kind: RiskKind, message: String) {
        self.risks.push(Risk { kind, message });
    }

    fn risk_if(&mut self, matters: bool, kind: RiskKind, message: String) {
        if matters {
            self.risk(kind, message)
        } else {
            self.warnings.push(message)
        }
    }

    /// Records a failure that says nothing against the entry. Gives back one that does.
    fn excuse(&mut self, what: &str, error: Error, missing: Option<&[u64]>) -> Option<Error> {
        let place = self.place();
        match ReadFailure::of(&error, missing) {
            ReadFailure::Wrong => return Some(error),
            ReadFailure::Unreadable => self.risk(
                RiskKind::Unreadable,
                format!(
                    "{place}: {what} could not be read: {error}; try again, or copy the drive with ddrescue"
                ),
            ),
            ReadFailure::Elsewhere => self.risk_if(
                self.goes_back || error.kind() != ErrorKind::NotFound,
                RiskKind::MissingDevice,
                format!(
                    "{place}: {what} may be on other devices: {}",
                    ask_for(missing.unwrap_or_default())
                ),
            ),
        }
        None
    }

    fn read_state(&mut self, progress: Progress) -> Result<()> {
        let members = members(self.rings)?;
        let state = match FilesystemState::read(&members, self.entry()) {
            Ok(state) => state,
            Err(error) => {
                let missing = missing_by_superblock(&members, self.entry());
                return match self.excuse("its trees", error, missing.as_deref()) {
                    Some(cause) => Err(error!(
                        Corrupt,
                        "{}: its trees are no longer there: {cause}",
                        self.place()
                    )),
                    None => Ok(()),
                };
            }
        };
        self.dev_items.clone_from(&state.tree.dev_items);
        self.check_membership()?;
        let missing = Some(state.missing()).filter(|devids| !devids.is_empty());
        let (missing, place) = (missing.as_deref(), self.place());
        if let Some(devids) = missing {
            let message = format!(
                "{}: other devices of the filesystem were not checked, and may hold a later state: {}",
                self.source.device,
                ask_for(devids)
            );
            self.risk_if(self.repairs_primary(), RiskKind::MissingDevice, message);
        }
        if let Some(cause) = state
            .check_log()
            .err()
            .and_then(|error| self.excuse("its fsync log", error, missing))
        {
            let message = format!(
                "{place}: its fsync log is gone, and with it what was synced since that commit \
                 ({cause}); it mounts only after \"btrfs rescue zero-log\""
            );
            self.risk(RiskKind::LogGone, message);
        }
        let checked = state
            .check_roots()
            .and_then(|()| self.warn_of_replace(&state))
            .and_then(|()| self.compare_with_zones(&state, progress));
        match checked {
            Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Invalid) => {
                return Err(error);
            }
            Err(error) => {
                if let Some(cause) = self.excuse("its trees", error, missing) {
                    self.risk(
                        RiskKind::Loss,
                        format!(
                            "{place}: some of its trees are no longer there ({cause}); {READ_ONLY}"
                        ),
                    );
                }
            }
            Ok(()) => {}
        }
        Ok(())
    }

    fn warn_of_replace(&mut self, state: &FilesystemState) -> Result<()> {
        let (device, advice) = (&self.source.device, interrupted_replace::CANCEL);
        let found = interrupted_replace::find(state, &crate::device::running_kernel())?;
        self.warnings
            .extend(found.map(|one| format!("{device}: {}; {advice}", one.message)));
        Ok(())
    }

    fn check_membership(&self) -> Result<()> {
        for ring in self.rings.iter().filter(|ring| !ring.damaged.is_empty()) {
            let DevItem { devid, uuid, .. } = ring.entry().dev_item();
            let is_listed = self
                .dev_items
                .iter()
                .any(|item| (item.devid, item.uuid) == (devid, uuid));
            // The target of a running replace is device 0, which no tree lists.
            ensure!(
                is_listed || devid == 0,
                Invalid,
                "{}: the filesystem on {} does not have it as device {devid}",
                ring.device,
                self.source.device
            );
        }
        Ok(())
    }

    fn compare_with_zones(&mut self, state: &FilesystemState, progress: Progress) -> Result<()> {
        let mut later = Later::default();
        if self.entry().is_zoned() {
            let zones = ZoneTable::read(state, check_zoned_extents(&state.tree)?)?;
            if self.goes_back {
                later = newer_writes::find(state, &zones, progress)?;
            }
            self.weigh_later(later);
            self.weigh_groups(&zones.groups(state)?);
            if let Some(log) = StrandedLog::find(state, &zones)? {
                self.log_move = log.plan_move()?;
            }
        } else {
            self.weigh_later(later);
        }
        Ok(())
    }

    fn weigh_groups(&mut self, groups: &[GroupZones]) {
        let summary = |fault: fn(&Column) -> Option<String>| {
            let mut found = groups
                .iter()
                .filter_map(|group| Some((group, group.columns.iter().find_map(fault)?)));
            let (group, first) = found.next()?;
            Some(match found.count() {
                0 => format!("{group}: {first}"),
                more => format!("{group}: {first}; the same goes for {more} more"),
            })
        };
        if let Some(fault) = summary(|column| column.shortfall()) {
            let message = format!(
                "{}: zones that it needs were reset since, so files are lost ({fault}); {READ_ONLY}",
                self.place()
            );
            self.risk_if(self.goes_back, RiskKind::Loss, message);
        }
        if let Some(fault) = summary(|column| column.unevenness()) {
            let message = format!(
                "{}: the kernel does not mount while write pointers disagree ({fault}); \
                 run \"btrfs-zoned zones recover\" first",
                self.source.device
            );
            let writes = self.rings.iter().any(|ring| !ring.damaged.is_empty());
            self.risk_if(writes, RiskKind::UnequalPointers, message);
        }
    }

    /// A crash leaves one unfinished commit or fsync, and at most one torn slot in a ring. Traces
    /// of more than that are of work that was acknowledged.
    fn weigh_later(&mut self, later: Later) {
        let (place, next) = (self.place(), self.entry().generation().saturating_add(1));
        if later.generation > next {
            let message = format!(
                "{place}: the disk holds trees of generation {}, so all that was written since \
                 would be lost; {READ_ONLY}",
                later.generation
            );
            return self.risk(RiskKind::Loss, message);
        }
        // The worst ring counts: a better one may be of a device that was away.
        let is_backup = |ring: &Ring| ring.searched.newest.entry.mirror != Mirror::PRIMARY;
        let from_backup = self.holders().any(is_backup);
        let damaged = self.rings.iter().map(|ring| ring.searched.damaged_after);
        let damaged = damaged.max().unwrap_or(0);
        let work = if later.commit { "commit" } else { "fsync" };
        let device = &self.source.device;
        if from_backup && later.fsync {
            let cause = "the disk holds a later fsync log, which only the primary superblock named";
            self.risk(
                RiskKind::Loss,
                format!("{place}: {cause}, so files that were synced since would be lost"),
            );
        } else if damaged > 1 && (later.commit || later.fsync) {
            let cause =
                format!("{damaged} damaged entries follow it, and the disk holds a later {work}");
            self.risk(
                RiskKind::Loss,
                format!("{place}: {cause}, which would be lost; {READ_ONLY}"),
            );
        } else if later.commit || later.fsync {
            self.warnings.push(format!(
                "{device}: one later {work} had begun, and is dropped. If a crash cut it short, \
                 nothing that was acknowledged is lost"
            ));
        }
        if self.holders().all(is_backup) && !later.fsync {
            self.warnings.push(format!(
                "{device}: only the primary superblock records fsyncs, so a restore from {} may \
                 drop any fsync since that commit",
                self.source.searched.newest.entry.mirror
            ));
        }
    }
}

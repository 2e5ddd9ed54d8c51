//! Deciding which mirrors of which devices get which entry, and writing them.

use super::other_writers::OtherWriters;
use super::risk::{OnRisk, Risk, RiskKind, refusal};
use super::rollback_risks::Assessment;
use crate::device::{Device, Progress};
use crate::error::{ensure, error};
use crate::format::{Content, DevItem, Mirror, Superblock};
use crate::repair::member_rings::{self, Fsyncs, Ring};
use crate::repair::stranded_log::LogMove;
use crate::ring::{self, Newest, RingState};
use crate::volume::members::by_devid;
use crate::{Error, Result};

/// What a recovery found on one device, and did or would do there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recovery {
    /// The device's own newest valid entry, and what was passed over.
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

/// How the rings of a filesystem stand, and what their repair takes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RecoveryPlan {
    /// One for each device, in the order given.
    pub devices: Vec<Recovery>,
    /// The index of the device with the newest entry. That is the state which is restored.
    pub source: usize,
    /// What is unknown or would be lost. A plan with any is carried out only by force.
    pub risks: Vec<Risk>,
    /// What the user should know, though it does not stop the repair.
    pub warnings: Vec<String>,
    /// Whether the filesystem is mounted, or someone else is writing to it.
    pub(in crate::repair) in_use: bool,
    /// Each ring that needs repair, and the entry that it gets.
    repairs: Vec<(Ring, Superblock)>,
    /// Blocks that those entries name, and that must be written first.
    log_move: Option<LogMove>,
}

impl RecoveryPlan {
    /// Examines the rings of `devices`, which are all of one filesystem. Writes nothing.
    ///
    /// It fails where no repair can help: a device has no valid entry or is someone else's now,
    /// the newest entry's trees are gone, or the filesystem has a feature that we do not know.
    pub fn new(devices: &[Device], progress: Progress) -> Result<Self> {
        Self::for_first(devices.len(), devices, progress)
    }

    /// Only the first `count` devices are repaired.
    pub(super) fn for_first(count: usize, devices: &[Device], progress: Progress) -> Result<Self> {
        if devices.iter().any(Device::is_mounted) {
            return Self::while_in_use(devices);
        }
        let watch = OtherWriters::start(devices);
        let plan = Self::unmounted(count, devices, progress);
        let is_clean = |plan: &Self| plan.repairs.is_empty() && plan.risks.is_empty();
        if plan.as_ref().is_ok_and(is_clean) || !watch.saw_change() {
            plan
        } else {
            Self::while_in_use(devices)
        }
    }

    /// A running filesystem passes through states that would be damage at rest.
    fn while_in_use(devices: &[Device]) -> Result<Self> {
        let read = |device: &Device| {
            let entry = ring::read_entry(device, Mirror::PRIMARY).map_err(|cause| {
                error!(
                    Busy,
                    "{cause}; it is mounted or in use, so unmount it and try again"
                )
            })?;
            Ok(Recovery::of(
                device,
                Newest {
                    entry,
                    skipped: Vec::new(),
                },
                Vec::new(),
            ))
        };
        let found: Vec<Recovery> = devices.iter().map(read).collect::<Result<_>>()?;
        let entries = found.iter().map(|one| &one.newest.entry.superblock);
        by_devid(devices.iter().zip(entries.clone()))?;
        let newest = entries
            .enumerate()
            .rev()
            .max_by_key(|(_, one)| (!one.is_seed(), one.generation()));
        let source = newest.map_or(0, |(index, _)| index);
        let warning =
            "the filesystem is mounted or in use, so only the primary superblocks were checked";
        Ok(Self {
            warnings: vec![format!("{}: {warning}", devices[source])],
            devices: found,
            source,
            risks: Vec::new(),
            in_use: true,
            repairs: Vec::new(),
            log_move: None,
        })
    }

    fn unmounted(count: usize, devices: &[Device], progress: Progress) -> Result<Self> {
        let mut rings = member_rings::search_all(devices, progress)?;
        member_rings::members(&rings)?;
        let mut risks = Vec::new();
        for (index, ring) in rings.iter_mut().enumerate() {
            member_rings::check_understood(&ring.device, ring.entry())?;
            risks.extend(examine(ring, index < count)?);
        }
        let source = member_rings::newest(&rings)?;
        let mut newest = rings[source].entry().clone();
        risks.extend(mark_laggards(&mut rings, count, source)?);
        let Assessment {
            risks: found_risks,
            mut warnings,
            dev_items,
            log_move,
            ..
        } = Assessment::of(&rings, &rings[source], progress)?;
        risks.extend(found_risks);
        // After a loss, the end of a chunk may hold what is left of later files.
        let is_lossless = risks.iter().all(|risk| risk.kind != RiskKind::Loss);
        let log_move = log_move.filter(|_| count == rings.len() && is_lossless);
        if let Some(log_move) = &log_move {
            for ring in rings.iter_mut().filter(|ring| ring.agrees_with(&newest)) {
                mark_primary(ring);
            }
            newest.set_log_root(log_move.new_root);
            warnings.push(format!(
                "{}: the fsync log lies in conventional zones, where the kernel may fail to replay \
                 it. The repair copies its root to the end of its chunk, and loses nothing",
                rings[source].device
            ));
        }
        let log_is_gone = risks.iter().any(|risk| risk.kind == RiskKind::LogGone);
        let (mut found, mut repairs) = (Vec::new(), Vec::new());
        for (index, ring) in rings.iter().enumerate() {
            let mirrors = if index < count {
                ring.damaged.clone()
            } else {
                Vec::new()
            };
            if mirrors.contains(&Mirror::PRIMARY) && follows(ring, &newest) {
                repairs.push((ring.clone(), for_device(&newest, ring.entry(), &dev_items)));
            } else if !mirrors.is_empty() {
                repairs.push((ring.clone(), ring.entry().clone()));
            }
            let recovery = Recovery::of(&ring.device, ring.searched.newest.clone(), mirrors);
            found.push(Recovery {
                log_is_gone,
                ..recovery
            });
        }
        Ok(Self {
            devices: found,
            source,
            risks,
            warnings,
            in_use: false,
            repairs,
            log_move,
        })
    }

    /// The superblock of the state that is restored, or that a healthy filesystem is in.
    pub fn superblock(&self) -> &Superblock {
        &self.devices[self.source].newest.entry.superblock
    }

    /// Fails as [`Self::write`] would before its first write.
    ///
    /// Force does not pass a risk where there is nothing to repair, since the trouble remains.
    pub fn permit(&self, on_risk: OnRisk) -> Result<()> {
        match refusal(self.risks.iter()) {
            Some(error) if self.repairs.is_empty() => Err(error),
            Some(error) if on_risk == OnRisk::Refuse => Err(Error::new(
                error.kind(),
                format!("{error}. Nothing was written; repairing all the same must be forced"),
            )),
            _ => Ok(()),
        }
    }

    /// Repairs every mirror that needs it. One that fails does not stop the others.
    pub fn write(&self, on_risk: OnRisk) -> Result<()> {
        self.permit(on_risk)?;
        let devices = || self.repairs.iter().map(|(ring, _)| &ring.device);
        devices().try_for_each(Device::check_writable)?;
        self.log_move.iter().try_for_each(LogMove::write)?;
        let results = self.repairs.iter().flat_map(|(ring, entry)| {
            let repair =
                |&mirror: &Mirror| ring::repair(&ring.device, mirror, entry, &ring.searched);
            ring.damaged.iter().map(repair)
        });
        Vec::from_iter(results).into_iter().collect()
    }
}

impl Recovery {
    fn of(device: &Device, newest: Newest, mirrors: Vec<Mirror>) -> Self {
        let is_dead = |&mirror: &Mirror| {
            ring::locate(device, mirror).is_ok_and(|ring| ring.state == RingState::DeadZone)
        };
        Self {
            newest,
            mirrors,
            log_is_gone: false,
            dead_mirrors: Mirror::ALL.into_iter().filter(is_dead).collect(),
        }
    }
}

/// Whether the ring is of the filesystem of `newest`, but ends with another state.
fn follows(ring: &Ring, newest: &Superblock) -> bool {
    ring.entry().metadata_uuid() == newest.metadata_uuid() && !ring.agrees_with(newest)
}

fn mark_primary(ring: &mut Ring) {
    if !ring.damaged.contains(&Mirror::PRIMARY) {
        ring.damaged.insert(0, Mirror::PRIMARY);
    }
}

/// Marks those of the first `count` rings for repair that are whole, but lack what the ring at
/// `source` has.
fn mark_laggards(rings: &mut [Ring], count: usize, source: usize) -> Result<Vec<Risk>> {
    let mut risks = Vec::new();
    for index in 0..count {
        let (ring, newest) = (&rings[index], &rings[source]);
        if ring.damaged.contains(&Mirror::PRIMARY) {
            continue;
        }
        if !(ring.searched.may_be_reset && follows(ring, newest.entry())) {
            match ring.fsyncs_beside(newest, rings)? {
                Fsyncs::NoneMissed => continue,
                Fsyncs::Missed => {}
                Fsyncs::Unordered => risks.push(Risk {
                    kind: RiskKind::UnorderedLogs,
                    message: member_rings::describe_unordered(ring, newest),
                }),
            }
        }
        mark_primary(&mut rings[index]);
    }
    Ok(risks)
}

/// Finds a ring's damaged mirrors, and what speaks against trusting or repairing it.
fn examine(ring: &mut Ring, may_write: bool) -> Result<Vec<Risk>> {
    let device = &ring.device.clone();
    let user = ring::present_user(device);
    ensure!(
        user != Ok(Content::ZonedCopy),
        Unsupported,
        "{}",
        member_rings::describe_copy(ring)
    );
    ring.damaged = ring::mirrors_to_repair(device, &mut ring.searched)?;
    let mut risks = Vec::new();
    match user {
        _ if ring.damaged.is_empty() || !may_write => {}
        Ok(content) if content.is_foreign() => {
            return Err(error!(
                Occupied,
                "{device}: holds {content} now, not btrfs; the superblock that remains is from before"
            ));
        }
        Ok(Content::Unknown) => risks.push(Risk {
            kind: RiskKind::UnknownData,
            message: format!(
                "{device}: holds unknown data where the primary superblock belongs, which the \
                 repair would destroy; it may be in use by something else, such as encryption"
            ),
        }),
        Ok(_) => {}
        Err(failure) => drop(ring.searched.unreadable.get_or_insert(failure)),
    }
    risks.extend(ring.searched.unreadable.iter().map(|failure| Risk {
        kind: RiskKind::Unreadable,
        message: format!(
            "{failure}; a superblock that could not be read may be the newest, so try again, or \
             copy the drive with ddrescue"
        ),
    }));
    Ok(risks)
}

/// The devices' superblocks of one state differ in nothing but the `dev_item`.
fn for_device(newest: &Superblock, own: &Superblock, listed: &[DevItem]) -> Superblock {
    let own = own.dev_item();
    let listed = listed.iter().find(|item| item.devid == own.devid);
    let mut entry = newest.clone();
    entry.set_dev_item(&listed.map_or(own, |&item| DevItem {
        generation: own.generation,
        fsid: own.fsid,
        ..item
    }));
    entry
}

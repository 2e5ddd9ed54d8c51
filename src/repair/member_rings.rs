//! The rings of all devices of a filesystem, and the newest state that any of them holds.

use super::filesystem_state::{FilesystemState, missing_by_superblock};
use super::log_order;
use super::read_failure::ReadFailure;
use crate::device::{Device, Progress, no_progress};
use crate::error::{ensure, error};
use crate::format::{Content, Mirror, Superblock};
use crate::limits::MAX_DEVICES;
use crate::ring::{self, Roots, SearchOutcome};
use crate::volume::members::{Members, by_devid};
use crate::{ErrorKind, Result};
use std::cmp::Ordering;
use std::ops::ControlFlow;

/// One device's mirrors.
#[derive(Clone, Debug)]
pub(super) struct Ring {
    pub(super) device: Device,
    pub(super) searched: SearchOutcome,
    /// The mirrors that need repair.
    pub(super) damaged: Vec<Mirror>,
}

/// How a ring stands to the newest one, where both are of one commit. Among devices of one
/// generation the kernel heeds only one, so it may never replay the later log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fsyncs {
    /// It has the same log, or is of another commit.
    NoneMissed,
    /// It certainly lacks a later fsync.
    Missed,
    /// It names another log, and nothing shows which is the later.
    Unordered,
}

impl Ring {
    /// The device's own newest valid entry.
    pub(super) fn entry(&self) -> &Superblock {
        &self.searched.newest.entry.superblock
    }

    /// Whether nothing suggests that its primary ever held a later entry.
    pub(super) fn is_intact(&self) -> bool {
        !self.damaged.contains(&Mirror::PRIMARY) && !self.searched.may_be_reset
    }

    /// Whether its entry is of the same commit, and of the same fsync after it.
    pub(super) fn agrees_with(&self, other: &Superblock) -> bool {
        let state = |one: &Superblock| (one.generation(), one.root(), one.log_root());
        state(self.entry()) == state(other)
    }

    /// Whether its primary has ever held the state of `other`, which is of the same generation.
    fn has_seen(&self, other: &Superblock) -> Result<bool> {
        let mut seen = Ok(other.log_root().is_none());
        if other.log_root().is_some() {
            ring::history(&self.device, Mirror::PRIMARY, &mut no_progress, |entry| {
                let own = &entry.superblock;
                seen = match &entry.fault {
                    Some(fault) if fault.kind() == ErrorKind::IO => Err(error!(
                        IO,
                        "{}: the slot at {} could not be read", self.device, entry.offset
                    )),
                    None if own.generation() < other.generation() => Ok(false),
                    None if own.log_root() == other.log_root() => Ok(true),
                    _ => return ControlFlow::Continue(()),
                };
                ControlFlow::Break(())
            })?;
        }
        seen
    }

    /// `all` are the rings of the filesystem, whose devices hold the logs.
    pub(super) fn fsyncs_beside(&self, newest: &Self, all: &[Self]) -> Result<Fsyncs> {
        let commit = |one: &Superblock| (one.metadata_uuid(), one.generation(), one.root());
        let (own, theirs) = (self.entry(), newest.entry());
        if commit(own) != commit(theirs) || theirs.log_root().is_none() || self.agrees_with(theirs)
        {
            return Ok(Fsyncs::NoneMissed);
        }
        if newest.has_seen(own)? || self.compare_logs(newest, all) == Some(Ordering::Less) {
            return Ok(Fsyncs::Missed);
        }
        Ok(Fsyncs::Unordered)
    }

    fn compare_logs(&self, other: &Self, all: &[Self]) -> Option<Ordering> {
        let (own, theirs) = (self.entry().log_root()?, other.entry().log_root()?);
        let members = members(all).ok()?;
        log_order::compare(
            &FilesystemState::read(&members, self.entry()).ok()?,
            own,
            theirs,
        )
    }

    /// An fsync keeps the generation, so within one the rings' histories must tell the order. A
    /// superblock that is overwritten in place has no history, and then the logs must.
    fn is_later_than(&self, other: &Self, all: &[Self]) -> Result<bool> {
        let (own, theirs) = (self.entry(), other.entry());
        if own.generation() != theirs.generation() || self.agrees_with(theirs) {
            return Ok(own.generation() > theirs.generation());
        }
        let (saw_theirs, saw_own) = (self.has_seen(theirs)?, other.has_seen(own)?);
        let by_logs = (!saw_theirs && !saw_own).then(|| self.compare_logs(other, all));
        if let Some(order) = by_logs.flatten() {
            return Ok(order == Ordering::Greater);
        }
        let rank = |ring: &Self, seen: bool| {
            let log = ring.entry().log_root().map(|root| root.logical);
            // An intact ring is believed unless it lacks a log that the other has.
            let believed = seen || ring.is_intact() && log.is_some();
            (believed, ring.is_intact(), seen, log)
        };
        Ok(rank(self, saw_theirs) > rank(other, saw_own))
    }
}

/// Finds each device's newest valid entry, with the trees on all of them as witnesses.
pub(super) fn search_all(devices: &[Device], progress: Progress) -> Result<Vec<Ring>> {
    ensure!(!devices.is_empty(), Invalid, "no device was given");
    ensure!(
        devices.len() <= MAX_DEVICES,
        Limit,
        "over the limit of {MAX_DEVICES} devices"
    );
    let mut search = |device: &Device, roots: &mut dyn FnMut(&Superblock) -> Roots| {
        ring::search(device, progress, roots).map_err(|error| match ring::identify(device) {
            Ok(content) if content.is_foreign() && error.kind() == ErrorKind::NotFound => {
                error!(NotFound, "{error}; it holds {content}")
            }
            _ => error,
        })
    };
    let mut first_look = Vec::new();
    for device in devices.iter().filter(|_| devices.len() > 1) {
        first_look.push(
            search(device, &mut |_| Roots::Unknown)?
                .newest
                .entry
                .superblock,
        );
    }
    // Healthy devices all name the same trees, which can take long to read.
    let mut present = None;
    let ring = |(index, device): (usize, &Device)| {
        let others = devices.iter().zip(&first_look).enumerate();
        let others = others
            .filter(|(other, _)| *other != index)
            .map(|(_, member)| member);
        let searched = search(device, &mut |entry| {
            let trees = Some((entry.metadata_uuid(), entry.chunk_root(), entry.root()));
            if present == trees {
                return Roots::Present;
            }
            let roots = roots_of(device, entry, others.clone());
            if roots == Roots::Present {
                present = trees;
            }
            roots
        })?;
        Ok(Ring {
            device: device.clone(),
            searched,
            damaged: Vec::new(),
        })
    };
    devices.iter().enumerate().map(ring).collect()
}

fn roots_of<'a>(
    device: &Device,
    entry: &Superblock,
    others: impl Iterator<Item = (&'a Device, &'a Superblock)>,
) -> Roots {
    let related =
        others.filter(|(_, own)| own.is_seed() || own.metadata_uuid() == entry.metadata_uuid());
    let mut all = vec![(device, entry)];
    related.for_each(|member| all.push(member));
    let Ok(members) = by_devid(all) else {
        return Roots::Unknown;
    };
    if check_understood(device, entry).is_err() {
        return Roots::Unknown;
    }
    let missing = missing_by_superblock(&members, entry);
    match FilesystemState::read(&members, entry) {
        Ok(_) => Roots::Present,
        Err(error) if ReadFailure::of(&error, missing.as_deref()) == ReadFailure::Wrong => {
            Roots::Gone
        }
        Err(_) => Roots::Unknown,
    }
}

/// Trees in a format that we do not know would look damaged.
pub(super) fn check_understood(device: &Device, entry: &Superblock) -> Result<()> {
    match entry.features().find(|feature| !feature.is_understood()) {
        Some(feature) => Err(error!(
            Unsupported,
            "{device}: the filesystem has {feature}, so this version cannot judge it and writes nothing"
        )),
        None => Ok(()),
    }
}

/// Says that two rings name logs in no known order, and which of them a repair keeps.
pub(super) fn describe_unordered(ring: &Ring, kept: &Ring) -> String {
    let (device, kept) = (&ring.device, &kept.device);
    format!(
        "{device} and {kept} name different fsync logs, and nothing shows which is the later. A \
         mount takes either; a repair keeps that of {kept}, and loses any fsync that only {device} records"
    )
}

/// Says what a copy of a zoned drive is good for.
pub(super) fn describe_copy(ring: &Ring) -> String {
    format!(
        "{}: this is {}. Its newest superblock is generation {}, at {}, but without zones the \
         kernel would take an older one",
        ring.device,
        Content::ZonedCopy,
        ring.entry().generation(),
        ring.searched.newest.entry.offset
    )
}

pub(super) fn members(rings: &[Ring]) -> Result<Members<'_>> {
    by_devid(rings.iter().map(|ring| (&ring.device, ring.entry())))
}

/// The index of the ring with the filesystem's newest state. A seed counts only among seeds.
pub(super) fn newest(rings: &[Ring]) -> Result<usize> {
    let mut best = rings
        .iter()
        .position(|ring| !ring.entry().is_seed())
        .unwrap_or(0);
    for (index, ring) in rings.iter().enumerate() {
        let same_filesystem = ring.entry().metadata_uuid() == rings[best].entry().metadata_uuid();
        if same_filesystem && ring.is_later_than(&rings[best], rings)? {
            best = index;
        }
    }
    Ok(best)
}

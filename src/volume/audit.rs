//! Which chunks break the policy, and which fault domain's loss would lose data.

use super::layout::Layout;
use crate::Result;
use crate::alloc::Rules;
use crate::format::{Chunk, Mode, Preference, Role};
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::CStr;
use std::fmt;

/// How a chunk breaks the policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Violation {
    /// It is on a device whose role excludes its kind.
    WrongRole = 1,
    /// Two of its copies are in one fault domain.
    SharedDomain = 2,
    /// It is on a device that is being drained.
    Draining = 3,
}

impl Violation {
    pub(crate) const ALL: &[Self] = &[Self::WrongRole, Self::SharedDomain, Self::Draining];

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::WrongRole => c"wrong_role",
            Self::SharedDomain => c"shared_domain",
            Self::Draining => c"draining",
        }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.c_name().to_string_lossy())
    }
}

/// One way in which one chunk breaks the policy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The index into [`Layout::chunks`].
    pub chunk: usize,
    /// What is wrong.
    pub violation: Violation,
    /// The device at fault; for a shared domain, that of the second copy.
    pub devid: u64,
    /// That device's fault domain.
    pub domain: u32,
    /// The same in words.
    pub message: String,
}

/// What the loss of all devices of one fault domain would cost, beside those already missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DomainRisk {
    /// The domain; 0 holds the unassigned devices.
    pub domain: u32,
    /// How many devices it has.
    pub devices: u64,
    /// Chunks that could no longer be read in full.
    pub lost_chunks: u64,
    /// The length of those chunks.
    pub lost_bytes: u64,
    /// Whether metadata is among them, which loses the whole filesystem.
    pub loses_metadata: bool,
}

/// The result of an audit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Audit {
    /// The mode that it judged by.
    pub mode: Mode,
    /// What breaks the policy, by rising chunk.
    pub findings: Vec<Finding>,
    /// Every domain, by rising number.
    pub domains: Vec<DomainRisk>,
}

/// A stripe's device.
#[derive(Clone, Copy)]
struct Holder {
    devid: u64,
    preference: Preference,
    missing: bool,
}

impl Layout {
    /// Judges every chunk by the devices' policies, under `mode` or else the union of theirs.
    pub fn audit(&self, mode: Option<Mode>) -> Result<Audit> {
        let mut holders: BTreeMap<u64, Holder> = BTreeMap::new();
        let mut risks: BTreeMap<u32, DomainRisk> = BTreeMap::new();
        for (device, preference) in self.devices().iter().zip(self.preferences()) {
            let (devid, domain) = (device.item.devid, preference.fault_domain);
            holders.insert(
                devid,
                Holder {
                    devid,
                    preference,
                    missing: device.is_missing(),
                },
            );
            risks
                .entry(domain)
                .or_insert(DomainRisk {
                    domain,
                    ..DomainRisk::default()
                })
                .devices += 1;
        }
        let rules = Rules::new(
            mode,
            holders
                .values()
                .map(|holder| (holder.devid, holder.preference)),
        )?;
        let mut findings = Vec::new();
        for (index, chunk) in self.chunks().iter().enumerate() {
            let stripes: Vec<Holder> = chunk
                .stripes
                .iter()
                .map(|stripe| holders[&stripe.devid])
                .collect();
            findings.extend(violations(rules, chunk, &stripes).into_iter().map(
                |(violation, holder, message)| {
                    let (devid, domain) = (holder.devid, holder.preference.fault_domain);
                    Finding {
                        chunk: index,
                        violation,
                        devid,
                        domain,
                        message,
                    }
                },
            ));
            let domains: BTreeSet<u32> = stripes
                .iter()
                .map(|holder| holder.preference.fault_domain)
                .collect();
            for domain in domains
                .into_iter()
                .filter(|&domain| !survives(chunk, &stripes, domain))
            {
                let risk = risks.entry(domain).or_default();
                risk.lost_chunks += 1;
                risk.lost_bytes += chunk.length;
                risk.loses_metadata |= chunk.kind.holds_metadata();
            }
        }
        Ok(Audit {
            mode: rules.mode(),
            findings,
            domains: risks.into_values().collect(),
        })
    }
}

fn violations(rules: Rules, chunk: &Chunk, stripes: &[Holder]) -> Vec<(Violation, Holder, String)> {
    let (kind, profile) = (chunk.kind, chunk.profile);
    let mut found = Vec::new();
    for holder in stripes.iter().step_by(profile.stripes_per_device()) {
        let (devid, role) = (holder.devid, holder.preference.role);
        if role == Role::Never {
            found.push((
                Violation::Draining,
                *holder,
                format!("{kind} on device {devid}, which is draining"),
            ));
        } else if rules.excludes(role, kind) {
            found.push((
                Violation::WrongRole,
                *holder,
                format!("{kind} on device {devid}, which is {role}"),
            ));
        }
    }
    if !rules.mode().contains(Mode::FT_GROUP) || !profile.mirrors_across_devices() {
        return found;
    }
    for copies in stripes.chunks(profile.copies()) {
        for (index, holder) in copies.iter().enumerate() {
            let domain = holder.preference.fault_domain;
            if let Some(twin) = copies[..index]
                .iter()
                .find(|other| other.preference.fault_domain == domain)
            {
                let (first, second) = (twin.devid, holder.devid);
                let message =
                    format!("copies on devices {first} and {second} share fault domain {domain}");
                found.push((Violation::SharedDomain, *holder, message));
            }
        }
    }
    found
}

fn survives(chunk: &Chunk, stripes: &[Holder], lost_domain: u32) -> bool {
    let lost = |holder: &Holder| holder.missing || holder.preference.fault_domain == lost_domain;
    let columns = stripes.chunks(chunk.profile.copies());
    columns.filter(|copies| copies.iter().all(lost)).count() <= chunk.profile.parity()
}

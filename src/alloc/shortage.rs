//! Saying why a chunk does not fit.

use super::choose::Criteria;
use super::member::{DeviceState, MemberSpace};
use crate::Error;
use crate::error::error;
use crate::small_map::SmallMap;
use crate::sort;
use std::fmt::Display;

const MAX_LISTED: usize = 8;

/// "device 1" or "devices 1, 2", then the verb in the matching number.
fn sentence<T: Display>(
    noun: &str,
    items: impl IntoIterator<Item = T>,
    verbs: [&str; 2],
) -> String {
    let mut words: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    let several = words.len() > 1;
    if words.len() > MAX_LISTED {
        let more = words.split_off(MAX_LISTED).len();
        words.push(format!("and {more} more"));
    }
    let plural = if several { "s" } else { "" };
    format!(
        "{noun}{plural} {} {}",
        words.join(", "),
        verbs[usize::from(several)]
    )
}

pub(super) fn out_of_addresses() -> Error {
    error!(NoSpace, "the logical addresses are used up")
}

/// `has_room` is asked about an index into `members`.
pub(super) fn explain(
    criteria: &Criteria,
    members: &[MemberSpace],
    has_room: impl Fn(usize) -> bool,
) -> Error {
    let (kind, profile) = (criteria.kind, criteria.profile);
    let needed = profile.min_devices();
    let mut with_room: Vec<&MemberSpace> = Vec::new();
    let mut ruled_out: SmallMap<String, Vec<u64>> = SmallMap::new();
    for (index, member) in members.iter().enumerate() {
        let reason = match member.spec.state {
            DeviceState::Missing => "missing".into(),
            DeviceState::ReadOnly => "read-only".into(),
            _ if criteria.rank(member).is_none() => format!("role={}", member.preference.role),
            _ => {
                with_room.extend(has_room(index).then_some(member));
                continue;
            }
        };
        ruled_out.or_default(reason).push(member.spec.devid);
    }
    let mut domains = Vec::from_iter(with_room.iter().map(|one| one.preference.fault_domain));
    sort::sort(&mut domains);
    domains.dedup();
    let mut message = if with_room.is_empty() {
        format!("no device has room for a {profile} {kind} chunk")
    } else if criteria.separates_domains() && !criteria.may_share_domains {
        let only = sentence("domain", domains, ["has", "have"]);
        format!("{profile} needs {needed} fault domains; only {only} room for {kind}")
    } else {
        let only = sentence(
            "device",
            with_room.iter().map(|one| one.spec.devid),
            ["has", "have"],
        );
        format!("{profile} needs {needed} devices; only {only} room for {kind}")
    };
    for (reason, devids) in ruled_out.iter() {
        message += &format!(
            "; {} {reason}",
            sentence("device", devids.clone(), ["is", "are"])
        );
    }
    error!(NoSpace, "{message}")
}

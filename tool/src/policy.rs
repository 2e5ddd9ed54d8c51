//! A device's policy, in words and in JSON.

use crate::output::{caution, say};
use crate::text::safe;
use btrfs_zoned::format::{Mode, Origin, Preference};
use btrfs_zoned::placement::{Caveat, CaveatKind};
use serde_json::{Value, json};

/// For the help of each command that takes DEVICE:OPTIONS.
pub const OPTIONS_HELP: &str = "\
Device options follow a device after a colon and are joined by commas, as in \
/dev/sda:role=metadata,ft=1. Letter case, and - against _, make no difference.

role= says what the device is for: metadata_only, metadata, none, data, data_only, last_resort \
or never.

prio= is 1 to 255, within the range of the device's role if it has one.

ft= is a fault domain, 1 to 4. Devices that can fail together, such as those on one controller, \
get the same number.

mode= says how equal devices take turns: free-space, as the kernel does, linear or round-robin. It \
also takes role, priority and ft-group, which the other options imply. mode=legacy drops the \
device's policy.";

/// In the form of device options, such as "role=metadata ft=1"; empty if there is no policy.
pub fn text(meant: &Preference) -> String {
    let mut unsaid = meant.mode - Mode::ROLE - Mode::PRIORITY;
    let mut words = Vec::new();
    if meant.mode.contains(Mode::ROLE) {
        words.push(format!("role={}", meant.role));
    }
    if meant.mode.contains(Mode::PRIORITY) {
        words.push(format!("prio={}", meant.priority));
    }
    if meant.fault_domain != 0 {
        words.push(format!("ft={}", meant.fault_domain));
        unsaid -= Mode::FT_GROUP;
    }
    if !unsaid.is_empty() {
        words.push(format!("mode={unsaid}"));
    }
    words.extend(match meant.origin {
        Origin::Rfc => Some("(RFC role)".into()),
        Origin::AllocatorHints => Some("(allocator hint)".into()),
        Origin::Unknown => Some("(unknown encoding: no preference)".into()),
        _ => None,
    });
    words.join(" ")
}

pub fn json(meant: &Preference) -> Value {
    json!({
        "role": meant.role.to_string(),
        "priority": meant.priority,
        "mode": meant.mode.to_string(),
        "fault_domain": meant.fault_domain,
        "encoding": meant.origin.to_string(),
    })
}

pub fn is_lost(caveats: &[Caveat]) -> bool {
    caveats.iter().any(|one| one.kind == CaveatKind::RecordLost)
}

pub fn print_caveats(caveats: &[Caveat]) {
    for caveat in caveats {
        let weight = if caveat.kind == CaveatKind::Watched {
            "Note:".into()
        } else {
            caution("Warning:")
        };
        say!("\n{weight} {}", safe(&caveat.message));
    }
}

pub fn caveats_json(caveats: &[Caveat]) -> Value {
    let one = |caveat: &Caveat| json!({"kind": caveat.kind.name(), "devid": caveat.devid, "message": caveat.message});
    caveats.iter().map(one).collect()
}

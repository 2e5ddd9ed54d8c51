//! A member that is not there, and how to mount without it.

use super::active_groups::{Activation, Assumption};
use super::advice;
use super::problem::{Cause, Check, Problem};
use crate::format::Chunk;
use crate::kernel::{Behaviour, Presence};
use crate::repair::filesystem_state::FilesystemState;
use crate::repair::write_pointers::Replica;

const RESTORE: &str = "copy the files off with \"btrfs restore\", from btrfs-progs 6.7 or later";

/// `activation` is `None` for a regular filesystem, or if the zones could not be looked at.
pub(super) fn check_missing(
    check: &mut Check,
    state: &FilesystemState,
    activation: Option<&Activation>,
) {
    let missing = state.missing();
    if missing.is_empty() {
        return;
    }
    let (reason, mount) = if state.tree.chunks.iter().all(|one| survives(state, one)) {
        ("", "mount with -o degraded and run \"btrfs replace\"")
    } else {
        (
            ", since some chunks have no other copy",
            "mount with -o ro,degraded,rescue=all and copy the files off",
        )
    };
    let kernel = check.kernel;
    let defect = kernel.has(Behaviour::CrashesAtDegradedMount);
    let way = match activation {
        Some(activation) => safe_way(activation, &state.tree.chunks, mount),
        None if state.superblock.is_zoned() && defect.is_possible() => {
            format!("mend the rest and check again, since {kernel} may crash at a degraded mount")
        }
        None => mount.into(),
    };
    let advice = format!("attach it{reason}; if it is lost, {way}");
    for devid in missing {
        let message = format!("device {devid} is missing");
        let problem = Problem::fatal(Cause::MissingDevice, message, &advice);
        check.problems.push(problem.on(devid));
    }
}

fn survives(state: &FilesystemState, chunk: &Chunk) -> bool {
    let columns = chunk.stripes.chunks(chunk.profile.copies());
    let lost = columns.filter(|copies| {
        let mut devids = copies.iter().map(|stripe| stripe.devid);
        !devids.any(|devid| state.members.contains_key(&devid))
    });
    lost.count() <= chunk.profile.parity()
}

/// `mount`, after whatever keeps the kernel from crashing at it.
fn safe_way(activation: &Activation, chunks: &[Chunk], mount: &str) -> String {
    let kernel = activation.kernel;
    let hazards = |reading: Assumption| Vec::from_iter(hazards(activation, reading, chunks));
    let crashes = activation.holds(|reading| !hazards(reading).is_empty());
    let crashes = crashes.and(kernel.has(Behaviour::CrashesAtDegradedMount));
    if crashes == Presence::No {
        return mount.into();
    }
    let warning = format!(
        "{kernel} {} crash at a degraded mount",
        crashes.will_or_may()
    );
    // A finished zone is not active, unless its device is not counted or its group is striped.
    let can_be_finished = |reading: Assumption| {
        hazards(reading)
            .iter()
            .all(|chunk| !chunk.profile.is_striped() && reading.is_counted(chunk.stripes[0].devid))
    };
    if activation.holds(can_be_finished) != Presence::Yes {
        return format!("{RESTORE}, since {warning}");
    }
    let [counting_all, _] = activation.readings();
    let replicas = hazards(counting_all)
        .into_iter()
        .flat_map(|chunk| activation.replicas(chunk));
    let active = replicas
        .flatten()
        .filter(|one| one.zone.condition.is_active());
    format!(
        "{warning}, unless you first {}; then {mount}",
        advice::finish(active)
    )
}

/// The groups of metadata that the mount takes for active, and that have a stripe missing.
fn hazards<'a>(
    activation: &Activation,
    reading: Assumption,
    chunks: &'a [Chunk],
) -> impl Iterator<Item = &'a Chunk> {
    chunks.iter().filter(move |chunk| {
        let replicas: Vec<Option<Replica>> = activation.replicas(chunk);
        let is_active = reading.is_active(replicas[0])
            || chunk.profile.is_striped() && reading.activates(chunk);
        chunk.kind.holds_metadata()
            && replicas.iter().any(Option::is_none)
            && is_active
            && reading.counts_any()
    })
}

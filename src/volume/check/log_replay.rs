//! An fsync log that is whole, but lies where the kernel fails to replay it.

use super::advice::{command, give_up_log};
use super::problem::{Cause, Check, Problem};
use crate::Result;
use crate::device::Device;
use crate::kernel::{Behaviour, Presence};
use crate::volume::pointers::ZoneTable;
use crate::volume::state::State;
use crate::volume::stranded_log::StrandedLog;

pub(super) fn check_log_replay(
    check: &mut Check,
    state: &State,
    zones: &ZoneTable,
    devices: &[Device],
) -> Result<()> {
    let has_defect = check
        .kernel
        .has(Behaviour::FailsLogReplayInConventionalZone);
    let Some(log) = StrandedLog::find(state, zones)?.filter(|_| has_defect.is_possible()) else {
        return Ok(());
    };
    let mut fails = has_defect.and(log.stops_replay()?);
    let newest = state.superblock;
    let mut entries = state.members.values().map(|(_, own)| own);
    if entries
        .any(|own| own.generation() == newest.generation() && own.log_root() != newest.log_root())
    {
        // The kernel may read that other superblock.
        fails = fails.and(Presence::May);
    }
    let effect = match fails {
        Presence::No => "can replay it, but may fail a later commit of that mount".into(),
        _ => format!("{} fail to replay it, with error -11", fails.will_or_may()),
    };
    let logical = log.chunks[0].logical;
    let message = format!(
        "the fsync log lies in conventional zones, past the last extent of chunk {logical}: {} {effect}",
        check.kernel
    );
    let advice = match log.plan_move()? {
        Some(_) => command("btrfs-zoned super recover --write", devices),
        None => format!("try to mount it; if that fails, {}", give_up_log(state)),
    };
    check.problems.push(Problem {
        logical: Some(logical),
        ..Problem::fatal(Cause::Log, message, &advice).fatal_if(fails)
    });
    Ok(())
}

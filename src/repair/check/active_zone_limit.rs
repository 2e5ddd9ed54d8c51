//! What follows from the kernel's count of active zones: refusals, a hang and a crash.

use super::active_groups::{Activation, Assumption, CountedMember, is_plain_mirror};
use super::advice::{self, BOOT_ANOTHER, SKIP_ACTIVATION};
use super::problem::{Cause, Check, Problem};
use crate::format::{Chunk, Kind, Mirror, Profile};
use crate::kernel::{Behaviour, MIN_ACTIVE_ZONES, ZoneCounts};
use crate::repair::write_pointers::Replica;
use crate::small_map::SmallMap;
use crate::sort;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// Data, relocation and a dup fsync log need zones too, or the first write hangs.
const SPARE_ZONES: u64 = 4;

pub(super) fn check_members(check: &mut Check, activation: &Activation, chunks: &[Chunk]) {
    let kernel = activation.kernel;
    for (&devid, member) in activation.members.iter() {
        let CountedMember { counts, active, .. } = member;
        let device = activation.zones.devices[&devid].0;
        let limit = counts.lowest_limit(&kernel).unwrap_or(0);
        let problem = |fault: String, advice: &str| {
            Problem::fatal(Cause::ActiveZones, format!("{device}: {fault}"), advice).on(devid)
        };
        let few_zones = counts.has_too_few_zones(&kernel);
        let few_active = counts.allows_too_few_active(&kernel);
        let too_many = counts.has_too_many_active(&kernel, *active);
        let found = if few_zones.is_possible() {
            let zones = counts.zones;
            let fault = format!("it has {zones} zones, and {kernel} needs {MIN_ACTIVE_ZONES}");
            let advice = format!("{BOOT_ANOTHER}, and remove or replace this device");
            Some(problem(fault, &advice).fatal_if(few_zones))
        } else if few_active.is_possible() {
            let fault = format!(
                "the drive allows {} active zones, and {kernel} needs {MIN_ACTIVE_ZONES}",
                counts.max_active
            );
            Some(problem(fault, "copy it to a drive that allows more").fatal_if(few_active))
        } else if too_many.is_possible() {
            let fault = format!("{active} zones are active, and {kernel} allows {limit}");
            let advice = finish_some(activation, chunks, devid, active - u64::from(limit));
            Some(problem(fault, &advice).fatal_if(too_many))
        } else {
            starvation(activation, chunks, devid).map(|problem| problem.on(devid))
        };
        check.problems.extend(found);
    }
}

/// A member's active zones that belong to no ring, and to none of `chunks`.
fn active_beside<'a, 'c>(
    activation: &Activation<'a>,
    devid: u64,
    chunks: impl Iterator<Item = &'c Chunk>,
) -> Vec<Replica<'a>> {
    let own = chunks
        .flat_map(|one| &one.stripes)
        .filter(|stripe| stripe.devid == devid);
    let taken: BTreeSet<u64> = sort::by_insertion(own.map(|stripe| stripe.physical));
    let zones = activation.zones.devices[&devid].1.iter().filter(|zone| {
        zone.condition.is_active()
            && !taken.contains(&zone.start)
            && !Mirror::is_ring_zone(zone.start, zone.length)
    });
    let replicas = zones.filter_map(|one| activation.zones.replica(devid, one.start));
    replicas.collect()
}

/// How to have `excess` fewer active zones. Stray ones go, and then the fullest of single data.
fn finish_some(activation: &Activation, chunks: &[Chunk], devid: u64, excess: u64) -> String {
    let is_kept = |chunk: &&Chunk| chunk.stripes.len() > 1 || chunk.kind.holds_metadata();
    let mut zones = active_beside(activation, devid, chunks.iter().filter(is_kept));
    if (zones.len() as u64) < excess {
        return format!("{BOOT_ANOTHER}, or copy it to a drive that allows more");
    }
    let strays = active_beside(activation, devid, chunks.iter());
    let is_stray = |one: &Replica| strays.iter().any(|stray| stray.zone == one.zone);
    sort::sort_by_key(&mut zones, |one| Reverse((is_stray(one), one.zone.written)));
    let chosen = zones.into_iter().zip(0..excess + SPARE_ZONES);
    advice::finish(chosen.map(|(zone, _)| zone))
}

fn starvation(activation: &Activation, chunks: &[Chunk], devid: u64) -> Option<Problem> {
    let (kernel, member) = (&activation.kernel, &activation.members[&devid]);
    let device = activation.zones.devices[&devid].0;
    let strays = active_beside(activation, devid, chunks.iter());
    let counts = ZoneCounts {
        stray_zones: u32::try_from(strays.len()).unwrap_or(u32::MAX),
        ..member.counts
    };
    let is_dup = |chunk: &Chunk| (chunk.kind, chunk.profile) == (Kind::Metadata, Profile::Dup);
    let hangs = counts.starves_data(kernel, Profile::Dup);
    let hangs = hangs.and(chunks.iter().any(is_dup) && device.is_zoned());
    let hangs = hangs.and(member.is_counted);
    let needed = counts.needed_for_data(kernel, Profile::Dup);
    let message = format!(
        "{device}: writing a file {} hang for good: {kernel} keeps {} of its zones active, and with dup metadata it needs {needed}",
        hangs.will_or_may(),
        counts.lowest_limit(kernel)?,
    );
    let advice = if member
        .counts
        .starves_data(kernel, Profile::Dup)
        .is_possible()
    {
        "mount with -o ro, and copy the files to a filesystem on a larger drive or with single metadata".into()
    } else {
        advice::finish(strays)
    };
    hangs
        .is_possible()
        .then(|| Problem::warning(Cause::KernelDefect, message, &advice))
}

/// Groups whose stripes are not all active or all idle. The mount activates each.
pub(super) fn check_groups(check: &mut Check, activation: &Activation, chunks: &[Chunk]) {
    let kernel = activation.kernel;
    for chunk in chunks {
        let activates = activation.holds(|reading| reading.activates(chunk));
        let crashes = activates.and(kernel.has(Behaviour::CrashesAtUnevenlyActiveGroup));
        if crashes.is_possible() {
            let message = format!(
                "{} {} chunk {}: {kernel} {} crash at the mount, since only some of its zones count as active",
                chunk.profile,
                chunk.kind,
                chunk.logical,
                crashes.will_or_may()
            );
            let problem =
                Problem::fatal(Cause::KernelDefect, message, &even_out(activation, chunk));
            check.problems.push(problem.fatal_if(crashes).at(chunk));
        }
    }
    let runs_out = activation.holds(|reading| runs_out_of_zones(activation, reading, chunks));
    if runs_out.is_possible() {
        let message = format!(
            "{kernel} {} run out of active zones at the mount: it activates each group that has a copy on a device without a limit",
            runs_out.will_or_may()
        );
        // Each new group would be activated too, and the kernel aborts when it cannot be.
        let advice =
            "mount with -o ro,degraded, with every device attached, and copy the files off";
        let problem = Problem::fatal(Cause::ActiveZones, message, advice);
        check.problems.push(problem.fatal_if(runs_out));
    }
}

/// How to keep a mount from activating the chunk.
fn even_out(activation: &Activation, chunk: &Chunk) -> String {
    let replicas = activation.replicas(chunk).into_iter().flatten();
    if is_plain_mirror(chunk.profile) {
        SKIP_ACTIVATION.into()
    } else if chunk.profile == Profile::Dup {
        advice::finish(replicas.filter(|one| one.zone.condition.is_active()))
    } else {
        BOOT_ANOTHER.into()
    }
}

/// Each activation wants a zone to spare on every counted member, and takes it if the zone is idle.
fn runs_out_of_zones(activation: &Activation, reading: Assumption, chunks: &[Chunk]) -> bool {
    let mut active = SmallMap::new();
    let mut take = |replica: Replica| {
        let member = &activation.members[&replica.devid];
        let limit = member.counts.lowest_limit(&activation.kernel);
        let added: &mut u64 = active.or_default(replica.devid);
        let has_spare = limit.is_none_or(|limit| member.active + *added < limit.into());
        *added += u64::from(!replica.zone.condition.is_active());
        has_spare
    };
    let activated = chunks
        .iter()
        .filter(|chunk| is_plain_mirror(chunk.profile) && reading.activates(chunk));
    let replicas = activated.flat_map(|chunk| activation.replicas(chunk));
    let mut counted = replicas
        .flatten()
        .filter(|one| reading.is_counted(one.devid));
    !counted.all(&mut take)
}

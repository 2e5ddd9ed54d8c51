//! `super recover`

use crate::filesystem::refuse_twins;
use crate::json;
use crate::output::{Format, bad, caution, good, say};
use crate::progress::Progress;
use crate::status::{Failure, Outcome};
use crate::text::{count, safe};
use btrfs_zoned::Result;
use btrfs_zoned::device::{Device, OpenFlags};
use btrfs_zoned::format::{Mirror, uuid_text};
use btrfs_zoned::repair::{OnRisk, Recovery, RecoveryPlan, Risk};
use btrfs_zoned::ring::Skipped;
use serde_json::{Value, json};
use std::path::PathBuf;

/// Repair a filesystem's damaged superblock rings from the newest valid superblock
///
/// Finds the newest valid superblock on any DEVICE, checks that what it names is still on the
/// disk and that nothing later is, and says what it would do. A healthy device is left as it is.
///
/// If something could not be read, a device was not named, or data would be lost, it says so,
/// writes nothing and fails, unless you pass --force.
#[derive(clap::Args)]
pub struct Args {
    /// Every device of the filesystem
    #[arg(value_name = "DEVICE", required = true)]
    devices: Vec<PathBuf>,
    /// Append that superblock to each damaged mirror; the filesystem must not be mounted
    #[arg(long)]
    write: bool,
    /// Repair even though something is unknown or would be lost; run without it first, to see what
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    Refused,
    Planned,
    Written,
}

pub fn run(args: Args, format: Format) -> Outcome {
    refuse_twins(&args.devices)?;
    let flags = if args.write {
        OpenFlags::WRITE
    } else {
        OpenFlags::empty()
    };
    let on_risk = if args.force {
        OnRisk::Force
    } else {
        OnRisk::Refuse
    };
    let open = |path| Device::open(path, flags);
    let devices: Vec<Device> = args.devices.iter().map(open).collect::<Result<_>>()?;
    let progress = Progress::of_bytes("Scanning zones");
    let plan = RecoveryPlan::new(&devices, &mut |done, total| progress.update(done, total))?;
    drop(progress);
    let permitted = plan.permit(on_risk);
    let action = match permitted {
        Err(_) => Action::Refused,
        Ok(()) if args.write => plan.write(on_risk).map(|()| Action::Written)?,
        Ok(()) => Action::Planned,
    };
    if format.is_json() {
        json::print(&json_plan(&devices, &plan, action))
    } else {
        print_plan(&devices, &plan, action)
    }
    permitted.map_err(|refusal| {
        if has_repairs(&plan) {
            Failure::new(format!("{refusal} (--force)"))
        } else {
            Failure::new(refusal)
        }
    })
}

fn has_repairs(plan: &RecoveryPlan) -> bool {
    plan.devices.iter().any(|one| !one.mirrors.is_empty())
}

fn is_healthy(recovery: &Recovery) -> bool {
    recovery.mirrors.is_empty() && recovery.dead_mirrors.is_empty()
}

fn print_plan(devices: &[Device], plan: &RecoveryPlan, action: Action) {
    let superblock = plan.superblock();
    say!(
        "Filesystem {}, label \"{}\", at generation {}{}, from {}.",
        uuid_text(&superblock.fsid()),
        safe(superblock.label()),
        superblock.generation(),
        superblock.log_root().map_or("", |_| " with its fsync log"),
        safe(devices[plan.source].name())
    );
    for (device, recovery) in devices.iter().zip(&plan.devices) {
        print_device(&safe(device.name()), recovery, action);
    }
    for warning in &plan.warnings {
        say!("{} {}.", caution("Warning:"), safe(warning));
    }
    if action == Action::Refused {
        return;
    }
    for risk in &plan.risks {
        say!("{} {}.", bad("Forced:"), safe(&risk.message));
    }
    match (has_repairs(plan), action) {
        (false, _) => say!("Nothing was written."),
        (true, Action::Planned) => say!("Nothing was written. Run again with --write to repair."),
        _ => {}
    }
}

fn print_device(name: &str, recovery: &Recovery, action: Action) {
    for run in &recovery.newest.skipped {
        let reason = safe(&run.reason);
        match run.slots {
            0 => say!("{reason}"),
            slots => say!(
                "{name}: Skipped {} at {} in {}: {reason}",
                count(slots, "slot"),
                run.offset,
                run.mirror
            ),
        }
    }
    let entry = &recovery.newest.entry;
    say!(
        "{name}: The newest valid superblock is generation {}, at {} in {}.",
        entry.superblock.generation(),
        entry.offset,
        entry.mirror
    );
    for mirror in &recovery.dead_mirrors {
        say!(
            "{name}: Mirror {} has a dead zone, which the kernel cannot commit to: {}.",
            mirror.index(),
            bad("mount read-only, and copy the files off")
        );
    }
    let verb = match action {
        Action::Refused => bad("Did not repair"),
        Action::Planned => caution("Would repair"),
        Action::Written => good("Repaired"),
    };
    for mirror in &recovery.mirrors {
        say!("{name}: {verb} {mirror}.");
    }
    if is_healthy(recovery) && action != Action::Refused {
        say!("{name}: {}", good("The ring is healthy."));
    }
}

/// The keys of the first device are at the top as well, where a single device's always were.
fn json_plan(devices: &[Device], plan: &RecoveryPlan, action: Action) -> Value {
    let each = devices.iter().zip(&plan.devices);
    let each = Vec::from_iter(each.map(|(device, recovery)| json_device(device, recovery, action)));
    let risk = |one: &Risk| json!({"kind": one.kind.name(), "message": one.message});
    let superblock = plan.superblock();
    json::joined(
        each[0].clone(),
        json!({
            "healthy": plan.risks.is_empty() && plan.devices.iter().all(is_healthy),
            "written": action == Action::Written && has_repairs(plan),
            "refused": action == Action::Refused,
            "log_is_gone": plan.devices[plan.source].log_is_gone,
            "fsid": uuid_text(&superblock.fsid()),
            "label": json::text(superblock.label()),
            "source": plan.source,
            "risks": Value::from_iter(plan.risks.iter().map(risk)),
            "warnings": plan.warnings,
            "devices": each,
        }),
    )
}

fn json_device(device: &Device, recovery: &Recovery, action: Action) -> Value {
    let skipped = |run: &Skipped| {
        json!({
            "mirror": run.mirror.index(),
            "offset": run.offset,
            "slots": run.slots,
            "reason": run.reason,
        })
    };
    let numbers = |mirrors: &[Mirror]| Value::from_iter(mirrors.iter().map(|one| one.index()));
    let entry = &recovery.newest.entry;
    json!({
        "device": device.name(),
        "skipped": Value::from_iter(recovery.newest.skipped.iter().map(skipped)),
        "generation": entry.superblock.generation(),
        "mirror": entry.mirror.index(),
        "offset": entry.offset,
        "healthy": is_healthy(recovery),
        "repairs": numbers(&recovery.mirrors),
        "dead_mirrors": numbers(&recovery.dead_mirrors),
        "written": action == Action::Written && !recovery.mirrors.is_empty(),
    })
}

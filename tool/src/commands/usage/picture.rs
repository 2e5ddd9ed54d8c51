//! `usage` for people.

use super::Args;
use super::figures::{TENTHS, fullness, profile_names, reclaim_steps};
use crate::bar::{self, Part};
use crate::filesystem::name_of;
use crate::output::{self, caution, heading, say};
use crate::status::Outcome;
use crate::table::Table;
use crate::text::{count, safe};
use btrfs_zoned::find::Filesystem;
use btrfs_zoned::format::Kind;
use btrfs_zoned::shell::quoted;
use btrfs_zoned::units::Size;
use btrfs_zoned::usage::{Space, Usage, Warning, WarningKind};
use console::Color;

const PARTS: [Part; 3] = [
    Part::vital('#', "used", Color::Green),
    Part::vital('x', "unusable", Color::Red),
    Part::plain('.', "free"),
];

/// The figures beside a bar take about this many characters.
const FIGURES_WIDTH: usize = 58;

fn bar_width() -> usize {
    let spare = output::width().unwrap_or(80).saturating_sub(FIGURES_WIDTH);
    spare.clamp(10, 32)
}

fn cells(space: Space) -> [String; 3] {
    [space.used, space.unusable, space.free].map(|bytes| Size(bytes).to_string())
}

fn bar_of(space: Space) -> String {
    bar::draw(
        &PARTS,
        [space.used, space.unusable, space.free],
        bar_width(),
    )
}

pub fn print(usage: &Usage, filesystem: &Filesystem, args: &Args) -> Outcome {
    let (grave, others): (Vec<Warning>, Vec<Warning>) = usage
        .warnings()
        .into_iter()
        .partition(|one| one.kind == WarningKind::MetadataFull);
    grave.iter().for_each(print_warning);
    print_verdict(usage)?;
    others.iter().for_each(print_warning);
    print_kinds(usage);
    print_devices(usage);
    print_fullness(usage);
    if args.verbose {
        print_groups(usage);
    }
    // A reclaim would be refused, and the warning has said what works.
    if grave.is_empty() {
        print_reclaim(usage, filesystem);
    }
    Ok(())
}

fn print_warning(warning: &Warning) {
    say!("{} {}.", caution("Warning:"), safe(&warning.message));
    output::whole(format_args!("  What to do: {}", safe(&warning.advice)));
}

fn print_verdict(usage: &Usage) -> Outcome {
    let kind = usage.data_kind();
    match (usage.room(kind)?, usage.next_profile(kind)) {
        (0, _) => say!("{}", caution("No more data fits.")),
        (room, profile) => say!("About {} more of {profile} data fits.", heading(Size(room))),
    }
    let freed = Size(usage.estimate_reclaim(u64::MAX).freed);
    match usage.layout().zone_size() {
        _ if freed.0 == 0 => {}
        Some(_) => say!("A reclaim can make another {} writable.", caution(freed)),
        None => say!("A reclaim can turn {freed} of free space into unallocated space."),
    }
    if usage.set_aside(kind) > 0 {
        let kept = Size(usage.set_aside(kind));
        say!("The kernel keeps another {kept} for the data that it moves.");
    }
    for &kind in Kind::ALL {
        let profiles = profile_names(usage, kind);
        if profiles.len() > 1 {
            say!(
                "{} the {kind} groups differ in profile: {}. `btrfs filesystem df` may not show them all.",
                caution("Warning:"),
                profiles.join(" and ")
            );
        }
    }
    if !usage.is_committed() {
        say!("The figures for devices and groups lag behind recent writes; run sync to catch up.");
    }
    Ok(())
}

fn print_kinds(usage: &Usage) {
    let mut table = Table::new(&["kind", "profile", ">used", ">unusable", ">free", ""]);
    for &kind in Kind::ALL {
        for profile in usage.layout().profiles(kind) {
            let (names, space) = (
                [kind.to_string(), profile.to_string()],
                usage.of_profile(kind, profile),
            );
            table.row(names.into_iter().chain(cells(space)).chain([bar_of(space)]));
        }
    }
    say!();
    table.print();
    say!("{:10}{}", "", bar::legend(&PARTS));
    let past_capacity = usage
        .groups()
        .iter()
        .map(|group| group.space.total() - group.capacity);
    match past_capacity.sum() {
        0 => {}
        bytes => say!(
            "Of the unusable space, {} is what the zones cannot hold; no reclaim gives that.",
            Size(bytes)
        ),
    }
}

fn print_devices(usage: &Usage) {
    let titles = [
        ">devid",
        ">used",
        ">unusable",
        ">free",
        ">unallocated",
        "device",
    ];
    let mut table = Table::new(&titles);
    for (device, member) in usage.devices().iter().zip(usage.layout().devices()) {
        let rest = [Size(device.unallocated).to_string(), safe(name_of(member))];
        let devid = [device.devid.to_string()].into_iter();
        table.row(devid.chain(cells(device.allocated())).chain(rest));
    }
    say!();
    table.print();
}

fn print_fullness(usage: &Usage) {
    let kind = usage.data_kind();
    let (data, metadata) = (fullness(usage, kind), fullness(usage, Kind::Metadata));
    let most = data.into_iter().max().unwrap_or(0);
    let mut table = Table::new(&[
        ">in use",
        ">metadata groups",
        &format!(">{kind} groups"),
        "",
    ]);
    for tenth in 0..TENTHS {
        let stars = bar::scaled(data[tenth], most, bar_width()).max(usize::from(data[tenth] > 0));
        table.row([
            format!("{}-{}%", 10 * tenth, 10 * tenth + 10),
            metadata[tenth].to_string(),
            data[tenth].to_string(),
            "*".repeat(stars),
        ]);
    }
    say!();
    table.print();
}

fn print_groups(usage: &Usage) {
    let mut table = Table::new(&[
        ">group",
        "kind",
        "profile",
        ">used",
        ">unusable",
        ">free",
        "",
    ]);
    for (group, chunk) in usage.groups().iter().zip(usage.layout().chunks()) {
        let picture = if group.read_only {
            "read-only".into()
        } else {
            bar_of(group.space)
        };
        let names = [
            chunk.logical.to_string(),
            chunk.kind.to_string(),
            chunk.profile.to_string(),
        ];
        table.row(names.into_iter().chain(cells(group.space)).chain([picture]));
    }
    say!();
    table.print();
}

fn print_reclaim(usage: &Usage, filesystem: &Filesystem) {
    let steps = reclaim_steps(usage);
    if steps.is_empty() {
        return say!("\nA reclaim would free nothing.");
    }
    let mut table = Table::new(&[">a reclaim frees", ">by copying", ">from"]);
    for step in &steps {
        let [freed, moved] = [step.freed, step.moved].map(|bytes| Size(bytes).to_string());
        table.row([freed, moved, count(step.groups, "group")]);
    }
    say!();
    table.print();
    let (first, place) = match &filesystem.mount {
        Some(mount) => ("", quoted(mount.path())),
        None => ("mount it and ", "MOUNT".into()),
    };
    say!("\nTo free some of that, {first}run:");
    output::whole(format!("  btrfs-zoned reclaim --write --free SIZE {place}"));
}

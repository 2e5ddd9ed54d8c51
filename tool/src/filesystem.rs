//! The FS argument: finding a filesystem by the words that name it.

use crate::output::{Format, bad, say};
use crate::progress::during;
use crate::status::{Failure, Outcome, warn};
use crate::text::count;
use crate::typed_words::spell_out_counts;
use btrfs_zoned::find::{Filesystem, Scan, check_distinct, find, names_a_filesystem};
use btrfs_zoned::format::{DeviceOptions, split_device_argument};
use btrfs_zoned::placement::CaveatKind;
use btrfs_zoned::volume::{Layout, VolumeDevice};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The --no-scan option.
#[derive(clap::Args)]
pub struct ScanArgs {
    /// Do not search the machine's block devices for members that were not named
    #[arg(long)]
    no_scan: bool,
}

impl ScanArgs {
    pub fn get(&self) -> Scan {
        if self.no_scan {
            Scan::Never
        } else {
            Scan::IfNeeded
        }
    }
}

/// The filesystem that a command works on. Take it in with `#[command(flatten)]`.
#[derive(clap::Args)]
pub struct FilesystemArgs {
    /// A mount point or any folder or file under it, UUID=..., LABEL=..., one of the filesystem's devices,
    /// or all of them
    #[arg(value_name = "FS", required = true, value_hint = clap::ValueHint::AnyPath)]
    pub words: Vec<OsString>,
    #[command(flatten)]
    pub scan: ScanArgs,
}

impl FilesystemArgs {
    /// For a command that takes no device options.
    pub fn find(&self) -> Outcome<Filesystem> {
        refuse_twins(&self.words)?;
        Ok(search(&self.words, self.scan.get())?)
    }

    /// The words, each split into its name and its device options.
    pub fn named(&self) -> Outcome<Vec<Named>> {
        spell_out_counts(&self.words)?
            .iter()
            .map(|word| Named::parse(word))
            .collect()
    }

    /// The filesystem's layout, with any device options on top of its policy.
    pub fn layout(&self) -> Outcome<Layout> {
        layout_of(&self.named()?, self.scan.get())
    }
}

pub const MOUNT_HELP: &str = "A mounted filesystem: its mount point or any folder or file under it, UUID=..., LABEL=..., or one of its devices";

/// The mounted filesystem that a command changes.
#[derive(clap::Args)]
pub struct MountArgs {
    #[arg(value_name = "MOUNT", help = MOUNT_HELP, value_hint = clap::ValueHint::AnyPath)]
    name: OsString,
    #[command(flatten)]
    scan: ScanArgs,
}

impl MountArgs {
    pub fn find(&self) -> Outcome<Filesystem> {
        Ok(search(&[&self.name], self.scan.get())?)
    }
}

/// One word of the command line: a name, and the device options after it.
pub struct Named {
    pub name: PathBuf,
    pub options: Option<DeviceOptions>,
}

impl Named {
    pub fn parse(word: &OsStr) -> Outcome<Self> {
        let bytes = word.as_bytes();
        let exists = |path: &[u8]| fs::symlink_metadata(OsStr::from_bytes(path)).is_ok();
        // A label may hold anything.
        let key = bytes.get(..6).unwrap_or_default();
        let length = if key.eq_ignore_ascii_case(b"LABEL=") {
            bytes.len()
        } else {
            split_device_argument(bytes, exists)
        };
        let name = PathBuf::from(OsStr::from_bytes(&bytes[..length]));
        let options = bytes.get(length + 1..);
        let options = options.map(|text| String::from_utf8_lossy(text).parse());
        match options.transpose() {
            Ok(options) => Ok(Self { name, options }),
            Err(error) => Err(Failure::usage(format!("{}: {error}", name.display()))),
        }
    }
}

fn search(names: &[impl AsRef<OsStr>], scan: Scan) -> btrfs_zoned::Result<Filesystem> {
    during("Finding the filesystem", || find(names, scan))
}

/// The options that follow devices, which are named by their paths or their devids.
pub fn options_by_devid<'a>(
    found: &Filesystem,
    named: impl IntoIterator<Item = &'a Named>,
) -> Outcome<Vec<(u64, DeviceOptions)>> {
    let mut changes: Vec<(u64, DeviceOptions)> = Vec::new();
    for Named { name, options } in named {
        let mistake = |cause: &str| Failure::usage(format!("{}: {cause}", name.display()));
        let options = options
            .ok_or_else(|| mistake("give it options after a colon, such as :role=data or :ft=1"))?;
        let by_path = found.member_at(name).map(|member| member.devid);
        let devid = by_path
            .or_else(|| name.to_str()?.parse().ok())
            .ok_or_else(|| {
                mistake(if names_a_filesystem(name) {
                    "device options must follow a device, not a whole filesystem"
                } else {
                    "this is not one of the filesystem's devices"
                })
            })?;
        if changes
            .iter()
            .any(|&(other, given)| other == devid && given != options)
        {
            return Err(mistake(&format!(
                "device {devid} is named twice, with different options; join them with commas"
            )));
        }
        changes.push((devid, options));
    }
    Ok(changes)
}

/// The filesystem is named as a whole, or by its devices. Either way, any of those may have options.
pub fn layout_of(named: &[Named], scan: Scan) -> Outcome<Layout> {
    let mut names: Vec<&Path> = named.iter().map(|one| &*one.name).collect();
    let plain: Vec<&Named> = named.iter().filter(|one| one.options.is_none()).collect();
    match plain[..] {
        [whole] if names.len() > 1 && names_a_filesystem(&whole.name) => names = vec![&whole.name],
        _ => refuse_twins(&names)?,
    }
    let found = search(&names, scan)?;
    let mut layout = during("Reading the chunks", || found.layout())?;
    for (devid, options) in
        options_by_devid(&found, named.iter().filter(|one| one.options.is_some()))?
    {
        let applied = layout.apply_options(devid, &options);
        applied.map_err(|error| Failure::usage(format!("device {devid}: {error}")))?;
    }
    Ok(layout)
}

/// Naming one device twice is a mistake on the command line, not a failure.
pub fn refuse_twins(paths: &[impl AsRef<Path>]) -> Outcome {
    check_distinct(paths).map_err(Failure::usage)
}

/// The path of a member, or "(missing)".
pub fn name_of(device: &VolumeDevice) -> &str {
    device.name.as_deref().unwrap_or("(missing)")
}

/// For the commands that print no other caveats.
pub fn tell_of_small_sizes(layout: &Layout, format: Format) {
    let caveats = layout.caveats();
    let is_small = |kind| matches!(kind, CaveatKind::Watched | CaveatKind::Fenced);
    for caveat in caveats.iter().filter(|one| is_small(one.kind)) {
        if format.is_json() || caveat.kind == CaveatKind::Fenced {
            warn(&caveat.message)
        } else {
            say!("Note: {}.\n", caveat.message)
        }
    }
}

/// Call it before any other output: every figure that follows depends on it.
pub fn tell_of_missing(layout: &Layout, format: Format) {
    let missing = layout.devices().iter().filter(|device| device.is_missing());
    let devids: Vec<String> = missing
        .map(|device| device.item.devid.to_string())
        .collect();
    let verdict = match &devids[..] {
        [] => return,
        [devid] => format!("Device {devid} is missing"),
        _ => format!("Devices {} are missing", devids.join(", ")),
    };
    let (all, found) = (
        layout.devices().len(),
        layout.devices().len() - devids.len(),
    );
    let advice = format!(
        "found {found} of the filesystem's {}. Connect or name the rest.",
        count(all, "device")
    );
    if format.is_json() {
        warn(format!("{verdict}: {advice}"))
    } else {
        say!("{}: {advice}\n", bad(verdict))
    }
}

//! The FS argument: turning DEVICE[:OPTIONS] words into open devices and their filesystem.

use crate::status::{Failure, Outcome};
use btrfs_zoned::device::{Device, OpenFlags};
use btrfs_zoned::format::{Content, DeviceOptions, Mirror, split_device_argument};
use btrfs_zoned::ring;
use btrfs_zoned::units::parse_size;
use btrfs_zoned::volume::Volume;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// The filesystem that a command works on. Take it in with `#[command(flatten)]`.
#[derive(clap::Args)]
pub struct FilesystemArgs {
    /// The devices of the filesystem, each as DEVICE[:OPTIONS]
    #[arg(value_name = "FS", required = true, value_hint = clap::ValueHint::AnyPath)]
    pub words: Vec<OsString>,
    /// Do not search the machine's block devices for members that were not named
    #[arg(long)]
    pub no_scan: bool,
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
        let length = split_device_argument(bytes, exists);
        let name = PathBuf::from(OsStr::from_bytes(&bytes[..length]));
        let options = bytes.get(length + 1..);
        let options = options.map(|text| String::from_utf8_lossy(text).parse());
        match options.transpose() {
            Ok(options) => Ok(Self { name, options }),
            Err(error) => Err(Failure::usage(format!("{}: {error}", name.display()))),
        }
    }
}

/// A device that is in no filesystem yet.
pub struct Newcomer {
    pub named: Named,
    /// `None` if it is only a size.
    pub device: Option<Device>,
    pub size: u64,
}

impl FilesystemArgs {
    /// The filesystem, with any device options applied.
    pub fn open(&self) -> Outcome<Volume> {
        let (volume, _) = self.sort_out(false)?;
        volume.ok_or_else(|| Failure::usage("no filesystem was named"))
    }

    /// The same, but a word may also be a size, or a device without btrfs.
    pub fn open_with_newcomers(&self) -> Outcome<(Option<Volume>, Vec<Newcomer>)> {
        self.sort_out(true)
    }

    fn sort_out(&self, allow_new: bool) -> Outcome<(Option<Volume>, Vec<Newcomer>)> {
        let (mut members, mut newcomers, mut paths) = (Vec::new(), Vec::new(), Vec::new());
        for word in &self.words {
            let named = Named::parse(word)?;
            if let Some(size) = allow_new
                .then(|| size_in(&named.name))
                .transpose()?
                .flatten()
            {
                newcomers.push(Newcomer {
                    named,
                    device: None,
                    size,
                });
                continue;
            }
            let device = Device::open(&named.name, OpenFlags::empty())?;
            refuse_twins(&paths, &named.name)?;
            paths.push(named.name.clone());
            match ring::identify(&device)? {
                content if allow_new && content != Content::Btrfs => {
                    let (size, device) = (device.geometry().size, Some(device));
                    newcomers.push(Newcomer {
                        named,
                        device,
                        size,
                    });
                }
                Content::Btrfs | Content::Unknown => members.push((named, device)),
                other => {
                    let cause = format!("{device}: no btrfs filesystem: it holds {other}");
                    return Err(Failure::new(cause));
                }
            }
        }
        if members.is_empty() {
            return Ok((None, newcomers));
        }
        let devices: Vec<Device> = members.iter().map(|(_, device)| device.clone()).collect();
        let mut volume = Volume::open(&devices)?;
        for (named, device) in &members {
            if let Some(options) = &named.options {
                let devid = ring::read(device, Mirror::PRIMARY)?.dev_item().devid;
                let applied = volume.apply_options(devid, options);
                applied.map_err(|error| Failure::usage(format!("{device}: {error}")))?;
            }
        }
        Ok((Some(volume), newcomers))
    }
}

fn size_in(name: &Path) -> Outcome<Option<u64>> {
    let text = name.to_string_lossy();
    match parse_size(&text) {
        Err(error) if text.starts_with(|first: char| first.is_ascii_digit()) && !name.exists() => {
            Err(Failure::usage(format!("no such device, and {error}")))
        }
        parsed => Ok(parsed.ok()),
    }
}

fn refuse_twins(earlier: &[PathBuf], path: &Path) -> Outcome {
    let identity = |path: &Path| {
        let file = fs::metadata(path).ok()?;
        Some(match file.file_type().is_block_device() {
            true => (file.rdev(), None),
            false => (file.dev(), Some(file.ino())),
        })
    };
    let own = identity(path);
    match earlier
        .iter()
        .find(|other| own.is_some() && identity(other) == own)
    {
        Some(twin) => Err(Failure::usage(format!(
            "{} and {} are the same device",
            twin.display(),
            path.display()
        ))),
        None => Ok(()),
    }
}

/// The path of a member, or "(missing)".
pub fn member_name(volume: &Volume, devid: u64) -> &str {
    let member = volume.devices().iter().find(|one| one.item.devid == devid);
    let device = member.and_then(|member| member.device.as_ref());
    device.map_or("(missing)", Device::name)
}

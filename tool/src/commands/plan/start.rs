//! The devices that a plan starts from.

use super::new_devices::{Newcomer, sort_out};
use crate::filesystem::{FilesystemArgs, layout_of, name_of, tell_of_missing, tell_of_small_sizes};
use crate::output::Format;
use crate::status::{Failure, Outcome, warn};
use crate::values::{self, ChosenMode};
use btrfs_zoned::alloc::{Allocator, Config, DeviceSpec};
use btrfs_zoned::format::{Mode, Policy};
use btrfs_zoned::units::Size;
use btrfs_zoned::volume::Layout;
use std::collections::BTreeMap;

#[derive(clap::Args)]
pub struct Setting {
    #[command(flatten)]
    filesystem: FilesystemArgs,
    /// Make the volume zoned; zoned devices and filesystems tell their own zone size
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    zone_size: Option<u64>,
    /// What each zone holds, on a device that is given as a size
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    zone_capacity: Option<u64>,
    #[command(flatten)]
    mode: ChosenMode,
    /// Allow zoned data in profiles other than single
    #[arg(long)]
    raid_stripe_tree: bool,
    /// Let copies share a fault domain when there are too few
    #[arg(long, alias = "s")]
    share_domains: bool,
}

pub struct Plan {
    pub allocator: Allocator,
    /// The mode in force. A volume without one is ordered by free space.
    pub mode: Mode,
    /// By devid: a path, or a size as it was typed.
    pub names: BTreeMap<u64, String>,
}

impl Plan {
    pub fn start(setting: &Setting, format: Format) -> Outcome<Self> {
        let (existing, newcomers) = sort_out(setting.filesystem.named()?)?;
        let layout =
            (!existing.is_empty()).then(|| layout_of(&existing, setting.filesystem.scan.get()));
        let layout = layout.transpose()?;
        let config = setting.config(layout.as_ref(), &newcomers)?;
        let mut names = BTreeMap::new();
        let mut allocator = match &layout {
            Some(layout) => {
                tell_of_missing(layout, format);
                tell_of_small_sizes(layout, format);
                if let Err(cause) = layout.record() {
                    warn(format!(
                        "planning without the stored policy, which cannot be read: {cause}"
                    ));
                }
                let devices = layout.devices().iter();
                names.extend(devices.map(|one| (one.item.devid, name_of(one).to_owned())));
                layout.allocator(config)?
            }
            None => Allocator::new(config)?,
        };
        for Newcomer {
            named,
            device,
            size,
        } in newcomers
        {
            let last = names.last_key_value().map_or(0, |(&devid, _)| devid);
            let mut spec = DeviceSpec::new(last.saturating_add(1), size);
            spec.zone_capacity = setting.zone_capacity.unwrap_or(0);
            if let Some(options) = named.options {
                spec.policy = options.apply(Policy::default(), false)?;
            }
            match device {
                Some(device) => allocator.add_opened(spec, &device)?,
                None => allocator.add_device(spec)?,
            }
            names.insert(spec.devid, named.name.to_string_lossy().into_owned());
        }
        let mode = Some(allocator.mode()?).filter(|mode| !mode.is_empty());
        let mode = mode.or(config.mode).unwrap_or(Mode::FREE_SPACE);
        Ok(Self {
            allocator,
            mode,
            names,
        })
    }
}

impl Setting {
    fn config(&self, layout: Option<&Layout>, newcomers: &[Newcomer]) -> Outcome<Config> {
        let mut config = layout.map_or(Config::regular(), Layout::config);
        if layout.is_none() {
            let mut devices = newcomers.iter().filter_map(|new| new.device.as_ref());
            let zoned = devices.find(|device| device.is_zoned());
            config.zone_size = self
                .zone_size
                .or(zoned.map(|device| device.geometry().zone_size));
        }
        if let Some(given) = self
            .zone_size
            .filter(|&given| Some(given) != config.zone_size)
        {
            let truth = match config.zone_size {
                Some(own) => format!("has zones of {}", Size(own)),
                None => "is not zoned".into(),
            };
            let given = Size(given);
            return Err(Failure::new(format!(
                "--zone-size is {given}, but the filesystem {truth}"
            )));
        }
        if self.zone_capacity.is_some() && config.zone_size.is_none() {
            return Err(Failure::usage("--zone-capacity needs --zone-size"));
        }
        config.mode = self.mode.get();
        config.raid_stripe_tree |= self.raid_stripe_tree;
        config.share_domains = self.share_domains;
        Ok(config)
    }
}

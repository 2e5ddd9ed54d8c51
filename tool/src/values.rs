//! The values of options, for clap's `value_parser`.

use btrfs_zoned::enforce::Target;
use btrfs_zoned::format::Mode;
use btrfs_zoned::units::parse_size;

/// A size other than 0.
pub fn size(text: &str) -> Result<u64, String> {
    match parse_size(text) {
        Ok(0) => Err("it cannot be 0".into()),
        parsed => parsed.map_err(|error| error.to_string()),
    }
}

/// 0 to 99, with or without a percent sign.
pub fn percent(text: &str) -> Result<u32, String> {
    let number = text.trim().trim_end_matches('%').trim_end().parse().ok();
    number
        .filter(|&number| number < 100)
        .ok_or_else(|| "it takes a whole percentage from 0% to 99%".into())
}

/// A size, or a percentage with its sign.
pub fn target(text: &str) -> Result<Target, String> {
    if text.trim_end().ends_with('%') {
        percent(text).map(Target::Percent)
    } else {
        size(text).map(Target::Bytes)
    }
}

/// The --mode option.
#[derive(clap::Args)]
pub struct ChosenMode {
    /// Use this mode, not the union of the devices' modes: any of free-space, role, priority,
    /// linear, round-robin and ft-group, joined by commas; or legacy, which is none of them
    #[arg(long, value_name = "LIST")]
    mode: Vec<Mode>,
}

impl ChosenMode {
    pub fn get(&self) -> Option<Mode> {
        self.mode.iter().copied().reduce(Mode::union)
    }
}

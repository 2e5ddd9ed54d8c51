//! The values of options, for clap's `value_parser`.

use btrfs_zoned::format::Mode;
use btrfs_zoned::units::parse_size;

/// A size other than 0.
pub fn size(text: &str) -> Result<u64, String> {
    match parse_size(text) {
        Ok(0) => Err("it cannot be 0".into()),
        parsed => parsed.map_err(|error| error.to_string()),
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

//! Sizes as people write and read them, and the zone sizes that btrfs accepts.

use crate::Result;
use crate::error::{ensure, error};
use crate::narrow::to_u32;
use std::fmt;

/// 2^10 bytes.
pub const KIB: u64 = 1 << 10;
/// 2^20 bytes.
pub const MIB: u64 = 1 << 20;
/// 2^30 bytes.
pub const GIB: u64 = 1 << 30;
/// 2^40 bytes.
pub const TIB: u64 = 1 << 40;

const PREFIXES: [char; 6] = ['K', 'M', 'G', 'T', 'P', 'E'];

/// Displays a byte count as `512 B`, `256 MiB` or `3.64 TiB`.
#[derive(Clone, Copy, Debug)]
pub struct Size(pub u64);

impl fmt::Display for Size {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = self.0.checked_ilog2().unwrap_or(0) / 10;
        if power == 0 {
            return write!(out, "{} B", self.0);
        }
        let (unit, prefix) = (1u64 << (10 * power), PREFIXES[power as usize - 1]);
        if self.0 % unit == 0 {
            return write!(out, "{} {prefix}iB", self.0 / unit);
        }
        // Printing a float would add 20 KB to the library. This too rounds a half to even.
        let (scaled, unit) = (u128::from(self.0) * 100, u128::from(unit));
        let hundredths = (scaled + unit / 2 - 1 + scaled / unit % 2) / unit;
        write!(
            out,
            "{}.{:02} {prefix}iB",
            hundredths / 100,
            hundredths % 100
        )
    }
}

/// Parses `4096`, `256M`, `256m`, `256Mi`, `256MiB`, `1.5T` or `18TB`.
///
/// `KB`, `MB` and so on are powers of 1000, as on a drive's label. The others are powers of 1024.
pub fn parse_size(text: &str) -> Result<u64> {
    let malformed = || {
        error!(
            Invalid,
            "{text:?} is not a size; give bytes or use K, M, G, T or P, as in 256M, 256MiB or 18TB"
        )
    };
    let upper = text.trim().to_ascii_uppercase();
    let number_end = upper
        .find(|c: char| !c.is_ascii_digit() && c != '.')
        .unwrap_or(upper.len());
    let (number, unit) = upper.split_at(number_end);
    let (base, prefix): (u128, &str) = match unit.trim_start() {
        "IB" => return Err(malformed()),
        "I" => return Err(malformed()),
        unit => match (
            unit.strip_suffix("IB").or(unit.strip_suffix('I')),
            unit.strip_suffix('B'),
        ) {
            (None, Some(prefix)) => (1000, prefix),
            (prefix, _) => (1024, prefix.unwrap_or(unit)),
        },
    };
    let mut powers = (1..).zip(PREFIXES);
    let power = match prefix {
        "" => 0,
        _ => {
            powers
                .find(|(_, known)| prefix.chars().eq([*known]))
                .ok_or_else(malformed)?
                .0
        }
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    if whole.is_empty() || fraction.len() > 9 || (power == 0 && number.contains('.')) {
        return Err(malformed());
    }
    let digits: u128 = format!("{whole}{fraction}")
        .parse()
        .map_err(|_| malformed())?;
    digits
        .checked_mul(base.pow(power))
        .and_then(|bytes| u64::try_from(bytes / 10u128.pow(to_u32(fraction.len()))).ok())
        .ok_or_else(|| error!(Invalid, "the size {text:?} does not fit in 64 bits"))
}

/// Accepts the zone sizes that btrfs does: powers of two from 4 MiB to 8 GiB.
pub fn check_zone_size(zone_size: u64) -> Result<()> {
    ensure!(
        zone_size.is_power_of_two(),
        Invalid,
        "zone size {} is not a power of two",
        Size(zone_size)
    );
    ensure!(
        (4 * MIB..=8 * GIB).contains(&zone_size),
        Invalid,
        "zone size {} is out of range: btrfs needs 4 MiB to 8 GiB",
        Size(zone_size)
    );
    Ok(())
}

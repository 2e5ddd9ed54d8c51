//! The words for enum values: printing them, and parsing them as people type them.

use super::{Checksum, Content, Kind, Mode, Origin, Profile, Role};
use crate::error::error;
use crate::{Error, Result};
use std::fmt::{self, Display};
use std::str::FromStr;

macro_rules! display_by_name {
    ($($name:ty),+) => {$(
        impl Display for $name {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str(&self.c_name().to_string_lossy())
            }
        }
    )+};
}
display_by_name!(Checksum, Content, Kind, Origin, Profile, Role);

/// Letter case, `-` against `_`, and spaces around a word or before its `=`, make no difference.
pub(super) fn same_word(typed: &str, word: &str) -> bool {
    let spelling = |text: &str| {
        let word = text.trim().to_ascii_lowercase().replace('-', "_");
        word.strip_suffix('=')
            .map_or(word.clone(), |key| format!("{}=", key.trim_end()))
    };
    spelling(typed) == spelling(word)
}

pub(super) fn parse_word<T: Copy + Display>(what: &str, typed: &str, valid: &[T]) -> Result<T> {
    let words: Vec<String> = valid.iter().map(T::to_string).collect();
    match words.iter().position(|word| same_word(typed, word)) {
        Some(index) => Ok(valid[index]),
        None if typed.is_empty() => Err(error!(
            Invalid,
            "empty {what}; valid ones are {}",
            words.join(", ")
        )),
        None => Err(error!(
            Invalid,
            "unknown {what} {typed:?}; valid ones are {}",
            words.join(", ")
        )),
    }
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_word("chunk kind", text, Self::ALL)
    }
}

impl FromStr for Profile {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_word("profile", text, Self::ALL)
    }
}

impl FromStr for Role {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if same_word(text, "any") || same_word(text, "both") {
            return Ok(Self::None);
        }
        parse_word("role", text, Self::ALL)
    }
}

/// The mode without any bit: the kernel's own behaviour.
pub(super) const LEGACY: &str = "legacy";

const MODE_WORDS: [(Mode, &str); 6] = [
    (Mode::FREE_SPACE, "free-space"),
    (Mode::ROLE, "role"),
    (Mode::PRIORITY, "priority"),
    (Mode::LINEAR, "linear"),
    (Mode::ROUND_ROBIN, "round-robin"),
    (Mode::FT_GROUP, "ft-group"),
];

impl Display for Mode {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let set = MODE_WORDS.iter().filter(|(bit, _)| self.contains(*bit));
        let mut words: Vec<String> = set.map(|(_, word)| word.to_string()).collect();
        let unknown = self.bits() & !Self::all().bits();
        if unknown != 0 {
            words.push(format!("{unknown:#04x}"));
        }
        if words.is_empty() {
            return out.write_str(LEGACY);
        }
        out.write_str(&words.join(","))
    }
}

impl FromStr for Mode {
    type Err = Error;

    /// Words joined by `,` or `+`.
    fn from_str(list: &str) -> Result<Self> {
        let mut bits = MODE_WORDS.map(|(bit, _)| bit).to_vec();
        bits.push(Self::empty());
        let words = list.split([',', '+']);
        let mode: Self = words
            .map(|word| parse_word("mode", word, &bits))
            .collect::<Result<_>>()?;
        mode.check()?;
        Ok(mode)
    }
}

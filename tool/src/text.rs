//! Words for people: untrusted text made safe, and counts.

use std::fmt::{Display, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// Whether a terminal would act on it, or it would break or reorder a line.
pub fn is_unprintable(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A label, a name or a message, with `\xNN` for each byte that is not plain text.
pub fn safe(bytes: impl AsRef<[u8]>) -> String {
    let mut text = String::new();
    let escape = |text: &mut String, bytes: &[u8]| {
        for byte in bytes {
            let _ = write!(text, "\\x{byte:02x}");
        }
    };
    for part in bytes.as_ref().utf8_chunks() {
        for character in part.valid().chars() {
            if is_unprintable(character) {
                escape(&mut text, character.encode_utf8(&mut [0; 4]).as_bytes())
            } else {
                text.push(character)
            }
        }
        escape(&mut text, part.invalid());
    }
    text
}

pub fn safe_path(path: impl AsRef<Path>) -> String {
    safe(path.as_ref().as_os_str().as_bytes())
}

/// Such as "1 chunk" and "2 chunks".
pub fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    let plural = if number == "1" { "" } else { "s" };
    format!("{number} {noun}{plural}")
}

/// A path for a command that the reader will paste into a shell.
pub fn quoted_path(path: impl AsRef<Path>) -> String {
    let text = safe_path(path);
    let is_plain = |one: char| one.is_alphanumeric() || "/._-+@=:,".contains(one);
    if text.chars().all(is_plain) {
        text
    } else {
        format!("'{}'", text.replace('\'', "'\\''"))
    }
}

/// A size for a command line, in the largest unit that loses nothing.
pub fn exact_size(bytes: u64) -> String {
    let power = (bytes.trailing_zeros() / 10).min(4);
    let unit = ["", "K", "M", "G", "T"][power as usize];
    format!("{}{unit}", bytes >> (10 * power))
}

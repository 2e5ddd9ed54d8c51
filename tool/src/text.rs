//! Words for people: untrusted text made safe, and counts.

use btrfs_zoned::shell::is_unprintable;
use std::fmt::{Display, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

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

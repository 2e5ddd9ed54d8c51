//! What a name on the command line stands for.

use crate::Result;
use crate::error::error;
use crate::format::{Uuid, uuid_text};
use std::ffi::OsStr;
use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// A name that is no path.
pub(super) enum Tag {
    Uuid(Uuid),
    Label(Vec<u8>),
}

/// blkid prints values in quotes, and people paste them.
fn unquoted(value: &[u8]) -> &[u8] {
    match value {
        [b'"', inner @ .., b'"'] => inner,
        _ => value,
    }
}

fn parse_uuid(text: &[u8]) -> Result<Uuid> {
    let text = String::from_utf8_lossy(text);
    let digits = text.trim().replace('-', "");
    let well_formed = digits.len() == 32 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    let number = u128::from_str_radix(&digits, 16)
        .ok()
        .filter(|_| well_formed);
    let number = number.ok_or_else(|| {
        error!(
            Invalid,
            "{text:?} is not a UUID, which has 32 hexadecimal digits"
        )
    })?;
    Ok(number.to_be_bytes())
}

impl Tag {
    /// `None` for a path. A file that exists is a path, whatever it is called.
    pub(super) fn parse(name: &OsStr) -> Result<Option<Self>> {
        let value_of = |key: &[u8]| {
            let (head, value) = name.as_bytes().split_at_checked(key.len())?;
            let rest = value
                .trim_ascii_start()
                .strip_prefix(b"=")
                .filter(|_| head.eq_ignore_ascii_case(key))?;
            // A label may begin with a space, unless there is one before the sign too.
            Some(unquoted(if value.starts_with(b" ") {
                rest.trim_ascii_start()
            } else {
                rest
            }))
        };
        if Path::new(name).exists() {
            return Ok(None);
        }
        match value_of(b"UUID") {
            Some(text) => parse_uuid(text).map(|uuid| Some(Self::Uuid(uuid))),
            None => Ok(value_of(b"LABEL").map(|label| Self::Label(label.into()))),
        }
    }

    pub(super) fn matches(&self, fsid: &Uuid, label: &[u8]) -> bool {
        match self {
            Self::Uuid(wanted) => wanted == fsid,
            Self::Label(wanted) => wanted == label,
        }
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Uuid(uuid) => write!(out, "the UUID {}", uuid_text(uuid)),
            Self::Label(label) => write!(out, "the label {:?}", String::from_utf8_lossy(label)),
        }
    }
}

//! JSON on stdout. docs/json.md describes every key.

use crate::{output, policy};
use btrfs_zoned::format::{Chunk, DevItem, Preference, uuid_text};
use btrfs_zoned::shell::is_unprintable;
use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};
use serde_json::{Value, json};
use std::io::{self, Write};

/// Compact JSON that also escapes what a terminal would act on, as JSON itself does not ask.
struct TerminalSafe;

impl Formatter for TerminalSafe {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        mut text: &str,
    ) -> io::Result<()> {
        while let Some((at, found)) = text.char_indices().find(|(_, one)| is_unprintable(*one)) {
            write!(out, "{}\\u{:04x}", &text[..at], u32::from(found))?;
            text = &text[at + found.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}

fn encode(value: &Value) -> Vec<u8> {
    let mut bytes = Vec::new();
    let encoded = value.serialize(&mut Serializer::with_formatter(&mut bytes, TerminalSafe));
    encoded.expect("writing a value to memory cannot fail");
    bytes
}

/// Prints a command's whole answer.
pub fn print(value: &Value) {
    output::write(|out| out.write_all(&encode(value)).and_then(|()| writeln!(out)));
}

/// An answer with one list that is too long to hold, printed as it comes.
///
/// Nothing is printed before the first item, so that a failure to start leaves stdout empty.
pub struct Listing {
    pending: Vec<u8>,
    is_empty: bool,
}

impl Listing {
    const BATCH: usize = 1 << 16;

    /// The answer has the keys of `before`, and then the list under `key`.
    pub fn new(before: Value, key: &str) -> Self {
        let mut pending = encode(&joined(before, json!({key: []})));
        pending.truncate(pending.len() - "]}".len());
        Self {
            pending,
            is_empty: true,
        }
    }

    pub fn push(&mut self, item: &Value) {
        if !std::mem::take(&mut self.is_empty) {
            self.pending.push(b',');
        }
        self.pending.extend(encode(item));
        if self.pending.len() >= Self::BATCH {
            output::write(|out| out.write_all(&self.pending));
            self.pending.clear();
        }
    }

    /// Ends the list, and the answer with the keys of `after`.
    pub fn end(mut self, after: &Value) {
        let after = encode(after);
        self.pending
            .extend(if after == b"{}" { "]" } else { "]," }.bytes());
        self.pending.extend(&after[1..]);
        output::write(|out| out.write_all(&self.pending).and_then(|()| writeln!(out)));
    }
}

/// `object` with the keys of `more` after its own.
pub fn joined(mut object: Value, more: Value) -> Value {
    if let (Some(object), Value::Object(more)) = (object.as_object_mut(), more) {
        object.extend(more);
    }
    object
}

/// A label, with U+FFFD for each byte that is not UTF-8.
pub fn text(bytes: &[u8]) -> Value {
    let parts = bytes.utf8_chunks().map(|part| {
        let invalid = "\u{fffd}".repeat(part.invalid().len());
        part.valid().to_owned() + &invalid
    });
    Value::String(parts.collect())
}

/// The keys that every printed chunk has.
pub fn chunk(chunk: &Chunk) -> Value {
    let stripes = chunk.stripes.iter();
    let stripes = stripes.map(|one| json!({"devid": one.devid, "physical": one.physical}));
    json!({
        "logical": chunk.logical,
        "length": chunk.length,
        "kind": chunk.kind.to_string(),
        "profile": chunk.profile.to_string(),
        "stripes": Value::from_iter(stripes),
        "stripe_length": chunk.stripe_length(),
    })
}

/// A device as its filesystem records it, with the policy that it is judged by.
pub fn dev_item(item: &DevItem, meant: &Preference) -> Value {
    json!({
        "devid": item.devid,
        "uuid": uuid_text(&item.uuid),
        "total_bytes": item.total_bytes,
        "bytes_used": item.bytes_used,
        "type": item.dev_type,
        "dev_group": item.dev_group,
        "policy": policy::json(meant),
    })
}

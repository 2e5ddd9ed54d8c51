//! Tree searches that the kernel carries out.

use super::handle::Mount;
use super::sys::{self, SEARCH_HEADER_SIZE, native_u32, native_u64};
use crate::Result;
use crate::bytes::put;
use crate::error::error;
use crate::format::Key;
use crate::volume::tree::{Trees, Visit};
use nix::errno::Errno;
use std::ops::RangeInclusive;

const ITEM_HEADER_SIZE: usize = 32;
/// The kernel touches every page of the buffer, so a lookup of one item starts with a small one.
const SMALL_BUFFER: usize = 512;
/// A search of a range starts with this, since its visitor may soon have seen enough.
const MEDIUM_BUFFER: usize = 16 << 10;
/// Far above the largest item, which is under 64 KiB.
const LARGE_BUFFER: usize = 1 << 20;

fn put_search_key(buffer: &mut [u8], tree: u64, first: Key, last: Key) {
    let words = [
        tree,
        first.objectid,
        last.objectid,
        first.offset,
        last.offset,
        0,
        u64::MAX,
    ];
    for (index, word) in words.into_iter().enumerate() {
        put(buffer, 8 * index, &word.to_ne_bytes());
    }
    put(buffer, 56, &u32::from(first.item_type).to_ne_bytes());
    put(buffer, 60, &u32::from(last.item_type).to_ne_bytes());
    put(buffer, 64, &u32::MAX.to_ne_bytes());
}

fn key_after(key: Key) -> Option<Key> {
    let Key {
        objectid,
        item_type,
        offset,
    } = key;
    let in_type = offset
        .checked_add(1)
        .map(|next| Key::new(objectid, item_type, next));
    in_type
        .or_else(|| Some(Key::new(objectid, item_type.checked_add(1)?, 0)))
        .or_else(|| Some(Key::new(objectid.checked_add(1)?, 0, 0)))
}

/// The first item of a search's result, and what follows it.
fn split_item(result: &[u8]) -> Option<(Key, &[u8], &[u8])> {
    let (header, rest) = result.split_at_checked(ITEM_HEADER_SIZE)?;
    let item_type = u8::try_from(native_u32(header, 24)).ok()?;
    let (item, rest) = rest.split_at_checked(native_u32(header, 28) as usize)?;
    let key = Key::new(native_u64(header, 8), item_type, native_u64(header, 16));
    Some((key, item, rest))
}

impl Trees for Mount {
    fn search(&self, tree: u64, keys: RangeInclusive<Key>, visit: Visit) -> Result<()> {
        let (mut first, last) = keys.into_inner();
        let mut buffer = vec![
            0;
            if first == last {
                SMALL_BUFFER
            } else {
                MEDIUM_BUFFER
            }
        ];
        loop {
            put_search_key(&mut buffer, tree, first, last);
            match sys::tree_search(&self.folder, &mut buffer) {
                Err(Errno::EOVERFLOW) if buffer.len() < LARGE_BUFFER => {
                    buffer.resize(LARGE_BUFFER, 0);
                    continue;
                }
                result => result.map_err(|errno| self.failure("reading its trees", errno))?,
            }
            let (mut rest, mut next) = (&buffer[SEARCH_HEADER_SIZE..], None);
            for _ in 0..native_u32(&buffer, 64) {
                let found = split_item(rest);
                let (key, item, after) =
                    found.ok_or_else(|| error!(IO, "{self}: a tree search was cut short"))?;
                visit(key, item)?;
                (rest, next) = (after, key_after(key));
            }
            if rest.len() < buffer.len() / 2 && first != last {
                buffer.resize(LARGE_BUFFER.min(8 * buffer.len()), 0);
            }
            match next {
                Some(next) if next <= last => first = next,
                _ => return Ok(()),
            }
        }
    }
}

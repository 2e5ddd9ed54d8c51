//! A file without a name, which takes up space and never holds data. Closing it, or a crash, frees it.

use super::control::Control;
use super::handle::Mount;
use super::sys::{self, MAP_EXTENT_SIZE, MAP_HEADER_SIZE, native_u32, native_u64};
use crate::bytes::put;
use crate::{Error, Result};
use nix::fcntl::{OFlag, openat};
use nix::sys::stat::Mode;
use std::fs::File;
use std::ops::Range;

const EXTENTS_AT_ONCE: usize = 32;

/// One extent of the file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    /// Its address in the filesystem.
    pub(crate) logical: u64,
    /// Its place in the file.
    pub(crate) offset: u64,
    pub(crate) length: u64,
}

pub(crate) struct Scratch {
    file: File,
    end: u64,
}

impl Mount {
    /// Whether the top-level subvolume, where the file is made, may count against a quota limit.
    /// sysfs does not say which groups of a higher level it is in, so any of them counts.
    pub(crate) fn is_top_level_limited(&self) -> Result<bool> {
        let folder = self.sysfs().join("qgroups");
        let groups = match std::fs::read_dir(&folder) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(false),
            groups => groups.map_err(|cause| Error::from(cause).within(folder.display()))?,
        };
        let names = groups
            .flatten()
            .flat_map(|group| group.file_name().into_string());
        Ok(names
            .filter(|name| name == "0_5" || !name.starts_with("0_"))
            .flat_map(|name| self.number(&format!("qgroups/{name}/limit_flags")))
            .any(|flags| flags != 0))
    }
}

impl Scratch {
    pub(crate) fn create(control: &Control) -> Result<Self> {
        let flags = OFlag::O_TMPFILE
            | OFlag::O_RDWR
            | OFlag::O_EXCL
            | OFlag::O_CLOEXEC
            | OFlag::O_LARGEFILE;
        let file = openat(&*control.top, ".", flags, Mode::S_IRUSR)?.into();
        Ok(Self { file, end: 0 })
    }

    /// Preallocates `length` more bytes, and tells where the kernel put them.
    pub(crate) fn grow(&mut self, length: u64) -> Result<Vec<Piece>> {
        let range = self.end..self.end + length;
        // The gap keeps the kernel from reporting two pieces as one.
        self.end = range.end + length;
        // A file that stays empty is within any limit on file sizes.
        let grown =
            sys::allocate(&self.file, libc::FALLOC_FL_KEEP_SIZE, range.clone()).map_err(Into::into);
        let pieces = grown.and_then(|()| self.pieces_in(range.clone()));
        // Space that nobody knows of could end up being moved.
        pieces.or_else(|error| self.free(range).and(Err(error)))
    }

    fn pieces_in(&self, mut range: Range<u64>) -> Result<Vec<Piece>> {
        let mut pieces = Vec::new();
        while !range.is_empty() {
            let mut map = [0; MAP_HEADER_SIZE + EXTENTS_AT_ONCE * MAP_EXTENT_SIZE];
            put(&mut map, 0, &range.start.to_ne_bytes());
            put(&mut map, 8, &(range.end - range.start).to_ne_bytes());
            sys::map_extents(&self.file, &mut map)?;
            let extents = map[MAP_HEADER_SIZE..].chunks(MAP_EXTENT_SIZE);
            range.start = range.end;
            for extent in extents.take(native_u32(&map, 20) as usize) {
                let piece = Piece {
                    offset: native_u64(extent, 0),
                    logical: native_u64(extent, 8),
                    length: native_u64(extent, 16),
                };
                range.start = piece.offset + piece.length;
                pieces.push(piece);
            }
        }
        Ok(pieces)
    }

    /// Gives a range of the file back.
    pub(crate) fn free(&self, range: Range<u64>) -> Result<()> {
        let mode = libc::FALLOC_FL_PUNCH_HOLE | libc::FALLOC_FL_KEEP_SIZE;
        Ok(sys::allocate(&self.file, mode, range)?)
    }
}

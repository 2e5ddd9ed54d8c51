//! Reads and writes on a descriptor that may be `O_DIRECT`, from buffers of any alignment.

use super::{AlignedBuffer, Durability, sys};
use crate::Result;
use crate::error::ensure;
use crate::narrow::to_usize;
use nix::errno::Errno;
use std::fs::File;
use std::io::ErrorKind::Interrupted;
use std::os::unix::fs::FileExt;

/// Bounds the memory that an unaligned transfer takes.
const BOUNCE_SIZE: usize = 4 << 20;

pub(super) struct AlignedFile {
    pub(super) file: File,
    /// The block size that transfers must keep to; `None` for buffered I/O.
    pub(super) direct_block: Option<u64>,
}

impl AlignedFile {
    pub(super) fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let Some(block) = self.direct_block else {
            return self.read_at_least(offset, buffer, buffer.len());
        };
        let whole_blocks = (offset | buffer.len() as u64) % block == 0;
        if whole_blocks && AlignedBuffer::is_aligned(buffer) {
            return self.read_at_least(offset, buffer, buffer.len());
        }
        for (piece, at) in buffer
            .chunks_mut(BOUNCE_SIZE)
            .zip((offset..).step_by(BOUNCE_SIZE))
        {
            let lead = to_usize(at % block);
            let needed = lead + piece.len();
            let mut bounce = AlignedBuffer::zeroed(needed.next_multiple_of(to_usize(block)));
            self.read_at_least(at - lead as u64, &mut bounce, needed)?;
            piece.copy_from_slice(&bounce[lead..needed]);
        }
        Ok(())
    }

    /// A file's last block may be short, so less than the whole buffer can be enough.
    fn read_at_least(&self, offset: u64, buffer: &mut [u8], needed: usize) -> Result<()> {
        let mut done = 0;
        while done < needed {
            match self.file.read_at(&mut buffer[done..], offset + done as u64) {
                Ok(count) => {
                    ensure!(count > 0, IO, "the device ends early");
                    done += count;
                }
                Err(error) if error.kind() == Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }

    pub(super) fn write(&self, offset: u64, data: &[u8], durability: Durability) -> Result<()> {
        if self.direct_block.is_none() || AlignedBuffer::is_aligned(data) {
            return self.write_all(offset, data, durability);
        }
        let mut pieces = data
            .chunks(BOUNCE_SIZE)
            .zip((offset..).step_by(BOUNCE_SIZE));
        pieces.try_for_each(|(piece, at)| {
            self.write_all(at, &AlignedBuffer::copy_of(piece), durability)
        })
    }

    fn write_all(&self, offset: u64, data: &[u8], durability: Durability) -> Result<()> {
        if durability == Durability::Cached {
            return Ok(self.file.write_all_at(data, offset)?);
        }
        let done = match sys::write_durably(&self.file, offset, data) {
            Ok(count) if count == data.len() => return Ok(()),
            Ok(count) => count,
            Err(Errno::EINTR | Errno::ENOSYS | Errno::EOPNOTSUPP) => 0,
            Err(errno) => return Err(errno.into()),
        };
        self.file
            .write_all_at(&data[done..], offset + done as u64)?;
        self.flush()
    }

    pub(super) fn flush(&self) -> Result<()> {
        Ok(self.file.sync_data()?)
    }
}

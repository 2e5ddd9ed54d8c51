//! A file or disk without zones.

use super::aligned_file::AlignedFile;
use super::{Backend, Durability, Geometry};
use crate::Result;

pub(super) struct Plain {
    pub(super) io: AlignedFile,
    pub(super) geometry: Geometry,
}

impl Backend for Plain {
    fn geometry(&self) -> Geometry {
        self.geometry
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.io.read(offset, buffer)
    }

    fn write(&self, offset: u64, data: &[u8], durability: Durability) -> Result<()> {
        self.io.write(offset, data, durability)
    }

    fn flush(&self) -> Result<()> {
        self.io.flush()
    }
}

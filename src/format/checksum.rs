//! The four checksums of superblocks and tree blocks.

use crate::Result;
use crate::bytes::put;
use crate::error::{ensure, error};
use blake2::{Blake2b, Digest, digest::consts::U32};
use std::ffi::CStr;

/// A block's checksum fills the start of a field this long and covers all that follows it.
const FIELD_SIZE: usize = 32;

/// A checksum algorithm. The values are the superblock's `csum_type`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checksum {
    /// CRC-32C, the default.
    Crc32c = 0,
    /// XXH64 with seed 0.
    Xxhash64 = 1,
    /// SHA-256.
    Sha256 = 2,
    /// BLAKE2b with a 256-bit digest.
    Blake2b = 3,
}

impl Checksum {
    /// Every algorithm.
    pub const ALL: &[Self] = &[Self::Crc32c, Self::Xxhash64, Self::Sha256, Self::Blake2b];

    /// The algorithm that a `csum_type` stands for.
    pub fn from_raw(raw: u32) -> Result<Self> {
        let known = Self::ALL.get(raw as usize).copied();
        known.ok_or_else(|| error!(Unsupported, "unknown checksum type {raw}"))
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        [c"crc32c", c"xxhash64", c"sha256", c"blake2b"][self as usize]
    }

    /// The checksum of `data`, padded with zeros as btrfs stores it.
    pub fn digest(self, data: &[u8]) -> [u8; FIELD_SIZE] {
        let mut field = [0; FIELD_SIZE];
        let mut store = |digest: &[u8]| put(&mut field, 0, digest);
        match self {
            Self::Crc32c => store(&crc32c::crc32c(data).to_le_bytes()),
            Self::Xxhash64 => store(&twox_hash::XxHash64::oneshot(0, data).to_le_bytes()),
            Self::Sha256 => store(&sha2::Sha256::digest(data)),
            Self::Blake2b => store(&Blake2b::<U32>::digest(data)),
        }
        field
    }

    pub(crate) fn seal(self, block: &mut [u8]) {
        let digest = self.digest(&block[FIELD_SIZE..]);
        put(block, 0, &digest);
    }

    /// Like the kernel, this ignores the padding after a short digest.
    pub(crate) fn verify(self, block: &[u8]) -> Result<()> {
        let length = [4, 8, 32, 32][self as usize];
        ensure!(
            block[..length] == self.digest(&block[FIELD_SIZE..])[..length],
            BadChecksum,
            "bad {self} checksum"
        );
        Ok(())
    }
}

//! The Zone Append command of NVMe ZNS, through the kernel's passthrough ioctls.
#![allow(unsafe_code)]

use super::{AlignedBuffer, Durability, Geometry, sysfs};
use crate::bytes::u16_at;
use crate::error::{ensure, error};
use crate::narrow::to_u32;
use crate::{Error, ErrorKind, Result};
use std::fs::File;
use std::os::fd::AsRawFd;

const IDENTIFY: u8 = 0x06;
const ZONE_APPEND: u8 = 0x7d;
const FORCE_UNIT_ACCESS: u32 = 1 << 30;
/// A command counts its blocks in 16 bits.
const MAX_BLOCKS: u64 = 1 << 16;

/// `struct nvme_passthru_cmd64`.
#[repr(C)]
#[derive(Default)]
struct NvmeCommand {
    opcode: u8,
    flags: u8,
    reserved: u16,
    namespace: u32,
    words_2_and_3: [u32; 2],
    metadata: u64,
    address: u64,
    metadata_length: u32,
    length: u32,
    words_10_to_15: [u32; 6],
    timeout: u32,
    padding: u32,
    result: u64,
}

mod ioctl {
    nix::ioctl_readwrite!(admin, b'N', 0x47, super::NvmeCommand);
    nix::ioctl_readwrite!(io, b'N', 0x48, super::NvmeCommand);
}

/// A namespace that takes appends through passthrough.
pub(super) struct Namespace {
    id: u32,
    block_size: u64,
    /// The bytes of the longest command.
    pub(super) limit: u64,
}

impl Namespace {
    /// `None` for other devices, and wherever the kernel or the block format rules it out.
    pub(super) fn probe(file: &File, device_number: u64, geometry: &Geometry) -> Option<Self> {
        // Not by ioctl: device-mapper passes those down, to a drive with other offsets.
        let (id, limit) = sysfs::nvme_append(device_number)?;
        let block_size = u64::from(geometry.block_size);
        let limit = (limit / block_size).min(MAX_BLOCKS) * block_size;
        (limit != 0 && metadata_size(file, id)? == 0).then_some(Self {
            id,
            block_size,
            limit,
        })
    }

    /// Appends whole blocks, `limit` bytes at most, to the zone at `start`; returns their offset.
    pub(super) fn append(
        &self,
        file: &File,
        start: u64,
        data: &[u8],
        durability: Durability,
    ) -> Result<u64> {
        let copy = (!AlignedBuffer::is_aligned(data)).then(|| AlignedBuffer::copy_of(data));
        let data = copy.as_deref().unwrap_or(data);
        let (first, blocks) = (start / self.block_size, data.len() as u64 / self.block_size);
        let (low, high) = (to_u32(first & 0xffff_ffff), to_u32(first >> 32));
        let control = match durability {
            Durability::Cached => 0,
            Durability::Durable => FORCE_UNIT_ACCESS,
        };
        let mut command = NvmeCommand {
            opcode: ZONE_APPEND,
            namespace: self.id,
            address: data.as_ptr().expose_provenance() as u64,
            length: to_u32(data.len()),
            words_10_to_15: [low, high, control | to_u32(blocks - 1), 0, 0, 0],
            ..NvmeCommand::default()
        };
        // SAFETY: the drive only reads `data`, and the kernel writes within `command`.
        let status = unsafe { ioctl::io(file.as_raw_fd(), &mut command) }?;
        check_status(status)?;
        ensure!(
            command.result >= first,
            IO,
            "the drive says that the data landed before the zone"
        );
        Ok(command.result.saturating_mul(self.block_size))
    }
}

/// The extra bytes that go with each block. The kernel supplies them only to its own commands.
fn metadata_size(file: &File, namespace: u32) -> Option<u16> {
    let mut answer = AlignedBuffer::zeroed(4096);
    let mut command = NvmeCommand {
        opcode: IDENTIFY,
        namespace,
        address: answer.as_mut_ptr().expose_provenance() as u64,
        length: to_u32(answer.len()),
        ..NvmeCommand::default()
    };
    // SAFETY: Identify Namespace writes 4096 bytes, and the kernel writes within `command`.
    let status = unsafe { ioctl::admin(file.as_raw_fd(), &mut command) }.ok()?;
    let format = usize::from(answer[26] & 0x0f | (answer[26] & 0x60) >> 1);
    (status == 0).then(|| u16_at(&answer, 128 + 4 * format))
}

/// The errors are those of an ordinary write, apart from a lack of room.
fn check_status(status: libc::c_int) -> Result<()> {
    let os = |errno, text| Error::new(ErrorKind::Os(errno), text);
    Err(match status & 0x7ff {
        0 => return Ok(()),
        0x1b8 | 0x1b9 => error!(NoSpace, "the zone has no room for that"),
        0x1ba => error!(IO, "the zone is read-only"),
        0x1bb => error!(IO, "the zone is offline"),
        0x1bd => os(libc::EOVERFLOW, "all active zones are in use"),
        0x1be => os(libc::ETOOMANYREFS, "all open zones are in use"),
        other => error!(IO, "the drive answers with NVMe status {other:#x}"),
    })
}

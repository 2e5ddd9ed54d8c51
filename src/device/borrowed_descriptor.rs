//! One pair of zones behind a caller's descriptor, reached with as few system calls as can be.
//!
//! Opening a [`Device`] takes eight of them. A report of the pair tells all that a ring needs.

use super::aligned_file::AlignedFile;
use super::image_trailer::{FOOTER_SIZE, Footer};
use super::sys::{self, HEADER_SIZE, RECORD_SIZE};
use super::zone_report::{decode_zone_report, geometry_up_to_pair};
use super::{Backend, Device, Durability, Geometry, OpenFlags, Zone, ZoneOp, zoned_drive};
use crate::error::{ensure, error};
use crate::units::KIB;
use crate::{Error, ErrorKind, Result, lock};
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::fs::FileTypeExt;
use std::sync::Mutex;

/// Whole pages suit a descriptor with `O_DIRECT` and one without.
const PAGE: u64 = 4096;

/// A drive that seems to end with the pair.
struct BorrowedPair {
    io: ManuallyDrop<AlignedFile>,
    geometry: Geometry,
    /// The report that found the pair. It answers the first question about it.
    fresh: Mutex<Option<(Range<u64>, Vec<Zone>)>>,
}

impl Backend for BorrowedPair {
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

    fn report(&self, zones: Range<u64>, visit: &mut dyn FnMut(Zone)) -> Result<()> {
        let fresh = lock(&self.fresh).take();
        match fresh.filter(|(pair, _)| *pair == zones) {
            Some((_, found)) => found.into_iter().for_each(visit),
            None => zoned_drive::report(&self.io.file, &self.geometry, zones, visit)?,
        }
        Ok(())
    }

    fn manage(&self, op: ZoneOp, zones: Range<u64>) -> Result<()> {
        sys::manage_zones(&self.io.file, op, self.geometry.bytes_of(zones))
    }
}

/// Does `work`, which keeps to the two zones at `start` and does not keep the device.
///
/// A device without zones is `ENOTTY`, and one that ends before the pair [`ErrorKind::NoMirror`].
pub(crate) fn with_borrowed_pair<T>(
    fd: BorrowedFd,
    start: u64,
    flags: OpenFlags,
    work: impl FnOnce(&Device) -> Result<T>,
) -> Result<T> {
    let name = format!("descriptor {}", fd.as_raw_fd());
    let no_zones = || Error::new(ErrorKind::Os(libc::ENOTTY), format!("{name} has no zones"));
    let io = lend(fd);
    let mut report = [0; HEADER_SIZE + 2 * RECORD_SIZE];
    match sys::report_zones(&io.file, start, &mut report) {
        Ok(()) if is_ready(fd, flags)? => {
            let geometry = geometry_up_to_pair(&report)
                .ok_or_else(|| error!(NoMirror, "{name} has no two zones at {start}"))?;
            let pair = BorrowedPair::new(io, geometry, start, &report);
            let device = pair.and_then(|pair| Device::new(&name, pair, flags));
            let result = device.and_then(|device| work(&device));
            return result.map_err(|error| with_path(error, &name, fd));
        }
        Err(error) if is_plain(&io, &error, &name)? => return Err(no_zones()),
        _ => {}
    }
    let device = Device::from_fd(fd, flags)?;
    if !device.is_zoned() {
        return Err(no_zones());
    }
    work(&device)
}

fn lend(fd: BorrowedFd) -> ManuallyDrop<AlignedFile> {
    let file = ManuallyDrop::into_inner(sys::as_file(fd));
    let direct_block = Some(PAGE);
    ManuallyDrop::new(AlignedFile { file, direct_block })
}

impl BorrowedPair {
    fn new(
        io: ManuallyDrop<AlignedFile>,
        geometry: Geometry,
        start: u64,
        report: &[u8],
    ) -> Result<Self> {
        let (first, mut zones) = (start / geometry.zone_size, Vec::new());
        decode_zone_report(report, &geometry, first, &mut |zone| zones.push(zone))?;
        let fresh = Mutex::new(Some((first..first + 2, zones)));
        Ok(Self {
            io,
            geometry,
            fresh,
        })
    }
}

/// Whether the descriptor serves as it is. The page cache may be stale, and reorders writes.
fn is_ready(fd: BorrowedFd, flags: OpenFlags) -> Result<bool> {
    let status = OFlag::from_bits_retain(fcntl(fd, FcntlArg::F_GETFL)?);
    let access = status & OFlag::O_ACCMODE;
    let may_only_read = !flags.contains(OpenFlags::WRITE);
    Ok(
        status & (OFlag::O_DIRECT | OFlag::O_APPEND) == OFlag::O_DIRECT
            && (access == OFlag::O_RDWR || access == OFlag::O_RDONLY && may_only_read),
    )
}

/// Whether a device that answered a zone report with `error` surely has no zones.
fn is_plain(io: &AlignedFile, error: &Error, name: &str) -> Result<bool> {
    let metadata = io.file.metadata()?;
    if metadata.file_type().is_block_device() {
        return Ok(error.kind() == ErrorKind::Os(libc::ENOTTY));
    }
    let (size, mut block) = (metadata.len(), [0; FOOTER_SIZE]);
    let last_block = size.checked_sub(FOOTER_SIZE as u64);
    if !last_block.is_some_and(|offset| metadata.is_file() && io.read(offset, &mut block).is_ok())
        || !matches!(Footer::decode(&block, size), Ok(None))
    {
        return Ok(false);
    }
    // The caller would take the ring's 17th entry for the superblock.
    io.read(0, &mut block)?;
    ensure!(
        !block[64..].starts_with(b"_BHRfS_M") || size <= 64 * KIB,
        Corrupt,
        "{name}: the file starts with a superblock ring but has no zone state: it is a copy of a \
         zoned drive, or an image that lost its trailer"
    );
    Ok(true)
}

/// Only a failure is worth the system call that finds the path.
fn with_path(error: Error, name: &str, fd: BorrowedFd) -> Error {
    let Ok(path) = std::fs::read_link(format!("/proc/self/fd/{}", fd.as_raw_fd())) else {
        return error;
    };
    let message = error.to_string().replacen(name, &path.to_string_lossy(), 1);
    Error::new(error.kind(), message)
}

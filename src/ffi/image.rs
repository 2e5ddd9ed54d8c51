//! Images: zoned drives emulated in a file.

use super::boundary::{c_path, records, sized};
use super::device::{btrz_device, device_of};
use super::errors::guard;
use super::zone::condition;
use crate::device::{DriveSpec, create_image};
use std::ffi::{c_char, c_int};

/// The shape of the zoned drive that a new image emulates.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_image_spec {
    /// The drive's size in bytes, two zones at least. What is left after the last whole zone makes
    /// a short zone.
    pub size: u64,
    /// The bytes from the start of one zone to the next: a power of two from 4 MiB to 8 GiB.
    pub zone_size: u64,
    /// How many bytes of each sequential zone can be written; 0 means all of them.
    pub zone_capacity: u64,
    /// How many zones at the start are conventional, and so can be written anywhere.
    pub conventional: u64,
    /// How many zones may be partly written at once; 0 for any number.
    pub max_active: u32,
    /// The smallest write in bytes: 512 or 4096; 0 means 512.
    pub block_size: u32,
}
records!(btrz_image_spec);

/// Creates an image: a new sparse file at `path` that behaves as an empty zoned drive.
///
/// It needs no privileges, and btrz_device_open opens it. An existing file is never overwritten.
/// `size` is sizeof(struct btrz_image_spec).
///
/// Errors: -EINVAL, -E2BIG, -EEXIST, and those of open(2) and write(2). On failure no file is left.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_image_create(
    path: *const c_char,
    spec: *const btrz_image_spec,
    size: usize,
) -> c_int {
    guard(|| {
        let given = sized(spec, size, "spec")?;
        let mut spec = DriveSpec::new(given.size, given.zone_size);
        (spec.conventional, spec.max_active) = (given.conventional, given.max_active);
        if given.zone_capacity != 0 {
            spec.zone_capacity = given.zone_capacity;
        }
        if given.block_size != 0 {
            spec.block_size = given.block_size;
        }
        create_image(c_path(path)?, &spec)
    })
}

/// Makes the zone of an image that begins at `start` fail for good, to test a program against a
/// failing drive. `zone_condition` is BTRZ_ZONE_READ_ONLY or BTRZ_ZONE_OFFLINE.
///
/// Errors: -EINVAL, -EBADF, -EOPNOTSUPP (not an image).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_image_fail_zone(
    device: Option<&btrz_device>,
    start: u64,
    zone_condition: u32,
) -> c_int {
    guard(|| device_of(device)?.fail_zone(start, condition(zone_condition)?))
}

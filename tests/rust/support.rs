//! Drives, superblocks and assertions that the tests share.

use btrfs_zoned::device::{Device, DriveSpec, Durability, FaultyDrive, OpenFlags, ZoneOp};
use btrfs_zoned::format::{Checksum, DeviceOptions, Mirror, Policy, Superblock};
use btrfs_zoned::ring::{self, Overwrite};
use btrfs_zoned::units::{MIB, TIB};
use btrfs_zoned::{ErrorKind, Result};

pub const ZONE: u64 = 4 * MIB;
pub const SLOT: u64 = 4096;
pub const PRIMARY: Mirror = Mirror::PRIMARY;
pub const ONE_MIRROR: u64 = 64 * ZONE;
pub const THREE_MIRRORS: u64 = 4 * TIB + 2 * ZONE;

pub fn spec(size: u64, capacity: u64) -> DriveSpec {
    let mut spec = DriveSpec::new(size, ZONE);
    spec.zone_capacity = capacity;
    spec
}

pub fn open(spec: &DriveSpec) -> (FaultyDrive, Device) {
    let drive = FaultyDrive::new(spec).unwrap();
    let device = drive.open(OpenFlags::WRITE).unwrap();
    (drive, device)
}

/// A copy with `serial` in its last bytes, so that a tear anywhere spoils it.
pub fn with_serial(superblock: &Superblock, serial: u64) -> Superblock {
    let mut copy = superblock.clone();
    copy.as_bytes_mut()[4088..].copy_from_slice(&serial.to_be_bytes());
    copy.seal().unwrap();
    copy
}

pub fn serial(superblock: &Superblock) -> u64 {
    u64::from_be_bytes(superblock.as_bytes()[4088..].try_into().unwrap())
}

pub fn entry(generation: u64, serial: u64) -> Superblock {
    let mut superblock = Superblock::new([7; 16], Checksum::Crc32c);
    superblock.set_generation(generation);
    with_serial(&superblock, serial)
}

#[track_caller]
pub fn commit(device: &Device, superblock: &Superblock) {
    let outcome = ring::commit(device, superblock, Overwrite::Refuse).unwrap();
    assert_eq!(outcome.failure(), None);
}

/// Writes at the pointer of the zone that starts at `start`, past every guard.
#[track_caller]
pub fn put(device: &Device, start: u64, bytes: &[u8]) {
    let pointer = device.zone_at(start).unwrap().pointer();
    device.write(pointer, bytes, Durability::Durable).unwrap();
}

#[track_caller]
pub fn manage(device: &Device, op: ZoneOp, start: u64) {
    device.manage_zone(op, start).unwrap();
    device.flush().unwrap();
}

pub fn policy(options: &str) -> Policy {
    match options {
        "" => Policy::default(),
        _ => apply(options, Policy::default()).unwrap(),
    }
}

pub fn apply(options: &str, stored: Policy) -> Result<Policy> {
    options.parse::<DeviceOptions>()?.apply(stored, false)
}

#[track_caller]
pub fn refused<T>(result: Result<T>, kind: ErrorKind, cause: &str) {
    let Err(error) = result else {
        panic!("it should have failed with: {cause}");
    };
    assert!(
        error.to_string().contains(cause),
        "{cause:?} is not in: {error}"
    );
    assert_eq!(error.kind(), kind, "{error}");
}

#[track_caller]
pub fn to_usize(value: u64) -> usize {
    value.try_into().unwrap()
}

#[track_caller]
pub fn to_u32(value: usize) -> u32 {
    value.try_into().unwrap()
}

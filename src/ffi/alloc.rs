//! The chunk allocator.

use super::boundary::{Out, by_number, check_flags, need, records, sized, sized_array};
use super::chunk::{
    BTRZ_CHUNK_SHARES_DOMAIN, BTRZ_CHUNK_SPILLED, ChunkOut, btrz_chunk, btrz_stripe, chunk_in,
};
use super::device::{btrz_device, device_of};
use super::errors::{guard, set_message};
use super::policy::{btrz_policy, btrz_preference, chosen_mode};
use super::zone::btrz_zone;
use crate::Result;
use crate::alloc::{Allocator, Config, DeviceSpec, DeviceState, Request};
use crate::error::error;
use crate::format::{Chunk, Kind, Profile};
use std::ffi::c_int;

/// A flag of an allocator: the filesystem has the raid-stripe-tree, so data on zoned drives may
/// have other profiles than single.
pub const BTRZ_ALLOCATOR_RAID_STRIPE_TREE: u32 = 1;
/// A flag of an allocator: if too few fault domains have room, put two copies of a chunk into one
/// instead of failing. Such a chunk has the flag BTRZ_CHUNK_SHARES_DOMAIN.
pub const BTRZ_ALLOCATOR_SHARE_DOMAINS: u32 = 2;

/// For btrz_allocator_alloc: tell where the chunk would go, but leave its space free.
pub const BTRZ_ALLOC_DRY_RUN: u32 = 1;

/// A device's state in an allocator: it can take new chunks.
pub const BTRZ_MEMBER_WRITABLE: u32 = 0;
/// A device's state in an allocator: it is there but cannot be written, like a seed device, so it
/// gets no new chunks.
pub const BTRZ_MEMBER_READ_ONLY: u32 = 1;
/// A device's state in an allocator: the filesystem lists it but it is absent, so it gets no new
/// chunks.
pub const BTRZ_MEMBER_MISSING: u32 = 2;

/// Decides where the chunks of one filesystem go. It knows which space is taken, but keeps no list
/// of the chunks and writes to no device.
pub struct btrz_allocator {
    allocator: Allocator,
    max_stripe_length: Option<u64>,
}

/// The settings of an allocator, which hold for all its devices.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_allocator_config {
    /// The size of the filesystem's zones in bytes, or 0 if it is not zoned.
    pub zone_size: u64,
    /// The BTRZ_MODE_* bits to allocate by. With 0, each bit that any device's policy has applies.
    pub mode: u32,
    /// Any of the BTRZ_ALLOCATOR_* flags, or 0.
    pub flags: u32,
    /// The bytes of a tree block, which limit how many stripes a chunk can have; 0 means 16 KiB.
    pub node_size: u32,
    /// Must be 0.
    pub reserved: u32,
}

/// A device, as it is described to an allocator.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_member {
    /// The device's number in the filesystem: 1 or more.
    pub devid: u64,
    /// How many of the device's bytes the filesystem may use. If btrz_allocator_add_device is given
    /// an open device, 0 means all of them.
    pub size: u64,
    /// How many bytes of each zone can be written, if there is no open device to ask; 0 means the
    /// zone size.
    pub zone_capacity: u64,
    /// The device's UUID, which is copied into each stripe that is placed on it.
    pub uuid: [u8; 16],
    /// The device's policy, which steers chunks to it or away from it.
    pub policy: btrz_policy,
    /// Whether the device can take new chunks: a BTRZ_MEMBER_* value.
    pub state: u32,
    /// Must be 0.
    pub reserved: u32,
}
records!(btrz_allocator_config, btrz_member);

/// How the bytes of one device of an allocator are spent. What the figures leave of its size is
/// reserved or unusable.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_usage {
    /// The device's number in the filesystem.
    pub devid: u64,
    /// How many of the device's bytes the filesystem may use.
    pub size: u64,
    /// The device's bytes in data chunks and mixed chunks.
    pub data: u64,
    /// The device's bytes in metadata chunks.
    pub metadata: u64,
    /// The device's bytes in system chunks.
    pub system: u64,
    /// The device's bytes that are in no chunk and that a new chunk could get.
    pub available: u64,
    /// The device's policy, as the allocator was given it.
    pub policy: btrz_policy,
    /// What that policy means in this filesystem.
    pub preference: btrz_preference,
    /// Whether the device can take new chunks: a BTRZ_MEMBER_* value.
    pub state: u32,
    /// Always 0.
    pub reserved: u32,
}

impl btrz_member {
    fn to_spec(self) -> Result<DeviceSpec> {
        check_flags(self.reserved, 0)?;
        let states = [
            DeviceState::Writable,
            DeviceState::ReadOnly,
            DeviceState::Missing,
        ];
        let state = by_number(&states, |state| state as u32, self.state);
        Ok(DeviceSpec {
            devid: self.devid,
            size: self.size,
            zone_capacity: self.zone_capacity,
            uuid: self.uuid,
            policy: self.policy.to_policy()?,
            state: state.ok_or_else(|| error!(Invalid, "unknown device state {}", self.state))?,
        })
    }
}

impl btrz_allocator {
    pub(super) fn new(allocator: Allocator) -> Self {
        Self {
            allocator,
            max_stripe_length: None,
        }
    }

    fn request(&self, kind: u32, profile: u32) -> Result<Request> {
        let request = Request::new(
            Kind::from_bits(kind.into())?,
            Profile::from_bits(profile.into())?,
        );
        Ok(Request {
            max_stripe_length: self.max_stripe_length,
            ..request
        })
    }
}

/// `base` with the caller's mode and BTRZ_ALLOCATOR_* flags.
pub(super) fn configure(base: Config, mode: u32, flags: u32) -> Result<Config> {
    check_flags(
        flags,
        BTRZ_ALLOCATOR_RAID_STRIPE_TREE | BTRZ_ALLOCATOR_SHARE_DOMAINS,
    )?;
    Ok(Config {
        mode: chosen_mode(mode)?,
        raid_stripe_tree: base.raid_stripe_tree || flags & BTRZ_ALLOCATOR_RAID_STRIPE_TREE != 0,
        share_domains: flags & BTRZ_ALLOCATOR_SHARE_DOMAINS != 0,
        ..base
    })
}

fn change(
    handle: Option<&mut btrz_allocator>,
    body: impl FnOnce(&mut Allocator) -> Result<()>,
) -> c_int {
    guard(|| body(&mut need(handle, "allocator")?.allocator))
}

/// Makes an allocator that has no devices yet, and sets `*allocator` to it. The caller frees it
/// with btrz_allocator_free.
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_new(
    config: *const btrz_allocator_config,
    size: usize,
    allocator: *mut *mut btrz_allocator,
) -> c_int {
    guard(|| {
        let (given, out) = (
            sized(config, size, "config")?,
            Out::new(allocator, "allocator")?,
        );
        check_flags(given.reserved, 0)?;
        let mut base = if given.zone_size == 0 {
            Config::regular()
        } else {
            Config::zoned(given.zone_size)
        };
        if given.node_size != 0 {
            base.node_size = given.node_size;
        }
        out.put_handle(btrz_allocator::new(Allocator::new(configure(
            base,
            given.mode,
            given.flags,
        )?)?));
        Ok(())
    })
}

/// Frees an allocator; NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_free(allocator: Option<Box<btrz_allocator>>) {
    drop(allocator);
}

/// Gives the allocator another device to place chunks on.
///
/// If `device` is NULL, `member` alone describes it, and it counts as empty. Otherwise its zones
/// are read once, and those that hold data or have failed are never given to a chunk. The handle is
/// not kept.
///
/// Errors: -EINVAL (too small, unequal zone sizes), -EEXIST, -E2BIG, -EOPNOTSUPP, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_add_device(
    allocator: Option<&mut btrz_allocator>,
    member: *const btrz_member,
    size: usize,
    device: Option<&btrz_device>,
) -> c_int {
    change(allocator, |allocator| {
        let spec = sized(member, size, "member")?.to_spec()?;
        match device {
            Some(_) => allocator.add_opened(spec, device_of(device)?),
            None => allocator.add_device(spec),
        }
    })
}

/// Adds a device that a filesystem has already, as btrz_volume_new_allocator does.
///
/// Unlike btrz_allocator_add_device, it takes `member->size` as it stands in the dev_item: a member
/// that is too small for a chunk, or of size 0, is accepted and gets none. `device` may be NULL,
/// and is not kept. Errors: -EINVAL (smaller than that size), -EEXIST, -E2BIG, -EIO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_add_member(
    allocator: Option<&mut btrz_allocator>,
    member: *const btrz_member,
    size: usize,
    device: Option<&btrz_device>,
) -> c_int {
    change(allocator, |allocator| {
        let spec = sized(member, size, "member")?.to_spec()?;
        allocator.add_member(spec, device.map(|_| device_of(device)).transpose()?)
    })
}

/// Changes the policy of one device of an allocator. Chunks that are placed already stay.
///
/// Errors: -EINVAL, -ENOENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_set_policy(
    allocator: Option<&mut btrz_allocator>,
    devid: u64,
    policy: Option<&btrz_policy>,
) -> c_int {
    change(allocator, |allocator| {
        allocator.set_policy(devid, need(policy, "policy")?.to_policy()?)
    })
}

/// Tells the allocator the new state of a zone, after it was reset or written, or has failed.
///
/// Errors: -EINVAL, -ENOENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_update_zone(
    allocator: Option<&mut btrz_allocator>,
    devid: u64,
    zone: *const btrz_zone,
    size: usize,
) -> c_int {
    change(allocator, |allocator| {
        allocator.update_zone(devid, &sized(zone, size, "zone")?.to_zone()?)
    })
}

/// Limits how many bytes each later chunk takes on one device, if the filesystem is not zoned. The
/// limit is 64 KiB or more, or 0 for none.
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_limit_stripe_length(
    allocator: Option<&mut btrz_allocator>,
    length: u64,
) -> c_int {
    guard(|| {
        need(allocator, "allocator")?.max_stripe_length = (length != 0).then_some(length);
        Ok(())
    })
}

/// Marks a range of one device as taken by a chunk of `kind`, a BTRZ_KIND_*, so that no new chunk
/// goes there.
///
/// Errors: -EINVAL, -ENOENT, -EEXIST (an overlap).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_mark_extent(
    allocator: Option<&mut btrz_allocator>,
    devid: u64,
    physical: u64,
    length: u64,
    kind: u32,
) -> c_int {
    change(allocator, |allocator| {
        allocator.mark_extent(devid, physical, length, Kind::from_bits(kind.into())?)
    })
}

/// Tells the allocator of a chunk that exists already, so that its space counts as taken.
///
/// New chunks get higher logical addresses, and round-robin goes on after the newest chunk's
/// devices. Chunks may be marked in any order. A failure changes nothing.
///
/// Errors: -EINVAL, -ENOENT, -EEXIST (an overlap).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_mark_chunk(
    allocator: Option<&mut btrz_allocator>,
    chunk: *const btrz_chunk,
    size: usize,
) -> c_int {
    change(allocator, |allocator| {
        allocator.mark_chunk(&chunk_in(chunk, size)?)
    })
}

/// Chooses the place of a new chunk, describes it in `*chunk`, and marks its space as taken.
///
/// `kind` is a BTRZ_KIND_*, `profile` a BTRZ_PROFILE_*, and `flags` 0 or BTRZ_ALLOC_DRY_RUN. The
/// chunk's stripes are written to `stripes`, an array of `room` elements; BTRZ_MAX_STRIPES is
/// always enough. A failure changes nothing.
///
/// Errors: -EINVAL (also for modes in conflict), -ERANGE (too little room for the stripes),
/// -EOPNOTSUPP (this filesystem cannot have such a chunk), -ENOSPC (the message says why).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_alloc(
    allocator: Option<&mut btrz_allocator>,
    kind: u32,
    profile: u32,
    flags: u32,
    chunk: *mut btrz_chunk,
    size: usize,
    stripes: *mut btrz_stripe,
    room: usize,
) -> c_int {
    guard(|| {
        check_flags(flags, BTRZ_ALLOC_DRY_RUN)?;
        let (handle, out) = (
            need(allocator, "allocator")?,
            ChunkOut::new(chunk, size, stripes, room)?,
        );
        let placed = handle.allocator.propose(handle.request(kind, profile)?)?;
        out.check_room(&placed.chunk)?;
        if flags == 0 {
            handle.allocator.mark_chunk(&placed.chunk)?;
        }
        let spilled = u32::from(placed.spilled) * BTRZ_CHUNK_SPILLED;
        let shared = u32::from(placed.shares_domain) * BTRZ_CHUNK_SHARES_DOMAIN;
        out.put(&placed.chunk, placed.capacity, spilled | shared)
    })
}

/// Makes the space of a chunk available to new chunks. Reset its zones first.
///
/// The next logical address and the turn of round-robin do not go back; see btrz_allocator_rewind.
/// A failure changes nothing.
///
/// Errors: -EINVAL, -ENOENT (not allocated).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_free_chunk(
    allocator: Option<&mut btrz_allocator>,
    chunk: *const btrz_chunk,
    size: usize,
) -> c_int {
    change(allocator, |allocator| {
        allocator.free(&chunk_in(chunk, size)?)
    })
}

/// Sets the next logical address and the turn of round-robin from the `count` chunks that remain.
///
/// The allocator then goes on as one would that had just read the filesystem. That makes a
/// difference only after the newest chunk of a kind was freed.
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_rewind(
    allocator: Option<&mut btrz_allocator>,
    chunks: *const btrz_chunk,
    count: usize,
    size: usize,
) -> c_int {
    change(allocator, |allocator| {
        let given = sized_array(chunks, count, size, "chunks")?.into_iter();
        let remaining: Vec<Chunk> = given.map(|chunk| chunk.to_chunk()).collect::<Result<_>>()?;
        allocator.rewind(&remaining);
        Ok(())
    })
}

/// Sets `*bytes` to how much more of a kind and profile fits under the policy.
///
/// If `chunks` is not NULL, it gets the number of new chunks that this takes. On success,
/// btrz_last_error tells why no more would fit.
///
/// Errors: -EINVAL, -EOPNOTSUPP, -E2BIG.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_room(
    allocator: Option<&btrz_allocator>,
    kind: u32,
    profile: u32,
    bytes: *mut u64,
    chunks: *mut u64,
) -> c_int {
    guard(|| {
        let (handle, bytes) = (need(allocator, "allocator")?, Out::new(bytes, "bytes")?);
        let room = handle.allocator.room(handle.request(kind, profile)?)?;
        bytes.put(room.bytes);
        if let Some(chunks) = Out::optional(chunks) {
            chunks.put(room.chunks);
        }
        set_message(&room.shortage);
        Ok(())
    })
}

/// Sets `*mode` to the BTRZ_MODE_* bits that the allocator goes by.
///
/// Errors: -EINVAL (also for modes in conflict).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_get_mode(
    allocator: Option<&btrz_allocator>,
    mode: *mut u32,
) -> c_int {
    guard(|| {
        Out::new(mode, "mode")?.put(
            need(allocator, "allocator")?
                .allocator
                .mode()?
                .bits()
                .into(),
        );
        Ok(())
    })
}

/// Tells how the space of one device is spent. `index` counts from 0, in the order of the devids.
///
/// Errors: -EINVAL, -ENOENT (past the last).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_allocator_get_usage(
    allocator: Option<&btrz_allocator>,
    index: usize,
    usage: *mut btrz_usage,
    size: usize,
) -> c_int {
    guard(|| {
        let found = need(allocator, "allocator")?.allocator.devices().nth(index);
        let found = found.ok_or_else(|| error!(NotFound, "no device at index {index}"))?;
        Out::sized(usage, size, "usage")?.put(btrz_usage {
            devid: found.spec.devid,
            size: found.spec.size,
            data: found.data,
            metadata: found.metadata,
            system: found.system,
            available: found.free,
            policy: found.spec.policy.into(),
            preference: found.preference.into(),
            state: found.spec.state as u32,
            reserved: 0,
        });
        Ok(())
    })
}

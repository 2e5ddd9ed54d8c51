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

/// Zoned data may have profiles other than single.
pub const BTRZ_ALLOCATOR_RAID_STRIPE_TREE: u32 = 1;
/// Copies may share a fault domain when there are too few; such chunks are flagged.
pub const BTRZ_ALLOCATOR_SHARE_DOMAINS: u32 = 2;

/// For btrz_allocator_alloc: tell the chunk, but mark nothing.
pub const BTRZ_ALLOC_DRY_RUN: u32 = 1;

/// Whether a device can take chunks.
pub const BTRZ_MEMBER_WRITABLE: u32 = 0;
pub const BTRZ_MEMBER_READ_ONLY: u32 = 1;
pub const BTRZ_MEMBER_MISSING: u32 = 2;

/// Places chunks on the devices of one volume. The list of chunks is the caller's to keep.
pub struct btrz_allocator {
    allocator: Allocator,
    max_stripe_length: Option<u64>,
}

/// What holds for a whole volume.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_allocator_config {
    /// 0 for a regular volume.
    pub zone_size: u64,
    /// BTRZ_MODE_* bits; 0 for the union of the devices' modes.
    pub mode: u32,
    /// BTRZ_ALLOCATOR_* bits.
    pub flags: u32,
    /// The size of a tree block, which bounds the stripes of a chunk; 0 is 16 KiB.
    pub node_size: u32,
    /// Must be 0.
    pub reserved: u32,
}

/// A device to allocate on.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_member {
    /// From 1.
    pub devid: u64,
    /// The bytes that the volume may use. For btrz_allocator_add_device, 0 is all of an open device.
    pub size: u64,
    /// What each zone of a described device holds; 0 is the zone size.
    pub zone_capacity: u64,
    /// Copied into its stripes.
    pub uuid: [u8; 16],
    pub policy: btrz_policy,
    /// A BTRZ_MEMBER_* state.
    pub state: u32,
    /// Must be 0.
    pub reserved: u32,
}
records!(btrz_allocator_config, btrz_member);

/// How a device's bytes are spent. What is left of its size is reserved or unusable.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_usage {
    pub devid: u64,
    pub size: u64,
    /// In data and mixed chunks.
    pub data: u64,
    pub metadata: u64,
    pub system: u64,
    /// In no chunk and fit for one.
    pub available: u64,
    pub policy: btrz_policy,
    /// What the policy means in this volume.
    pub preference: btrz_preference,
    /// A BTRZ_MEMBER_* state.
    pub state: u32,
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

/// Makes an allocator without devices. The caller frees `*allocator`. Errors: -EINVAL.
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

/// Adds a device. With `device` NULL it is only described, and starts empty. Otherwise its zones
/// are read once, and those that hold data or are dead are not allocated; the handle is not kept.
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

/// Changes a device's policy for the chunks to come. Errors: -EINVAL, -ENOENT.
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

/// Takes in a zone's new state, after it was reset, written or failed. Errors: -EINVAL, -ENOENT.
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

/// Bounds the stripes of later chunks on a regular volume, to 64 KiB or more; 0 lifts the bound.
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

/// Marks one device extent as taken. Errors: -EINVAL, -ENOENT, -EEXIST (an overlap).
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

/// Marks an existing chunk, all or nothing, and moves the next address and round-robin cursor past
/// it. Chunks may come in any order. Errors: -EINVAL, -ENOENT, -EEXIST (an overlap).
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

/// Places a chunk and marks it, all or nothing. Its stripes go in `stripes`, of `room` elements.
///
/// `flags` is 0 or BTRZ_ALLOC_DRY_RUN. Errors: -EINVAL (also for modes in conflict), -ERANGE,
/// -EOPNOTSUPP (not on this volume), -ENOSPC (and why).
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

/// Gives a chunk's extents back, all or nothing. Its zones must have been reset.
///
/// The next address and the round-robin cursors stay. Errors: -EINVAL, -ENOENT (not allocated).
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

/// Sets the next address and the cursors from the `count` chunks that remain, as reopening the
/// volume would. That matters only after the newest chunk of a kind was freed. Errors: -EINVAL.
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

/// Tells how many more bytes of a kind and profile fit under the policy; `chunks` may be NULL.
///
/// On success btrz_last_error tells why no more would. Errors: -EINVAL, -EOPNOTSUPP, -E2BIG.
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

/// Tells the BTRZ_MODE_* bits in force. Errors: -EINVAL (also for modes in conflict).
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

/// Tells of the device at `index`, by rising devid. Errors: -EINVAL, -ENOENT (past the last).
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

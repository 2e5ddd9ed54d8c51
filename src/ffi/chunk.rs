//! Chunks and their stripes.

use super::boundary::{Out, array, byte_room, bytes, records, sized};
use super::errors::guard;
use crate::Result;
use crate::format::{Chunk, Kind, Profile, Stripe};
use crate::narrow::to_u32;
use std::ffi::{c_int, c_void};

/// Kinds of chunk, with the values of btrfs' block-group flags: a chunk's type is kind | profile.
pub const BTRZ_KIND_DATA: u32 = 1;
pub const BTRZ_KIND_SYSTEM: u32 = 2;
pub const BTRZ_KIND_METADATA: u32 = 4;
pub const BTRZ_KIND_MIXED: u32 = 5;

/// Profiles, likewise.
pub const BTRZ_PROFILE_SINGLE: u32 = 0;
pub const BTRZ_PROFILE_RAID0: u32 = 0x8;
pub const BTRZ_PROFILE_RAID1: u32 = 0x10;
pub const BTRZ_PROFILE_DUP: u32 = 0x20;
pub const BTRZ_PROFILE_RAID10: u32 = 0x40;
pub const BTRZ_PROFILE_RAID5: u32 = 0x80;
pub const BTRZ_PROFILE_RAID6: u32 = 0x100;
pub const BTRZ_PROFILE_RAID1C3: u32 = 0x200;
pub const BTRZ_PROFILE_RAID1C4: u32 = 0x400;

/// A stripe of a new chunk is on a device of worse rank than the volume's best for its kind.
pub const BTRZ_CHUNK_SPILLED: u32 = 1;
/// Copies of a new chunk share a fault domain.
pub const BTRZ_CHUNK_SHARES_DOMAIN: u32 = 2;

/// Room for the stripes of any chunk. Twice the number of devices is enough too.
pub const BTRZ_MAX_STRIPES: u32 = 2048;
/// Room for the copies of any address.
pub const BTRZ_MAX_COPIES: u32 = 4;

/// A chunk's extent on one device. It never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_stripe {
    pub devid: u64,
    pub physical: u64,
    pub dev_uuid: [u8; 16],
}

/// A chunk. Calls that take one read only logical, length, stripes, stripe_count, kind and profile.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_chunk {
    pub logical: u64,
    pub length: u64,
    /// The length of each stripe.
    pub stripe_length: u64,
    /// Of a new chunk, how much of its length can be written; else its length.
    pub capacity: u64,
    /// Always the caller's memory.
    pub stripes: *const btrz_stripe,
    pub stripe_count: u32,
    /// A BTRZ_KIND_*.
    pub kind: u32,
    /// A BTRZ_PROFILE_*.
    pub profile: u32,
    /// BTRZ_CHUNK_* bits.
    pub flags: u32,
}
records!(btrz_chunk);

/// One place that holds a logical address. It never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_location {
    pub devid: u64,
    pub physical: u64,
    /// How many bytes follow there without a break.
    pub length: u64,
}

impl btrz_chunk {
    pub(super) unsafe fn to_chunk(self) -> Result<Chunk> {
        let stripes = array(
            self.stripes,
            self.stripe_count as usize,
            "the chunk's stripes",
        )?
        .iter();
        let convert = |&btrz_stripe {
                           devid,
                           physical,
                           dev_uuid,
                       }: &btrz_stripe| Stripe {
            devid,
            physical,
            dev_uuid,
        };
        Ok(Chunk {
            logical: self.logical,
            length: self.length,
            kind: Kind::from_bits(self.kind.into())?,
            profile: Profile::from_bits(self.profile.into())?,
            stripes: stripes.map(convert).collect(),
        })
    }
}

pub(super) unsafe fn chunk_in(chunk: *const btrz_chunk, size: usize) -> Result<Chunk> {
    sized(chunk, size, "chunk")?.to_chunk()
}

/// Room for a chunk and its stripes.
pub(super) struct ChunkOut {
    chunk: Out<btrz_chunk>,
    stripes: Out<btrz_stripe>,
}

impl ChunkOut {
    pub(super) unsafe fn new(
        chunk: *mut btrz_chunk,
        size: usize,
        stripes: *mut btrz_stripe,
        room: usize,
    ) -> Result<Self> {
        let stripes = Out::array(stripes, room, size_of::<btrz_stripe>(), "stripes")?;
        Ok(Self {
            chunk: Out::sized(chunk, size, "chunk")?,
            stripes,
        })
    }

    pub(super) fn check_room(&self, chunk: &Chunk) -> Result<()> {
        self.stripes.check_room(chunk.stripes.len(), "stripes")
    }

    pub(super) fn put(self, chunk: &Chunk, capacity: u64, flags: u32) -> Result<()> {
        self.check_room(chunk)?;
        self.chunk.put(btrz_chunk {
            logical: chunk.logical,
            length: chunk.length,
            stripe_length: chunk.stripe_length(),
            capacity,
            stripes: self.stripes.as_ptr(),
            stripe_count: to_u32(chunk.stripes.len()),
            kind: chunk.kind as u32,
            profile: chunk.profile as u32,
            flags,
        });
        let convert = |&Stripe {
                           devid,
                           physical,
                           dev_uuid,
                       }: &Stripe| btrz_stripe {
            devid,
            physical,
            dev_uuid,
        };
        self.stripes.put_all(chunk.stripes.iter().map(convert));
        Ok(())
    }
}

/// Tells how large a buffer btrz_chunk_encode needs for a chunk. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_chunk_encoded_size(
    chunk: *const btrz_chunk,
    size: usize,
    item_size: *mut usize,
) -> c_int {
    guard(|| {
        let chunk = chunk_in(chunk, size)?;
        chunk.check()?;
        Out::new(item_size, "item_size")?.put(Chunk::item_size(chunk.stripes.len()));
        Ok(())
    })
}

/// Encodes the chunk item: 48 bytes and 32 for each stripe, which `*item_size` tells.
///
/// Errors: -EINVAL, -ERANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_chunk_encode(
    chunk: *const btrz_chunk,
    size: usize,
    sector_size: u32,
    buffer: *mut c_void,
    length: usize,
    item_size: *mut usize,
) -> c_int {
    guard(|| {
        let (item, out) = (
            chunk_in(chunk, size)?.encode(sector_size)?,
            Out::new(item_size, "item_size")?,
        );
        byte_room(buffer, length, item.len())?.copy_from_slice(&item);
        out.put(item.len());
        Ok(())
    })
}

/// Decodes a chunk item whose key has the offset `logical`. `stripes` has `room` elements.
///
/// Errors: -EINVAL, -ERANGE, -EUCLEAN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_chunk_decode(
    logical: u64,
    buffer: *const c_void,
    length: usize,
    chunk: *mut btrz_chunk,
    size: usize,
    stripes: *mut btrz_stripe,
    room: usize,
) -> c_int {
    guard(|| {
        let decoded = Chunk::decode(logical, bytes(buffer, length)?)?;
        ChunkOut::new(chunk, size, stripes, room)?.put(&decoded, decoded.length, 0)
    })
}

/// Finds every copy of the byte at `logical`; parity is not a copy. Data that the kernel wrote
/// under a raid-stripe-tree lies where that tree says instead. Errors: -EINVAL, -ERANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_chunk_locate(
    chunk: *const btrz_chunk,
    size: usize,
    logical: u64,
    locations: *mut btrz_location,
    room: usize,
    count: *mut usize,
) -> c_int {
    guard(|| {
        let out = Out::array(locations, room, size_of::<btrz_location>(), "locations")?;
        let chunk = chunk_in(chunk, size)?;
        let copies = chunk.locate(logical)?;
        out.check_room(copies.len(), "locations")?;
        Out::new(count, "count")?.put(copies.len());
        out.put_all(copies.iter().map(|copy| btrz_location {
            devid: chunk.stripes[copy.stripe].devid,
            physical: copy.physical,
            length: copy.length,
        }));
        Ok(())
    })
}

/// Succeeds if a zoned filesystem can hold `kind` in `profile`, with or without the
/// raid-stripe-tree. Errors: -EINVAL, -EOPNOTSUPP (and why not).
#[unsafe(no_mangle)]
pub extern "C" fn btrz_profile_check_zoned(
    kind: u32,
    profile: u32,
    raid_stripe_tree: c_int,
) -> c_int {
    guard(|| {
        Profile::from_bits(profile.into())?
            .check_zoned(Kind::from_bits(kind.into())?, raid_stripe_tree != 0)
    })
}

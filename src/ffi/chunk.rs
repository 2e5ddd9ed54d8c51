//! Chunks and their stripes.

use super::boundary::{Out, array, byte_room, bytes, records, sized};
use super::errors::guard;
use crate::Result;
use crate::format::{Chunk, Kind, Profile, Stripe};
use crate::narrow::to_u32;
use std::ffi::{c_int, c_void};

/// A kind of chunk: it holds the contents of files. Kinds and profiles have the values of btrfs'
/// block-group flags, so a chunk's type on disk is kind | profile.
pub const BTRZ_KIND_DATA: u32 = 1;
/// A kind of chunk: it holds the chunk tree, which says where all chunks lie.
pub const BTRZ_KIND_SYSTEM: u32 = 2;
/// A kind of chunk: it holds the filesystem's trees, apart from the chunk tree.
pub const BTRZ_KIND_METADATA: u32 = 4;
/// A kind of chunk: it holds both data and metadata. Zoned filesystems cannot have it.
pub const BTRZ_KIND_MIXED: u32 = 5;

/// A chunk's profile: one copy, on one device.
pub const BTRZ_PROFILE_SINGLE: u32 = 0;
/// A chunk's profile: one copy, striped over several devices.
pub const BTRZ_PROFILE_RAID0: u32 = 0x8;
/// A chunk's profile: two copies, on two devices.
pub const BTRZ_PROFILE_RAID1: u32 = 0x10;
/// A chunk's profile: two copies, on the same device.
pub const BTRZ_PROFILE_DUP: u32 = 0x20;
/// A chunk's profile: two copies, striped over pairs of devices.
pub const BTRZ_PROFILE_RAID10: u32 = 0x40;
/// A chunk's profile: striped, with parity that survives the loss of one device. Zoned filesystems
/// cannot have it.
pub const BTRZ_PROFILE_RAID5: u32 = 0x80;
/// A chunk's profile: striped, with parity that survives the loss of two devices. Zoned filesystems
/// cannot have it.
pub const BTRZ_PROFILE_RAID6: u32 = 0x100;
/// A chunk's profile: three copies, on three devices.
pub const BTRZ_PROFILE_RAID1C3: u32 = 0x200;
/// A chunk's profile: four copies, on four devices.
pub const BTRZ_PROFILE_RAID1C4: u32 = 0x400;

/// A flag of a newly allocated chunk: part of it is on a device that the policy likes less for its
/// kind than the best in the filesystem.
pub const BTRZ_CHUNK_SPILLED: u32 = 1;
/// A flag of a newly allocated chunk: two of its copies are in one fault domain, so one failure
/// could take both.
pub const BTRZ_CHUNK_SHARES_DOMAIN: u32 = 2;

/// An array of so many struct btrz_stripe holds the stripes of any chunk. Twice the number of
/// devices is enough too.
pub const BTRZ_MAX_STRIPES: u32 = 2048;
/// An array of so many struct btrz_location holds all that btrz_chunk_locate can find.
pub const BTRZ_MAX_COPIES: u32 = 4;

/// A stripe: one run of bytes that a chunk takes on a device. On a zoned filesystem it is one zone.
/// The struct never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_stripe {
    /// The number of the device that the stripe is on.
    pub devid: u64,
    /// The stripe's offset on that device, in bytes.
    pub physical: u64,
    /// The UUID of the device that the stripe is on.
    pub dev_uuid: [u8; 16],
}

/// A chunk: a range of the filesystem's logical addresses, and the stripes on devices that store
/// it.
///
/// Calls that take one read only logical, length, stripes, stripe_count, kind and profile.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_chunk {
    /// The first logical address of the chunk.
    pub logical: u64,
    /// How many bytes of logical addresses the chunk covers. Copies and parity are not counted.
    pub length: u64,
    /// How many bytes each of the chunk's stripes takes on its device.
    pub stripe_length: u64,
    /// In a newly allocated chunk, how many bytes of its length can be written, since zones may
    /// hold less than their size. In any other chunk it equals the length.
    pub capacity: u64,
    /// The chunk's stripes. The array is always the caller's: a call that fills in a chunk points
    /// this at the array that it was given.
    pub stripes: *const btrz_stripe,
    /// How many stripes the chunk has.
    pub stripe_count: u32,
    /// What the chunk holds: a BTRZ_KIND_* value.
    pub kind: u32,
    /// How the chunk is copied or striped: a BTRZ_PROFILE_* value.
    pub profile: u32,
    /// In a newly allocated chunk, BTRZ_CHUNK_* bits that tell where the policy had to give way;
    /// else 0.
    pub flags: u32,
}
records!(btrz_chunk);

/// One place on a device that holds the byte at a logical address. The struct never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_location {
    /// The number of the device that holds this copy.
    pub devid: u64,
    /// The byte's offset on that device.
    pub physical: u64,
    /// How many bytes, from that one on, lie there without a break.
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

/// Sets `*item_size` to the bytes that btrz_chunk_encode needs for the chunk.
///
/// `size` is sizeof(struct btrz_chunk).
///
/// Errors: -EINVAL.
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

/// Writes the chunk into `buffer` as the item that the chunk tree stores for it.
///
/// The item takes 48 bytes, and 32 for each stripe; `*item_size` is set to that. `size` is
/// sizeof(struct btrz_chunk), and `sector_size` is the filesystem's, usually 4096.
///
/// Errors: -EINVAL, -ERANGE (`length` is too small).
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

/// Fills `*chunk` and `stripes` from the item of the chunk tree in `buffer`.
///
/// An item does not hold its own address: `logical` is that, the offset in the item's key. `size`
/// is sizeof(struct btrz_chunk), and `stripes` has `room` elements.
///
/// Errors: -EINVAL, -ERANGE (too many stripes for `room`), -EUCLEAN (a damaged item).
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

/// Finds the device and offset of each copy of the byte at `logical`, an address within the chunk.
///
/// `locations` has `room` elements, and `*count` is set to how many are filled in. Parity is not a
/// copy. On a filesystem with a raid-stripe-tree, data that the kernel wrote lies where that tree
/// says instead. `size` is sizeof(struct btrz_chunk).
///
/// Errors: -EINVAL, -ERANGE.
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

/// Succeeds if a zoned filesystem can have chunks of this BTRZ_KIND_* in this BTRZ_PROFILE_*.
///
/// `raid_stripe_tree` is not 0 if the filesystem has that feature, which data in any profile but
/// single needs.
///
/// Errors: -EINVAL, -EOPNOTSUPP (it cannot, and btrz_last_error says why).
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

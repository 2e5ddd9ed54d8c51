//! The 4096-byte superblock.

use super::feature_flags::FeatureFlags;
use super::{BlockRef, Checksum, Chunk, DevItem, Mirror, Uuid};
use crate::Result;
use crate::bytes::{array_at, put, u16_at, u32_at, u64_at};
use crate::error::ensure;
use std::fmt;

pub(super) const MAGIC: &[u8] = b"_BHRfS_M";
/// What mkfs.btrfs writes until the filesystem is complete.
pub(super) const MKFS_MAGIC: &[u8] = b"!BHRfS_M";

mod at {
    pub const FSID: usize = 32;
    pub const BYTENR: usize = 48;
    pub const FLAGS: usize = 56;
    pub const MAGIC: usize = 64;
    pub const GENERATION: usize = 72;
    pub const ROOT: usize = 80;
    pub const CHUNK_ROOT: usize = 88;
    pub const LOG_ROOT: usize = 96;
    pub const TOTAL_BYTES: usize = 112;
    pub const BYTES_USED: usize = 120;
    pub const NUM_DEVICES: usize = 136;
    pub const SECTOR_SIZE: usize = 144;
    pub const NODE_SIZE: usize = 148;
    pub const SYSTEM_ARRAY_SIZE: usize = 160;
    pub const CHUNK_ROOT_GENERATION: usize = 164;
    pub const COMPAT_FLAGS: usize = 172;
    pub const COMPAT_RO_FLAGS: usize = 180;
    pub const INCOMPAT_FLAGS: usize = 188;
    pub const CHECKSUM_TYPE: usize = 196;
    pub const ROOT_LEVEL: usize = 198;
    pub const CHUNK_ROOT_LEVEL: usize = 199;
    pub const LOG_ROOT_LEVEL: usize = 200;
    pub const DEV_ITEM: usize = 201;
    pub const LABEL: usize = 299;
    pub const METADATA_UUID: usize = 571;
    pub const SYSTEM_ARRAY: usize = 811;
}

const LABEL_SIZE: usize = 256;
const FLAG_SEEDING: u64 = 1 << 32;
const INCOMPAT_METADATA_UUID: u64 = 1 << 10;

/// Aligned so that `O_DIRECT` needs no copy.
#[derive(Clone, PartialEq, Eq)]
#[repr(align(4096))]
struct Block([u8; Superblock::SIZE]);

/// A superblock's bytes, valid or not, with typed access. Setters do not seal it.
#[derive(Clone, PartialEq, Eq)]
pub struct Superblock(Box<Block>);

/// Tells one device of one filesystem from all others, even after `mkfs.btrfs -U` or a change of
/// the visible UUID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity {
    /// The UUID in the filesystem's tree blocks.
    pub metadata_uuid: Uuid,
    /// The device's UUID.
    pub dev_uuid: Uuid,
}

macro_rules! getters {
    ($($(#[$doc:meta])* $name:ident: $type:ty = $read:ident($offset:ident);)+) => {$(
        $(#[$doc])*
        pub fn $name(&self) -> $type {
            $read(self.as_bytes(), at::$offset)
        }
    )+};
}

impl Superblock {
    /// Its size on disk, and the size of a slot in the ring.
    pub const SIZE: usize = super::mirror::SUPERBLOCK_SIZE;
    /// The room for system chunks.
    pub const SYSTEM_ARRAY_SIZE: usize = 2048;

    /// A sealed superblock with the magic, a UUID and nothing else. It is not a filesystem.
    pub fn new(fsid: Uuid, checksum: Checksum) -> Self {
        let mut new = Self::zeroed();
        new.put(at::MAGIC, MAGIC);
        new.put(at::FSID, &fsid);
        new.put(at::CHECKSUM_TYPE, &(checksum as u16).to_le_bytes());
        new.put(at::BYTENR, &Mirror::PRIMARY.regular_offset().to_le_bytes());
        new.set_dev_item(&DevItem {
            fsid,
            ..DevItem::default()
        });
        checksum.seal(new.as_bytes_mut());
        new
    }

    pub(crate) fn zeroed() -> Self {
        Self(Box::new(Block([0; Self::SIZE])))
    }

    /// Copies the first 4096 bytes without judging them.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        ensure!(
            bytes.len() >= Self::SIZE,
            ShortBuffer,
            "a superblock is 4096 bytes, not {}",
            bytes.len()
        );
        Ok(Self(Box::new(Block(array_at(bytes, 0)))))
    }

    /// The bytes on disk.
    pub fn as_bytes(&self) -> &[u8; Self::SIZE] {
        &self.0.0
    }

    /// The bytes, for the fields that have no setter.
    pub fn as_bytes_mut(&mut self) -> &mut [u8; Self::SIZE] {
        &mut self.0.0
    }

    fn put(&mut self, offset: usize, field: &[u8]) {
        put(self.as_bytes_mut(), offset, field);
    }

    /// Whether it has btrfs' magic, final or as mkfs.btrfs writes it at first.
    pub fn has_any_magic(&self) -> bool {
        let magic = &self.as_bytes()[at::MAGIC..];
        magic.starts_with(MAGIC) || magic.starts_with(MKFS_MAGIC)
    }

    pub(crate) fn erase_magic(&mut self) {
        self.put(at::MAGIC, &[0; MAGIC.len()]);
    }

    pub(crate) fn is_wiped(&self) -> bool {
        u64_at(self.as_bytes(), at::MAGIC) == 0
    }

    fn check_magic(&self) -> Result<()> {
        let magic = &self.as_bytes()[at::MAGIC..];
        ensure!(
            !magic.starts_with(MKFS_MAGIC),
            BadMagic,
            "bad magic: mkfs.btrfs did not finish"
        );
        ensure!(
            magic.starts_with(MAGIC),
            BadMagic,
            "bad magic: not a btrfs superblock"
        );
        Ok(())
    }

    /// Checks the magic and the checksum.
    pub fn verify(&self) -> Result<()> {
        self.check_magic()?;
        self.checksum()?.verify(self.as_bytes())
    }

    /// Checks the magic, the checksum, and that `bytenr` names `mirror`.
    pub fn verify_for(&self, mirror: Mirror) -> Result<()> {
        self.verify()?;
        ensure!(
            self.bytenr() == mirror.regular_offset(),
            Corrupt,
            "its bytenr is {}, not {}",
            self.bytenr(),
            mirror.regular_offset()
        );
        Ok(())
    }

    /// Renews the checksum.
    pub fn seal(&mut self) -> Result<()> {
        self.check_magic()?;
        self.checksum()?.seal(self.as_bytes_mut());
        Ok(())
    }

    /// A sealed copy whose `bytenr` names `mirror`.
    pub fn sealed_for(&self, mirror: Mirror) -> Result<Self> {
        let mut copy = self.clone();
        copy.put(at::BYTENR, &mirror.regular_offset().to_le_bytes());
        copy.seal()?;
        Ok(copy)
    }

    getters! {
        /// The filesystem's UUID as users see it.
        fsid: Uuid = array_at(FSID);
        /// The regular offset of the mirror that it was written for.
        bytenr: u64 = u64_at(BYTENR);
        /// The `flags` field.
        flags: u64 = u64_at(FLAGS);
        /// The transaction that it commits.
        generation: u64 = u64_at(GENERATION);
        /// The size of all devices together.
        total_bytes: u64 = u64_at(TOTAL_BYTES);
        /// Bytes in use.
        bytes_used: u64 = u64_at(BYTES_USED);
        /// How many devices the filesystem has.
        num_devices: u64 = u64_at(NUM_DEVICES);
        /// The size of a data block.
        sector_size: u32 = u32_at(SECTOR_SIZE);
        /// The size of a tree block.
        node_size: u32 = u32_at(NODE_SIZE);
        /// Features that any kernel can ignore.
        compat_flags: u64 = u64_at(COMPAT_FLAGS);
        /// Features that a kernel must know to write.
        compat_ro_flags: u64 = u64_at(COMPAT_RO_FLAGS);
        /// Features that a kernel must know to mount.
        incompat_flags: u64 = u64_at(INCOMPAT_FLAGS);
    }

    /// The checksum algorithm.
    pub fn checksum(&self) -> Result<Checksum> {
        Checksum::from_raw(u16_at(self.as_bytes(), at::CHECKSUM_TYPE).into())
    }

    /// The UUID in tree blocks, which stays when the visible one is changed.
    pub fn metadata_uuid(&self) -> Uuid {
        match self.incompat_flags() & INCOMPAT_METADATA_UUID {
            0 => self.fsid(),
            _ => array_at(self.as_bytes(), at::METADATA_UUID),
        }
    }

    /// The filesystem and device that it belongs to.
    pub fn identity(&self) -> Identity {
        Identity {
            metadata_uuid: self.metadata_uuid(),
            dev_uuid: self.dev_item().uuid,
        }
    }

    /// Whether the filesystem is in zoned mode.
    pub fn is_zoned(&self) -> bool {
        self.feature_flags().is_zoned()
    }

    /// Whether the filesystem has a raid-stripe-tree.
    pub fn has_raid_stripe_tree(&self) -> bool {
        self.feature_flags().has_raid_stripe_tree()
    }

    pub(crate) fn feature_flags(&self) -> FeatureFlags {
        FeatureFlags {
            compat_ro: self.compat_ro_flags(),
            incompat: self.incompat_flags(),
        }
    }

    /// Whether the filesystem is a read-only seed.
    pub fn is_seed(&self) -> bool {
        self.flags() & FLAG_SEEDING != 0
    }

    fn block_ref(&self, logical_at: usize, generation: u64, level_at: usize) -> BlockRef {
        BlockRef {
            logical: u64_at(self.as_bytes(), logical_at),
            generation,
            level: self.as_bytes()[level_at],
        }
    }

    /// The root block of the root tree.
    pub fn root(&self) -> BlockRef {
        self.block_ref(at::ROOT, self.generation(), at::ROOT_LEVEL)
    }

    /// The root block of the chunk tree.
    pub fn chunk_root(&self) -> BlockRef {
        let generation = u64_at(self.as_bytes(), at::CHUNK_ROOT_GENERATION);
        self.block_ref(at::CHUNK_ROOT, generation, at::CHUNK_ROOT_LEVEL)
    }

    /// The root block of the fsync log, which belongs to the next transaction.
    pub fn log_root(&self) -> Option<BlockRef> {
        let generation = self.generation().wrapping_add(1);
        Some(self.block_ref(at::LOG_ROOT, generation, at::LOG_ROOT_LEVEL))
            .filter(|root| root.logical != 0)
    }

    /// Names a copy of the log's root block.
    pub(crate) fn set_log_root(&mut self, logical: u64) {
        self.put(at::LOG_ROOT, &logical.to_le_bytes());
    }

    /// The chunks that hold the chunk tree.
    pub fn system_chunks(&self) -> Result<Vec<Chunk>> {
        let size = u32_at(self.as_bytes(), at::SYSTEM_ARRAY_SIZE) as usize;
        ensure!(
            size <= Self::SYSTEM_ARRAY_SIZE,
            Corrupt,
            "the system chunk array claims {size} bytes, more than its 2048"
        );
        Chunk::decode_system_array(&self.as_bytes()[at::SYSTEM_ARRAY..][..size])
            .map_err(|error| error.within("system chunk array"))
    }

    /// The label, without its NUL. It may hold any bytes: escape it before printing.
    pub fn label(&self) -> &[u8] {
        let field = &self.as_bytes()[at::LABEL..][..LABEL_SIZE - 1];
        field.split(|&byte| byte == 0).next().unwrap_or(field)
    }

    /// Sets a label of up to 255 bytes.
    pub fn set_label(&mut self, label: &[u8]) -> Result<()> {
        ensure!(
            label.len() < LABEL_SIZE,
            Invalid,
            "a label has at most 255 bytes, not {}",
            label.len()
        );
        ensure!(
            !label.contains(&0),
            Invalid,
            "a label cannot hold a NUL byte"
        );
        self.put(at::LABEL, &[0; LABEL_SIZE]);
        self.put(at::LABEL, label);
        Ok(())
    }

    /// Sets the generation. A real filesystem mounts only if its root tree has the same one.
    pub fn set_generation(&mut self, generation: u64) {
        self.put(at::GENERATION, &generation.to_le_bytes());
    }

    /// This device's `dev_item`. For its policy the chunk tree's copy is the authority.
    pub fn dev_item(&self) -> DevItem {
        DevItem::from_bytes(&array_at(self.as_bytes(), at::DEV_ITEM))
    }

    /// Replaces the `dev_item`.
    pub fn set_dev_item(&mut self, item: &DevItem) {
        self.put(at::DEV_ITEM, &item.encode());
    }
}

impl fmt::Debug for Superblock {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Superblock")
            .field("fsid", &super::uuid_text(&self.fsid()))
            .field("generation", &self.generation())
            .field("label", &self.label().escape_ascii().to_string())
            .finish_non_exhaustive()
    }
}

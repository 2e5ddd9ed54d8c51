//! The least filesystem that a volume can be read from: a chunk tree and a root-tree root.
//!
//! Offsets are those of the kernel's btrfs_tree.h. The VM suites cover what the kernel writes.

use crate::support::*;
use btrfs_zoned::device::Device;
use btrfs_zoned::format::{Checksum, Chunk, DevItem, Key, Kind, Profile, Stripe, Superblock};

const HEADER: usize = 101;
/// Block 0 is the root-tree root; the chunk tree follows, leaves first.
pub const FIRST_LEAF: usize = 1;

pub fn set(bytes: &mut [u8], offset: usize, field: &[u8]) {
    bytes[offset..][..field.len()].copy_from_slice(field);
}

fn key(objectid: u64, item_type: u8, offset: u64) -> Vec<u8> {
    [
        &objectid.to_le_bytes()[..],
        &[item_type],
        &offset.to_le_bytes(),
    ]
    .concat()
}

/// A zoned chunk with a stripe in each `(devid, zone)`.
pub fn chunk(logical: u64, kind: Kind, profile: Profile, zones: &[(u64, u64)]) -> Chunk {
    let stripe = |&(devid, zone): &(u64, u64)| Stripe {
        devid,
        physical: zone * ZONE,
        dev_uuid: [u8::try_from(devid).unwrap(); 16],
    };
    Chunk {
        logical,
        length: ZONE * profile.data_stripes(zones.len()) as u64,
        kind,
        profile,
        stripes: zones.iter().map(stripe).collect(),
    }
}

pub struct Filesystem {
    pub fsid: [u8; 16],
    pub checksum: Checksum,
    pub node_size: usize,
    pub fanout: usize,
    pub generation: u64,
    pub items: Vec<DevItem>,
    /// The first holds all tree blocks.
    pub chunks: Vec<Chunk>,
    blocks: Vec<Vec<u8>>,
    root: usize,
    chunk_root: usize,
}

impl Filesystem {
    /// With its trees in zone 2 of the first device, and of the second if there is one.
    pub fn new(devices: u64, size: u64) -> Self {
        let item = |devid| DevItem {
            devid,
            total_bytes: size,
            uuid: [u8::try_from(devid).unwrap(); 16],
            ..DevItem::default()
        };
        let system = match devices {
            1 => chunk(ZONE, Kind::System, Profile::Single, &[(1, 2)]),
            _ => chunk(ZONE, Kind::System, Profile::Raid1, &[(1, 2), (2, 2)]),
        };
        Self {
            fsid: [0xf5; 16],
            checksum: Checksum::Crc32c,
            node_size: 4096,
            fanout: 20,
            generation: 10,
            items: (1..=devices).map(item).collect(),
            chunks: vec![system],
            blocks: Vec::new(),
            root: 0,
            chunk_root: 0,
        }
    }

    pub fn add(&mut self, kind: Kind, profile: Profile, zones: &[(u64, u64)]) {
        let logical = self.chunks.last().unwrap().end();
        self.chunks.push(chunk(logical, kind, profile, zones));
    }

    pub fn address(&self, block: usize) -> u64 {
        self.chunks[0].logical + (block * self.node_size) as u64
    }

    fn new_block(&mut self, owner: u64, level: u8, count: usize) -> usize {
        let mut block = vec![0; self.node_size];
        set(&mut block, 32, &self.fsid);
        set(
            &mut block,
            48,
            &self.address(self.blocks.len()).to_le_bytes(),
        );
        set(&mut block, 80, &self.generation.to_le_bytes());
        set(&mut block, 88, &owner.to_le_bytes());
        set(&mut block, 96, &to_u32(count).to_le_bytes());
        block[100] = level;
        self.blocks.push(block);
        self.blocks.len() - 1
    }

    fn new_leaf(&mut self, items: &[(Vec<u8>, Vec<u8>)]) -> usize {
        let index = self.new_block(3, 0, items.len());
        let mut end = self.node_size - HEADER;
        for (slot, (key, data)) in items.iter().enumerate() {
            end -= data.len();
            let record = [
                &key[..],
                &to_u32(end).to_le_bytes(),
                &to_u32(data.len()).to_le_bytes(),
            ];
            set(
                &mut self.blocks[index],
                HEADER + 25 * slot,
                &record.concat(),
            );
            set(&mut self.blocks[index], HEADER + end, data);
        }
        index
    }

    fn new_node(&mut self, children: &[usize]) -> usize {
        let index = self.new_block(3, self.blocks[children[0]][100] + 1, children.len());
        for (slot, &child) in children.iter().enumerate() {
            let first_key = &self.blocks[child][HEADER..][..Key::SIZE];
            let record = [
                first_key,
                &self.address(child).to_le_bytes(),
                &self.generation.to_le_bytes(),
            ]
            .concat();
            set(&mut self.blocks[index], HEADER + 33 * slot, &record);
        }
        index
    }

    fn build_trees(&mut self) {
        self.root = self.new_block(1, 0, 0);
        let devices = self
            .items
            .iter()
            .map(|item| (key(1, 216, item.devid), item.encode().to_vec()));
        let chunks = self
            .chunks
            .iter()
            .map(|one| (key(256, 228, one.logical), one.encode(4096).unwrap()));
        let items: Vec<_> = devices.chain(chunks).collect();
        let mut row: Vec<usize> = items
            .chunks(self.fanout)
            .map(|some| self.new_leaf(some))
            .collect();
        while row.len() > 1 {
            row = row
                .chunks(self.fanout)
                .map(|some| self.new_node(some))
                .collect();
        }
        self.chunk_root = row[0];
    }

    fn write_blocks(&mut self, devices: &[Device], first: usize) {
        for block in &mut self.blocks[first..] {
            let digest = self.checksum.digest(&block[32..]);
            set(block, 0, &digest);
            for stripe in &self.chunks[0].stripes {
                put(&devices[to_usize(stripe.devid) - 1], stripe.physical, block);
            }
        }
    }

    pub fn superblock(&self, index: usize) -> Superblock {
        let mut superblock = Superblock::new(self.fsid, self.checksum);
        superblock.set_generation(self.generation);
        superblock.set_dev_item(&DevItem {
            fsid: self.fsid,
            ..self.items[index]
        });
        let system = &self.chunks[0];
        let array = [key(256, 228, system.logical), system.encode(4096).unwrap()].concat();
        let (bytes, chunk_root) = (superblock.as_bytes_mut(), &self.blocks[self.chunk_root]);
        set(bytes, 80, &self.address(self.root).to_le_bytes());
        set(bytes, 88, &self.address(self.chunk_root).to_le_bytes());
        let total: u64 = self.items.iter().map(|item| item.total_bytes).sum();
        set(bytes, 112, &total.to_le_bytes());
        set(bytes, 136, &(self.items.len() as u64).to_le_bytes());
        set(bytes, 120, &ZONE.to_le_bytes());
        set(bytes, 144, &4096u32.to_le_bytes());
        set(bytes, 148, &to_u32(self.node_size).to_le_bytes());
        set(bytes, 152, &to_u32(self.node_size).to_le_bytes());
        set(bytes, 156, &4096u32.to_le_bytes());
        set(bytes, 160, &to_u32(array.len()).to_le_bytes());
        set(bytes, 164, &chunk_root[80..88]);
        set(bytes, 188, &(1u64 << 12).to_le_bytes());
        bytes[199] = chunk_root[100];
        set(bytes, 811, &array);
        with_serial(&superblock, self.generation)
    }

    pub fn write(&mut self, devices: &[Device]) {
        self.write_tampered(devices, |_| {});
    }

    /// `tamper` may change the tree blocks before they get their checksums.
    pub fn write_tampered(&mut self, devices: &[Device], tamper: impl FnOnce(&mut [Vec<u8>])) {
        self.build_trees();
        tamper(&mut self.blocks);
        self.write_blocks(devices, 0);
        for (index, device) in devices.iter().enumerate() {
            commit(device, &self.superblock(index));
        }
    }

    /// As [`Self::advance`], with a device tree that has an extent for each stripe.
    pub fn advance_with_device_tree(&mut self, devices: &[Device]) -> Superblock {
        self.generation += 1;
        let extents_of = |chunk: &Chunk| {
            let item = [3, 256, chunk.logical, ZONE, 0, 0]
                .map(u64::to_le_bytes)
                .concat();
            let extent = |stripe: &Stripe| (key(stripe.devid, 204, stripe.physical), item.clone());
            chunk.stripes.iter().map(extent).collect::<Vec<_>>()
        };
        let leaf = self.new_leaf(&Vec::from_iter(self.chunks.iter().flat_map(extents_of)));
        let mut root_item = vec![0; 439];
        set(&mut root_item, 160, &self.generation.to_le_bytes());
        set(&mut root_item, 176, &self.address(leaf).to_le_bytes());
        self.root = self.new_leaf(&[(key(4, 132, 0), root_item)]);
        for (block, owner) in [(leaf, 4u64), (self.root, 1)] {
            set(&mut self.blocks[block], 88, &owner.to_le_bytes());
        }
        self.write_blocks(devices, leaf);
        self.superblock(0)
    }

    /// Writes the trees of the next generation, and returns the first device's superblock for it.
    pub fn advance(&mut self, devices: &[Device]) -> Superblock {
        self.generation += 1;
        self.root = self.new_block(1, 0, 0);
        self.write_blocks(devices, self.root);
        self.superblock(0)
    }
}

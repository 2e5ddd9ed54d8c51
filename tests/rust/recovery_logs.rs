//! An fsync log over several conventional chunks, which a kernel seldom leaves when asked to.

use crate::filesystem::{Filesystem, chunk, set};
use crate::support::*;
use btrfs_zoned::device::{Device, Durability, no_progress};
use btrfs_zoned::format::{Checksum, Kind, Node, Profile};
use btrfs_zoned::repair::{Cause, OnRisk, RecoveryPlan, check_for};
use btrfs_zoned::ring;
use std::slice::from_ref;

const BLOCK: u64 = 4096;
const LOG_TREE: u64 = 6u64.wrapping_neg();
/// The addresses of three metadata chunks, which are also their places on the drive.
const CHUNKS: [u64; 3] = [2 * ZONE, 3 * ZONE, 4 * ZONE];

fn last_block_of(chunk: u64) -> u64 {
    chunk + ZONE - BLOCK
}

/// `body` has the records, and for a leaf the items too, at their offsets in the block.
fn put_log_block(device: &Device, logical: u64, level: u8, count: u32, body: &[(usize, u64)]) {
    let mut block = vec![0; to_usize(BLOCK)];
    set(&mut block, 32, &[0xf5; 16]);
    for (offset, value) in [(48, logical), (80, 12), (88, LOG_TREE)].iter().chain(body) {
        set(&mut block, *offset, &value.to_le_bytes());
    }
    set(&mut block, 96, &count.to_le_bytes());
    block[100] = level;
    let digest = Checksum::Crc32c.digest(&block[32..]);
    set(&mut block, 0, &digest);
    device.write(logical, &block, Durability::Durable).unwrap();
}

/// The root names a node in the second chunk, and that two leaves in the first.
fn with_log_at(root: u64) -> Device {
    let mut spec = spec(ONE_MIRROR, ZONE);
    spec.conventional = 5;
    let (_, device) = open(&spec);
    let mut filesystem = Filesystem::new(1, ONE_MIRROR);
    filesystem.chunks[0] = chunk(ZONE, Kind::System, Profile::Single, &[(1, 10)]);
    (2..5).for_each(|zone| filesystem.add(Kind::Metadata, Profile::Single, &[(1, zone)]));
    filesystem.write(from_ref(&device));
    let mut superblock = filesystem.advance(from_ref(&device));
    let (node, leaves) = (CHUNKS[1], [CHUNKS[0], CHUNKS[0] + BLOCK]);
    for leaf in leaves {
        put_log_block(&device, leaf, 0, 0, &[]);
    }
    let pointers = [
        (101, 1),
        (118, leaves[0]),
        (126, 12),
        (134, 2),
        (151, leaves[1]),
        (159, 12),
    ];
    put_log_block(&device, node, 1, 2, &pointers);
    // One root item of 439 bytes, at the leaf's end: its generation, address and level.
    let item = 4096 - 439;
    let record = [
        (101, LOG_TREE),
        (109, 132),
        (110, 5),
        (118, (439 << 32) + 4096 - 439 - 101),
    ];
    let fields = [(item + 160, 12), (item + 176, node), (item + 238, 1)];
    put_log_block(&device, root, 0, 1, &[&record[..], &fields].concat());
    set(superblock.as_bytes_mut(), 96, &root.to_le_bytes());
    superblock.seal().unwrap();
    commit(&device, &superblock);
    device
}

fn advice_on_log(device: &Device) -> Vec<String> {
    let found = check_for("6.12".parse().unwrap(), from_ref(device), &mut no_progress).unwrap();
    let on_log = found
        .problems
        .into_iter()
        .filter(|one| one.cause == Cause::Log);
    on_log.map(|one| one.advice).collect()
}

fn node_at(device: &Device, logical: u64) -> Node {
    let mut block = vec![0; to_usize(BLOCK)];
    device.read(logical, &mut block).unwrap();
    Node::decode(block, Checksum::Crc32c).unwrap()
}

#[test]
fn each_chunk_of_a_log_gets_one_of_its_blocks_at_its_end() {
    let device = with_log_at(CHUNKS[2]);
    assert!(advice_on_log(&device)[0].contains("super recover"));
    let plan = RecoveryPlan::new(from_ref(&device), &mut no_progress).unwrap();
    plan.write(OnRisk::Refuse).unwrap();
    let [leaf, node, root] = CHUNKS.map(last_block_of);
    let entry = ring::read(&device, PRIMARY).unwrap();
    assert_eq!(entry.log_root().unwrap().logical, root);
    let root = node_at(&device, root);
    assert_eq!(root.items().next().unwrap().1[176..184], node.to_le_bytes());
    let children = Vec::from_iter(node_at(&device, node).children().map(|one| one.logical));
    assert_eq!(children, [leaf, CHUNKS[0] + BLOCK]);
    assert_eq!(advice_on_log(&device), [""; 0]);
}

#[test]
fn a_log_that_cannot_move_is_not_promised_a_repair() {
    let device = with_log_at(last_block_of(CHUNKS[2]));
    assert!(advice_on_log(&device)[0].contains("to give up what was synced"));
    let plan = RecoveryPlan::new(from_ref(&device), &mut no_progress).unwrap();
    assert_eq!(plan.devices[0].mirrors, []);
}

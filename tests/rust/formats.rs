//! Checksums, superblocks, dev_items and chunk items.

use crate::filesystem::{chunk, set};
use crate::scaffold::for_all;
use crate::support::*;
use btrfs_zoned::ErrorKind;
use btrfs_zoned::format::{Checksum, Chunk, DevItem, Kind, Profile, Superblock};
use btrfs_zoned::units::{KIB, TIB};
use proptest::collection::vec;
use proptest::prelude::*;

/// The published test vectors. The two short sums are stored little-endian.
#[test]
fn checksums_match_their_standards() {
    for (checksum, input, expected) in [
        (Checksum::Crc32c, "123456789", "839206e3"),
        (Checksum::Xxhash64, "", "99e9d85137db46ef"),
        (
            Checksum::Sha256,
            "abc",
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
        ),
        (
            Checksum::Blake2b,
            "abc",
            "bddd813c634239723171ef3fee98579b94964e3bb1cb3e427262c8c068d52319",
        ),
    ] {
        let digest = checksum
            .digest(input.as_bytes())
            .map(|byte| format!("{byte:02x}"))
            .concat();
        assert_eq!(digest, format!("{expected:0<64}"));
    }
}

#[test]
fn a_flipped_bit_in_any_byte_after_the_checksum_is_caught() {
    for &checksum in Checksum::ALL {
        let sealed = Superblock::new([3; 16], checksum);
        assert_eq!(sealed.verify(), Ok(()));
        for byte in (32..4096).step_by(31).chain([4095]) {
            let mut flipped = sealed.clone();
            flipped.as_bytes_mut()[byte] ^= 0x10;
            assert!(flipped.verify().is_err(), "byte {byte}");
        }
    }
}

#[test]
fn a_bad_superblock_says_what_is_wrong() {
    let changed = |offset, field: &[u8]| {
        let mut superblock = entry(1, 1);
        set(superblock.as_bytes_mut(), offset, field);
        superblock
    };
    refused(
        changed(64, b"!").verify(),
        ErrorKind::BadMagic,
        "mkfs.btrfs did not finish",
    );
    refused(
        changed(64, b"x").seal(),
        ErrorKind::BadMagic,
        "not a btrfs superblock",
    );
    refused(
        changed(300, b"x").verify(),
        ErrorKind::BadChecksum,
        "checksum",
    );
    refused(
        changed(160, &[1, 8]).system_chunks(),
        ErrorKind::Corrupt,
        "2049 bytes",
    );
    refused(
        Superblock::from_bytes(&[0; 4095]),
        ErrorKind::ShortBuffer,
        "4095",
    );
    refused(
        entry(1, 1).set_label(&[b'x'; 256]),
        ErrorKind::Invalid,
        "255",
    );
    assert_eq!(changed(299, &[b'x'; 300]).label().len(), 255);
}

#[test]
fn any_dev_item_encodes_to_the_bytes_that_it_came_from() {
    for_all(200, vec(any::<u8>(), 98), |bytes| {
        let mut item = DevItem::decode(&bytes).unwrap();
        item.set_policy(item.policy());
        assert_eq!(item.encode()[..], bytes);
    });
    refused(DevItem::decode(&[0; 97]), ErrorKind::ShortBuffer, "98");
}

#[test]
fn a_chunk_that_the_kernel_would_refuse_is_not_encoded() {
    let mirrored = chunk(ZONE, Kind::Data, Profile::Raid1, &[(1, 2), (2, 2)]);
    let encode = |change: fn(&mut Chunk), sector_size| {
        let mut changed = mirrored.clone();
        change(&mut changed);
        changed.encode(sector_size)
    };
    assert_eq!(
        Chunk::decode(ZONE, &encode(|_| {}, 65536).unwrap()).as_ref(),
        Ok(&mirrored)
    );
    refused(
        encode(|chunk| chunk.stripes.truncate(1), 4096),
        ErrorKind::Invalid,
        "raid1",
    );
    refused(
        encode(|chunk| chunk.length = 0, 4096),
        ErrorKind::Invalid,
        "length 0",
    );
    refused(
        encode(|chunk| chunk.length = 256 * TIB, 4096),
        ErrorKind::Invalid,
        "more than the kernel takes",
    );
    refused(
        encode(|chunk| chunk.logical += 512, 4096),
        ErrorKind::Invalid,
        "whole sectors",
    );
    refused(
        encode(|chunk| chunk.length += 4096, 65536),
        ErrorKind::Invalid,
        "whole sectors",
    );
    refused(
        encode(|chunk| chunk.stripes[1].physical = u64::MAX, 4096),
        ErrorKind::Invalid,
        "overflows",
    );
    refused(
        Chunk::decode(ZONE, &mirrored.encode(4096).unwrap()[..100]),
        ErrorKind::Corrupt,
        "cut short",
    );
}

#[test]
fn addresses_move_across_stripes_every_64_kib() {
    let places = |profile, unit: u64| {
        let striped = chunk(0, Kind::Data, profile, &[(1, 0), (2, 0), (3, 0), (4, 0)]);
        let copies = striped.locate(unit * 64 * KIB + 5).unwrap();
        copies
            .iter()
            .map(|copy| (copy.stripe, (copy.physical - 5) / (64 * KIB)))
            .collect::<Vec<_>>()
    };
    assert_eq!(places(Profile::Raid0, 6), [(2, 1)]);
    assert_eq!(places(Profile::Raid10, 5), [(2, 2), (3, 2)]);
    // Each row starts one stripe further on.
    assert_eq!(places(Profile::Raid5, 8), [(0, 2)]);
    assert_eq!(places(Profile::Raid6, 3), [(2, 1)]);
}

//! A spoilt superblock as the latest entry: reading it, its volume, and recovering from it.
#![no_main]

use btrfs_zoned::device::no_progress;
use btrfs_zoned::repair::{Repair, recover};
use btrfs_zoned::ring;
use btrfs_zoned_fuzz::support::{PRIMARY, put};
use btrfs_zoned_fuzz::{small_filesystem, spoil, use_volume};

libfuzzer_sys::fuzz_target!(|input: (bool, bool, &[u8])| {
    let (sealed, followed_by_garbage, edits) = input;
    let (mut filesystem, devices) = small_filesystem();
    filesystem.write(&devices);
    let mut superblock = filesystem.superblock(0);
    // The fields and the start of the system chunk array.
    spoil(&mut superblock.as_bytes_mut()[..1024], edits);
    if sealed {
        let _ = superblock.seal();
    }
    assert!(superblock.label().len() < 256);
    put(&devices[0], 0, superblock.as_bytes());
    use_volume(&devices);
    if followed_by_garbage {
        put(&devices[0], 0, &[0xff; 512]);
    }
    if let Ok(found) = recover(&devices[0], &devices[1..], Repair::Write, &mut no_progress) {
        let newest = found.newest.entry.superblock;
        assert_eq!(ring::read(&devices[0], PRIMARY), newest.sealed_for(PRIMARY));
    }
});

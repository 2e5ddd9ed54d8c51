//! A chunk tree with spoilt blocks and good checksums.
#![no_main]

use btrfs_zoned_fuzz::{small_filesystem, spoil, use_volume};

libfuzzer_sys::fuzz_target!(|edits: &[u8]| {
    let (mut filesystem, devices) = small_filesystem();
    filesystem.write_tampered(&devices, |blocks| {
        let mut all = blocks.concat();
        spoil(&mut all, edits);
        for (block, spoilt) in blocks.iter_mut().zip(all.chunks(4096)) {
            block.copy_from_slice(spoilt);
        }
    });
    use_volume(&devices);
});

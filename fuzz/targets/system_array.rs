//! Any bytes as a system chunk array. What decodes must map addresses and encode again.
#![no_main]

use btrfs_zoned::format::Chunk;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for chunk in Chunk::decode_system_array(bytes).unwrap_or_default() {
        for address in [
            chunk.logical,
            chunk.logical.midpoint(chunk.end()),
            chunk.end() - 1,
        ] {
            assert!(!chunk.locate(address).unwrap().is_empty());
        }
        if let Ok(item) = chunk.encode(4096) {
            assert_eq!(Chunk::decode(chunk.logical, &item), Ok(chunk));
        }
    }
});

//! Any bytes as the kernel's answer to BLKREPORTZONE.
#![no_main]

use btrfs_zoned::device::{DriveSpec, decode_zone_report};
use btrfs_zoned::ring::RingState;
use btrfs_zoned_fuzz::support::{ZONE, open};

libfuzzer_sys::fuzz_target!(|input: (u8, u64, &[u8])| {
    let (shape, first, report) = input;
    let zone_size = ZONE << (shape % 12);
    let geometry = open(&DriveSpec::new(3 * zone_size + ZONE / 2, zone_size))
        .1
        .geometry();
    let _ = decode_zone_report(report, &geometry, first, &mut |zone| {
        assert!(zone.written <= zone.capacity && zone.capacity <= zone.length);
        assert!(zone.start + zone.length <= geometry.size);
        RingState::of(&[zone; 2]);
    });
});

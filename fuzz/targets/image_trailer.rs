//! An image with a spoilt trailer, with and without good checksums. docs/formats.md has the layout.
#![no_main]

use btrfs_zoned::device::{Device, OpenFlags, create_image};
use btrfs_zoned::format::Checksum;
use btrfs_zoned::ring::{self, Overwrite};
use btrfs_zoned_fuzz::spoil;
use btrfs_zoned_fuzz::support::{SLOT, ZONE, entry, spec};
use std::os::unix::fs::FileExt;

const ZONES: u64 = 6;

fn crc(bytes: &[u8]) -> Vec<u8> {
    Checksum::Crc32c.digest(bytes)[..4].to_vec()
}

libfuzzer_sys::fuzz_target!(|input: (bool, &[u8], &[u8])| {
    let (sealed, table_edits, footer_edits) = input;
    let path = std::env::temp_dir().join(format!("btrz-fuzz-{}", std::process::id()));
    create_image(&path, &spec(ZONES * ZONE, 2 * SLOT)).unwrap();
    let file = std::fs::File::options()
        .read(true)
        .write(true)
        .open(&path)
        .unwrap();
    let mut trailer = [0; 8192];
    file.read_exact_at(&mut trailer, ZONES * ZONE).unwrap();
    let (table, footer) = trailer.split_at_mut(4096);
    spoil(&mut table[..8 * ZONES as usize], table_edits);
    spoil(&mut footer[..72], footer_edits);
    if sealed {
        for (index, record) in (0u64..).zip(table.chunks_mut(8)) {
            let checksum = crc(&[&index.to_le_bytes(), &record[..4]].concat());
            record[4..].copy_from_slice(&checksum);
        }
        let checksum = crc(&footer[..4076]);
        footer[4076..4080].copy_from_slice(&checksum);
    }
    file.write_all_at(&trailer, ZONES * ZONE).unwrap();
    if let Ok(device) = Device::open(&path, OpenFlags::WRITE) {
        let _ = ring::commit(&device, &entry(1, 1), Overwrite::Force);
        let zones = device.zones(0..device.geometry().zone_count()).unwrap();
        assert!(
            zones
                .iter()
                .all(|zone| zone.written <= zone.capacity && zone.capacity <= zone.length)
        );
    }
    std::fs::remove_file(&path).unwrap();
});

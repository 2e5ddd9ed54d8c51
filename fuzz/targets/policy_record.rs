//! Any bytes as a policy record. What decodes must encode to the same bytes.
#![no_main]

use btrfs_zoned::format::PolicyRecord;

libfuzzer_sys::fuzz_target!(|input: (u8, u8, &[u8])| {
    let (devices, resizes, rest) = input;
    // A right start, so that most inputs get past the magic and the version.
    let mut headed = b"btrz-pol\x01\0\0\0".to_vec();
    headed.extend([devices % 8, 0, 0, 0, resizes % 8, 0, 0, 0]);
    headed.extend(rest);
    for bytes in [rest, &headed] {
        if let Ok(record) = PolicyRecord::decode(bytes) {
            assert_eq!(record.encode().as_deref(), Ok(bytes));
        }
    }
});

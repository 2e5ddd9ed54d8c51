//! Any text as DEVICE:OPTIONS, laid over any stored policy.
#![no_main]

use btrfs_zoned::format::{DeviceOptions, Policy, split_device_argument};
use btrfs_zoned::units::parse_size;

libfuzzer_sys::fuzz_target!(|input: (u16, bool, &[u8])| {
    let (stored, hinted, argument) = input;
    assert!(split_device_argument(argument, |path| path.len() % 7 == 1) <= argument.len());
    let text = String::from_utf8_lossy(argument);
    let _ = parse_size(&text);
    let Ok(options) = text.parse::<DeviceOptions>() else {
        return;
    };
    if let Ok(policy) = options.apply(Policy::from_fields(stored.into(), 0), hinted) {
        assert_eq!(options.apply(policy, hinted), Ok(policy));
    }
});

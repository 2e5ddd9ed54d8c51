//! The policy bits, the two foreign encodings and the device options.

use crate::support::*;
use btrfs_zoned::ErrorKind;
use btrfs_zoned::format::{Origin, Policy, Role, split_device_argument};
use btrfs_zoned::units::parse_size;

fn fields(policy: Policy) -> (u64, u32) {
    (policy.merge_into_type(0), policy.fault_domain)
}

#[test]
fn options_set_their_values_and_mode_bits() {
    for (options, expected) in [
        ("role=metadata_only", (0x0200 + 20, 0)),
        ("ROLE=Metadata-Only", (0x0200 + 20, 0)),
        ("role=metadata", (0x0200 + 40, 0)),
        ("role=any", (0x0200 + 80, 0)),
        ("role=both", (0x0200 + 80, 0)),
        ("role=data", (0x0200 + 100, 0)),
        ("role=data_only", (0x0200 + 120, 0)),
        ("role=last_resort", (0x0200 + 192, 0)),
        ("role=never", (0x0200 + 255, 0)),
        ("prio=7", (0x0400 + 7, 0)),
        ("ft=4", (0x2000, 4)),
        ("mode=free-space", (0x0100, 0)),
        ("mode=linear,role", (0x0a00, 0)),
        (
            "prio=33:role=metadata,mode=round_robin:ft=2",
            (0x3600 + 33, 2),
        ),
    ] {
        assert_eq!(fields(policy(options)), expected, "{options}");
    }
}

#[test]
fn bad_options_are_refused_with_the_valid_ones() {
    for (options, cause) in [
        ("", "role=, prio=, ft=, mode="),
        ("rol=data", "role="),
        ("role=", "metadata_only"),
        ("role=fast", "last_resort"),
        ("mode=", "round-robin"),
        ("prio=0", "1 to 255"),
        ("prio=256", "1 to 255"),
        ("ft=5", "1 to 4"),
        ("ft=1,ft=2", "twice"),
        ("role=data,prio=20", "81 to 100"),
        ("mode=linear,round-robin", "exclude each other"),
    ] {
        refused(apply(options, Policy::default()), ErrorKind::Invalid, cause);
    }
}

#[test]
fn options_keep_what_they_do_not_name() {
    assert_eq!(
        apply("ft=1", Policy::from_fields(0xc200 + 33, 9)).map(fields),
        Ok((0xe200 + 33, 1))
    );
    assert_eq!(
        apply("ft=1", Policy::from_fields(3, 0)).map(fields),
        Ok((0x2200 + 120, 1))
    );
}

#[test]
fn a_stored_type_is_read_as_its_writer_meant_it() {
    let read = |dev_type, hinted| {
        let meant = Policy::from_fields(dev_type, 0).preference(hinted);
        (meant.role, meant.origin)
    };
    let hints = [
        Role::Data,
        Role::Metadata,
        Role::MetadataOnly,
        Role::DataOnly,
        Role::LastResort,
        Role::Never,
    ];
    for (hint, role) in (0..).zip(hints) {
        assert_eq!(read(hint, true), (role, Origin::AllocatorHints));
    }
    for (value, &role) in [20, 40, 80, 100, 120].into_iter().zip(Role::ALL) {
        assert_eq!(read(value, false), (role, Origin::Rfc));
    }
    for (ends, &role) in [
        [1, 20],
        [21, 40],
        [41, 80],
        [81, 100],
        [101, 128],
        [129, 223],
        [224, 255],
    ]
    .iter()
    .zip(Role::ALL)
    {
        assert_eq!(
            ends.map(|value| read(0x200 + value, false)),
            [(role, Origin::Native); 2]
        );
    }
    assert_eq!(read(0, false), (Role::None, Origin::Unset));
    assert_eq!(read(255, false), (Role::None, Origin::Unknown));
    assert_eq!(read(0x403, false), (Role::None, Origin::Native));
}

#[test]
fn a_path_may_hold_colons() {
    let path = "/dev/disk/by-path/pci-0000:00:1f.2-ata-1";
    for exists in [true, false] {
        for options in ["", ":ft=1", ":role=data:ft=1"] {
            let argument = format!("{path}{options}");
            let end = split_device_argument(argument.as_bytes(), |prefix| {
                exists && prefix == path.as_bytes()
            });
            assert_eq!(&argument[..end], path);
        }
    }
    assert_eq!(split_device_argument(b"18T:oops", |_| false), 3);
}

#[test]
fn a_new_path_may_begin_with_a_size_or_another_path() {
    for (argument, device) in [
        ("20:47.img", "20:47.img"),
        ("20:47.img:ft=1", "20:47.img"),
        ("out:v2", "out:v2"),
        ("out:v2:ft=1", "out:v2"),
        ("out:fd=1:ft=1", "out"),
        ("4T:ft=1", "4T"),
    ] {
        let end = split_device_argument(argument.as_bytes(), |path| path == b"out");
        assert_eq!(&argument[..end], device);
    }
}

#[test]
fn sizes_are_binary_unless_spelt_as_on_a_label() {
    assert_eq!(
        ["256M", "256m", "256MiB", "268435456"].map(parse_size),
        [const { Ok(256 << 20) }; 4]
    );
    assert_eq!(
        ["18TB", "18tb", "18000 GB", "0.018PB", "18000000000000B"].map(parse_size),
        [const { Ok(18_000_000_000_000) }; 5]
    );
    for text in ["", "M", "-1M", "1iB", "1BB", "1.5B", "19EB", "99999999999T"] {
        assert_eq!(
            parse_size(text).unwrap_err().kind(),
            ErrorKind::Invalid,
            "{text}"
        );
    }
}

#[test]
fn every_printed_mode_parses() {
    use btrfs_zoned::format::Mode;
    let modes = (0..=Mode::all().bits()).map(Mode::from_bits_truncate);
    for mode in modes.filter(|mode| !mode.contains(Mode::LINEAR | Mode::ROUND_ROBIN)) {
        assert_eq!(mode.to_string().parse(), Ok(mode));
    }
    assert_eq!(
        apply("mode=legacy", policy("role=data,ft=1")),
        Ok(policy(""))
    );
    assert_eq!(
        apply("mode=legacy,ft=2", policy("role=data")),
        Ok(policy("ft=2"))
    );
}

//! The policy record. Expected values come from docs/formats.md and the fixture's generator.

use btrfs_zoned::ErrorKind;
use btrfs_zoned::format::{DevItem, Mode, Policy, PolicyRecord, ResizePurpose, Role, uuid_text};
use btrfs_zoned::units::GIB;

const STORED: &[u8] = include_bytes!("../fixtures/v1/policy.record");

#[test]
fn a_record_of_version_1_opens_whole() {
    let record = PolicyRecord::decode(STORED).unwrap();
    assert_eq!(
        uuid_text(&record.fsid),
        "01234567-89ab-cdef-0123-456789abcdef"
    );
    let fields: Vec<_> = record
        .devices
        .iter()
        .map(|one| (one.devid, one.dev_type, one.dev_group))
        .collect();
    assert_eq!(
        fields,
        [
            (1, 0x22ff, 1),
            (2, 0x2000, 1),
            (3, 0x2c07, 2),
            (4, 0x2000, 2)
        ]
    );

    let (trims, fences): (Vec<_>, Vec<_>) = record
        .resizes
        .iter()
        .partition(|one| one.purpose == ResizePurpose::Pairing);
    let trims: Vec<_> = trims
        .iter()
        .map(|one: &&btrfs_zoned::format::Resize| (one.devid, one.before, one.after))
        .collect();
    assert_eq!(
        trims,
        [(2, 4 * GIB, 4 * GIB - 4096), (4, 4 * GIB, 4 * GIB - 4096)]
    );
    assert!(
        fences
            .iter()
            .any(|one| (one.devid, one.before) == (1, 4 * GIB))
    );
    assert!(record.moving.is_some());
    assert_eq!(record.encode().unwrap(), STORED);
}

#[test]
fn a_device_is_known_by_its_uuid_and_keeps_its_reserved_bits() {
    let item = DevItem {
        devid: 3,
        uuid: [3; 16],
        dev_type: 0xabcd_0000,
        ..DevItem::default()
    };
    let policy = Policy {
        priority: Role::Data.priority(),
        mode: Mode::ROLE,
        fault_domain: 2,
    };
    let mut record = PolicyRecord::new([1; 16]);
    record.set_policy(&item, policy);
    // As after a replace, which clears the type.
    record.set_policy(
        &DevItem {
            dev_type: 0,
            ..item
        },
        policy,
    );
    assert_eq!(record.devices[0].dev_type, 0xabcd_0264);
    assert_eq!(record.policy_of(&item), Some(policy));

    let successor = DevItem {
        uuid: [4; 16],
        ..item
    };
    assert_eq!(record.policy_of(&successor), None);
    assert!(record.belongs_to(&[2; 16], [&item]) && record.belongs_to(&[1; 16], [&successor]));
    assert!(!record.belongs_to(&[2; 16], [&successor]));
}

#[test]
fn a_damaged_or_later_record_is_refused() {
    let spoilt = |offset: usize, byte: u8| {
        let mut bytes = STORED.to_vec();
        bytes[offset] = byte;
        PolicyRecord::decode(&bytes).unwrap_err().kind()
    };
    let first_resize = 48 + 4 * 36;
    assert_eq!([spoilt(8, 2), spoilt(20, 1)], [ErrorKind::Unsupported; 2]);
    // The magic, a count, the order of devids, a resize that would grow, and its purpose.
    for (offset, byte) in [
        (0, b'x'),
        (15, 0xff),
        (48, 9),
        (first_resize + 39, 1),
        (first_resize + 40, 3),
    ] {
        assert_eq!(spoilt(offset, byte), ErrorKind::Corrupt, "{offset}");
    }
    for length in 0..STORED.len() {
        assert_eq!(
            PolicyRecord::decode(&STORED[..length]).unwrap_err().kind(),
            ErrorKind::Corrupt
        );
    }
}

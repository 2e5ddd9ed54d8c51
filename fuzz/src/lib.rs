//! What the fuzz targets share: the tests' filesystem, and a way to spoil it a little.
//!
//! Random bytes never pass a checksum, so targets edit valid structures and seal them again.

#[path = "../../tests/rust/filesystem.rs"]
#[allow(clippy::new_without_default)]
pub mod filesystem;
#[path = "../../tests/rust/support.rs"]
pub mod support;

use btrfs_zoned::alloc::Request;
use btrfs_zoned::device::Device;
use btrfs_zoned::format::{Kind, Profile};
use btrfs_zoned::volume::Volume;
use filesystem::Filesystem;
use support::{ONE_MIRROR, ZONE, open, policy, spec};

/// Takes `edits` as records of a 16-bit offset and a new byte.
pub fn spoil(bytes: &mut [u8], edits: &[u8]) {
    for edit in edits.chunks_exact(3) {
        bytes[usize::from(u16::from_le_bytes([edit[0], edit[1]])) % bytes.len()] = edit[2];
    }
}

/// Two empty drives, and a filesystem for them with a chunk tree of two levels.
pub fn small_filesystem() -> (Filesystem, [Device; 2]) {
    let mut filesystem = Filesystem::new(2, ONE_MIRROR);
    filesystem.fanout = 3;
    filesystem.items[0].set_policy(policy("role=metadata,ft=1"));
    filesystem.add(Kind::Metadata, Profile::Dup, &[(1, 3), (1, 4)]);
    filesystem.add(Kind::Data, Profile::Raid0, &[(1, 5), (2, 5)]);
    filesystem.add(Kind::Data, Profile::Raid10, &[(1, 6), (2, 6)]);
    (
        filesystem,
        [(); 2].map(|()| open(&spec(ONE_MIRROR, ZONE)).1),
    )
}

/// Does all that can be done with a volume. Errors are fine; a panic or a hang is a finding.
pub fn use_volume(devices: &[Device]) {
    let Ok(volume) = Volume::open(devices) else {
        return;
    };
    let _ = volume.audit(None);
    if let Ok(mut allocator) = volume.allocator(volume.config()) {
        for &profile in Profile::ALL {
            let _ = allocator.allocate(Request::new(Kind::Metadata, profile));
        }
    }
}

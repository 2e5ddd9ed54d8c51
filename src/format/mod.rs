//! Bytes to values and back. Nothing here does I/O, and every decoder takes untrusted input.

mod backup_roots;
mod checksum;
mod chunk;
mod dev_item;
mod feature_flags;
mod features;
mod field_rules;
mod mirror;
mod names;
mod node;
mod options;
mod policy;
mod profile;
mod record;
mod signature;
mod superblock;

pub use checksum::Checksum;
pub use chunk::{Chunk, Location, STRIPE_UNIT, Stripe};
pub use dev_item::DevItem;
pub(crate) use feature_flags::{COMPAT_RO_BLOCK_GROUP_TREE, FeatureFlags};
pub(crate) use features::blame_feature;
pub use mirror::Mirror;
pub use node::{BlockRef, Key, Node};
pub use options::{DeviceOptions, split_device_argument};
pub use policy::{Mode, Origin, Policy, Preference, Role};
pub use profile::{Kind, Profile};
pub use record::{PolicyRecord, RecordedDevice, Resize, ResizePurpose};
pub use signature::Content;
pub use superblock::{Identity, Superblock};

/// A filesystem's or device's UUID, as stored.
pub type Uuid = [u8; 16];

/// The usual `8-4-4-4-12` form of a UUID.
pub fn uuid_text(uuid: &Uuid) -> String {
    let hex = format!("{:032x}", u128::from_be_bytes(*uuid));
    [
        &hex[..8],
        &hex[8..12],
        &hex[12..16],
        &hex[16..20],
        &hex[20..],
    ]
    .join("-")
}

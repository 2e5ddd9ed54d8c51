//! `dev_item`, the record that btrfs keeps of each device.

use super::boundary::{Out, byte_room, bytes, need};
use super::errors::guard;
use super::policy::btrz_policy;
use crate::format::DevItem;
use std::ffi::{c_int, c_void};

/// The bytes of a dev_item on disk. A dev_item is the record that btrfs keeps of each device.
pub const BTRZ_DEV_ITEM_SIZE: u32 = 98;

/// The record that btrfs keeps of each device (struct btrfs_dev_item), in host byte order. The
/// struct never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_dev_item {
    /// The device's number in its filesystem.
    pub devid: u64,
    /// How many bytes of the device the filesystem may use.
    pub total_bytes: u64,
    /// How many bytes of the device are given to chunks.
    pub bytes_used: u64,
    /// The field that btrfs calls "type". Its low 16 bits hold the priority and mode of struct
    /// btrz_policy.
    pub dev_type: u64,
    /// The generation that a seed device is expected to have; usually 0.
    pub generation: u64,
    /// Meant for where the device's usable space begins. The kernel does not use it.
    pub start_offset: u64,
    /// The best alignment of I/O on the device, in bytes.
    pub io_align: u32,
    /// The best length of I/O on the device, in bytes.
    pub io_width: u32,
    /// The smallest I/O on the device, in bytes.
    pub sector_size: u32,
    /// The fault domain of struct btrz_policy. A stock kernel does not use it.
    pub dev_group: u32,
    /// The device's own UUID.
    pub uuid: [u8; 16],
    /// The UUID in the tree blocks of the device's filesystem.
    pub fsid: [u8; 16],
    /// Meant for how fast the device seeks. The kernel does not use it.
    pub seek_speed: u8,
    /// Meant for how fast the device transfers data. The kernel does not use it.
    pub bandwidth: u8,
    /// Padding, which is not stored on disk.
    pub reserved: [u8; 6],
}

/// The two structs have the same fields under the same names.
macro_rules! convert_dev_item {
    ($($field:ident),+) => {
        impl From<DevItem> for btrz_dev_item {
            fn from(item: DevItem) -> Self {
                Self { $($field: item.$field,)+ reserved: [0; 6] }
            }
        }

        impl From<btrz_dev_item> for DevItem {
            fn from(item: btrz_dev_item) -> Self {
                Self { $($field: item.$field,)+ }
            }
        }
    };
}
convert_dev_item!(
    devid,
    total_bytes,
    bytes_used,
    dev_type,
    generation,
    start_offset,
    io_align,
    io_width,
    sector_size,
    dev_group,
    uuid,
    fsid,
    seek_speed,
    bandwidth
);

/// Fills `*item` from the BTRZ_DEV_ITEM_SIZE bytes that a dev_item has on disk.
///
/// Errors: -EINVAL, -ERANGE (`length` is less).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_dev_item_decode(
    buffer: *const c_void,
    length: usize,
    item: *mut btrz_dev_item,
) -> c_int {
    guard(|| {
        Out::new(item, "item")?.put(DevItem::decode(bytes(buffer, length)?)?.into());
        Ok(())
    })
}

/// Writes `*item` into `buffer` as the BTRZ_DEV_ITEM_SIZE bytes that it has on disk. Decoding and
/// then encoding gives the same bytes.
///
/// Errors: -EINVAL, -ERANGE (`length` is less).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_dev_item_encode(
    item: Option<&btrz_dev_item>,
    buffer: *mut c_void,
    length: usize,
) -> c_int {
    guard(|| {
        let encoded = DevItem::from(*need(item, "item")?).encode();
        byte_room(buffer, length, DevItem::SIZE)?.copy_from_slice(&encoded);
        Ok(())
    })
}

/// Fills `*policy` from the item's dev_type and dev_group, as it is stored. btrz_policy_interpret
/// tells what it means.
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_dev_item_get_policy(
    item: Option<&btrz_dev_item>,
    policy: *mut btrz_policy,
) -> c_int {
    guard(|| {
        Out::new(policy, "policy")?.put(DevItem::from(*need(item, "item")?).policy().into());
        Ok(())
    })
}

/// Stores `*policy` in the item's dev_type and dev_group. The other bits of dev_type are kept, and
/// nothing is written to a device.
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_dev_item_set_policy(
    item: Option<&mut btrz_dev_item>,
    policy: Option<&btrz_policy>,
) -> c_int {
    guard(|| {
        let item = need(item, "item")?;
        let mut changed = DevItem::from(*item);
        changed.set_policy(need(policy, "policy")?.to_policy()?);
        *item = changed.into();
        Ok(())
    })
}

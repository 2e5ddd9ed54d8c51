//! `dev_item` and the policy in it.

use super::boundary::{Out, byte_room, bytes, c_text, check_flags, need};
use super::errors::guard;
use crate::Result;
use crate::error::error;
use crate::format::{DevItem, DeviceOptions, Mode, Policy, Preference};
use std::ffi::{c_char, c_int, c_void};

/// The size of a btrfs_dev_item on disk.
pub const BTRZ_DEV_ITEM_SIZE: u32 = 98;

/// Mode bits. With none set, devices are chosen as the kernel does, by free space.
pub const BTRZ_MODE_FREE_SPACE: u32 = 0x01;
pub const BTRZ_MODE_ROLE: u32 = 0x02;
pub const BTRZ_MODE_PRIORITY: u32 = 0x04;
pub const BTRZ_MODE_LINEAR: u32 = 0x08;
pub const BTRZ_MODE_ROUND_ROBIN: u32 = 0x10;
pub const BTRZ_MODE_FT_GROUP: u32 = 0x20;

/// Roles. Each value is also the priority to store for it, with BTRZ_MODE_ROLE.
pub const BTRZ_ROLE_METADATA_ONLY: u32 = 20;
pub const BTRZ_ROLE_METADATA: u32 = 40;
pub const BTRZ_ROLE_NONE: u32 = 80;
pub const BTRZ_ROLE_DATA: u32 = 100;
pub const BTRZ_ROLE_DATA_ONLY: u32 = 120;
pub const BTRZ_ROLE_LAST_RESORT: u32 = 192;
pub const BTRZ_ROLE_NEVER: u32 = 255;

/// Whose encoding a stored policy is in. This one has neither priority nor mode.
pub const BTRZ_ORIGIN_UNSET: u32 = 0;
pub const BTRZ_ORIGIN_NATIVE: u32 = 1;
pub const BTRZ_ORIGIN_RFC: u32 = 2;
pub const BTRZ_ORIGIN_ALLOCATOR_HINTS: u32 = 3;
pub const BTRZ_ORIGIN_UNKNOWN: u32 = 4;

/// Some device of the volume has BTRZ_ORIGIN_ALLOCATOR_HINTS, so an unset policy means data.
pub const BTRZ_POLICY_HINTED_VOLUME: u32 = 1;

/// A device's policy as stored. It mirrors bits on disk and never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_policy {
    /// Bits 0 to 7 of the type; 0 is unset.
    pub priority: u8,
    /// Bits 8 to 15 of the type: BTRZ_MODE_*, and any unknown ones that were stored.
    pub mode: u8,
    /// Must be 0.
    pub reserved: u16,
    /// The dev_group; 0 is unassigned.
    pub fault_domain: u32,
}

/// What a stored policy means. It never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_preference {
    /// A BTRZ_ROLE_*.
    pub role: u32,
    /// 1 to 255.
    pub priority: u32,
    /// The BTRZ_MODE_* bits that it adds to the volume's mode.
    pub mode: u32,
    /// A BTRZ_ORIGIN_*.
    pub origin: u32,
}

/// A btrfs_dev_item in host byte order. It never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_dev_item {
    pub devid: u64,
    pub total_bytes: u64,
    pub bytes_used: u64,
    /// The field that btrfs calls "type".
    pub dev_type: u64,
    pub generation: u64,
    pub start_offset: u64,
    pub io_align: u32,
    pub io_width: u32,
    pub sector_size: u32,
    pub dev_group: u32,
    pub uuid: [u8; 16],
    pub fsid: [u8; 16],
    pub seek_speed: u8,
    pub bandwidth: u8,
    /// Not on disk.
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

impl From<Policy> for btrz_policy {
    fn from(policy: Policy) -> Self {
        let Policy {
            priority,
            mode,
            fault_domain,
        } = policy;
        Self {
            priority,
            mode: mode.bits(),
            reserved: 0,
            fault_domain,
        }
    }
}

impl btrz_policy {
    pub(super) fn to_policy(self) -> Result<Policy> {
        check_flags(self.reserved.into(), 0)?;
        let Self {
            priority,
            fault_domain,
            ..
        } = self;
        Ok(Policy {
            priority,
            mode: Mode::from_bits_retain(self.mode),
            fault_domain,
        })
    }
}

impl From<Preference> for btrz_preference {
    fn from(meant: Preference) -> Self {
        Self {
            role: meant.role as u32,
            priority: meant.priority.into(),
            mode: meant.mode.bits().into(),
            origin: meant.origin as u32,
        }
    }
}

/// A mode byte from a disk, which may have bits that we do not know.
pub(super) fn stored_mode(mode: u32) -> Result<Mode> {
    let byte = mode
        .try_into()
        .map_err(|_| error!(Invalid, "mode {mode:#x} is more than a byte"))?;
    Ok(Mode::from_bits_retain(byte))
}

/// The caller's mode; 0 leaves it to the devices.
pub(super) fn chosen_mode(mode: u32) -> Result<Option<Mode>> {
    check_flags(mode, Mode::all().bits().into())?;
    Ok(Some(stored_mode(mode)?).filter(|mode| !mode.is_empty()))
}

/// Decodes BTRZ_DEV_ITEM_SIZE bytes. Errors: -EINVAL, -ERANGE.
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

/// Encodes BTRZ_DEV_ITEM_SIZE bytes: after a decode, the same ones. Errors: -EINVAL, -ERANGE.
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

/// Takes the policy out of dev_type and dev_group. Errors: -EINVAL.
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

/// Puts a policy into dev_type and dev_group, keeping the reserved bits. Errors: -EINVAL.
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

/// Reads a policy as its writer meant it. `flags` is 0 or BTRZ_POLICY_HINTED_VOLUME.
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_policy_interpret(
    policy: Option<&btrz_policy>,
    flags: u32,
    preference: *mut btrz_preference,
) -> c_int {
    guard(|| {
        check_flags(flags, BTRZ_POLICY_HINTED_VOLUME)?;
        let meant = need(policy, "policy")?.to_policy()?.preference(flags != 0);
        Out::new(preference, "preference")?.put(meant.into());
        Ok(())
    })
}

/// Lays options such as "role=metadata,ft=1" over `*policy`, which is zeroed for a new device.
///
/// The result is in the native encoding; NULL options only convert to that. `flags` is 0 or
/// BTRZ_POLICY_HINTED_VOLUME. Errors: -EINVAL, with the valid values in the message.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_policy_apply_options(
    policy: Option<&mut btrz_policy>,
    options: *const c_char,
    flags: u32,
) -> c_int {
    guard(|| {
        check_flags(flags, BTRZ_POLICY_HINTED_VOLUME)?;
        let policy = need(policy, "policy")?;
        let options = match options.is_null() {
            true => DeviceOptions::default(),
            false => c_text(options, "options")?.parse()?,
        };
        *policy = options.apply(policy.to_policy()?, flags != 0)?.into();
        Ok(())
    })
}

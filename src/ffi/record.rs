//! The bytes of the policy record, for programs that reach the attribute themselves.

use super::boundary::{Out, array, byte_room, bytes, need};
use super::dev_item::btrz_dev_item;
use super::errors::guard;
use super::policy::btrz_policy;
use crate::Result;
use crate::bytes::array_at;
use crate::error::{ensure, error};
use crate::format::{DevItem, PolicyRecord};
use std::ffi::{c_char, c_int, c_void};

/// A policy record: the policy of each device, as kept in an extended attribute on the root folder
/// of the top-level subvolume. It outranks the policy bits of the dev_items.
pub struct btrz_record(PolicyRecord);

/// Returns the name of the extended attribute that holds the policy record. The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_record_attribute() -> *const c_char {
    PolicyRecord::ATTRIBUTE.as_ptr()
}

/// Reads the attribute's value, as found on the filesystem with the 16-byte `fsid` and with these
/// `count` dev_items.
///
/// The caller frees `*record`. Errors: -ENOENT (it is a copy of another filesystem's record, to be
/// ignored), -EUCLEAN (damaged), -EOPNOTSUPP (written by a later release), -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_record_decode(
    buffer: *const c_void,
    length: usize,
    fsid: *const u8,
    items: *const btrz_dev_item,
    count: usize,
    record: *mut *mut btrz_record,
) -> c_int {
    guard(|| {
        let out = Out::new(record, "record")?;
        let fsid = array_at(array(fsid, 16, "fsid")?, 0);
        let items = array(items, count, "items")?.iter().copied();
        let items: Vec<DevItem> = items.map(DevItem::from).collect();
        let decoded = PolicyRecord::decode(bytes(buffer, length)?)?;
        ensure!(
            decoded.belongs_to(&fsid, &items),
            NotFound,
            "the policy record was copied from another filesystem"
        );
        out.put_handle(btrz_record(decoded));
        Ok(())
    })
}

/// Frees a record; NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_record_free(record: Option<Box<btrz_record>>) {
    drop(record);
}

fn item_of(item: Option<&btrz_dev_item>) -> Result<DevItem> {
    Ok((*need(item, "item")?).into())
}

/// Tells the policy that is recorded for the device with this dev_item.
///
/// Errors: -ENOENT (the record does not have the device, so its dev_item counts), -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_record_get_policy(
    record: Option<&btrz_record>,
    item: Option<&btrz_dev_item>,
    policy: *mut btrz_policy,
) -> c_int {
    guard(|| {
        let (item, out) = (item_of(item)?, Out::new(policy, "policy")?);
        let found = need(record, "record")?.0.policy_of(&item);
        let found =
            found.ok_or_else(|| error!(NotFound, "the record has no device {}", item.devid));
        out.put(found?.into());
        Ok(())
    })
}

/// Sets a device's policy in the record to the one in its dev_item. This changes
/// the handle only. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_record_set_device(
    record: Option<&mut btrz_record>,
    item: Option<&btrz_dev_item>,
) -> c_int {
    guard(|| {
        let item = item_of(item)?;
        need(record, "record")?.0.set_policy(&item, item.policy());
        Ok(())
    })
}

/// Writes the attribute's value into `buffer`, and its length into `*needed`. If `buffer` is NULL,
/// only the length is told.
///
/// Errors: -ERANGE, -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_record_encode(
    record: Option<&btrz_record>,
    buffer: *mut c_void,
    length: usize,
    needed: *mut usize,
) -> c_int {
    guard(|| {
        let out = Out::new(needed, "needed")?;
        let value = need(record, "record")?.0.encode()?;
        if !buffer.is_null() {
            byte_room(buffer, length, value.len())?.copy_from_slice(&value);
        }
        out.put(value.len());
        Ok(())
    })
}

//! Sizes and names, as people write them.

use super::boundary::{Out, by_number, c_bytes, c_text, put_text};
use super::errors::guard;
use super::policy::stored_mode;
use super::zone::condition;
use crate::format::{self, Checksum, Content, Kind, Mode, Origin, Profile, Role};
use crate::placement::Violation;
use crate::ring::RingState;
use crate::units::{Size, parse_size};
use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

/// A buffer of so many bytes holds any text that a btrz_format_* call writes, with its NUL.
pub const BTRZ_TEXT_SIZE: u32 = 80;

/// Parses "4096", "256M", "256m", "256MiB", "1.5T" or "18TB" into bytes.
///
/// KB, MB, GB, TB and PB are powers of 1000, as on a drive's label. The other units are powers of
/// 1024. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_parse_size(text: *const c_char, bytes: *mut u64) -> c_int {
    guard(|| {
        Out::new(bytes, "bytes")?.put(parse_size(&c_text(text, "text")?)?);
        Ok(())
    })
}

/// Sets `*kind` to the BTRZ_KIND_* that `text` names: "data", "metadata", "system" or "mixed".
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_parse_kind(text: *const c_char, kind: *mut u32) -> c_int {
    guard(|| {
        Out::new(kind, "kind")?.put(c_text(text, "text")?.parse::<Kind>()? as u32);
        Ok(())
    })
}

/// Sets `*profile` to the BTRZ_PROFILE_* that `text` names, such as "single", "dup" or "raid1".
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_parse_profile(text: *const c_char, profile: *mut u32) -> c_int {
    guard(|| {
        Out::new(profile, "profile")?.put(c_text(text, "text")?.parse::<Profile>()? as u32);
        Ok(())
    })
}

/// Parses a list such as "role,round-robin" into BTRZ_MODE_* bits; "legacy" is 0.
///
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_parse_mode(text: *const c_char, mode: *mut u32) -> c_int {
    guard(|| {
        Out::new(mode, "mode")?.put(c_text(text, "text")?.parse::<Mode>()?.bits().into());
        Ok(())
    })
}

/// Finds the length of DEVICE in "DEVICE[:OPTIONS]". If a colon follows, OPTIONS follow it.
///
/// Paths may hold colons: DEVICE is the whole argument if that exists, or else the longest prefix
/// that exists or is a size, and that a "key=" follows.
/// Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_split_device_argument(
    argument: *const c_char,
    device_length: *mut usize,
) -> c_int {
    guard(|| {
        let exists = |path: &[u8]| std::fs::symlink_metadata(OsStr::from_bytes(path)).is_ok();
        let length = format::split_device_argument(c_bytes(argument, "argument")?, exists);
        Out::new(device_length, "device_length")?.put(length);
        Ok(())
    })
}

/// Writes a number of bytes into `buffer` as people read it, such as "3.64 TiB".
///
/// `length` is the buffer's size, and BTRZ_TEXT_SIZE is always enough.
///
/// Errors: -EINVAL, -ERANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_format_size(bytes: u64, buffer: *mut c_char, length: usize) -> c_int {
    guard(|| put_text(buffer, length, &Size(bytes).to_string()))
}

/// Writes BTRZ_MODE_* bits into `buffer` as a list such as "role,linear", or "legacy" if none is
/// set.
///
/// `length` is the buffer's size, and BTRZ_TEXT_SIZE is always enough.
///
/// Errors: -EINVAL, -ERANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_format_mode(mode: u32, buffer: *mut c_char, length: usize) -> c_int {
    guard(|| put_text(buffer, length, &stored_mode(mode)?.to_string()))
}

fn name(known: Option<&'static CStr>) -> *const c_char {
    known.unwrap_or(c"unknown").as_ptr()
}

/// Returns the name of a BTRZ_KIND_*, such as "data", or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_kind_name(kind: u32) -> *const c_char {
    name(Kind::from_bits(kind.into()).ok().map(Kind::c_name))
}

/// Returns the name of a BTRZ_PROFILE_*, such as "raid1", or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_profile_name(profile: u32) -> *const c_char {
    name(Profile::from_bits(profile.into()).ok().map(Profile::c_name))
}

/// Returns the name of a BTRZ_ROLE_*, such as "data_only", or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_role_name(role: u32) -> *const c_char {
    name(by_number(Role::ALL, |value| value as u32, role).map(Role::c_name))
}

/// Returns the name of a BTRZ_ORIGIN_*, such as "native", or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_origin_name(origin: u32) -> *const c_char {
    name(by_number(Origin::ALL, |value| value as u32, origin).map(Origin::c_name))
}

/// Returns the name of a BTRZ_CHECKSUM_*, such as "crc32c", or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_checksum_name(checksum: u32) -> *const c_char {
    name(Checksum::from_raw(checksum).ok().map(Checksum::c_name))
}

/// Returns the name of a BTRZ_CONTENT_*, such as "zonefs", or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_content_name(content: u32) -> *const c_char {
    name(by_number(Content::ALL, |value| value as u32, content).map(Content::c_name))
}

/// Returns the name of a BTRZ_ZONE_* condition, such as "full", or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_condition_name(zone_condition: u32) -> *const c_char {
    name(condition(zone_condition).ok().map(|known| known.c_name()))
}

/// Returns the name of a BTRZ_RING_* state, such as "zone 0 in use", or "unknown". The string is
/// static.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_ring_state_name(state: u32) -> *const c_char {
    name(by_number(RingState::ALL, |value| value as u32, state).map(RingState::c_name))
}

/// The name of a BTRZ_VIOLATION_*, such as "wrong_role": a static string, or "unknown".
#[unsafe(no_mangle)]
pub extern "C" fn btrz_violation_name(violation: u32) -> *const c_char {
    name(by_number(Violation::ALL, |value| value as u32, violation).map(Violation::c_name))
}

//! Taking arguments from C and handing results back.

use crate::Result;
use crate::device::running_kernel;
use crate::error::{ensure, error};
use crate::kernel::Kernel;
use std::ffi::{CStr, CString, OsStr, c_char, c_void};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::NonNull;

/// A `repr(C)` type without padding for which all zeros is a value.
///
/// # Safety
/// The type must be just that.
pub(super) unsafe trait Record: Sized {}

macro_rules! records {
    ($($name:ty),+) => {$(
        // SAFETY: integers, arrays of them and raw pointers. The C suite compiles the header
        // with -Wpadded.
        unsafe impl $crate::ffi::boundary::Record for $name {}
    )+};
}
pub(super) use records;

pub(super) fn need<T>(argument: Option<T>, name: &str) -> Result<T> {
    argument.ok_or_else(|| error!(Invalid, "{name} is NULL"))
}

pub(super) fn check_flags(flags: u32, known: u32) -> Result<()> {
    ensure!(
        flags & !known == 0,
        Invalid,
        "unknown flag bits {:#x}",
        flags & !known
    );
    Ok(())
}

/// The enum value among `all` whose number is `raw`.
pub(super) fn by_number<T: Copy>(all: &[T], number: fn(T) -> u32, raw: u32) -> Option<T> {
    all.iter().copied().find(|&value| number(value) == raw)
}

/// A string for a callback.
pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "")).unwrap_or_default()
}

pub(super) unsafe fn c_bytes<'a>(text: *const c_char, name: &str) -> Result<&'a [u8]> {
    need(NonNull::new(text.cast_mut()), name)?;
    Ok(CStr::from_ptr(text).to_bytes())
}

pub(super) unsafe fn c_text(text: *const c_char, name: &str) -> Result<String> {
    Ok(String::from_utf8_lossy(c_bytes(text, name)?).into_owned())
}

/// The kernel that `version` names; NULL is the running one.
pub(super) unsafe fn kernel_of(version: *const c_char) -> Result<Kernel> {
    if version.is_null() {
        return Ok(running_kernel());
    }
    c_text(version, "version")?.parse()
}

pub(super) unsafe fn c_path<'a>(path: *const c_char) -> Result<&'a Path> {
    Ok(Path::new(OsStr::from_bytes(c_bytes(path, "path")?)))
}

fn check_array<T>(items: *const T, count: usize, size: usize, name: &str) -> Result<NonNull<T>> {
    let bytes = count
        .checked_mul(size)
        .filter(|&bytes| bytes <= isize::MAX as usize);
    ensure!(
        bytes.is_some(),
        Invalid,
        "the length of {name} is impossible"
    );
    need(NonNull::new(items.cast_mut()), name)
}

/// An array, which may be NULL if it is empty.
pub(super) unsafe fn array<'a, T>(items: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    let items = check_array(items, count, size_of::<T>(), name)?;
    Ok(std::slice::from_raw_parts(items.as_ptr(), count))
}

pub(super) unsafe fn bytes<'a>(buffer: *const c_void, length: usize) -> Result<&'a [u8]> {
    let buffer = check_array(buffer.cast::<u8>(), length, 1, "buffer")?;
    Ok(std::slice::from_raw_parts(buffer.as_ptr(), length))
}

pub(super) unsafe fn bytes_mut<'a>(buffer: *mut c_void, length: usize) -> Result<&'a mut [u8]> {
    let buffer = check_array(buffer.cast::<u8>(), length, 1, "buffer")?;
    Ok(std::slice::from_raw_parts_mut(buffer.as_ptr(), length))
}

/// A struct of the caller's `size`: a shorter one is zero-extended, and a longer one, from a later
/// header, must have zeros in the fields that we do not know.
pub(super) unsafe fn sized<T: Record>(record: *const T, size: usize, name: &str) -> Result<T> {
    let record = check_array(record.cast::<u8>(), size, 1, name)?;
    ensure!(size != 0, Invalid, "the size of {name} is 0");
    let given = std::slice::from_raw_parts(record.as_ptr(), size);
    let (known, unknown) = given.split_at(size.min(size_of::<T>()));
    ensure!(
        crate::bytes::is_zero(unknown),
        Invalid,
        "{name} sets fields that this version does not know"
    );
    let mut value = MaybeUninit::<T>::zeroed();
    value
        .as_mut_ptr()
        .cast::<u8>()
        .copy_from(known.as_ptr(), known.len());
    Ok(value.assume_init())
}

/// An array of such structs, each of `size` bytes.
pub(super) unsafe fn sized_array<T: Record>(
    records: *const T,
    count: usize,
    size: usize,
    name: &str,
) -> Result<Vec<T>> {
    if count != 0 {
        check_array(records, count, size, name)?;
    }
    (0..count)
        .map(|index| sized(records.byte_add(index * size), size, name))
        .collect()
}

/// Room for results. It is checked before the work is done, and written only after it.
pub(super) struct Out<T> {
    first: NonNull<T>,
    count: usize,
    size: usize,
}

impl<T> Out<T> {
    pub(super) unsafe fn new(target: *mut T, name: &str) -> Result<Self> {
        Self::array(target, 1, size_of::<T>(), name)
    }

    /// For a result that the caller may decline with NULL.
    pub(super) unsafe fn optional(target: *mut T) -> Option<Self> {
        Self::new(target, "").ok()
    }

    pub(super) unsafe fn sized(target: *mut T, size: usize, name: &str) -> Result<Self> {
        Self::array(target, 1, size, name)
    }

    pub(super) unsafe fn array(
        first: *mut T,
        count: usize,
        size: usize,
        name: &str,
    ) -> Result<Self> {
        let first = check_array(first, count, size, name)?;
        ensure!(size != 0, Invalid, "the size of {name} is 0");
        Ok(Self { first, count, size })
    }

    pub(super) fn check_room(&self, needed: usize, what: &str) -> Result<()> {
        let room = self.count;
        ensure!(
            needed <= room,
            ShortBuffer,
            "there is room for {room} {what}, not for {needed}"
        );
        Ok(())
    }

    pub(super) fn as_ptr(&self) -> *const T {
        self.first.as_ptr()
    }
}

impl<T: Copy> Out<T> {
    /// Writes as much of `value` as the caller's struct has, and zeros in the rest of it.
    pub(super) fn put(self, value: T) {
        self.put_all([value]);
    }

    pub(super) fn put_all(self, values: impl IntoIterator<Item = T>) {
        for (index, value) in values.into_iter().take(self.count).enumerate() {
            // SAFETY: the constructors' callers vouch for `count` records of `size` bytes.
            unsafe {
                let target = self.first.as_ptr().byte_add(index * self.size);
                if self.size == size_of::<T>() {
                    target.write_unaligned(value);
                } else {
                    let known = self.size.min(size_of::<T>());
                    target.cast::<u8>().write_bytes(0, self.size);
                    target
                        .cast::<u8>()
                        .copy_from((&raw const value).cast(), known);
                }
            }
        }
    }
}

impl<T> Out<*mut T> {
    /// Gives a new handle to the caller. It comes back as an `Option<Box<T>>` to be freed.
    pub(super) fn put_handle(self, handle: T) {
        self.put(Box::into_raw(Box::new(handle)));
    }
}

/// Room for at least `needed` bytes of a result.
pub(super) unsafe fn byte_room<'a>(
    buffer: *mut c_void,
    length: usize,
    needed: usize,
) -> Result<&'a mut [u8]> {
    let room = bytes_mut(buffer, length)?.get_mut(..needed);
    room.ok_or_else(|| {
        error!(
            ShortBuffer,
            "the buffer has {length} bytes, {needed} are needed"
        )
    })
}

pub(super) unsafe fn put_text(buffer: *mut c_char, length: usize, text: &str) -> Result<()> {
    let text = c_string(text);
    let text = text.as_bytes_with_nul();
    byte_room(buffer.cast(), length, text.len())?.copy_from_slice(text);
    Ok(())
}

//! Turning errors and panics into an errno and a per-thread message.

use crate::error::error;
use crate::{Error, Result};
use std::cell::Cell;
use std::ffi::{c_char, c_int};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

const MESSAGE_SIZE: usize = 2048;

// Neither has a destructor, so they work while a thread exits and after dlclose.
thread_local! {
    static MESSAGE: Cell<[u8; MESSAGE_SIZE]> = const { Cell::new([0; MESSAGE_SIZE]) };
    static INSIDE_CALL: Cell<bool> = const { Cell::new(false) };
}

/// Runs the body of an export.
pub(super) fn guard(body: impl FnOnce() -> Result<()>) -> c_int {
    let call = begin_call();
    end_call(call, panic::catch_unwind(AssertUnwindSafe(body)))
}

struct Call {
    is_nested: bool,
}

// These two are apart from `guard`, of which each export has its own copy.
#[inline(never)]
fn begin_call() -> Call {
    silence_panics();
    let is_nested = INSIDE_CALL.replace(true);
    Call { is_nested }
}

#[inline(never)]
fn end_call(call: Call, outcome: std::thread::Result<Result<()>>) -> c_int {
    INSIDE_CALL.set(call.is_nested);
    let error = match outcome {
        Ok(Ok(())) => return 0,
        Ok(Err(error)) => error,
        Err(payload) => {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied());
            error!(
                IO,
                "internal error in btrfs-zoned: {}",
                text.unwrap_or("panic")
            )
        }
    };
    set_message(&error);
    -error.kind().errno()
}

/// The default hook would print. Panics outside our calls, in a Rust host, still reach it.
fn silence_panics() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !INSIDE_CALL.get() && std::thread::current().name() != Some(crate::THREAD_NAME) {
                previous(info);
            }
        }));
    });
}

/// Control characters, which a path may hold, are escaped: the message is one printable line.
pub(super) fn set_message(error: &Error) {
    let mut line = String::new();
    for character in error.to_string().chars() {
        match character.is_control() {
            true => line.extend(character.escape_default()),
            false => line.push(character),
        }
    }
    // The cause comes last, so an overlong message loses its start.
    let fits = |&start: &usize| line.is_char_boundary(start) && line.len() - start < MESSAGE_SIZE;
    let kept = &line[(0..=line.len()).find(fits).unwrap_or(line.len())..];
    let mut buffer = [0; MESSAGE_SIZE];
    buffer[..kept.len()].copy_from_slice(kept.as_bytes());
    MESSAGE.set(buffer);
}

/// Returns the message of the last call that failed in this thread. It names the cause, and the
/// device and zone if there is one.
///
/// It is one line of UTF-8 without control characters, and never NULL. It belongs to the library:
/// the thread's next failure overwrites it, and a success leaves it as it is.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_last_error() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}

/// Returns the version of the library that is running, such as "1.0.0". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn btrz_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message() -> String {
        let bytes = MESSAGE.get();
        let text = std::ffi::CStr::from_bytes_until_nul(&bytes).unwrap();
        text.to_str().unwrap().to_owned()
    }

    #[test]
    fn a_panic_becomes_an_error() {
        assert_eq!(guard(|| panic!("index {}", 7)), -libc::EIO);
        assert_eq!(message(), "internal error in btrfs-zoned: index 7");
    }

    #[test]
    fn a_long_message_keeps_its_cause_and_stays_one_line() {
        let path = "é\n".repeat(3000);
        assert_eq!(guard(|| Err(error!(Busy, "{path}: mounted"))), -libc::EBUSY);
        assert!(message().ends_with("é\\n: mounted"));
        assert!(!message().contains('\n'));
    }
}

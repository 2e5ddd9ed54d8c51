//! Putting Ctrl-Z off until the process may safely stand still.

#![allow(unsafe_code)]

use std::ffi::c_int;

/// The last two also come when another program of the same pipeline uses the terminal.
const STOP_SIGNALS: [c_int; 3] = [libc::SIGTSTP, libc::SIGTTOU, libc::SIGTTIN];

/// While it lives, these signals wait, in this thread and in those that it starts, and a background
/// job may write to the terminal. Dropping it lets them act, and so may last until `fg`.
pub struct DeferredSuspension(());

impl DeferredSuspension {
    pub fn begin() -> Self {
        mask(libc::SIG_BLOCK);
        Self(())
    }

    pub fn is_due(&self) -> bool {
        // SAFETY: all zeros are a valid set, and the calls touch only that set.
        unsafe {
            let mut pending = std::mem::zeroed();
            libc::sigpending(&mut pending);
            let is_pending = |&signal: &c_int| libc::sigismember(&pending, signal) == 1;
            STOP_SIGNALS.iter().any(is_pending)
        }
    }
}

impl Drop for DeferredSuspension {
    fn drop(&mut self) {
        mask(libc::SIG_UNBLOCK);
    }
}

fn mask(how: c_int) {
    // SAFETY: all zeros are a valid set, and the calls touch only that set and this thread's mask.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        for signal in STOP_SIGNALS {
            libc::sigaddset(&mut set, signal);
        }
        libc::pthread_sigmask(how, &set, std::ptr::null_mut());
    }
}

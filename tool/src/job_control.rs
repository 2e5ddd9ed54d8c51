//! Keeping the terminal from holding the process still at a bad moment, by Ctrl-Z or Ctrl-S.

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

/// Whether the process was started deaf to a signal, as by `nohup`.
pub fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros are a valid action, and the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

/// Whether a write to stderr would wait, as after Ctrl-S.
pub fn is_stderr_stalled() -> bool {
    let mut stderr = libc::pollfd {
        fd: libc::STDERR_FILENO,
        events: libc::POLLOUT,
        revents: 0,
    };
    // SAFETY: the call touches only that one entry.
    unsafe { libc::poll(&mut stderr, 1, 0) == 0 }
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

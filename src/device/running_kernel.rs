//! The kernel that this program runs under.

use crate::kernel::Kernel;

/// The kernel that runs. If it does not tell its version, it "may" have any behaviour.
pub fn running_kernel() -> Kernel {
    let system = nix::sys::utsname::uname();
    let release = system.as_ref().ok().and_then(|one| one.release().to_str());
    Kernel::running(release.unwrap_or_default())
}

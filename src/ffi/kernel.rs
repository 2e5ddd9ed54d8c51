//! The rules and defects of each version of Linux.

use super::boundary::{Out, c_string, c_text, kernel_of, need};
use super::errors::guard;
use crate::kernel::Behaviour;
use std::ffi::{c_char, c_int, c_void};

/// Whether a kernel has a rule or a defect: it does not.
pub const BTRZ_PRESENCE_NO: u32 = 0;
/// Whether a kernel has a rule or a defect: its version cannot tell.
pub const BTRZ_PRESENCE_MAY: u32 = 1;
/// Whether a kernel has a rule or a defect: it does.
pub const BTRZ_PRESENCE_YES: u32 = 2;

/// A rule or a defect in which kernels differ. Its pointers are valid only during the callback.
#[repr(C)]
pub struct btrz_behaviour {
    /// Its permanent name, such as "refuses_few_zones".
    pub name: *const c_char,
    /// For people: where the kernel's source has it, and which kernels were run or read.
    pub evidence: *const c_char,
    /// 1 if it is a fault of the kernel, and 0 if it is a rule.
    pub is_defect: u32,
    /// Whether the kernel that was asked about has it: a BTRZ_PRESENCE_* value.
    pub presence: u32,
}

/// Is called with each rule and defect by btrz_kernel_behaviours.
pub type btrz_behaviour_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, behaviour: *const btrz_behaviour)>;

/// Sets `*presence` to the BTRZ_PRESENCE_* that tells whether a kernel has the rule or defect
/// `name`.
///
/// `version` is such as "6.12", "7.3.4" or what `uname -r` prints; NULL is the running kernel.
/// btrz_kernel_behaviours lists the names. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_kernel_has(
    version: *const c_char,
    name: *const c_char,
    presence: *mut u32,
) -> c_int {
    guard(|| {
        let behaviour = c_text(name, "name")?.parse()?;
        Out::new(presence, "presence")?.put(kernel_of(version)?.has(behaviour) as u32);
        Ok(())
    })
}

/// Calls `each` with every rule and defect that the library knows, judged for one kernel.
///
/// `version` is as for btrz_kernel_has. Errors: -EINVAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn btrz_kernel_behaviours(
    version: *const c_char,
    each: btrz_behaviour_fn,
    context: *mut c_void,
) -> c_int {
    guard(|| {
        let (kernel, callback) = (kernel_of(version)?, need(each, "each")?);
        for &behaviour in Behaviour::ALL {
            let name = c_string(behaviour.name());
            let evidence = c_string(&behaviour.evidence().to_string());
            let behaviour = btrz_behaviour {
                name: name.as_ptr(),
                evidence: evidence.as_ptr(),
                is_defect: behaviour.is_defect().into(),
                presence: kernel.has(behaviour) as u32,
            };
            callback(context, &behaviour);
        }
        Ok(())
    })
}

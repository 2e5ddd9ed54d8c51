//! A device's policy: its stored form, and what that means.

use super::boundary::{Out, c_text, check_flags, need};
use super::errors::guard;
use crate::Result;
use crate::error::error;
use crate::format::{DeviceOptions, Mode, Policy, Preference};
use std::ffi::{c_char, c_int};

/// A mode bit: among equally suited devices, a new chunk goes to the one with most free space. That
/// is the kernel's rule, and it also applies if no bit is set.
pub const BTRZ_MODE_FREE_SPACE: u32 = 0x01;
/// A mode bit: a device's priority names its role (BTRZ_ROLE_*), which steers data and metadata to
/// it or away from it.
pub const BTRZ_MODE_ROLE: u32 = 0x02;
/// A mode bit: devices with a lower priority value are filled first. Together with BTRZ_MODE_ROLE,
/// data prefers the higher value within a role.
pub const BTRZ_MODE_PRIORITY: u32 = 0x04;
/// A mode bit: among equally suited devices, the one with the lowest devid is filled first. It
/// excludes BTRZ_MODE_ROUND_ROBIN.
pub const BTRZ_MODE_LINEAR: u32 = 0x08;
/// A mode bit: equally suited devices get new chunks in turn. It excludes BTRZ_MODE_LINEAR.
pub const BTRZ_MODE_ROUND_ROBIN: u32 = 0x10;
/// A mode bit: the copies of a chunk go to different fault domains, which are groups of devices
/// that may fail together.
pub const BTRZ_MODE_FT_GROUP: u32 = 0x20;

/// A device's role: it is the first choice for metadata, and never gets data. The value of each
/// role is also the priority to store for it, with BTRZ_MODE_ROLE.
pub const BTRZ_ROLE_METADATA_ONLY: u32 = 20;
/// A device's role: it is preferred for metadata, and gets data when better suited devices are
/// full.
pub const BTRZ_ROLE_METADATA: u32 = 40;
/// A device's role: it has no preference between data and metadata.
pub const BTRZ_ROLE_NONE: u32 = 80;
/// A device's role: it is preferred for data, and gets metadata when better suited devices are
/// full.
pub const BTRZ_ROLE_DATA: u32 = 100;
/// A device's role: it is the first choice for data, and never gets metadata.
pub const BTRZ_ROLE_DATA_ONLY: u32 = 120;
/// A device's role: it gets a chunk only when no other device will do.
pub const BTRZ_ROLE_LAST_RESORT: u32 = 192;
/// A device's role: it gets no new chunks, so that it can be drained. Priorities from 224 mean this
/// even without BTRZ_MODE_ROLE.
pub const BTRZ_ROLE_NEVER: u32 = 255;

/// Whose encoding a stored policy is in: nobody's, since it has neither priority nor mode.
pub const BTRZ_ORIGIN_UNSET: u32 = 0;
/// Whose encoding a stored policy is in: this library's, which always has a mode.
pub const BTRZ_ORIGIN_NATIVE: u32 = 1;
/// Whose encoding a stored policy is in: that of the kernel patches that proposed device roles,
/// which store a role and no mode.
pub const BTRZ_ORIGIN_RFC: u32 = 2;
/// Whose encoding a stored policy is in: that of kernels with the "allocator hints" patches, which
/// store a number up to 5.
pub const BTRZ_ORIGIN_ALLOCATOR_HINTS: u32 = 3;
/// Whose encoding a stored policy is in: one that the library does not know. It is read as no
/// preference.
pub const BTRZ_ORIGIN_UNKNOWN: u32 = 4;

/// For the btrz_policy_* calls: some device of the filesystem has BTRZ_ORIGIN_ALLOCATOR_HINTS. In
/// that encoding an unset policy means the role data.
pub const BTRZ_POLICY_HINTED_VOLUME: u32 = 1;

/// A device's policy, which says what chunks it should get, as its dev_item stores it. The struct
/// never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_policy {
    /// The device's priority, 1 to 255, or 0 if it has none. It is bits 0 to 7 of the dev_item's
    /// type.
    pub priority: u8,
    /// The BTRZ_MODE_* bits, and any unknown ones that were stored. They are bits 8 to 15 of the
    /// dev_item's type.
    pub mode: u8,
    /// Unused, and must be 0.
    pub reserved: u16,
    /// The number of the group of devices that may fail together with this one; 0 if it has none.
    /// It is the dev_item's dev_group.
    pub fault_domain: u32,
}

/// What a stored policy means, whichever software wrote it. The struct never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct btrz_preference {
    /// What the device is for: a BTRZ_ROLE_* value.
    pub role: u32,
    /// The priority that the device is ranked by, 1 to 255. An unset one counts as 80.
    pub priority: u32,
    /// The BTRZ_MODE_* bits that the device asks for. A filesystem's mode is the union over its
    /// devices.
    pub mode: u32,
    /// The encoding that the policy was stored in: a BTRZ_ORIGIN_* value.
    pub origin: u32,
}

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

/// Fills `*preference` with the role, priority and mode that a stored policy stands for, also if
/// other software wrote it.
///
/// `flags` is 0 or BTRZ_POLICY_HINTED_VOLUME.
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

/// Changes `*policy` by options such as "role=metadata,ft=1", and keeps what they do not name.
///
/// For a new device, begin with a zeroed policy. The result is in this library's encoding; if
/// `options` is NULL, the policy is only converted to that. `flags` is 0 or
/// BTRZ_POLICY_HINTED_VOLUME.
///
/// Errors: -EINVAL, with the valid values in the message.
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

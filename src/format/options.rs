//! Device options as typed after a path: `sda:role=metadata,ft=1`.

use super::names::{LEGACY, parse_word, same_word};
use super::{Mode, Policy, Role};
use crate::error::{ensure, error};
use crate::units::{GIB, parse_size};
use crate::{Error, Result};
use std::ops::RangeInclusive;
use std::str::FromStr;

const KEYS: [&str; 4] = ["role=", "prio=", "ft=", "mode="];

/// Parsed `role=`, `prio=`, `ft=` and `mode=` options, joined by `,` or `:`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DeviceOptions {
    role: Option<Role>,
    priority: Option<u8>,
    fault_domain: Option<u8>,
    mode: Mode,
    /// `mode=legacy`: nothing of the stored policy is kept.
    starts_afresh: bool,
}

impl FromStr for DeviceOptions {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut options = Self::default();
        let mut key = "";
        for option in text.split([',', ':']) {
            let value = match option.find('=') {
                Some(equals) => {
                    key = parse_word("device option", &option[..=equals], &KEYS)?;
                    &option[equals + 1..]
                }
                // The rest of a list, as in mode=role,linear.
                None if key == "mode=" => option,
                None => {
                    return Err(error!(
                        Invalid,
                        "{option:?} is not a device option; valid ones are {}",
                        KEYS.join(", ")
                    ));
                }
            };
            match key {
                "role=" => set_once(&mut options.role, key, value.parse()?)?,
                "prio=" => set_once(&mut options.priority, key, number(key, value, 1..=255)?)?,
                "ft=" => set_once(&mut options.fault_domain, key, number(key, value, 1..=4)?)?,
                _ if same_word(value, LEGACY) => options.starts_afresh = true,
                _ => options.mode |= value.parse()?,
            }
        }
        options.apply(Policy::default(), false)?;
        Ok(options)
    }
}

fn set_once<T>(slot: &mut Option<T>, key: &str, value: T) -> Result<()> {
    ensure!(
        slot.replace(value).is_none(),
        Invalid,
        "{key} is given twice"
    );
    Ok(())
}

fn number(key: &str, text: &str, valid: RangeInclusive<u8>) -> Result<u8> {
    let parsed = text.trim().parse().ok();
    parsed.filter(|value| valid.contains(value)).ok_or_else(|| {
        let (low, high) = valid.into_inner();
        error!(
            Invalid,
            "{key} takes a number from {low} to {high}, not {text:?}"
        )
    })
}

impl DeviceOptions {
    /// `stored` with these options on top, in our own encoding. What they do not name is kept.
    ///
    /// `hinted_volume` is as for [`Policy::preference`].
    pub fn apply(&self, stored: Policy, hinted_volume: bool) -> Result<Policy> {
        let mut policy = if self.starts_afresh {
            Policy::default()
        } else {
            stored.to_native(hinted_volume)
        };
        let stored_role = Role::of_priority(policy.priority);
        let had_role = policy.mode.contains(Mode::ROLE) && policy.priority != 0;
        if let Some(role) = self.role {
            if policy.priority == 0 || stored_role != role {
                policy.priority = role.priority();
            }
            policy.mode |= Mode::ROLE;
        }
        if let Some(priority) = self.priority {
            if let Some(role) = self.role.or(had_role.then_some(stored_role)) {
                let (low, high) = role.priorities().into_inner();
                ensure!(
                    (low..=high).contains(&priority),
                    Invalid,
                    "prio={priority} is outside role={role}, which takes {low} to {high}"
                );
            }
            policy.priority = priority;
            policy.mode |= Mode::PRIORITY;
        }
        if let Some(domain) = self.fault_domain {
            policy.fault_domain = domain.into();
            policy.mode |= Mode::FT_GROUP;
        }
        if self.mode.intersects(Mode::ORDERS) {
            policy.mode -= Mode::ORDERS;
        }
        policy.mode |= self.mode;
        policy.mode.check()?;
        Ok(policy)
    }
}

/// Finds where DEVICE ends in `DEVICE[:OPTIONS]`; any options start one byte later.
///
/// Paths may hold colons, so DEVICE is the whole argument if that `exists`, or else the longest
/// prefix that exists or is a size, and that a `key=` follows. Failing that, the options start at
/// the first known key. So `20:47.img` is a path, though 20 is a size.
pub fn split_device_argument(argument: &[u8], exists: impl Fn(&[u8]) -> bool) -> usize {
    if exists(argument) {
        return argument.len();
    }
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let colons = (0..argument.len()).filter(|&at| argument[at] == b':');
    let key_after = |colon: usize| {
        let rest = text(&argument[colon + 1..]);
        let word = rest.split_inclusive(['=', ':', '/']).next()?;
        word.ends_with('=').then(|| word.to_owned())
    };
    let size_before = |colon: usize| parse_size(&text(&argument[..colon])).ok();
    let follows_device = |&colon: &usize| {
        // A slash after the colon means that the path goes on.
        !argument[colon..].contains(&b'/')
            && key_after(colon).is_some()
            && (exists(&argument[..colon]) || size_before(colon).is_some())
    };
    let starts_option = |&colon: &usize| {
        key_after(colon).is_some_and(|key| KEYS.iter().any(|known| same_word(&key, known)))
    };
    // What follows the size of a disk is more likely a mistyped option than part of a name.
    let follows_disk_size = |&colon: &usize| size_before(colon).is_some_and(|size| size >= GIB);
    (colons.clone().rfind(follows_device))
        .or_else(|| colons.clone().find(starts_option))
        .or_else(|| colons.clone().find(follows_disk_size))
        .unwrap_or(argument.len())
}

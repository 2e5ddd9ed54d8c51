//! What newer kernels say of a zoned filesystem in this process's mount statistics.

use super::handle::Mount;
use super::members::{device_number, member_paths};
use std::path::Path;

const STATISTICS: &str = "/proc/self/mountstats";

/// The addresses of the groups that the kernel is filling for its own purposes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Dedicated {
    pub(super) relocation: Option<u64>,
    pub(super) log: Option<u64>,
}

/// Each mount starts with a line "device PATH mounted on ...".
fn parse(text: &str, is_member: impl Fn(&Path) -> bool) -> Dedicated {
    let is_ours = |entry: &&str| {
        let device = entry.split(' ').next().unwrap_or_default();
        entry.contains("zoned statistics:") && is_member(Path::new(device))
    };
    let text = format!("\n{text}");
    let entry = text.split("\ndevice ").find(is_ours).unwrap_or_default();
    let address = |label: &str| {
        let mut lines = entry.lines();
        lines.find_map(|line| line.trim().strip_prefix(label)?.parse().ok())
    };
    Dedicated {
        relocation: address("data relocation block-group: "),
        log: address("tree-log block-group: "),
    }
}

impl Mount {
    /// A group that is not named may exist all the same.
    pub(super) fn dedicated_groups(&self) -> Dedicated {
        let text = std::fs::read(STATISTICS).unwrap_or_default();
        let paths = member_paths(&self.fsid());
        let numbers: Vec<u64> = paths.iter().filter_map(|one| device_number(one)).collect();
        parse(&String::from_utf8_lossy(&text), |path| {
            device_number(path).is_some_and(|number| numbers.contains(&number))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_filesystem_has_its_own_groups() {
        let text = "device /dev/a mounted on /a with fstype btrfs \n  zoned statistics:\n\
                    \tdata relocation block-group: 10\n\
                    device /dev/b mounted on /b with fstype btrfs \n  zoned statistics:\n\
                    \tdata relocation block-group: 20\n\ttree-log block-group: 30\n";
        let of = |device: &str| {
            let found = parse(text, |path| path == Path::new(device));
            (found.relocation, found.log)
        };
        assert_eq!(of("/dev/a"), (Some(10), None));
        assert_eq!(of("/dev/b"), (Some(20), Some(30)));
        assert_eq!(of("/dev/c"), (None, None));
    }
}

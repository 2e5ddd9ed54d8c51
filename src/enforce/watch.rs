//! Watching a move, so that it ends before other writers run out of room.

use super::situation::Situation;
use crate::format::{Kind, Profile};
use crate::kernel::room_in;
use crate::mount::{Balanced, Control, Mount, Selection};
use crate::{Error, Result};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

const TICK: Duration = Duration::from_millis(50);

/// The free bytes in the chunks of a kind, by the kernel's own counters. Its sub-group is left out.
pub(super) fn room_in_chunks(mount: &Mount, kind: Kind) -> Result<u64> {
    room_in_folder(mount, &kind.to_string(), kind)
}

/// The free bytes in the groups that take only moved data, if the kernel has such.
pub(super) fn relocation_room(mount: &Mount) -> Result<Option<u64>> {
    let folder = mount.sub_group(Kind::Data);
    let room = folder.map(|folder| room_in_folder(mount, folder, Kind::Data));
    room.transpose()
}

fn room_in_folder(mount: &Mount, folder: &str, kind: Kind) -> Result<u64> {
    let counter = |name: &str| mount.number(&format!("allocation/{folder}/{name}"));
    let mut taken = counter("bytes_zone_unusable").unwrap_or(0);
    for name in ["bytes_used", "bytes_reserved", "bytes_readonly"] {
        taken += counter(name)?;
    }
    // Metadata is promised far beyond what will be written.
    taken += if kind == Kind::Data {
        counter("bytes_may_use")?
    } else {
        0
    };
    Ok(counter("total_bytes")?.saturating_sub(taken))
}

/// What data and metadata must have left.
pub(super) struct Watch {
    needs: Vec<(Kind, Profile, u64)>,
    /// The devid and the full size of each writable device.
    disks: Vec<(u64, u64)>,
}

impl Watch {
    pub(super) fn new(situation: &Situation) -> Self {
        let needs = [
            (true, situation.writers_need()),
            (false, situation.metadata_need()),
        ];
        let needs = needs.into_iter().filter_map(|(data, need)| {
            situation
                .chunk_type(data)
                .map(|(kind, profile)| (kind, profile, need))
        });
        let disks = situation
            .placer
            .stock
            .disks
            .iter()
            .filter(|disk| disk.writable);
        Self {
            needs: needs.collect(),
            disks: disks.map(|disk| (disk.devid, disk.full_size)).collect(),
        }
    }

    /// Whether half of what is needed is gone, and giving back the fence and `ballast` would help.
    pub(super) fn is_tight(&self, mount: &Mount, ballast: u64) -> Result<bool> {
        let (mut fenced, mut lifted) = (Vec::new(), Vec::new());
        for &(devid, full_size) in &self.disks {
            let item = mount.dev_item(devid)?.unwrap_or_default();
            fenced.push(item.total_bytes.saturating_sub(item.bytes_used));
            lifted.push(full_size.saturating_sub(item.bytes_used));
        }
        for &(kind, profile, need) in &self.needs {
            let inside = room_in_chunks(mount, kind)?;
            let withheld = if kind == Kind::Data { ballast } else { 0 };
            let now = inside + room_in(fenced.clone(), profile);
            if now < need / 2 && inside + room_in(lifted.clone(), profile) + withheld >= need {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Runs a balance, and cancels it as soon as `go_on` says no.
pub(super) fn balance_while(
    control: &Control,
    selection: &Selection,
    go_on: &mut dyn FnMut() -> bool,
) -> Result<Balanced> {
    let start = selection.addresses.start;
    std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        let balance = move || drop(sender.send(control.balance(selection)));
        std::thread::Builder::new().spawn_scoped(scope, balance)?;
        let mut wanted = true;
        loop {
            match receiver.recv_timeout(TICK) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Timeout) => wanted = wanted && go_on(),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::from(nix::errno::Errno::EIO));
                }
            }
            if !wanted {
                // If this fails, or comes before the balance has begun, the next tick tries again.
                let _ = control.cancel_balance(start);
            }
        }
    })
}

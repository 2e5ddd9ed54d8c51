//! Shrinking devices so that their sizes always come back: the record first, then the resize.

use crate::enforce::plan::{DeviceSize, Fence};
use crate::error::error;
use crate::format::{PolicyRecord, Resize, ResizePurpose};
use crate::kernel::Devid;
use crate::mount::Control;
use crate::{Error, ErrorKind, Result};
use std::time::Duration;

/// Another program's short resize or balance may slip in before a size is given back.
const PATIENCE: u32 = 50;
const PAUSE: Duration = Duration::from_millis(100);

/// A filesystem that is ours to change, and its record as stored.
pub(super) struct Resizer {
    pub(super) control: Control,
    pub(super) record: PolicyRecord,
}

impl Resizer {
    /// Records the smaller sizes, and then sets them. `moving` is where our balance will start.
    pub(super) fn shrink(
        &mut self,
        sizes: &[DeviceSize],
        purpose: ResizePurpose,
        moving: Option<u64>,
    ) -> Result<()> {
        let mut record = PolicyRecord {
            moving,
            ..self.record.clone()
        };
        for &DeviceSize {
            devid: Devid(devid),
            size: after,
        } in sizes
        {
            let item = self.control.mount.dev_item(devid)?;
            let item = item.filter(|item| after < item.total_bytes);
            let item = item.ok_or_else(|| {
                error!(
                    Busy,
                    "{}: device {devid} was changed meanwhile", self.control.mount
                )
            })?;
            let (uuid, before) = (item.uuid, item.total_bytes);
            record.resizes.push(Resize {
                devid,
                uuid,
                before,
                after,
                purpose,
            });
        }
        self.control.store(&record)?;
        self.record = record;
        let mount = &self.control.mount;
        for &DeviceSize {
            devid: Devid(devid),
            size,
        } in sizes
        {
            // A shrink moves what has appeared past the fence. On zones that may be the fsync
            // log's group, or need more room than the fence leaves.
            if !(mount.is_zoned()? && mount.has_chunk_past(devid, size)?) {
                self.control.resize(devid, size)?;
            }
        }
        Ok(())
    }

    /// Ends our balance, undoes the resizes for `purpose`, and takes them out of the record. A
    /// device whose size somebody else has changed is left alone. Returns those that it undid.
    pub(super) fn restore(&mut self, purpose: ResizePurpose) -> Result<Vec<Resize>> {
        let (due, kept): (Vec<Resize>, Vec<Resize>) = self
            .record
            .resizes
            .iter()
            .partition(|one| one.purpose == purpose);
        if due.is_empty() && self.record.moving.is_none() {
            return Ok(due);
        }
        self.record
            .moving
            .map_or(Ok(()), |address| self.control.cancel_balance(address))?;
        // One device that fails must not keep the others small.
        let results: Vec<Result<Option<Resize>>> = due
            .into_iter()
            .rev()
            .map(|resize| self.undo(resize))
            .collect();
        let undone = results
            .into_iter()
            .filter_map(Result::transpose)
            .collect::<Result<_>>();
        let undone = undone.map_err(|cause| {
            let message = format!("{cause}; some devices are still small, and the next `btrfs-zoned enforce --write` restores them");
            Error::new(cause.kind(), message)
        })?;
        (self.record.resizes, self.record.moving) = (kept, None);
        self.control.store(&self.record)?;
        Ok(undone)
    }

    fn undo(&self, resize: Resize) -> Result<Option<Resize>> {
        let mut waited = 0;
        loop {
            let item = self.control.mount.dev_item(resize.devid)?;
            if !item.is_some_and(|item| resize.holds_on(&item)) {
                return Ok(None);
            }
            match self.control.resize(resize.devid, resize.before) {
                Err(error) if error.kind() == ErrorKind::Busy && waited < PATIENCE => waited += 1,
                // It was replaced by a smaller drive, and gets all of that.
                Err(error) if error.kind() == ErrorKind::Os(libc::EFBIG) => {
                    return self.control.resize(resize.devid, "max").map(|()| None);
                }
                result => return result.map(|()| Some(resize)),
            }
            std::thread::sleep(PAUSE);
        }
    }

    /// Runs `work` under a fence, and lifts it whatever happens.
    pub(super) fn fenced<T>(
        &mut self,
        fence: &Fence,
        moving: Option<u64>,
        work: impl FnOnce(&Control) -> Result<T>,
    ) -> Result<T> {
        let result = self
            .shrink(&fence.0, ResizePurpose::Fence, moving)
            .and_then(|()| work(&self.control));
        match (self.restore(ResizePurpose::Fence), result) {
            (Ok(_), result) => result,
            (Err(lifting), Ok(_)) => Err(lifting),
            (Err(lifting), Err(cause)) => {
                Err(Error::new(cause.kind(), format!("{cause}; then {lifting}")))
            }
        }
    }
}

impl Drop for Resizer {
    fn drop(&mut self) {
        if std::thread::panicking() {
            // If this fails too, the record lets the next run do it.
            let _ = self.restore(ResizePurpose::Fence);
        }
    }
}

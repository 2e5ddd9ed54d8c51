//! Shrinking devices so that their sizes always come back: the record first, then the resize.

use super::meter::Meter;
use super::preconditions::check_fences_are_safe;
use crate::enforce::plan::{DeviceSize, Fence};
use crate::error::{ensure, error};
use crate::format::{PolicyRecord, Resize, ResizePurpose};
use crate::kernel::Devid;
use crate::mount::Control;
use crate::{Error, ErrorKind, Result};
use std::time::Duration;

/// So many pauses are made even after a request to stop, as what is in the way may be short.
const PATIENCE: u32 = 20;
const PAUSE: Duration = Duration::from_millis(100);

/// A filesystem that is ours to change, and its record as stored.
pub(super) struct Resizer {
    pub(super) control: Control,
    pub(super) record: PolicyRecord,
}

impl Resizer {
    /// Records the smaller sizes, and then sets them. `moving` is where our balance will start.
    /// `Occupied` means that a fence is out of date.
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
            // A shrink moves what has appeared past the fence, however much, and cannot be stopped.
            if purpose == ResizePurpose::Fence && mount.has_chunk_past(devid, size)? {
                // On zones that may be the fsync log's group, which stays. The device is left open.
                ensure!(
                    mount.is_zoned()?,
                    Occupied,
                    "{mount}: device {devid} has gained a chunk"
                );
            } else {
                self.control.resize(devid, size)?;
            }
        }
        Ok(())
    }

    /// Ends our balance, undoes the resizes for `purpose`, and takes them out of the record. It
    /// waits only a moment for a kernel that is busy with its devices.
    pub(super) fn restore(&mut self, purpose: ResizePurpose) -> Result<Vec<Resize>> {
        self.restore_while(purpose, &mut || false)
    }

    /// The same, but waits as long as `waits` agrees. What a missing device is owed stays recorded.
    pub(super) fn restore_while(
        &mut self,
        purpose: ResizePurpose,
        waits: &mut dyn FnMut() -> bool,
    ) -> Result<Vec<Resize>> {
        let mut record = self.record.clone();
        let undone = self.give_back(purpose, waits)?;
        let mount = &self.control.mount;
        record
            .resizes
            .retain(|resize| resize.purpose != purpose || mount.lacks(resize.devid));
        record.moving = None;
        if record != self.record {
            self.record = record;
            self.control.store(&self.record)?;
        }
        Ok(undone)
    }

    /// Does the resizing for [`Self::restore_while`], and stores nothing. A device whose size
    /// somebody else has changed is left alone. Returns the resizes that it undid.
    pub(super) fn give_back(
        &self,
        purpose: ResizePurpose,
        waits: &mut dyn FnMut() -> bool,
    ) -> Result<Vec<Resize>> {
        if let Some(address) = self.record.moving {
            self.control.cancel_balance(address)?;
        }
        let mut pauses = 0;
        let mut pause = || {
            std::thread::sleep(PAUSE);
            pauses = PATIENCE.min(pauses + 1);
            waits() || pauses < PATIENCE
        };
        let (mut undone, mut failure) = (Vec::new(), None);
        let resizes = self.record.resizes.iter().rev();
        for &resize in resizes.filter(|resize| resize.purpose == purpose) {
            match self.undo(resize, &mut pause) {
                Ok(done) => undone.extend(done),
                // One device that fails must not keep the others small.
                Err(cause) => failure = failure.or(Some(cause)),
            }
        }
        failure.map_or(Ok(undone), |cause| {
            let message = format!(
                "{cause}; some devices are still small, their sizes stay recorded, and the next \
                 `btrfs-zoned enforce --write` restores them"
            );
            Err(Error::new(cause.kind(), message))
        })
    }

    fn undo(&self, resize: Resize, pause: &mut dyn FnMut() -> bool) -> Result<Option<Resize>> {
        let mount = &self.control.mount;
        loop {
            let item = mount.dev_item(resize.devid)?;
            if !item.is_some_and(|item| resize.holds_on(&item)) || mount.lacks(resize.devid) {
                return Ok(None);
            }
            match self.control.resize(resize.devid, resize.before) {
                Err(error) if error.kind() == ErrorKind::Busy => ensure!(
                    pause(),
                    Busy,
                    "{mount}: stopped waiting for a balance, replace, resize or removal to end"
                ),
                // It was replaced by a smaller drive, and gets all of that.
                Err(error) if error.kind() == ErrorKind::Os(libc::EFBIG) => {
                    return self.control.resize(resize.devid, "max").map(|()| None);
                }
                result => return result.map(|()| Some(resize)),
            }
        }
    }

    /// Runs `work` under a fence, and lifts it whatever happens. If another program's balance gets
    /// in first, it waits for that until `meter` says no.
    pub(super) fn fenced<'p, T>(
        &mut self,
        fence: &Fence,
        moving: Option<u64>,
        meter: &mut Meter<'p>,
        work: impl FnOnce(&Control, &mut Meter<'p>) -> Result<T>,
    ) -> Result<T> {
        if !fence.0.is_empty() {
            check_fences_are_safe(&self.control.mount)?;
        }
        let result = self
            .shrink(&fence.0, ResizePurpose::Fence, moving)
            .and_then(|()| work(&self.control, meter));
        self.lift(meter, result.as_ref().err()).and(result)
    }

    /// A failure here has its own kind, lest it pass for the clean stop that `cause` may be.
    fn lift(&mut self, meter: &mut Meter, cause: Option<&Error>) -> Result<()> {
        let lifted = self.restore_while(ResizePurpose::Fence, &mut || meter.keeps_waiting());
        lifted.map(drop).map_err(|lifting| match cause {
            Some(cause) => Error::new(lifting.kind(), format!("{cause}; then {lifting}")),
            None => lifting,
        })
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

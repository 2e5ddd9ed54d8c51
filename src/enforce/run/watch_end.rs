//! The end of a watcher: giving the sizes back, or saying which stay small.

use super::start::Start;
use super::watch_channel::{Channel, Order};
use super::watch_picture::Glance;
use crate::enforce::watch_event::EventKind;
use crate::format::{Resize, ResizePurpose};
use crate::mount::{Control, Mount};
use crate::{ErrorKind, Result};
use std::ops::ControlFlow;
use std::time::Duration;

const PAUSE: Duration = Duration::from_millis(200);
/// What is in the way may be short, so it is waited for so often even after an order to give up.
const PATIENCE: u32 = 10;

/// `resizes` is the fence as last seen. `open` gives `None` once the filesystem is unmounted.
pub(super) fn give_sizes_back(
    channel: &Channel,
    open: &dyn Fn() -> Option<Mount>,
    mut resizes: Vec<Resize>,
) {
    for tries in 1u32.. {
        let Some(mount) = open() else {
            return channel.tell(channel.ended(EventKind::Unmounted, "it was unmounted", resizes));
        };
        let Err(cause) = try_once(&mount, &mut resizes) else {
            return;
        };
        drop(mount);
        if cause.kind() != ErrorKind::Busy || tries >= PATIENCE && channel.order() == Order::GiveUp
        {
            return channel.tell(channel.ended(EventKind::LeftSmall, &cause.to_string(), resizes));
        } else if tries == PATIENCE {
            let message = format!("{cause}; waiting to give the devices their sizes back");
            channel.tell(channel.event(EventKind::Waiting, message));
        }
        std::thread::sleep(PAUSE);
    }
}

fn try_once(mount: &Mount, resizes: &mut Vec<Resize>) -> Result<()> {
    let glance = Glance::take(mount, u64::MAX);
    *resizes = match &glance {
        Ok(glance) if glance.record.is_some() => glance.resizes(),
        // A record that is lost lives on in this machine's copy.
        _ if !resizes.is_empty() => mount.layout()?.resizes(ResizePurpose::Fence),
        _ => Vec::new(),
    };
    if resizes.is_empty() {
        return Ok(());
    }
    let glance = glance?;
    let control = match Control::take_for_watcher(mount) {
        // Another run is in a move, and will lift the whole fence after it.
        Err(cause) if cause.kind() == ErrorKind::Busy && glance.has_open_move() => return Ok(()),
        control => control?,
    };
    if let Some(record) = &glance.record {
        super::preconditions::check_idle(mount, record)?;
    }
    Start::giving_sizes_back(mount, Some(control), &mut |_, _| ControlFlow::Break(())).map(drop)
}

//! `enforce --watch`: stepping a watcher, logging its events, and minding signals and systemd.

use crate::job_control::DeferredSuspension;
use crate::json;
use crate::moves::move_json;
use crate::output::{Format, whole};
use crate::status::{Failure, Outcome};
use crate::supervise::{catch_signals, take_interrupt};
use crate::text::safe;
use btrfs_zoned::enforce::{Event, EventKind, Watcher};
use btrfs_zoned::format::uuid_text;
use sd_notify::NotifyState;
use serde_json::{Value, json};
use std::time::Duration;

/// How one watcher ended.
#[derive(Default)]
struct Ending {
    is_suspended: bool,
    is_interrupted: bool,
    left_small: bool,
}

/// Ctrl-Z ends a watcher, so that no fence stands unattended, and `fg` has `start` make another.
pub fn watch(start: impl Fn() -> Outcome<Watcher>, format: Format) -> Outcome {
    catch_signals()?;
    loop {
        let suspension = DeferredSuspension::begin();
        let ending = step_until_it_ends(start()?, &suspension, format);
        if ending.left_small {
            return Err(Failure::new("some devices are still small"));
        } else if ending.is_interrupted || !ending.is_suspended {
            return Ok(());
        }
    }
}

fn step_until_it_ends(
    mut watcher: Watcher,
    suspension: &DeferredSuspension,
    format: Format,
) -> Ending {
    let (mut ending, mut microseconds) = (Ending::default(), 0);
    let has_watchdog = sd_notify::watchdog_enabled(false, &mut microseconds);
    notify(NotifyState::Ready);
    loop {
        let interrupts = take_interrupt();
        let suspends = !ending.is_suspended && !ending.is_interrupted && suspension.is_due();
        if interrupts || suspends {
            watcher.stop();
        }
        ending.is_interrupted |= interrupts;
        ending.is_suspended |= suspends;
        let step = watcher.step();
        step.events.iter().for_each(|event| log(event, format));
        ending.left_small |= step
            .events
            .iter()
            .any(|event| event.kind == EventKind::LeftSmall);
        if has_watchdog && step.silent_for < Duration::from_micros(microseconds / 2) {
            notify(NotifyState::Watchdog);
        }
        match step.next_in {
            Some(pause) => std::thread::sleep(pause),
            None => return ending,
        }
    }
}

/// Without systemd there is nobody to tell.
fn notify(state: NotifyState) {
    let _ = sd_notify::notify(false, &[state]);
}

fn log(event: &Event, format: Format) {
    if format.is_json() {
        let sizes = event.left_small.iter();
        let sizes = sizes
            .map(|one| json!({"devid": one.devid, "size": one.after, "full_size": one.before}));
        json::print(&json!({
            "event": event.kind.name(),
            "fsid": uuid_text(&event.fsid),
            "mount": event.mount.to_string_lossy(),
            "message": event.message,
            "move": event.moved.as_ref().map(move_json),
            "obstacle": event.obstacle.map(|obstacle| obstacle.name()),
            "left_small": Value::from_iter(sizes),
        }));
    } else if event.kind != EventKind::Unmounted || !event.left_small.is_empty() {
        whole(safe(&event.message));
    }
}

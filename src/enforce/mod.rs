//! Holding a policy under an unpatched kernel, by having it move chunks between fences.
//!
//! The kernel takes the devices with the most room. A *fence* shrinks the others for one move, so
//! that it takes the ones we want. Choosing the next step does no I/O; `drive` repeats that on a
//! model for a dry run, and on the mounted filesystem for a real one. docs/enforcement.md has more.

mod ballast;
mod choose;
mod drive;
mod fence;
mod holes;
mod live;
mod model;
mod observe;
mod pairing;
mod policy;
mod reclaim;
mod report;
mod route;
mod run;
mod situation;
mod steward;
mod strategy;
mod survey;
mod sweep;
#[cfg(test)]
mod tests;
mod watch;

pub use policy::{clear_policy, set_policy};
pub use reclaim::reclaim;
pub use report::{Cause, Misplaced, Move, Obstacle, Options, Outlook, Reason, Report, Stuck};
pub use run::{enforce, needs_enforcing};
pub use strategy::forecast;

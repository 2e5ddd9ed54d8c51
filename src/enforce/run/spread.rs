//! A whole spread on a mounted filesystem.

use super::meter::Meter;
use super::preconditions::Work;
use super::space_run::{finish, rehearse_and_run};
use super::start::Start;
use crate::Result;
use crate::device::Progress;
use crate::enforce::plan::{Gauges, spread_chunks};
use crate::enforce::report::Report;
use crate::format::Kind;
use crate::mount::Mount;
use crate::placement::Reach;
use crate::repair::Repair;

/// Wins back stranded space by moving the least live data, or says what it would move. Space is
/// stranded when too few other devices have room for the other copies, as after adding one.
///
/// It moves at most `limit` live bytes, those that win the most first, and keeps to the policy if
/// there is one. [`Report::won`] is how much more data fits afterwards. `progress` and the refusals
/// are as for [`enforce`](super::enforce()).
pub fn spread(
    mount: &Mount,
    limit: Option<u64>,
    repair: Repair,
    progress: Progress,
) -> Result<Report> {
    let mut start = Start::new(mount, Work::Placing, repair, progress)?;
    // What was just written or deleted counts only once it is committed.
    mount.sync()?;
    start.read_layout_again(mount)?;
    let map = start.chunk_map(mount, Gauges::metadata_minimum)?;
    let outcome = match map.chunk_type(Kind::Data) {
        Some((kind, profile)) => {
            let (reach, allowance) = (
                Reach::of(&start.layout, kind, profile)?,
                limit.unwrap_or(u64::MAX),
            );
            let meter = &mut Meter::new(progress, 0);
            rehearse_and_run(mount, map, start.sizes.as_mut(), meter, &|mover, map| {
                spread_chunks(mover, map, &reach, allowance)
            })
        }
        None => Ok(Report::default()),
    };
    finish(start, outcome)
}

//! The most urgent step of a backlog that can be taken.

use super::backlog::{Backlog, Task};
use super::batch::Hold;
use super::reasons;
use super::step::Step;
use super::step_for_chunk::step_for;
use crate::enforce::report::{Obstacle, Reason, Stuck};

/// The step, or else every chunk that stays misplaced, with why.
pub(crate) fn next_step(backlog: &Backlog) -> Result<Step, Vec<Stuck>> {
    let mut failures: Vec<(&Task, Reason)> = Vec::new();
    for task in &backlog.tasks {
        // What is less urgent must not use up the limit.
        let over_limit = failures.iter().find(|(earlier, reason)| {
            reason.obstacle == Obstacle::Limit && earlier.cause < task.cause
        });
        let attempt = match (&task.key.hold, over_limit) {
            (Some(Hold::Ballast), _) => continue,
            (Some(Hold::Parked(reason)), _) | (_, Some((_, reason))) => Err(reason.clone()),
            (_, None) => step_in_task(backlog, task),
        };
        match attempt {
            Ok(step) => return Ok(step),
            Err(reason) => failures.push((task, reason)),
        }
    }
    let stuck = failures.iter().flat_map(|(task, reason)| {
        task.batch.by_load.iter().map(|load| Stuck {
            chunk: backlog.map.chunks[&load.logical].misplaced(task.cause),
            reason: reason.clone(),
        })
    });
    Err(stuck.collect())
}

/// Tries the chunk whose turn it is, and then the one that needs the least room.
fn step_in_task(backlog: &Backlog, task: &Task) -> Result<Step, Reason> {
    let (map, allowance) = (backlog.map, backlog.goal.allowance);
    if let Some(seed) = map.seed_of(&task.key.site) {
        return Err(reasons::on_seed(seed));
    }
    let in_turn = task.batch.by_turn.first().map(|turn| turn.logical);
    let emptiest = task.batch.by_load.first().map(|load| load.logical);
    let addresses = in_turn
        .into_iter()
        .chain(emptiest.filter(|_| emptiest != in_turn));
    let sources = addresses.map(|logical| &map.chunks[&logical]);
    let mut failure = None;
    for source in sources.filter(|source| source.used <= allowance) {
        match step_for(backlog, source, task.cause) {
            Ok(step) => return Ok(step),
            Err(reason) => failure = Some(reason),
        }
    }
    Err(failure.unwrap_or_else(|| reasons::over_limit(allowance)))
}

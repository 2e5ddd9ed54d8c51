//! The next step, as a pure function of a situation and a goal.

use super::report::{Obstacle, Reason, Stuck};
use super::route::Step;
use super::situation::Hold;
use super::survey::{Survey, Task};
use crate::units::Size;

impl Survey<'_> {
    /// The most urgent step that can be taken, or else every chunk that stays misplaced, with why.
    pub(super) fn next_step(&self) -> Result<Step, Vec<Stuck>> {
        let mut failures: Vec<(&Task, Reason)> = Vec::new();
        for task in &self.tasks {
            // What is less urgent must not use up the limit.
            let over_limit = failures.iter().find(|(earlier, reason)| {
                reason.obstacle == Obstacle::Limit && earlier.cause < task.cause
            });
            let attempt = match (&task.likeness.hold, over_limit) {
                (Some(Hold::Ballast), _) => continue,
                (Some(Hold::Parked(reason)), _) | (_, Some((_, reason))) => Err(reason.clone()),
                (_, None) => self.start(task),
            };
            match attempt {
                Ok(step) => return Ok(step),
                Err(reason) => failures.push((task, reason)),
            }
        }
        let stuck = failures.iter().flat_map(|(task, reason)| {
            task.class.by_used.iter().map(|(_, logical)| Stuck {
                chunk: self.situation.groups[logical].misplaced(task.cause),
                reason: reason.clone(),
            })
        });
        Err(stuck.collect())
    }

    /// Tries the chunk whose turn it is, and then the one that needs the least room.
    fn start(&self, task: &Task) -> Result<Step, Reason> {
        let stock = &self.situation.placer.stock;
        let devids = &task.likeness.site.devids;
        if let Some(seed) = devids
            .iter()
            .find(|&&devid| !stock.disks[stock.index_of(devid)].writable)
        {
            let message = format!(
                "device {seed} is a read-only seed; `btrfs device remove` copies its chunks off"
            );
            return Err(Reason::new(Obstacle::Seed, message));
        }
        let in_turn = task.class.by_turn.first().map(|&(.., logical)| logical);
        let emptiest = task.class.by_used.first().map(|&(_, logical)| logical);
        let mut failure = Reason::new(
            Obstacle::Limit,
            format!(
                "it holds more than the {} that the limit leaves; run again, with a limit above its size",
                Size(self.goal.allowance)
            ),
        );
        for logical in in_turn
            .into_iter()
            .chain(emptiest.filter(|_| emptiest != in_turn))
        {
            let source = &self.situation.groups[&logical];
            if source.used <= self.goal.allowance {
                match self.route(source, task.cause) {
                    Ok(step) => return Ok(step),
                    Err(reason) => failure = reason,
                }
            }
        }
        Err(failure)
    }
}

//! How to get one chunk to where it should be.

use super::fence::{Aim, Blocked, Steering};
use super::report::{Cause, Move, Obstacle, Reason};
use super::situation::{Group, Hold, Likeness, Situation};
use super::survey::{Survey, cause_of};
use crate::format::Kind;
use crate::placement::Site;
use crate::units::{MIB, Size};

/// A new chunk smaller than this would be followed by another at once.
const SMALLEST_USEFUL_STRIPE: u64 = 32 * MIB;

/// One thing for the kernel to do.
pub(super) enum Step {
    Move(Move, Steering),
    /// Make these data chunks and keep them, so that their holes are no longer free.
    Ballast(Steering),
}

pub(super) fn step_of(group: &Group, cause: Cause, steering: Steering) -> Step {
    let to = steering
        .chunks
        .first()
        .map(|chunk| Site::of(chunk).sorted().devids);
    let planned = Move {
        chunk: group.misplaced(cause),
        to: to.unwrap_or_default(),
    };
    Step::Move(planned, steering)
}

impl Step {
    /// Moved data would land in the kernel's reserve. So if that is misplaced, it goes first.
    pub(super) fn or_clearing_reserve(self, situation: &Situation) -> Self {
        let Self::Move(planned, steering) = &self else {
            return self;
        };
        let has_data = planned.chunk.kind == Kind::Data && planned.chunk.used > 0;
        let mut classes = situation.classes.iter();
        let misplaced = classes.find_map(|(likeness, class)| {
            let ordinary = (likeness.hold == Some(Hold::Reserve)).then(|| Likeness {
                hold: None,
                ..likeness.clone()
            })?;
            let cause = cause_of(&situation.placer, None, &ordinary)?;
            Some((&situation.groups[&class.by_used.first()?.1], cause))
        });
        // Without room for a new chunk, the data needs the reserve wherever that is.
        match misplaced.filter(|_| has_data && !steering.chunks.is_empty()) {
            Some((reserve, cause)) => step_of(reserve, cause, steering.clone()),
            None => self,
        }
    }
}

fn device_list(devids: &[u64]) -> String {
    let words: Vec<String> = devids.iter().map(u64::to_string).collect();
    format!(
        "device{} {}",
        if devids.len() > 1 { "s" } else { "" },
        words.join(", ")
    )
}

impl Survey<'_> {
    /// What the chunks that stay can take in.
    pub(super) fn intake(&self, source: &Group) -> u64 {
        self.intake_of(source, |likeness| self.stays(likeness))
    }

    /// Some of the room of the chunks that it `takes` is in pieces too small to count.
    fn intake_of(&self, source: &Group, takes: impl Fn(&Likeness) -> bool) -> u64 {
        let situation = self.situation;
        let room = situation.room_in_chunks(source.chunk.kind, &takes);
        let own = match takes(&source.likeness()) {
            true => source.chunk.length - source.used,
            false => 0,
        };
        let kept = match source.chunk.kind.holds_metadata() {
            true => situation.metadata_need(),
            false => 0,
        };
        (room.saturating_sub(own) / 10 * 9).saturating_sub(kept)
    }

    pub(super) fn aim<'a>(&self, source: &'a Group, target: &'a Site) -> Aim<'a> {
        Aim {
            target,
            bytes: source.used.saturating_sub(self.intake(source)),
            source: &source.chunk,
        }
    }

    /// The shortest stripe that is worth making for a chunk.
    pub(super) fn needed_stripe(&self, source: &Group, cause: Cause) -> u64 {
        let (chunk, length) = (&source.chunk, source.chunk.stripe_length());
        if cause.is_preference() {
            return length;
        }
        let live = source.used.div_ceil(chunk.data_stripes() as u64);
        let useful = (live + live / 4).max(SMALLEST_USEFUL_STRIPE);
        useful
            .next_multiple_of(self.situation.size_step())
            .min(length)
    }

    /// The sites for a chunk: the best, those as good, and then those that would merely do.
    fn targets(&self, source: &Group, cause: Cause) -> Result<(Vec<Site>, Vec<Site>), Reason> {
        let (placer, from) = (&self.situation.placer, Site::of(&source.chunk));
        if let Some(pairing) = &self.goal.pairing {
            return Ok((pairing.sites(placer, &from), Vec::new()));
        }
        let length = self.needed_stripe(source, cause);
        let is_preference = cause.is_preference();
        let best = match is_preference
            .then(|| placer.better(&from, length))
            .flatten()
        {
            Some((_, better)) => better,
            None => placer
                .best(from.kind, from.profile, length, |_| true)
                .map_err(|_| self.no_room(source, length))?,
        };
        let without = |left_out: &u64| {
            placer.best(from.kind, from.profile, length, |devid| devid != *left_out)
        };
        let others = best.devids.iter().flat_map(without);
        let others = others
            .filter(|other| !is_preference || placer.improvement(&from, other, length).is_some());
        let (mut good, fair): (Vec<Site>, Vec<Site>) = others.partition(|other| {
            let alike = placer.domains(other) == placer.domains(&best)
                && other.devids.len() == best.devids.len();
            alike && placer.improvement(other, &best, length).is_none()
        });
        good.insert(0, best);
        Ok((good, fair))
    }

    fn no_room(&self, source: &Group, length: u64) -> Reason {
        let (kind, profile) = (source.chunk.kind, source.chunk.profile);
        let message = match self.situation.placer.shortage(kind, profile) {
            Some(shortage) => {
                format!("the policy cannot be met: {shortage}; add a device or change the policy")
            }
            None => format!(
                "too few of the devices that the policy allows for {profile} {kind} have {} unallocated in one \
                 piece; {}",
                Size(length),
                self.ways_to_make_room(length)
            ),
        };
        Reason::new(Obstacle::NoRoom, message)
    }

    /// Deleting files is poor advice while data chunks stand half empty.
    fn ways_to_make_room(&self, length: u64) -> &'static str {
        let classes = self.situation.classes.iter();
        let data = classes.filter(|(one, _)| one.site.kind.holds_data());
        let (slack, longest) = data.fold((0, length), |(slack, longest), (one, class)| {
            (
                slack + class.length - class.used,
                longest.max(one.stripe_length),
            )
        });
        match slack >= 2 * longest {
            true => "run `btrfs-zoned reclaim`, add a device or delete files",
            false => "add a device or delete files",
        }
    }

    /// The next step towards moving a chunk.
    pub(super) fn route(&self, source: &Group, cause: Cause) -> Result<Step, Reason> {
        let failure = match self.targets(source, cause) {
            Ok((good, fair)) => match self.reach(source, cause, &good, &fair) {
                Ok(step) => return Ok(step),
                Err(blocked) => self.explain(source, cause, blocked),
            },
            Err(reason) => reason,
        };
        if !self.fits_in_others(source, cause) {
            return Err(failure);
        }
        let steering = self.situation.fencer().close_excluded(&source.chunk);
        Ok(step_of(source, cause, steering.map_err(|_| failure)?))
    }

    /// Whether the chunks that exist can take all the bytes of one, so that it needs no new chunk.
    fn fits_in_others(&self, source: &Group, cause: Cause) -> bool {
        let (situation, kind, own) = (self.situation, source.chunk.kind, source.likeness());
        let is_reclaim = cause == Cause::Reclaim;
        // Bytes that break a rule are no worse off in another chunk that does. Where all space is
        // allocated to such chunks, nothing else makes room.
        let merges = is_reclaim && situation.placer.violation(&own.site).is_some();
        let takes = |one: &Likeness| self.stays(one) || merges && one.hold.is_none();
        let mut others = situation
            .classes
            .iter()
            .filter(|(one, _)| one.site.kind == kind);
        // The kernel makes a new chunk for the last of a kind, however empty.
        let has_sibling =
            others.any(|(one, class)| takes(one) && (*one != own || class.by_used.len() > 1));
        let intake = match situation.zone_size {
            // Whether moved data may use that room is for the kernel to say. On a full drive it is worth asking.
            Some(_) if is_reclaim && kind == Kind::Data => {
                let gauges = situation.gauges;
                gauges.relocation_room.unwrap_or(gauges.writable_data)
            }
            Some(_) if is_reclaim => situation
                .gauges
                .writable_metadata
                .saturating_sub(situation.metadata_need()),
            _ => self.intake_of(source, takes),
        };
        has_sibling && source.used <= intake
    }

    fn reach(
        &self,
        source: &Group,
        cause: Cause,
        good: &[Site],
        fair: &[Site],
    ) -> Result<Step, Blocked> {
        let (situation, goal) = (self.situation, self.goal);
        let steer = |target: &Site| situation.fencer().steer(&self.aim(source, target));
        let mut failures = Vec::new();
        for target in good {
            match steer(target) {
                Ok(steering) => return Ok(step_of(source, cause, steering)),
                Err(blocked) => failures.push((target, blocked)),
            }
        }
        for (target, blocked) in &failures {
            let Blocked::Holes(devids) = blocked else {
                continue;
            };
            // Ballast is no use to a chunk that needs no new one.
            let aim = self.aim(source, target);
            let worthwhile = goal.may_ballast && (aim.bytes > 0 || self.intake(source) == 0);
            if let Some(ballast) = worthwhile
                .then(|| situation.plan_ballast(&aim, devids))
                .flatten()
            {
                return Ok(Step::Ballast(ballast));
            }
            let compaction = goal
                .may_compact
                .then(|| situation.plan_compaction(devids))
                .flatten();
            if let Some((last, steering)) =
                compaction.filter(|(last, _)| last.used <= goal.allowance)
            {
                return Ok(step_of(last, Cause::Compaction, steering));
            }
        }
        match fair.iter().find_map(|target| steer(target).ok()) {
            Some(steering) => Ok(step_of(source, cause, steering)),
            None => Err(failures
                .into_iter()
                .next()
                .map_or(Blocked::NoRoom, |(_, blocked)| blocked)),
        }
    }

    fn explain(&self, source: &Group, cause: Cause, blocked: Blocked) -> Reason {
        match blocked {
            Blocked::NoRoom => self.no_room(source, self.needed_stripe(source, cause)),
            Blocked::Headroom => Reason::new(
                Obstacle::Headroom,
                "steering the kernel would leave metadata or other writers too little room; add a device, \
                 delete files, or run `btrfs-zoned reclaim`",
            ),
            Blocked::Holes(devids) => {
                let message = format!(
                    "the kernel would choose {}, whose free space lies between chunks and cannot be fenced off; compaction, or more room on the devices that it should go to, would help",
                    device_list(&devids)
                );
                Reason::new(Obstacle::Holes, message)
            }
        }
    }
}

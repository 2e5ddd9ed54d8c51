//! What a run is asked to do, and what it tells.

use crate::format::{Kind, Profile, Resize};
use crate::placement::{Shortfall, Violation};

/// The bounds of one run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Move at most this many live bytes.
    pub limit: Option<u64>,
    /// Also move chunks that lie well, where their place on a device is in the way.
    pub compact: bool,
}

/// How much is to be available after [`reclaim_until`](super::reclaim_until).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// So many bytes.
    Bytes(u64),
    /// Of the size of all devices; on zones, of all that data has and could get.
    Percent(u32),
}

/// Why a chunk is moved, the most urgent first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Cause {
    /// Two of its copies are in one fault domain.
    SharedDomain = 1,
    /// It is on a device whose role excludes its kind.
    WrongRole = 2,
    /// It is on a device that is being drained.
    Draining = 3,
    /// Devices with a better role or priority have room for it.
    WorseRank = 4,
    /// Under `linear`, devices with lower devids have room for it.
    NotPacked = 5,
    /// Under `round-robin`, its devices hold more than their share.
    Uneven = 6,
    /// It takes room in small fault domains that the rest of a large one needs as its partner.
    StrandsSpace = 7,
    /// It does not lie alike on the devices of one pair.
    Pairing = 8,
    /// It keeps its device from shrinking.
    Compaction = 9,
    /// Moving it frees space.
    Reclaim = 10,
    /// Moving it wins back stranded space.
    Spread = 11,
}

impl Cause {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::SharedDomain => "shared_domain",
            Self::WrongRole => "wrong_role",
            Self::Draining => "draining",
            Self::WorseRank => Shortfall::WorseRank.name(),
            Self::NotPacked => Shortfall::NotPacked.name(),
            Self::Uneven => Shortfall::Uneven.name(),
            Self::StrandsSpace => Shortfall::StrandsSpace.name(),
            Self::Pairing => "pairing",
            Self::Compaction => "compaction",
            Self::Reclaim => "reclaim",
            Self::Spread => "spread",
        }
    }

    /// Whether the chunk breaks a rule, and does not just miss a preference.
    pub fn is_violation(self) -> bool {
        self <= Self::Draining
    }

    pub(crate) fn is_preference(self) -> bool {
        (Self::WorseRank..=Self::StrandsSpace).contains(&self)
    }
}

impl From<Violation> for Cause {
    fn from(violation: Violation) -> Self {
        match violation {
            Violation::SharedDomain => Self::SharedDomain,
            Violation::WrongRole => Self::WrongRole,
            Violation::Draining => Self::Draining,
        }
    }
}

impl From<Shortfall> for Cause {
    fn from(shortfall: Shortfall) -> Self {
        match shortfall {
            Shortfall::WorseRank => Self::WorseRank,
            Shortfall::NotPacked => Self::NotPacked,
            Shortfall::Uneven => Self::Uneven,
            Shortfall::StrandsSpace => Self::StrandsSpace,
        }
    }
}

/// A chunk that is not where it should be.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Misplaced {
    /// Its address.
    pub logical: u64,
    /// What it holds.
    pub kind: Kind,
    /// How it is spread.
    pub profile: Profile,
    /// Its live bytes, which are what a move copies.
    pub used: u64,
    /// Why it should move.
    pub cause: Cause,
    /// The devices that it is on.
    pub devids: Vec<u64>,
}

/// One chunk that was moved, or would be.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Move {
    /// The chunk as it was.
    pub chunk: Misplaced,
    /// The devices that the kernel is steered to; none if other chunks are to take all its bytes.
    pub to: Vec<u64>,
}

/// What keeps a chunk from moving.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Obstacle {
    /// The devices that the policy allows have no room.
    NoRoom = 1,
    /// Holes between the chunks of other devices would draw the new chunk there.
    Holes = 2,
    /// Steering the kernel would leave metadata or other writers too little room.
    Headroom = 3,
    /// An active swap file lies in it.
    SwapFile = 4,
    /// It lies on a read-only seed device.
    Seed = 5,
    /// The run has moved as much as [`Options::limit`] allows.
    Limit = 6,
    /// It appeared during the run, and so did the chunks before it.
    Churn = 7,
    /// The kernel failed to move it.
    Failed = 8,
    /// Without it, the running kernel would give new chunks of its kind a single copy.
    KeepsProfile = 9,
    /// The kernel did not put moved data where the plan expected.
    Astray = 10,
    /// It holds more than the kernel has counted, so a move would turn the filesystem read-only.
    Miscounted = 11,
}

impl Obstacle {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::NoRoom => "no_room",
            Self::Holes => "holes",
            Self::Headroom => "headroom",
            Self::SwapFile => "swap_file",
            Self::Seed => "seed",
            Self::Limit => "limit",
            Self::Churn => "churn",
            Self::Failed => "failed",
            Self::KeepsProfile => "keeps_profile",
            Self::Astray => "astray",
            Self::Miscounted => "miscounted",
        }
    }
}

/// An obstacle, and the same in words with what would help.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Reason {
    /// What is in the way.
    pub obstacle: Obstacle,
    /// The details, and what would help.
    pub message: String,
}

impl Reason {
    pub(crate) fn new(obstacle: Obstacle, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { obstacle, message }
    }
}

/// A chunk that should move and cannot.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stuck {
    /// The chunk.
    pub chunk: Misplaced,
    /// Why it stays.
    pub reason: Reason,
}

/// What the kernel will do with the policy once the run is over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outlook {
    /// It will ignore it, so enforcement must run again from time to time.
    #[default]
    RunAgain = 0,
    /// It cannot break it, whichever devices it takes.
    Holds = 1,
    /// It will take the devices pair by pair, and so keep the fault domains apart.
    Paired = 2,
    /// The same until the devices are nearly full, where their different holes can mislead it.
    PairedUntilFull = 3,
}

impl Outlook {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::RunAgain => "run_again",
            Self::Holds => "holds",
            Self::Paired => "paired",
            Self::PairedUntilFull => "paired_until_full",
        }
    }
}

/// What a run did, or what a dry run expects.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Whether a step shrinks a device.
    pub(crate) has_fences: bool,
    /// In their order.
    pub moves: Vec<Move>,
    /// What is left.
    pub stuck: Vec<Stuck>,
    /// What holds afterwards.
    pub outlook: Outlook,
    /// The devids of each pair, if the outlook is one of pairing. With three or four copies, a
    /// pair has as many devices.
    pub pairs: Vec<Vec<u64>>,
    /// The devids that are trimmed for pairing by this run, each with its new size.
    pub trims: Vec<(u64, u64)>,
    /// The sizes that an earlier run had left small, and that this one gives back.
    pub restored: Vec<Resize>,
    /// How many more bytes [`Options::compact`] would move, if that would achieve more.
    pub compaction: Option<u64>,
    /// For a reclaim, the bytes that it freed.
    pub freed: u64,
    /// For a reclaim with a [`Target`], how many bytes of that are still missing.
    pub lacking: u64,
    /// For a spread, how much more data fits than before.
    pub won: u64,
    /// For a spread that lacks room to begin, how many bytes of files to delete.
    pub to_delete: u64,
    /// Whether the progress callback stopped it.
    pub cancelled: bool,
    /// Whether a dry run's figures could be off by a fifth or more, since they depend on what the
    /// kernel does not tell.
    pub unsure: bool,
    /// The most bytes that chunks of ballast take up at one time.
    pub ballast: u64,
    /// About the most room for data that fences and ballast hide at one time.
    pub df_dip: u64,
}

impl Report {
    /// That of a run that was stopped before its first step.
    pub(crate) fn stopped() -> Self {
        Self {
            cancelled: true,
            ..Self::default()
        }
    }

    /// Whether no chunk is left that breaks a rule. False for a run that was stopped.
    pub fn rules_met(&self) -> bool {
        !self.cancelled && !self.stuck.iter().any(|one| one.chunk.cause.is_violation())
    }

    /// Whether another plan for the same run moves or frees notably more or less.
    pub(crate) fn differs_from(&self, other: &Self) -> bool {
        let is_off = |one: u64, other: u64| one.abs_diff(other) > one.max(other) / 7;
        is_off(self.moved_bytes(), other.moved_bytes())
            || is_off(self.won, other.won)
            || is_off(self.freed, other.freed)
    }

    /// The report of two runs, one after the other.
    pub fn followed_by(self, mut later: Self) -> Self {
        later.moves.splice(..0, self.moves);
        later.restored.splice(..0, self.restored);
        later.freed += self.freed;
        later.won += self.won;
        later
    }

    /// The live bytes of all moves.
    pub fn moved_bytes(&self) -> u64 {
        self.moves.iter().map(|one| one.chunk.used).sum()
    }
}

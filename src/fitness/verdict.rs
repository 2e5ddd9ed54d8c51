//! The answer for one filesystem.

use crate::format::Content;

/// Whether a drive can carry a filesystem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// It cannot.
    No = 0,
    /// It can, by itself.
    Yes = 1,
    /// Only together with a second device that has no zones.
    WithRegularDevice = 2,
}

/// Whether a drive can carry one filesystem, and if not, why and what would do.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verdict {
    /// The filesystem. [`Content::DmZoned`] stands for XFS or ext4 over dm-zoned, and
    /// [`Content::Xfs`] for XFS in its own zoned mode.
    pub filesystem: Content,
    /// Whether it can.
    pub answer: Answer,
    /// Why not; or, with [`Answer::Yes`], a catch if there is one.
    pub reason: Option<String>,
    /// What would do instead. It comes with every reason.
    pub advice: Option<String>,
}

impl Verdict {
    pub(super) fn yes(filesystem: Content) -> Self {
        Self {
            filesystem,
            answer: Answer::Yes,
            reason: None,
            advice: None,
        }
    }

    pub(super) fn because(
        filesystem: Content,
        answer: Answer,
        reason: impl Into<String>,
        advice: impl Into<String>,
    ) -> Self {
        Self {
            filesystem,
            answer,
            reason: Some(reason.into()),
            advice: Some(advice.into()),
        }
    }

    /// Adds the reason and the advice of a further catch. The answer stays.
    pub(super) fn and(self, catch: Self) -> Self {
        let join = |first: Option<String>, second: Option<String>| match (first, second) {
            (Some(first), Some(second)) if !first.contains(&second) => {
                Some(format!("{first}; {second}"))
            }
            (first, second) => first.or(second),
        };
        Self {
            reason: join(self.reason, catch.reason),
            advice: join(self.advice, catch.advice),
            ..self
        }
    }
}

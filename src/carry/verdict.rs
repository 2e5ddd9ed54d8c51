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
    /// The filesystem. [`Content::DmZoned`] stands for XFS or ext4 over dm-zoned.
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
}

//! An answer that a version cannot always give.

/// Whether a kernel does something.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Presence {
    /// It does not.
    No = 0,
    /// Its version cannot tell.
    May = 1,
    /// It does.
    Yes = 2,
}

impl Presence {
    /// Whether it must be reckoned with, as a defect must unless it is known to be absent.
    pub fn is_possible(self) -> bool {
        self != Self::No
    }

    /// Whether both hold.
    pub fn and(self, other: impl Into<Self>) -> Self {
        self.min(other.into())
    }

    /// Whether either holds.
    pub fn or(self, other: impl Into<Self>) -> Self {
        self.max(other.into())
    }

    /// The verb for a message: "will", or else "may".
    pub(crate) fn will_or_may(self) -> &'static str {
        if self == Self::Yes { "will" } else { "may" }
    }
}

impl From<bool> for Presence {
    fn from(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

impl std::ops::Not for Presence {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::No => Self::Yes,
            Self::May => Self::May,
            Self::Yes => Self::No,
        }
    }
}

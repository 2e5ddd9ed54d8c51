//! The ways to open a device.

bitflags::bitflags! {
    /// How to open a device. Empty is read-only and shared, which works on a mounted one.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct OpenFlags: u32 {
        /// For writing, and so exclusive.
        const WRITE = 1;
        /// Exclusive, even for reading. The handle then remembers the rings' write pointers.
        const EXCLUSIVE = 2;
        /// The caller has claimed the device itself, so the library does not.
        const CLAIMED = 4;
    }
}

impl OpenFlags {
    pub(super) fn wants_exclusive(self) -> bool {
        self.intersects(Self::WRITE | Self::EXCLUSIVE)
    }

    pub(super) fn must_claim(self) -> bool {
        self.wants_exclusive() && !self.contains(Self::CLAIMED)
    }
}

//! Buffers that `O_DIRECT` accepts.

use std::ops::{Deref, DerefMut, Range};

/// Enough for the DMA alignment of any device.
const ALIGNMENT: usize = 4096;

/// Zeroed bytes that start on a page.
pub(crate) struct AlignedBuffer {
    storage: Vec<u8>,
    used: Range<usize>,
}

impl AlignedBuffer {
    pub(crate) fn zeroed(length: usize) -> Self {
        let storage = vec![0; length + ALIGNMENT];
        let start = storage.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        let used = start..start + length;
        Self { storage, used }
    }

    pub(crate) fn copy_of(data: &[u8]) -> Self {
        let mut copy = Self::zeroed(data.len());
        copy.copy_from_slice(data);
        copy
    }

    pub(super) fn is_aligned(bytes: &[u8]) -> bool {
        bytes.as_ptr().addr() % ALIGNMENT == 0
    }
}

impl Deref for AlignedBuffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.storage[self.used.clone()]
    }
}

impl DerefMut for AlignedBuffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.storage[self.used.clone()]
    }
}

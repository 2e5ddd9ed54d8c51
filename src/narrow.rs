//! Integers made narrower without losing bits. `usize` has 32 of them on some machines.
//!
//! Numbers from a disk or a caller go through [`at_most`], or `try_from` and an error.

/// The smaller of the two, as for the part of a long range that fits a buffer.
pub(crate) fn at_most(value: u64, limit: usize) -> usize {
    usize::try_from(value).map_or(limit, |value| value.min(limit))
}

/// For a value that is known to be small. Panics otherwise.
#[track_caller]
pub(crate) fn to_usize(value: u64) -> usize {
    usize::try_from(value).expect("the value was bounded before")
}

/// For a value that is known to be small. Panics otherwise.
#[track_caller]
pub(crate) fn to_u32(value: impl TryInto<u32>) -> u32 {
    value.try_into().ok().expect("the value was bounded before")
}

//! Bounds well above real use. Past them a call fails at once with [`ErrorKind::Limit`].
//!
//! [`ErrorKind::Limit`]: crate::ErrorKind::Limit

/// Devices in one volume.
pub const MAX_DEVICES: usize = 4096;
/// Bytes on one device: 4 PiB.
pub const MAX_DEVICE_SIZE: u64 = 1 << 52;
/// Zones on one device.
pub const MAX_ZONES: u64 = 1 << 24;
/// Zones on all devices of one allocator.
pub const MAX_VOLUME_ZONES: u64 = 1 << 28;
/// Stripes read from one chunk tree, and chunks counted by one estimate of room.
pub const MAX_CHUNKS: u64 = 1 << 24;
/// Levels of a tree, leaves included. This is the kernel's own bound.
pub const MAX_TREE_DEPTH: u8 = 8;

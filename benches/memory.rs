//! The heap that a zoned allocator holds for each zone, empty and full.
#![allow(unsafe_code, reason = "counting the heap takes a global allocator")]

use btrfs_zoned::alloc::{Allocator, Config, DeviceSpec, Request};
use btrfs_zoned::format::{Kind, Profile};
use btrfs_zoned::units::{MIB, TIB};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static HELD: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static HEAP: Counting = Counting;

fn main() -> btrfs_zoned::Result<()> {
    let (devices, size, zone_size) = (8, 18 * TIB, 256 * MIB);
    let before = HELD.load(Relaxed);
    let per_zone = || (HELD.load(Relaxed) - before) as f64 / (devices * size / zone_size) as f64;
    let mut allocator = Allocator::new(Config::zoned(zone_size))?;
    (1..=devices).try_for_each(|devid| allocator.add_device(DeviceSpec::new(devid, size)))?;
    let empty = per_zone();
    while allocator
        .allocate(Request::new(Kind::Data, Profile::Single))
        .is_ok()
    {}
    let full = per_zone();
    println!("bytes a zone, 8 devices of 18 TiB: {empty:.2} empty, {full:.2} full");
    Ok(())
}

//! Standing fences on random volumes and policies, held against the model of the kernel.

use super::kernel::Linux;
use super::properties::{build, case, check};
use crate::alloc::Request;
use crate::enforce::Options;
use crate::enforce::plan::{Fence, NextChunkState, standing_fence};
use crate::format::{Kind, Profile};
use proptest::prelude::*;

/// The bytes of data chunks that the kernel makes under a fence until no more fit.
fn fill(linux: &Linux, fence: &Fence, profile: Profile) -> u64 {
    let room = linux
        .stock_allocator(fence)
        .room(Request::new(Kind::Data, profile));
    room.unwrap().bytes
}

#[test]
fn a_standing_fence_steers_as_far_as_it_says_and_hides_no_more_than_it_may() {
    let percent = proptest::sample::select(&[0, 20, 20, 90][..]);
    let steered = std::cell::Cell::new(0);
    check(60, (case(), percent), |(case, percent)| {
        let mut linux = build(&case);
        linux.enforce(Options::default());
        let mut fence = Fence::default();
        for _ in 0..6 {
            let layout = linux.layout();
            let state = NextChunkState::of(&layout).unwrap();
            let (Some((_, data)), Some((_, metadata))) = (state.data, state.metadata) else {
                break;
            };
            let standing = standing_fence(&state, percent, &fence);
            prop_assert_eq!(
                &standing_fence(&state, percent, &standing.fence).fence,
                &standing.fence
            );
            fence = standing.fence;

            let policy = layout.allocator(layout.config()).unwrap();
            let promised = policy.room(Request::new(Kind::Data, data)).unwrap().bytes;
            let owed = promised.min(fill(&linux, &Fence::default(), data)) / 100
                * u64::from(100 - percent);
            // The last chunks of a volume do not fit as a fluid would.
            let rounding = (1 << 30) * linux.devices.len() as u64 / 2;
            prop_assert!(fill(&linux, &fence, data) + rounding >= owed, "{fence:?}");
            let takes_metadata = |fence| {
                linux
                    .clone()
                    .allocate(fence, Kind::Metadata, metadata, 0)
                    .is_some()
            };
            let open = Fence::default();
            prop_assert_eq!(takes_metadata(&fence), takes_metadata(&open));

            let mut placed = 0;
            while placed < standing.lead.min(4 << 30) {
                let logical = linux.allocate(&fence, Kind::Data, data, 100).unwrap();
                placed += linux.chunks[&logical].0.length;
                let (audit, newest) = (linux.audit(), linux.chunks.len() - 1);
                prop_assert!(
                    audit.findings.iter().all(|one| one.chunk != newest),
                    "{fence:?}"
                );
                prop_assert!(
                    audit.unmet.iter().all(|one| one.chunk != newest),
                    "{fence:?}"
                );
                steered.set(steered.get() + u32::from(!fence.0.is_empty()));
            }
        }
        Ok(())
    });
    assert!(steered.get() > 0);
}

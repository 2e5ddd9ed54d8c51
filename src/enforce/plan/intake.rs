//! How much of a moved chunk the existing chunks take in, so that it needs no new one.

use super::backlog::Backlog;
use super::batch::{BatchKey, LiveChunk};
use super::chunk_map::ChunkMap;
use super::fence_search::Aim;
use crate::enforce::report::Cause;
use crate::format::Kind;
use crate::placement::Site;

/// What the chunks that stay can take in.
pub(crate) fn intake(backlog: &Backlog, source: &LiveChunk) -> u64 {
    intake_of(backlog.map, source, |key| backlog.stays(key))
}

/// Some of the room of the chunks that it `takes` is in pieces too small to count.
fn intake_of(map: &ChunkMap, source: &LiveChunk, takes: impl Fn(&BatchKey) -> bool) -> u64 {
    let room = map.room_in_chunks(source.chunk.kind, &takes);
    let own = if takes(&source.key()) {
        source.free()
    } else {
        0
    };
    let is_metadata = source.chunk.kind.holds_metadata();
    let kept = if is_metadata {
        map.gauges.metadata_need()
    } else {
        0
    };
    (room.saturating_sub(own) / 10 * 9).saturating_sub(kept)
}

/// New chunks on `target`, for what the others do not take in.
pub(crate) fn aim_at<'a>(backlog: &Backlog, source: &'a LiveChunk, target: &'a Site) -> Aim<'a> {
    Aim {
        target,
        bytes: source.used.saturating_sub(intake(backlog, source)),
        source: &source.chunk,
    }
}

/// Whether the chunks that exist can take all the bytes of one.
pub(crate) fn fits_in_others(backlog: &Backlog, source: &LiveChunk, cause: Cause) -> bool {
    let (map, kind, own) = (backlog.map, source.chunk.kind, source.key());
    let is_reclaim = cause == Cause::Reclaim;
    // Bytes that break a rule are no worse off in another chunk that does. Where all space is
    // allocated to such chunks, nothing else makes room.
    let merges = is_reclaim && map.placer.violation(&own.site).is_some();
    let takes = |key: &BatchKey| backlog.stays(key) || merges && key.hold.is_none();
    let mut others = map.batches.iter().filter(|(key, _)| key.site.kind == kind);
    // The kernel makes a new chunk for the last of a kind, however empty.
    let has_sibling =
        others.any(|(key, batch)| takes(key) && (*key != own || batch.by_load.len() > 1));
    let gauges = map.gauges;
    let intake = if !map.is_zoned() || !is_reclaim {
        intake_of(map, source, takes)
    } else if kind == Kind::Data {
        // Whether moved data may use that room is for the kernel to say. On a full drive it is worth asking.
        gauges.relocation_room.unwrap_or(gauges.writable_data)
    } else {
        gauges
            .writable_metadata
            .saturating_sub(gauges.metadata_need())
    };
    has_sibling && source.used <= intake
}

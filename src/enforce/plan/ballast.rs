//! Planning ballast: empty data chunks that fill the holes which no shrink removes.

use super::chunk_map::ChunkMap;
use super::fence::Fence;
use super::fence_search::{Aim, Blocked, FenceSearch};
use super::headroom::{headroom, writers_need};
use super::step::Steering;
use crate::format::Kind;
use crate::kernel::Devid;
use crate::placement::Site;

/// Once a fence is possible, this many more chunks of ballast give it a margin.
const EXTRA_CHUNKS: usize = 2;

/// Chunks that fill holes on the `holed` devices until the aim can be fenced.
pub(crate) fn plan_ballast(map: &ChunkMap, aim: &Aim, holed: &[Devid]) -> Option<Steering> {
    // On a mixed filesystem they would take metadata's room.
    if !map.allows_ballast() || map.chunk_type(Kind::Data)?.0 != Kind::Data {
        return None;
    }
    // The target may have to hold a copy of the ballast, if no other device can.
    let is_target = |devid: Devid| aim.target.devids.contains(&devid);
    fill(map, aim, holed, &|_| true)
        .or_else(|| fill(map, aim, holed, &is_target))
        .or_else(|| fill(map, aim, holed, &|_| false))
}

/// Lets the kernel make data chunks while the `holed` and the closed disks have only their holes.
fn fill(
    map: &ChunkMap,
    aim: &Aim,
    holed: &[Devid],
    is_closed: &dyn Fn(Devid) -> bool,
) -> Option<Steering> {
    let (kind, profile) = map.chunk_type(Kind::Data)?;
    let mut disks = map.disks_closing(|devid| holed.contains(&devid) || is_closed(devid));
    let (fence, mut new_chunks) = (Fence::of(&disks), Vec::new());
    let (mut next_logical, mut useful, mut extra) = (map.end(), 0, 0);
    let shares_any = |one: &[Devid], other: &[Devid]| one.iter().any(|devid| other.contains(devid));
    while let Some(next) = disks.predict(kind, profile, next_logical) {
        let devids = Site::of(&next.chunk).devids;
        if !shares_any(&devids, holed) || useful > 0 && shares_any(&devids, &aim.target.devids) {
            break;
        }
        // A tie could send it to a device whose room is needed, and leave the hole.
        let is_holed = |devid: &Devid| holed.contains(devid);
        if next.rivals.iter().any(is_holed) && shares_any(&next.rivals, &aim.target.devids) {
            break;
        }
        disks.take(&next.chunk);
        let starves_writers =
            map.gauges.writers_demand.is_some() && disks.room(profile) < writers_need(map);
        if starves_writers || headroom(map, &disks, Kind::Metadata) < map.gauges.metadata_need() {
            break;
        }
        next_logical = next.chunk.end();
        new_chunks.push(next.chunk);
        let search = FenceSearch {
            map,
            disks: &disks.at_full_size(),
            next_logical,
        };
        match search.steer(aim) {
            Err(Blocked::Holes(above)) if shares_any(&above, holed) => {}
            // Others may stand out once these are low; the next round takes them on.
            Ok(_) | Err(Blocked::Holes(_)) => {
                (useful, extra) = (new_chunks.len(), extra + 1);
                if extra > EXTRA_CHUNKS {
                    break;
                }
            }
            Err(_) => break,
        }
    }
    new_chunks.truncate(useful);
    (useful > 0).then_some(Steering {
        fence,
        new_chunks,
        ..Steering::default()
    })
}

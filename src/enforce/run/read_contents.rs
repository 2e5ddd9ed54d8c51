//! Reading what the data chunks of a map hold, and reading again only those that have changed.

use super::ballast::Ballast;
use crate::Result;
use crate::enforce::plan::{ChunkMap, GoOn};
use crate::error::ensure;
use crate::format::Kind;
use crate::kernel::settle_classes;
use crate::mount::Mount;
use crate::volume::chunk_contents::{ContentsReader, extents_for_each};
use std::rc::Rc;

/// At most about so many extents are read, in all chunks together.
const EXTENT_BUDGET: usize = 4 << 20;

pub(super) fn contents_reader<'a>(
    mount: &'a Mount,
    map: &ChunkMap,
    is_ignored: &'a dyn Fn(u64) -> bool,
) -> ContentsReader<'a> {
    ContentsReader {
        trees: mount,
        most_extents: extents_for_each(map.chunks.len(), EXTENT_BUDGET),
        is_ignored,
    }
}

/// Gives the data chunks of `map` their contents. Those of an `earlier` map are kept where the live
/// bytes are the same. Mixed chunks have no size classes, and are not looked into.
pub(super) fn read_contents(
    mount: &Mount,
    map: &mut ChunkMap,
    earlier: Option<&ChunkMap>,
    ballast: Option<&Ballast>,
    go_on: GoOn,
) -> Result<()> {
    let is_ballast = |logical: u64| ballast.is_some_and(|ballast| ballast.has_piece_at(logical));
    let reader = contents_reader(mount, map, &is_ballast);
    let data = map
        .chunks
        .values()
        .filter(|live| live.chunk.kind == Kind::Data && !map.is_zoned());
    let mut found = Vec::new();
    for live in data {
        let known = earlier.and_then(|earlier| earlier.chunks.get(&live.chunk.logical));
        let contents = match known.filter(|known| known.used == live.used) {
            Some(known) => known.contents.clone(),
            None => {
                ensure!(
                    earlier.is_some() || found.len() % 64 < 63 || go_on(),
                    Cancelled,
                    "cancelled"
                );
                let mut contents = reader.read(&live.chunk, live.used)?;
                // A chunk keeps its class until it is empty.
                if let Some(known) = known.filter(|known| known.used > 0 && live.used > 0) {
                    contents.free.class = known.contents.free.class;
                }
                Rc::new(contents)
            }
        };
        found.push((live.chunk.logical, contents));
    }
    if let Some(counts) = mount.class_counts().filter(|_| earlier.is_none()) {
        let all = found.iter_mut().map(|(_, contents)| Rc::make_mut(contents));
        settle_classes(&mut Vec::from_iter(all), Some(counts));
    }
    for (logical, contents) in found {
        map.update(logical, |live| live.contents = contents);
    }
    Ok(())
}

//! The order in which a reclaim would move block groups.

use super::group::Group;
use crate::Result;
use crate::format::{Chunk, Kind, Role};
use crate::kernel::{Contents, settle_classes};
use crate::mount::Mount;
use crate::placement::{Packable, disks_of, is_roomy, pack};
use crate::sort::sort_by;
use crate::volume::Layout;
use crate::volume::chunk_contents::{ContentsReader, extents_for_each};
use crate::volume::tree::Trees;
use std::rc::Rc;

/// At most about so many extents are read, in all chunks together.
const EXTENT_BUDGET: usize = 1 << 19;

/// The move of one group, and what all moves up to it have done.
#[derive(Clone, Copy)]
pub(super) struct ReclaimStep {
    pub(super) group: usize,
    pub(super) moved: u64,
    pub(super) freed: u64,
}

pub(super) fn steps_on_zones(groups: &[Group]) -> Vec<ReclaimStep> {
    let movable = groups
        .iter()
        .filter(|group| !group.read_only && !group.keeps_profile);
    let mut order: Vec<&Group> = movable.filter(|group| group.dead() > 0).collect();
    let cost = |of: &Group, per: &Group| u128::from(of.space.used) * u128::from(per.dead());
    sort_by(&mut order, |a, b| cost(a, b).cmp(&cost(b, a)));
    let (mut moved, mut freed) = (0, 0);
    let steps = order.into_iter().map(|group| {
        (moved, freed) = (moved + group.space.used, freed + group.dead());
        ReclaimStep {
            group: group.chunk,
            moved,
            freed,
        }
    });
    steps.collect()
}

/// Looks into the data chunks that have room, and packs them as a reclaim would.
pub(super) fn steps_on_regular(
    layout: &Layout,
    groups: &[Group],
    trees: &dyn Trees,
    mount: Option<&Mount>,
) -> Result<Vec<ReclaimStep>> {
    let data = groups
        .iter()
        .zip(layout.chunks())
        .filter(|(group, _)| group.kind.holds_data());
    let roomy = data
        .clone()
        .filter(|(group, chunk)| is_roomy(chunk, group.space.used));
    let reader = ContentsReader {
        trees,
        most_extents: extents_for_each(roomy.count(), EXTENT_BUDGET),
        is_ignored: &|_| false,
    };
    let meant = layout.preferences();
    let mut chunks = Vec::new();
    // Full chunks neither move nor receive. One stands for all, since the last chunk of data is special.
    let full = data
        .clone()
        .find(|(group, chunk)| !is_roomy(chunk, group.space.used));
    let counts = |(group, chunk): &(&Group, &Chunk)| {
        is_roomy(chunk, group.space.used) || full.is_some_and(|(one, _)| one.chunk == group.chunk)
    };
    for (group, chunk) in data.filter(counts) {
        let used = group.space.used;
        let contents = if !is_roomy(chunk, used) {
            Contents::default()
        } else if chunk.kind == Kind::Mixed || used == 0 {
            Contents::loose(chunk.length, used)
        } else {
            reader.read(chunk, used)?
        };
        let mut holders = chunk
            .stripes
            .iter()
            .flat_map(|one| layout.index_of(one.devid));
        let is_draining = holders.any(|at| meant[at].role == Role::Never);
        chunks.push(Packable {
            chunk: chunk.clone(),
            used,
            contents: Rc::new(contents),
            may_move: !group.read_only,
            may_receive: !group.read_only && !is_draining,
        });
    }
    let all = chunks.iter_mut().map(|one| Rc::make_mut(&mut one.contents));
    settle_classes(
        &mut Vec::from_iter(all),
        mount.and_then(Mount::class_counts),
    );
    let mut disks = disks_of(layout);
    disks.chunk_sizes = mount.map(Mount::chunk_sizes).unwrap_or_default();
    let end = layout.chunks().last().map_or(0, Chunk::end);
    let steps = pack(chunks, disks, end, u64::MAX)
        .into_iter()
        .map(|one| ReclaimStep {
            group: layout
                .chunks()
                .partition_point(|chunk| chunk.logical < one.logical),
            moved: one.moved,
            freed: one.freed,
        });
    Ok(steps.collect())
}

//! The start of a run: the checks, and the sizes that an earlier run left small.

use super::device_sizes::Resizer;
use super::preconditions::{check_movable, record_of};
use super::read_chunks::read_chunk_map;
use crate::Result;
use crate::enforce::plan::{ChunkMap, Gauges, headroom};
use crate::error::ensure;
use crate::format::{Kind, PolicyRecord, Resize, ResizePurpose};
use crate::mount::{Control, Mount};
use crate::repair::Repair;
use crate::units::Size;
use crate::volume::Layout;

/// A filesystem that has passed every check.
pub(super) struct Start {
    /// `None` in a dry run.
    pub(super) sizes: Option<Resizer>,
    /// With the sizes put right.
    pub(super) layout: Layout,
    pub(super) restored: Vec<Resize>,
    pub(super) needs_enforcing: bool,
}

impl Start {
    pub(super) fn new(mount: &Mount, repair: Repair) -> Result<Self> {
        let control = (repair == Repair::Write)
            .then(|| Control::take(mount))
            .transpose()?;
        let layout = mount.layout()?;
        check_movable(mount, &layout)?;
        let record = record_of(&layout)?;
        let mut start = Self {
            sizes: control.map(|control| Resizer { control, record }),
            restored: layout.resizes(ResizePurpose::Fence),
            needs_enforcing: needs_enforcing(&layout),
            layout,
        };
        start.restore_sizes(mount).map(|()| start)
    }

    /// A dry run does so in its layout only.
    fn restore_sizes(&mut self, mount: &Mount) -> Result<()> {
        let Some(sizes) = &mut self.sizes else {
            for resize in &self.restored {
                let index = self.layout.index_of(resize.devid)?;
                self.layout.devices[index].item.total_bytes = resize.before;
            }
            return Ok(());
        };
        let before = sizes.record.clone();
        self.restored = sizes.restore(ResizePurpose::Fence)?;
        if sizes.record != before {
            sizes.control.commit()?;
            self.layout = mount.layout()?;
        }
        Ok(())
    }

    /// Reads the live bytes, and refuses if metadata has less room than it `needs`.
    pub(super) fn chunk_map(&self, mount: &Mount, needs: fn(&Gauges) -> u64) -> Result<ChunkMap> {
        let map = read_chunk_map(mount, &self.layout, &|_| 0)?;
        let (has, needs) = (
            headroom(&map, map.disks(), Kind::Metadata),
            needs(&map.gauges),
        );
        ensure!(
            has >= needs,
            NoSpace,
            "{mount}: metadata has too little room: {} is left, and a move needs {}; delete files or \
             snapshots, or add a device",
            Size(has),
            Size(needs)
        );
        Ok(map)
    }
}

/// Whether a run has any business with a filesystem: it has a policy, or may have, or an earlier
/// run was cut short on it.
pub fn needs_enforcing(layout: &Layout) -> bool {
    let unfinished = |record: &PolicyRecord| {
        record.moving.is_some() || !layout.resizes(ResizePurpose::Fence).is_empty()
    };
    layout.has_policy()
        || layout
            .record()
            .map_or(true, |record| record.is_some_and(unfinished))
}

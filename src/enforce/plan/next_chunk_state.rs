//! All that decides where the next chunks go, and whether that is right. It holds no list of chunks.

use super::backlog::cause_of;
use super::batch::BatchKey;
use super::chunk_map::smallest_size;
use crate::Result;
use crate::enforce::report::Cause;
use crate::error::ensure;
use crate::format::{Chunk, Kind, Profile};
use crate::kernel::{Devid, Disks};
use crate::placement::Placer;
use crate::volume::Layout;

#[derive(Clone)]
pub(crate) struct NextChunkState {
    pub(crate) placer: Placer,
    /// Where the last stripe of each disk ends, in the order of the disks.
    ends: Vec<u64>,
    pub(crate) next_logical: u64,
    /// The kind and profile of new chunks for data, and for metadata.
    pub(crate) data: Option<(Kind, Profile)>,
    pub(crate) metadata: Option<(Kind, Profile)>,
}

impl NextChunkState {
    pub(crate) fn of(layout: &Layout) -> Result<Self> {
        let mut state = Self {
            placer: Placer::new(layout, None)?,
            ends: vec![0; layout.devices().len()],
            next_logical: 0,
            data: None,
            metadata: None,
        };
        layout.chunks().iter().for_each(|chunk| state.note(chunk));
        Ok(state)
    }

    pub(crate) fn disks(&self) -> &Disks {
        &self.placer.disks
    }

    fn note(&mut self, chunk: &Chunk) {
        for stripe in &chunk.stripes {
            let end = &mut self.ends[self.placer.disks.position(Devid(stripe.devid))];
            *end = (stripe.physical + chunk.stripe_length()).max(*end);
        }
        self.next_logical = self.next_logical.max(chunk.end());
        let own = Some((chunk.kind, chunk.profile));
        match chunk.kind {
            Kind::Data => self.data = own,
            Kind::Metadata => self.metadata = own,
            Kind::Mixed => (self.data, self.metadata) = (own, own),
            Kind::System => {}
        }
    }

    /// Takes in a new chunk, and tells why it should move, if it should.
    pub(crate) fn add(&mut self, chunk: &Chunk) -> Result<Option<Cause>> {
        ensure!(
            self.disks().has_room_for(chunk),
            Occupied,
            "chunk {} lies in taken space",
            chunk.logical
        );
        self.placer.take(chunk)?;
        self.note(chunk);
        Ok(self.judge(chunk))
    }

    pub(crate) fn judge(&self, chunk: &Chunk) -> Option<Cause> {
        cause_of(&self.placer, None, &BatchKey::of(chunk))
    }

    pub(crate) fn smallest_size(&self, devid: Devid) -> u64 {
        smallest_size(self.disks(), devid, self.ends[self.disks().position(devid)])
    }
}

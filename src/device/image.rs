//! The emulated image: one sparse file that behaves as a zoned drive.

use super::aligned_file::AlignedFile;
use super::emulated_zones::{pieces, readable_length};
use super::image_trailer::{FOOTER_SIZE, Footer, RECORD_SIZE, decode_record, encode_record};
use super::{Backend, Condition, DriveSpec, Durability, Geometry, Limits, Zone, ZoneOp, sys};
use crate::narrow::{at_most, to_usize};
use crate::units::Size;
use crate::{Error, ErrorKind, Result, lock};
use nix::errno::Errno;
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Mutex;

/// Records for each read or write of the table.
const BATCH: u64 = 8192;

/// Creates an image of empty zones. An existing file is never overwritten.
///
/// Where the filesystem allows no file that large (16 TiB on ext4), the image has all its zones,
/// but those past [`Limits::backed_size`] refuse writes.
pub fn create_image(path: impl AsRef<Path>, spec: &DriveSpec) -> Result<()> {
    let path = path.as_ref();
    let create = || {
        spec.check()?;
        let file = File::create_new(path)?;
        write_trailer(&file, spec).inspect_err(|_| drop(std::fs::remove_file(path)))
    };
    create().map_err(|error| error.within(path.display()))
}

fn write_trailer(file: &File, spec: &DriveSpec) -> Result<()> {
    let trailer_size = Footer::trailer_size(spec);
    let table_offset = largest_data_area(file, spec, trailer_size)?;
    let footer = Footer {
        spec: *spec,
        table_offset,
    };
    file.set_len(table_offset + trailer_size)?;
    for batch in batches(0..spec.geometry().zone_count()) {
        let offset = footer.record_offset(batch.start);
        let records = batch.flat_map(|index| encode_record(index, &spec.new_zone(index)));
        file.write_all_at(&records.collect::<Vec<u8>>(), offset)?;
    }
    file.write_all_at(
        &footer.encode(),
        table_offset + trailer_size - FOOTER_SIZE as u64,
    )?;
    Ok(file.sync_all()?)
}

fn largest_data_area(file: &File, spec: &DriveSpec, trailer_size: u64) -> Result<u64> {
    let fits = |data: u64| match file.set_len(data + trailer_size) {
        Err(error) if error.raw_os_error() == Some(libc::EFBIG) => Ok(false),
        other => other.map(|()| true),
    };
    let whole = spec.size.next_multiple_of(FOOTER_SIZE as u64);
    if fits(whole)? {
        return Ok(whole);
    }
    let (mut fitting, mut too_many) = (0, spec.geometry().zone_count());
    while too_many - fitting > 1 {
        let zones = fitting.midpoint(too_many);
        *(if fits(zones * spec.zone_size)? {
            &mut fitting
        } else {
            &mut too_many
        }) = zones;
    }
    Ok(fitting * spec.zone_size)
}

fn batches(zones: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let starts = zones.clone().step_by(to_usize(BATCH));
    starts.map(move |start| start..zones.end.min(start + BATCH))
}

/// Zone state is read from the file each time, so that a reader sees what a writer does.
pub(super) struct Image {
    io: AlignedFile,
    footer: Footer,
    /// How many zones are active. Holding it also keeps changes apart.
    active: Mutex<u32>,
}

impl Image {
    /// Checks the whole table, so that damage shows before anything is written.
    pub(super) fn open(io: AlignedFile, footer: Footer) -> Result<Self> {
        let image = Self {
            io,
            footer,
            active: Mutex::new(0),
        };
        let mut active = 0;
        image.report(0..image.geometry().zone_count(), &mut |zone| {
            active += u32::from(zone.condition.is_active());
        })?;
        *lock(&image.active) = active;
        Ok(image)
    }

    fn zone(&self, index: u64) -> Result<Zone> {
        let mut record = [0; RECORD_SIZE];
        self.io
            .read(self.footer.record_offset(index), &mut record)?;
        decode_record(&self.footer.spec, index, &record)
    }

    fn store(&self, old: Zone, new: Zone, active: &mut u32, durability: Durability) -> Result<()> {
        if new != old {
            let index = new.start / self.footer.spec.zone_size;
            let record = encode_record(index, &new);
            self.io
                .write(self.footer.record_offset(index), &record, durability)?;
            *active += u32::from(new.condition.is_active());
            *active = active.saturating_sub(old.condition.is_active().into());
        }
        Ok(())
    }

    /// Makes a range read as zeros, and gives its space back where the filesystem can.
    fn discard(&self, bytes: Range<u64>) -> Result<()> {
        let end = bytes.end.min(self.footer.table_offset);
        if bytes.start >= end {
            return Ok(());
        }
        match sys::punch_hole(&self.io.file, bytes.start..end) {
            Err(Errno::EOPNOTSUPP) => {
                let zeros = vec![0; 1 << 20];
                (bytes.start..end).step_by(zeros.len()).try_for_each(|at| {
                    let length = at_most(end - at, zeros.len());
                    self.io.write(at, &zeros[..length], Durability::Cached)
                })
            }
            other => Ok(other?),
        }
    }
}

impl Backend for Image {
    fn geometry(&self) -> Geometry {
        self.footer.spec.geometry()
    }

    fn limits(&self) -> Result<Limits> {
        let Footer { spec, table_offset } = self.footer;
        let backed_size = (table_offset < spec.size).then_some(table_offset);
        Ok(Limits {
            backed_size,
            ..spec.limits()
        })
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let zone_size = self.footer.spec.zone_size;
        for (at, piece) in pieces(offset, buffer, zone_size) {
            let written = readable_length(&self.zone(at / zone_size)?, at, piece.len())?;
            let backed = self.footer.table_offset.saturating_sub(at);
            let (data, rest) = piece.split_at_mut(at_most(backed, written));
            self.io.read(at, data)?;
            rest.fill(0);
        }
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8], durability: Durability) -> Result<()> {
        let Footer { spec, table_offset } = self.footer;
        if offset + data.len() as u64 > table_offset {
            return Err(Error::new(
                ErrorKind::Os(libc::EFBIG),
                format!(
                    "its filesystem holds only the first {} of the image",
                    Size(table_offset)
                ),
            ));
        }
        let mut active = lock(&self.active);
        let old = self.zone(offset / spec.zone_size)?;
        let new = spec.after_write(old, offset, data.len() as u64, *active)?;
        // Data first, so that a durable pointer never stands past data that is not there.
        self.io.write(offset, data, durability)?;
        self.store(old, new, &mut active, durability)
    }

    fn flush(&self) -> Result<()> {
        self.io.flush()
    }

    fn report(&self, zones: Range<u64>, visit: &mut dyn FnMut(Zone)) -> Result<()> {
        for batch in batches(zones) {
            let mut records = vec![0; to_usize(batch.end - batch.start) * RECORD_SIZE];
            self.io
                .read(self.footer.record_offset(batch.start), &mut records)?;
            for (index, record) in batch.zip(records.chunks_exact(RECORD_SIZE)) {
                visit(decode_record(&self.footer.spec, index, record)?);
            }
        }
        Ok(())
    }

    fn manage(&self, op: ZoneOp, zones: Range<u64>) -> Result<()> {
        let mut active = lock(&self.active);
        for index in zones {
            let old = self.zone(index)?;
            let new = self.footer.spec.after_op(old, op, *active)?;
            if op == ZoneOp::Finish {
                // A crash may have left data past the pointer, which must not come to light.
                self.discard(old.pointer()..old.start + old.length)?;
            }
            self.store(old, new, &mut active, Durability::Cached)?;
            if op == ZoneOp::Reset {
                self.discard(old.start..old.pointer())?;
            }
        }
        Ok(())
    }

    fn fail_zone(&self, index: u64, condition: Condition) -> Result<()> {
        let mut active = lock(&self.active);
        let old = self.zone(index)?;
        let new = Zone {
            condition,
            written: 0,
            ..old
        };
        self.store(old, new, &mut active, Durability::Durable)
    }
}

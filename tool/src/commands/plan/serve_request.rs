//! Serving one request.

use super::alloc_option::AllocOption;
use crate::json::{self, Listing};
use crate::progress::{Progress, during};
use crate::status::{Failure, Outcome};
use crate::text::count;
use btrfs_zoned::alloc::{Allocator, Amount, Filled, Request};
use btrfs_zoned::units::Size;
use btrfs_zoned::{Error, ErrorKind, Result};
use serde_json::json;

/// What came of a request.
pub struct Served {
    pub option: AllocOption,
    pub filled: Filled,
}

/// Refuses what can never work, so that this is known before anything is printed.
pub fn check_possible(allocator: &Allocator, option: &AllocOption) -> Result<()> {
    match allocator.propose(option.request) {
        Err(error) if error.kind() != ErrorKind::NoSpace => Err(error),
        _ => Ok(()),
    }
}

pub fn serve(
    allocator: &mut Allocator,
    option: AllocOption,
    listing: Option<&mut Listing>,
) -> Result<Served> {
    let before = listing.map(|listing| (listing, allocator.clone()));
    let filled = during("Planning", || allocator.fill(option.request, option.amount))?;
    if let Some((listing, allocator)) = before {
        list_chunks(allocator, option.request, filled.chunks, listing)?;
    }
    Ok(Served { option, filled })
}

fn list_chunks(
    mut allocator: Allocator,
    request: Request,
    chunks: u64,
    listing: &mut Listing,
) -> Result<()> {
    let progress = Progress::of_items("Listing chunks");
    for done in 0..chunks {
        let placed = allocator.allocate(request)?;
        let more = json!({
            "capacity": placed.capacity,
            "spilled": placed.spilled,
            "shares_domain": placed.shares_domain,
        });
        listing.push(&json::joined(json::chunk(&placed.chunk), more));
        // On a terminal the list itself shows that work goes on.
        if crate::output::width().is_none() {
            let _ = progress.update(done, chunks);
        }
    }
    Ok(())
}

impl Served {
    fn stop_of(&self, kind: ErrorKind) -> Option<&Error> {
        self.filled.stop.as_ref().filter(|stop| stop.kind() == kind)
    }

    /// Why it ran out of space, if it did.
    pub fn shortage(&self) -> Option<&Error> {
        self.stop_of(ErrorKind::NoSpace)
    }

    /// The limit of ours that ended it, if one did.
    pub fn limit(&self) -> Option<&Error> {
        self.stop_of(ErrorKind::Limit)
    }

    pub fn verdict(&self) -> Outcome {
        let Filled {
            chunks,
            bytes,
            stop,
            ..
        } = &self.filled;
        let Some(shortage) = self.shortage() else {
            return stop
                .as_ref()
                .map_or(Ok(()), |limit| Err(Failure::new(limit)));
        };
        let (got, wanted) = match self.option.amount {
            Amount::Chunks(wanted) => (chunks.to_string(), count(wanted, "chunk")),
            Amount::Bytes(wanted) => (Size(*bytes).to_string(), Size(wanted).to_string()),
            _ => return Ok(()),
        };
        Err(Failure::new(format!(
            "no space after {got} of {wanted}: {shortage}"
        )))
    }
}

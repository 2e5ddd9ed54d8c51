//! Serving one request.

use super::wish::{Amount, Wish};
use crate::json::{self, Listing};
use crate::progress::Progress;
use crate::status::{Failure, Outcome};
use crate::text::count;
use btrfs_zoned::alloc::Allocator;
use btrfs_zoned::limits::MAX_CHUNKS;
use btrfs_zoned::units::Size;
use btrfs_zoned::{Error, ErrorKind, Result};
use serde_json::json;

/// What came of a request.
pub struct Served {
    pub wish: Wish,
    pub chunks: u64,
    pub bytes: u64,
    pub spilled: u64,
    pub shared: u64,
    /// Why it got no more; `None` if it got the amount that it asked for.
    pub stop: Option<Error>,
}

/// Refuses what can never work, so that this is known before anything is printed.
pub fn check_possible(allocator: &Allocator, wish: &Wish) -> Result<()> {
    match allocator.propose(wish.request) {
        Err(error) if error.kind() != ErrorKind::NoSpace => Err(error),
        _ => Ok(()),
    }
}

pub fn serve(
    allocator: &mut Allocator,
    wish: Wish,
    mut listing: Option<&mut Listing>,
) -> Result<Served> {
    let mut served = Served {
        wish,
        chunks: 0,
        bytes: 0,
        spilled: 0,
        shared: 0,
        stop: None,
    };
    let progress = Progress::of_bytes("Allocating");
    let free = |allocator: &Allocator| {
        allocator
            .devices()
            .map(|one| one.free)
            .fold(0, u64::saturating_add)
    };
    let free_at_first = free(allocator);
    while !served.is_complete() {
        if served.chunks == MAX_CHUNKS {
            let limit =
                format!("one request can plan at most {MAX_CHUNKS} chunks, and more would fit");
            served.stop = Some(Error::new(ErrorKind::Limit, limit));
            break;
        }
        let placed = match allocator.allocate(wish.request) {
            Err(shortage) if shortage.kind() == ErrorKind::NoSpace => {
                served.stop = Some(shortage);
                break;
            }
            placed => placed?,
        };
        served.chunks += 1;
        served.bytes += placed.capacity;
        served.spilled += u64::from(placed.spilled);
        served.shared += u64::from(placed.shares_domain);
        if let Some(listing) = &mut listing {
            let more = json!({
                "capacity": placed.capacity,
                "spilled": placed.spilled,
                "shares_domain": placed.shares_domain,
            });
            listing.push(&json::joined(json::chunk(&placed.chunk), more));
        }
        if served.chunks % 1024 == 0 {
            let _ = progress.update(free_at_first - free(allocator), free_at_first);
        }
    }
    Ok(served)
}

impl Served {
    fn is_complete(&self) -> bool {
        match self.wish.amount {
            Amount::All => false,
            Amount::Chunks(chunks) => self.chunks >= chunks,
            Amount::Bytes(bytes) => self.bytes >= bytes,
        }
    }

    pub fn ran_out(&self) -> bool {
        self.stop
            .as_ref()
            .is_some_and(|stop| stop.kind() == ErrorKind::NoSpace)
    }

    pub fn verdict(&self) -> Outcome {
        let Some(stop) = &self.stop else {
            return Ok(());
        };
        let (got, wanted) = match self.wish.amount {
            _ if !self.ran_out() => return Err(Failure::new(format!("over a limit: {stop}"))),
            Amount::All => return Ok(()),
            Amount::Chunks(chunks) => (self.chunks.to_string(), count(chunks, "chunk")),
            Amount::Bytes(bytes) => (Size(self.bytes).to_string(), Size(bytes).to_string()),
        };
        Err(Failure::new(format!(
            "no space after {got} of {wanted}: {stop}"
        )))
    }
}

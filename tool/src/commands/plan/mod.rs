//! `plan`

mod fulfil;
mod newcomer;
mod overview;
mod picture;
mod start;
mod wish;

use crate::json::{self, Listing};
use crate::policy;
use crate::status::Outcome;
use fulfil::{Served, serve};
use serde_json::json;
use start::{Plan, Setting};
use wish::Wish;
pub use wish::spell_out_requests;

const WORDS_HELP: &str = "A filesystem (a folder in it, UUID=..., LABEL=... or its devices), new \
    devices, and sizes. A device or a size may be followed by :OPTIONS";

/// Show how much fits, and where new chunks would go
///
/// btrfs hands out space in chunks. This allocates them on paper, under the devices' policy, and
/// shows the result. It only reads. Without --alloc it shows how much data fits in each profile.
///
/// It starts from an existing filesystem, from new devices, or from both. A size such as 18TB
/// stands for a device that you do not have yet. Such devices, and those without btrfs, get the
/// next devids in order. So "plan /mnt 18TB" shows what one more drive would give.
///
/// Space is called stranded if it is still free when the last request runs out of room. For
/// example, this strands 2 TiB, since every chunk needs a copy in each fault domain:
///
/// btrfs-zoned plan --alloc data:raid1 4T:ft=1 4T:ft=1 4T:ft=2 2T:ft=2
#[derive(clap::Args)]
#[command(after_long_help = policy::OPTIONS_HELP)]
#[command(mut_arg("words", |arg| arg.value_name("FS or SIZE").help(WORDS_HELP)))]
pub struct Args {
    /// Allocate chunks; several requests are served in order
    ///
    /// KIND is data, metadata, system or mixed. PROFILE is single, dup, raid0, raid1, raid1c3,
    /// raid1c4, raid10, raid5 or raid6. AMOUNT is a number of chunks or a size such as 10T, which
    /// must fit. Without it, or with "all", chunks are allocated until no more fit.
    #[arg(long, value_name = "KIND:PROFILE[:AMOUNT]")]
    alloc: Vec<Wish>,
    #[command(flatten)]
    setting: Setting,
    /// With --json, leave out the list of new chunks
    #[arg(long)]
    summary: bool,
}

pub fn run(args: Args, json: bool) -> Outcome {
    let mut plan = Plan::start(&args.setting, json)?;
    if args.alloc.is_empty() {
        return overview::show(&plan, json);
    }
    for wish in &args.alloc {
        fulfil::check_possible(&plan.allocator, wish)?;
    }
    let mut listing = (json && !args.summary).then(|| Listing::new(json!({}), "chunks"));
    let mut served: Vec<Served> = Vec::new();
    for wish in args.alloc {
        served.push(serve(&mut plan.allocator, wish, listing.as_mut())?);
        if served.last().is_some_and(|last| last.verdict().is_err()) {
            break;
        }
    }
    match listing {
        Some(listing) => listing.end(&picture::json(&plan, &served)),
        None if json => json::print(&picture::json(&plan, &served)),
        None => picture::print(&plan, &served),
    }
    served.last().map_or(Ok(()), Served::verdict)
}

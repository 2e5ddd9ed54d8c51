//! `plan`

mod alloc_option;
mod new_devices;
mod overview;
mod picture;
mod serve_request;
mod start;

use crate::json::{self, Listing};
use crate::output::Format;
use crate::policy;
use crate::status::Outcome;
use alloc_option::AllocOption;
pub use alloc_option::spell_out_requests;
use serde_json::json;
use serve_request::{Served, serve};
use start::{Plan, Setting};

const WORDS_HELP: &str = "A filesystem (a folder in it, UUID=..., LABEL=... or its devices), new \
    devices, and sizes. A device or a size may be followed by :OPTIONS";

/// Show how much fits, and where new chunks would go
///
/// btrfs hands out space in chunks. This allocates them on paper, under the devices' policy, and
/// shows the result. It only reads. Without --alloc it shows how much data fits in each profile.
///
/// It starts from an existing filesystem, from new devices, or from both. A size such as 18TB
/// stands for a device that you do not have yet. Such devices, and those without btrfs, get the
/// next devids in order. So "plan /mnt 18TB" shows what one more drive would give, and 4x18TB
/// stands for four. "plan /mnt /dev/sdb:role=never" tries a policy on a filesystem.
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
    alloc: Vec<AllocOption>,
    #[command(flatten)]
    setting: Setting,
    /// With --json, leave out the list of new chunks
    #[arg(long)]
    summary: bool,
}

pub fn run(args: Args, format: Format) -> Outcome {
    let mut plan = Plan::start(&args.setting, format)?;
    if args.alloc.is_empty() {
        return overview::show(&plan, format);
    }
    for option in &args.alloc {
        serve_request::check_possible(&plan.allocator, option)?;
    }
    let mut listing =
        (format.is_json() && !args.summary).then(|| Listing::new(json!({}), "chunks"));
    let mut served: Vec<Served> = Vec::new();
    for option in args.alloc {
        served.push(serve(&mut plan.allocator, option, listing.as_mut())?);
        if served.last().is_some_and(|last| last.verdict().is_err()) {
            break;
        }
    }
    match listing {
        Some(listing) => listing.end(&picture::json(&plan, &served)),
        None if format.is_json() => json::print(&picture::json(&plan, &served)),
        None => picture::print(&plan, &served),
    }
    served.last().map_or(Ok(()), Served::verdict)
}

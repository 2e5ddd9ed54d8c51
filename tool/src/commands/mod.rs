//! The list of commands.
//!
//! A command is a file with `pub struct Args`, which derives `clap::Args`, and
//! `pub fn run(args: Args, format: Format) -> Outcome`. The struct's doc comment is its help and its
//! man page: a summary line, and then paragraphs.

mod audit;
mod check;
mod enforce;
mod image_create;
mod plan;
mod policy_clear;
mod policy_restore;
mod policy_set;
mod policy_show;
mod reclaim;
mod report;
mod spread;
mod super_history;
mod super_recover;
mod super_show;
mod usage;
mod zones_list;
mod zones_recover;

use crate::output::Format;
use crate::status::Outcome;
pub use plan::spell_out_requests;

/// Declares commands as `Name => module`. A nested list stands in for a module.
macro_rules! commands {
    ($($(#[$help:meta])* $name:ident => $module:ident,)+) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($(#[$help])* $name($module::Args),)+
        }

        impl Command {
            pub fn run(self, format: Format) -> Outcome {
                match self {
                    $(Self::$name(args) => $module::run(args, format),)+
                }
            }
        }
    };
}

/// Declares the commands that share a first word.
macro_rules! group {
    ($group:ident: $($name:ident => $module:ident,)+) => {
        mod $group {
            use super::{Format, Outcome, $($module),+};

            commands! { $($name => $module,)+ }

            #[derive(clap::Args)]
            pub struct Args {
                #[command(subcommand)]
                command: Command,
            }

            pub fn run(args: Args, format: Format) -> Outcome {
                args.command.run(format)
            }
        }
    };
}

commands! {
    Report => report,
    Check => check,
    /// List and repair the zones of a filesystem
    Zones => zones,
    /// Show, list and repair a device's superblocks
    Super => superblocks,
    Usage => usage,
    Reclaim => reclaim,
    Spread => spread,
    /// Store, show, restore and clear the policy of a filesystem
    Policy => policy,
    Enforce => enforce,
    Audit => audit,
    Plan => plan,
    /// Make emulated zoned drives, for testing programs
    Image => image,
}

group! { superblocks:
    Show => super_show,
    History => super_history,
    Recover => super_recover,
}

group! { zones:
    List => zones_list,
    Recover => zones_recover,
}

group! { policy:
    Set => policy_set,
    Show => policy_show,
    Restore => policy_restore,
    Clear => policy_clear,
}

group! { image:
    Create => image_create,
}

//! The definition from which parsing, help, man pages and completions all come.

use crate::commands::{Command, spell_out_requests};
use crate::output;
use crate::status::{Failure, Outcome};
use crate::typed_words::mend_spaces;
use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, FromArgMatches, Parser};
use std::ffi::OsString;

const CONVENTIONS: &str = "\
A DEVICE is a zoned block device, an emulated image, or a plain file or disk.

A SIZE is a number of bytes, or has a unit. K, M, G, T and P, or Ki, KiB, MiB and so on, are powers \
of 1024. KB, MB, GB, TB and PB are powers of 1000, as on a drive's label: 18TB is 16.37 TiB.

A command that repairs or moves something says what it would do, and does it only with --write.

The exit status is 0 on success, 1 on failure, 2 for a mistake on the command line, and 3 if a \
command that looks for faults found some.

Output is coloured on a terminal, unless NO_COLOR is set.";

#[derive(Parser)]
#[command(name = "btrfs-zoned", bin_name = "btrfs-zoned", version, about)]
#[command(after_long_help = CONVENTIONS, max_term_width = 100)]
#[command(infer_long_args = true, args_override_self = true)]
pub struct CommandLine {
    /// Print JSON, for programs
    #[arg(long, global = true, display_order = 900)]
    pub json: bool,
    #[command(subcommand)]
    pub command: Command,
}

/// A missing subcommand is a mistake like any other: one line, not a page of help.
fn without_implied_help(command: clap::Command) -> clap::Command {
    command
        .arg_required_else_help(false)
        .mut_subcommands(without_implied_help)
}

pub fn definition() -> clap::Command {
    without_implied_help(CommandLine::command())
}

/// `None` if help or the version was asked for, and has been printed.
pub fn parse(words: Vec<OsString>) -> Outcome<Option<CommandLine>> {
    let words = spell_out_requests(mend_spaces(words)?);
    let matches = definition().try_get_matches_from(&words);
    match matches.and_then(|matches| CommandLine::from_arg_matches(&matches)) {
        Ok(line) => Ok(Some(line)),
        Err(help) if !help.use_stderr() => {
            output::write(|out| write!(out, "{help}"));
            Ok(None)
        }
        Err(mistake) => Err(Failure::usage(in_one_line(mistake, &words))),
    }
}

fn in_one_line(mut mistake: clap::Error, words: &[OsString]) -> String {
    mistake.remove(ContextKind::Usage);
    if mistake.kind() == ErrorKind::UnknownArgument {
        // The advice to escape a mistyped option with "--" would make it a path.
        mistake.remove(ContextKind::Suggested);
    }
    let text = mistake.to_string();
    let text = text.strip_prefix("error: ").unwrap_or(&text);
    let parts = text.split("\n\n").map(|part| {
        let lines: Vec<&str> = part.lines().map(str::trim).collect();
        lines.join(" ").replace("tip: ", "")
    });
    let mut parts: Vec<String> = parts
        .filter(|part| !part.is_empty() && !part.starts_with("For more information"))
        .collect();
    parts.push(format!("see {} --help", named_command(words)));
    parts.join("; ")
}

/// Such as "btrfs-zoned super show": as much of a command's name as the words spell.
fn named_command(words: &[OsString]) -> String {
    let top = definition();
    let (mut command, mut name) = (&top, top.get_name().to_owned());
    for word in words.iter().skip(1).filter(|word| *word != "--json") {
        let Some(inner) = command.find_subcommand(word) else {
            break;
        };
        name = format!("{name} {}", inner.get_name());
        command = inner;
    }
    name
}

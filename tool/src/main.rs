//! The `btrfs-zoned` command. It parses, calls the library and prints; the library decides.

mod bar;
mod command_line;
mod commands;
mod filesystem;
mod job_control;
mod json;
mod manuals;
mod moves;
mod output;
mod policy;
mod progress;
mod status;
mod supervise;
mod table;
mod text;
mod typed_words;
mod values;
mod watch;

use output::Format;
use status::Outcome;
use std::ffi::OsString;
use std::process::ExitCode;

fn run(words: Vec<OsString>) -> Outcome {
    // For `make install`. It is no subcommand, since completions would offer even a hidden one.
    if let [_, flag, folder] = &words[..] {
        if flag == "--write-manuals" {
            return manuals::write(folder.as_ref());
        }
    }
    match command_line::parse(words)? {
        Some(line) if line.json => line.command.run(Format::Json),
        Some(line) => line.command.run(Format::Text),
        None => Ok(()),
    }
}

fn main() -> ExitCode {
    status::finish(run(std::env::args_os().collect()))
}

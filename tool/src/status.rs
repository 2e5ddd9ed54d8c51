//! How a command ends: its exit status, and one line on stderr if that is not 0.

use crate::output;
use crate::text::safe;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

const FAILED: u8 = 1;
const USAGE: u8 = 2;
const FINDINGS: u8 = 3;
/// What a shell reports for a process that SIGPIPE ended.
const READER_LEFT: u8 = 128 + 13;

pub type Outcome<T = ()> = Result<T, Failure>;

/// An exit status other than 0, and why.
pub struct Failure {
    status: u8,
    message: String,
}

impl Failure {
    fn with(status: u8, message: impl Display) -> Self {
        let message = message.to_string();
        Self { status, message }
    }

    /// The work could not be done. `?` makes this of every error of the library.
    pub fn new(message: impl Display) -> Self {
        Self::with(FAILED, message)
    }

    /// A mistake on the command line.
    pub fn usage(message: impl Display) -> Self {
        Self::with(USAGE, message)
    }

    /// The work was done, and it found faults.
    pub fn findings(message: impl Display) -> Self {
        Self::with(FINDINGS, message)
    }
}

impl From<btrfs_zoned::Error> for Failure {
    fn from(error: btrfs_zoned::Error) -> Self {
        Self::new(error)
    }
}

/// One line on stderr.
pub fn warn(message: impl Display) {
    let line = format!("btrfs-zoned: {}\n", safe(message.to_string()));
    // There is nowhere left to report a failure of stderr.
    let _ = io::stderr().write_all(line.as_bytes());
}

pub fn finish(outcome: Outcome) -> ExitCode {
    let failure = match (outcome, output::take_error()) {
        (Err(failure), _) if failure.status == FAILED => failure,
        (_, Some(error)) if error.kind() == io::ErrorKind::BrokenPipe => return READER_LEFT.into(),
        (_, Some(error)) => Failure::new(format!("cannot write the output: {error}")),
        (Err(failure), None) => failure,
        (Ok(()), None) => return ExitCode::SUCCESS,
    };
    warn(failure.message);
    failure.status.into()
}

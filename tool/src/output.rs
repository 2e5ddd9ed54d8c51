//! Standard output: lines that fit the terminal, and colour.
//!
//! Printing never fails, so that a reader who leaves cannot cut a repair short. The first error
//! is kept, and decides the exit status.

use console::{Style, Term, measure_text_width};
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{LazyLock, Mutex, PoisonError};

const NARROWEST: usize = 40;

/// Whom a command writes for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

impl Format {
    pub fn is_json(self) -> bool {
        self == Self::Json
    }
}

static FIRST_ERROR: Mutex<Option<io::Error>> = Mutex::new(None);

static WIDTH: LazyLock<Option<usize>> = LazyLock::new(|| {
    let columns = || std::env::var("COLUMNS").ok()?.parse().ok();
    let terminal = || Some(Term::stdout().size_checked()?.1.into());
    let width = || columns().or_else(terminal).unwrap_or(80).max(NARROWEST);
    io::stdout().is_terminal().then(width)
});

static COLOURED: LazyLock<bool> = LazyLock::new(|| {
    io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_some_and(|name| name != "dumb")
});

/// Like `println!`, but on a terminal a long line is broken between words. Text from a disk or
/// from the command line must go through [`safe`](crate::text::safe) first.
macro_rules! say {
    () => { $crate::output::line("") };
    ($($format:tt)+) => { $crate::output::line(&format!($($format)+)) };
}
pub(crate) use say;

/// The terminal's width; `None` if the output goes to a file or a pipe.
pub fn width() -> Option<usize> {
    *WIDTH
}

pub fn write(body: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
    let mut out = io::BufWriter::new(io::stdout().lock());
    if let Err(error) = body(&mut out).and_then(|()| out.flush()) {
        let mut first = FIRST_ERROR.lock().unwrap_or_else(PoisonError::into_inner);
        first.get_or_insert(error);
    }
}

pub fn take_error() -> Option<io::Error> {
    let mut first = FIRST_ERROR.lock().unwrap_or_else(PoisonError::into_inner);
    first.take()
}

pub fn line(text: &str) {
    match width() {
        Some(width) => text.split('\n').for_each(|one| whole(wrap(one, width))),
        None => whole(text),
    }
}

/// A line that is never broken, such as a command for the reader to copy.
pub fn whole(text: impl Display) {
    write(|out| writeln!(out, "{text}"));
}

/// Further lines start under the last column that begins in the left half, if there is one.
fn wrap(text: &str, width: usize) -> String {
    if measure_text_width(text) <= width {
        return text.to_owned();
    }
    let gaps = text.match_indices("  ").map(|(at, _)| {
        let column_start = text.len() - text[at..].trim_start_matches(' ').len();
        measure_text_width(&text[..column_start])
    });
    let indent = gaps.filter(|&column| column < width / 2).max().unwrap_or(0);
    let (mut wrapped, mut column) = (String::new(), 0);
    for word in text.split_inclusive(' ') {
        let length = measure_text_width(word.trim_end());
        if length > 0 && column > indent && column + length > width {
            wrapped.truncate(wrapped.trim_end().len());
            wrapped += &format!("\n{:indent$}", "");
            column = indent;
        }
        wrapped += word;
        column += measure_text_width(word);
    }
    wrapped
}

pub fn paint(style: Style, text: impl Display) -> String {
    style.force_styling(*COLOURED).apply_to(text).to_string()
}

/// A verdict that all is well.
pub fn good(text: impl Display) -> String {
    paint(Style::new().green(), text)
}

/// Something to attend to.
pub fn caution(text: impl Display) -> String {
    paint(Style::new().yellow(), text)
}

/// A fault.
pub fn bad(text: impl Display) -> String {
    paint(Style::new().red().bold(), text)
}

pub fn heading(text: impl Display) -> String {
    paint(Style::new().bold(), text)
}

#[cfg(test)]
mod tests {
    use super::wrap;

    #[test]
    fn a_long_line_goes_on_under_its_last_column() {
        assert_eq!(wrap("Key  one two three", 18), "Key  one two three");
        assert_eq!(wrap("Key  one two three", 12), "Key  one two\n     three");
        assert_eq!(wrap("a /very/long/path b", 6), "a\n/very/long/path\nb");
    }
}

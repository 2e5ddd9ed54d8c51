//! A bar that shows how bytes are spent.

use crate::output::paint;
use console::{Color, Style};

/// What one symbol of a bar stands for.
pub struct Part {
    symbol: char,
    name: &'static str,
    colour: Option<Color>,
}

impl Part {
    /// A part that has a colour, and gets a cell however few bytes it has.
    pub const fn vital(symbol: char, name: &'static str, colour: Color) -> Self {
        Self {
            symbol,
            name,
            colour: Some(colour),
        }
    }

    pub const fn plain(symbol: char, name: &'static str) -> Self {
        Self {
            symbol,
            name,
            colour: None,
        }
    }

    fn cells(&self, count: usize) -> String {
        let cells = self.symbol.to_string().repeat(count);
        match self.colour {
            Some(colour) if count > 0 => paint(Style::new().fg(colour), cells),
            _ => cells,
        }
    }
}

/// `part` out of `whole` as a share of `width`, to the nearest cell.
pub fn scaled(part: u64, whole: u64, width: usize) -> usize {
    let (part, whole) = (u128::from(part), u128::from(whole.max(1)));
    usize::try_from((part * width as u128 + whole / 2) / whole).unwrap_or(width)
}

/// Such as `[MDDD....]`, with `width` cells to scale, but no fewer than there are parts.
pub fn draw<const N: usize>(parts: &[Part; N], bytes: [u64; N], width: usize) -> String {
    let width = width.max(N);
    let whole = bytes
        .iter()
        .fold(0, |sum: u64, &one| sum.saturating_add(one));
    let mut cells: [usize; N] = std::array::from_fn(|at| {
        let least = usize::from(parts[at].colour.is_some() && bytes[at] > 0);
        scaled(bytes[at], whole, width).max(least)
    });
    if let Some(widest) = (0..N).max_by_key(|&at| bytes[at]) {
        let others = cells.iter().sum::<usize>() - cells[widest];
        cells[widest] = width.saturating_sub(others).max(1);
    }
    let drawn = parts
        .iter()
        .zip(cells)
        .map(|(part, count)| part.cells(count));
    format!("[{}]", drawn.collect::<String>())
}

pub fn legend(parts: &[Part]) -> String {
    let explain = |part: &Part| format!("{} {}", part.cells(1), part.name);
    parts.iter().map(explain).collect::<Vec<_>>().join("  ")
}

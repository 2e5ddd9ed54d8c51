//! Columns that line up.

use crate::output::{heading, say};
use console::{Alignment, measure_text_width, pad_str};

pub struct Table {
    alignments: Vec<Alignment>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A title that starts with `>`, which is not printed, aligns its column to the right.
    pub fn new(titles: &[&str]) -> Self {
        let column = |title: &&str| match title.strip_prefix('>') {
            Some(title) => (Alignment::Right, heading(title)),
            None => (Alignment::Left, heading(title)),
        };
        let (alignments, titles) = titles.iter().map(column).unzip();
        let rows = vec![titles];
        Self { alignments, rows }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().collect());
    }

    fn widths(&self) -> Vec<usize> {
        let widest = |column: usize| {
            let cells = self.rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| measure_text_width(cell)).max()
        };
        (0..self.alignments.len()).filter_map(widest).collect()
    }

    /// How many characters its longest line may have.
    pub fn width(&self) -> usize {
        let with_gaps: usize = self.widths().iter().map(|width| width + 2).sum();
        with_gaps.saturating_sub(2)
    }

    pub fn print(&self) {
        let widths = self.widths();
        for row in &self.rows {
            let columns = row.iter().zip(&widths).zip(&self.alignments);
            let cells = columns.map(|((cell, width), side)| pad_str(cell, *width, *side, None));
            say!("{}", cells.collect::<Vec<_>>().join("  ").trim_end());
        }
    }
}

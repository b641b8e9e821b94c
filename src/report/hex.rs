//! The hex dump of records and findings. hexyl draws the bytes.
//!
//! The marks are ours, and so are the offsets, since hexyl's are in hex and every other offset that
//! a person sees is decimal.

use std::fmt::Write as _;
use std::ops::Range;

use anstyle::Style;

use super::terminal::{DIM, Paint};
use crate::codec::redaction;

/// hexyl draws bytes in panels of this many.
const PANEL: usize = 8;
/// The columns that a panel takes, with its letters and borders.
const PANEL_WIDTH: usize = 35;
/// Offsets get at least this many columns, so that most dumps line up with each other.
const NARROWEST_OFFSET: usize = 8;

pub(crate) struct HexDump<'a> {
    /// The offset to show for the first byte.
    pub offset: u64,
    pub bytes: &'a [u8],
    /// These bytes get carets below them. A range that starts at the end marks the missing byte.
    pub marked: Range<usize>,
    pub mark_style: Style,
}

impl HexDump<'_> {
    /// The bytes in a row of a terminal that is wide enough.
    pub const ROW: usize = 2 * PANEL;

    /// Rows that repeat a row of one byte are left out, and a `*` stands for them.
    pub fn draw(&self, paint: Paint) -> String {
        if self.bytes.is_empty() || redaction::is_on() {
            return String::new();
        }
        let last_offset = self.offset.saturating_add(self.bytes.len() as u64);
        let margin = last_offset.to_string().len().max(NARROWEST_OFFSET);
        let is_narrow = paint.width.is_some_and(|width| width < margin + 2 + 2 * PANEL_WIDTH);
        let panels = if is_narrow { 1 } else { 2 };
        let boxed = boxed(self.bytes, panels, paint);
        let mut lines = boxed.lines();

        let mut text = String::new();
        let mut add = |label: &str, line: &str| {
            _ = writeln!(text, "{} {line}", paint.apply(DIM, format_args!("{label:>margin$}")));
        };
        add("", lines.next().unwrap_or_default());
        let row_length = panels * PANEL;
        let (mut filler, mut is_skipping) = (None, false);
        for ((index, row), line) in self.bytes.chunks(row_length).enumerate().zip(&mut lines) {
            let start = index * row_length;
            let is_marked = (start..start + row_length).any(|at| self.is_marked(at));
            let is_last = start + row.len() == self.bytes.len();
            let repeats = filler == Some(row) && !is_marked && !is_last;
            if !repeats {
                add(&self.offset.saturating_add(start as u64).to_string(), line);
                filler = row.iter().all(|byte| *byte == row[0]).then_some(row);
            } else if !is_skipping {
                add("*", &self.marks_row(start, panels, paint));
            }
            is_skipping = repeats;
            if is_marked {
                add("", &self.marks_row(start, panels, paint));
            }
        }
        add("", lines.next().unwrap_or_default());
        text
    }

    fn is_marked(&self, at: usize) -> bool {
        let end = self.bytes.len();
        if at < end { self.marked.contains(&at) } else { at == end && self.marked.start == end }
    }

    /// A row of the box that is empty, but for the carets of the row of bytes at `start`.
    fn marks_row(&self, start: usize, panels: usize, paint: Paint) -> String {
        let carets = |panel: usize| {
            let bytes = start + panel * PANEL..start + (panel + 1) * PANEL;
            let carets = bytes.map(|at| if self.is_marked(at) { " ^^" } else { "   " });
            paint.apply(self.mark_style, carets.collect::<String>()) + " "
        };
        let carets: Vec<_> = (0..panels).map(carets).collect();
        format!("│{}│{}│", carets.join("┊"), vec![" ".repeat(PANEL); panels].join("┊"))
    }
}

/// A top border, a line for each row, and a bottom border.
fn boxed(bytes: &[u8], panels: usize, paint: Paint) -> String {
    let mut drawn = Vec::new();
    let mut printer = hexyl::PrinterBuilder::new(&mut drawn)
        .show_color(paint.has_colour)
        .show_position_panel(false)
        .enable_squeezing(false)
        .num_panels(panels as u64)
        .build();
    printer.print_all(bytes).expect("memory can be read and written");
    String::from_utf8_lossy(&drawn).into()
}

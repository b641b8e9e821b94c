//! The default view: a row a record.
//!
//! Rows are printed as they come, so the columns are measured on the first ones and then only grow.

use std::io::Write;

use unicode_width::UnicodeWidthStr;

use crate::codec::escape::printable;
use crate::pipeline::describe::preview::name_cell;
use crate::pipeline::describe::{Row, Showing};
use crate::report::terminal::{BOLD, CYAN, DIM, Paint, RED};
use crate::report::wrap::cut_to;

const ROWS_MEASURED: usize = 200;
const WIDTH_OFF_TERMINAL: usize = 200;
const LEAST_PREVIEW: usize = 16;
const LEAST_NAME: usize = 14;
/// The columns that a narrow terminal does without, in this order.
const HIDDEN_FIRST: [&str; 6] = ["TIME (UTC)", ">SIZE", ">TOOK", ">STAMP", "OUTPUT", ">ID"];
const WIDEST_CELL: usize = 40;
const GAP: usize = 2;

pub struct RecordTable {
    paint: Paint,
    names_sources: bool,
    is_carving: bool,
    source: String,
    headings: Vec<&'static str>,
    widths: Vec<usize>,
    has_printed_headings: bool,
    has_printed_rows: bool,
    rows: Vec<(Vec<String>, bool)>,
}

fn is_name(heading: &str) -> bool {
    matches!(heading, "KEY" | "MAP" | "NAMESPACE")
}

fn cells(showing: &Showing<'_>) -> Row {
    let (origin, mut row) = (&showing.record.origin, Row::new());
    if let Some(flow) = origin.flow {
        let time =
            origin.captured_at.and_then(|time| jiff::Timestamp::from_nanosecond(time.into()).ok());
        row.extend(time.map(|time| ("TIME (UTC)", time.strftime("%H:%M:%S%.3f").to_string())));
        let (from, to) = flow.name.split_once('>').unwrap_or_default();
        row.push((
            "CLIENT",
            if flow.is_from_client { format!("{from} →") } else { format!("{to} ←") },
        ));
    } else if origin.stored.is_none() && !showing.record.content.described().is_whole_file() {
        row.push((">OFFSET", origin.offset.to_string()));
    }
    showing.record.content.described().write_cells(showing, &mut row);
    row
}

fn carved_cells(&Showing { settings, record, .. }: &Showing<'_>) -> Row {
    let mut key = None;
    // The members of a bulk are in its preview.
    if record.operation(&settings.profile) != "bulk" {
        record.for_each_key(|bytes| key = Some(name_cell(bytes)));
    }
    vec![
        (">OFFSET", record.origin.offset.to_string()),
        (">LENGTH", record.origin.length.to_string()),
        ("CONFIDENCE", record.confidence.name().into()),
        (
            "WHAT",
            format!(
                "{} {}",
                record.format().name(),
                printable(&*record.operation(&settings.profile))
            ),
        ),
        ("KEY", key.unwrap_or_default()),
    ]
}

impl RecordTable {
    pub fn new(paint: Paint, inputs: &[std::path::PathBuf]) -> Self {
        let names_sources = inputs.len() > 1 || inputs.iter().any(|input| input.is_dir());
        let (source, headings, widths, has_printed_headings, has_printed_rows, rows) =
            Default::default();
        Self {
            paint,
            names_sources,
            is_carving: false,
            source,
            headings,
            widths,
            has_printed_headings,
            has_printed_rows,
            rows,
        }
    }

    /// With the same columns for every format, and each record's confidence.
    pub fn for_carving(self) -> Self {
        Self { is_carving: true, ..self }
    }

    pub fn push(&mut self, showing: &Showing<'_>, out: &mut Vec<u8>) {
        let (record, content) = (showing.record, showing.record.content.described());
        let mut row = if self.is_carving { carved_cells(showing) } else { cells(showing) };
        if showing.has_bodies {
            row.extend(content.preview(showing).map(|preview| ("CONTENT", preview)));
        }
        let is_new_source =
            self.names_sources && !content.is_whole_file() && self.source != record.origin.source;
        if is_new_source || !self.headings.iter().eq(row.iter().map(|(heading, _)| heading)) {
            self.flush(out);
            if self.has_printed_rows {
                out.push(b'\n');
            }
            if is_new_source {
                self.source = record.origin.source.into();
                _ = writeln!(out, "{}", self.paint.apply(CYAN, printable(&self.source)));
            }
            self.headings = row.iter().map(|(heading, _)| *heading).collect();
            self.widths =
                self.headings.iter().map(|heading| heading.trim_start_matches('>').len()).collect();
            self.has_printed_headings = false;
        }
        self.rows.push((row.into_iter().map(|(_, cell)| cell).collect(), record.is_sound));
        if self.rows.len() == ROWS_MEASURED {
            self.flush(out);
        }
    }

    fn measure(&mut self) {
        let widest = if self.paint.width.is_some() { WIDEST_CELL } else { 2 * WIDEST_CELL };
        let is_first = !self.has_printed_headings;
        for (column, heading) in self.headings.iter().enumerate() {
            let mut widths: Vec<_> = self.rows.iter().map(|(row, _)| row[column].width()).collect();
            widths.sort_unstable();
            let (usual, most) = (widths[(widths.len() - 1) * 9 / 10], widths[widths.len() - 1]);
            // One long name should not push every other row's content off the screen.
            let width = if is_name(heading) { most.min(usual + 12).min(widest) } else { most };
            let current = &mut self.widths[column];
            if *current > 0 && (is_first || !is_name(heading) || *current < LEAST_NAME) {
                *current = width.max(*current);
            }
        }
        if self.headings.last() == Some(&"CONTENT") {
            self.make_room_for_content(is_first);
        }
    }

    /// Shortens the names, and then leaves out columns. A width of 0 hides one.
    fn make_room_for_content(&mut self, may_hide: bool) {
        let (total, last) = (self.paint.width.unwrap_or(WIDTH_OFF_TERMINAL), self.widths.len() - 1);
        let left = |widths: &[usize]| {
            total.saturating_sub(
                widths[..last].iter().filter(|width| **width > 0).map(|width| width + GAP).sum(),
            )
        };
        while left(&self.widths) < LEAST_PREVIEW {
            let names =
                (0..last).filter(|&at| is_name(self.headings[at]) && self.widths[at] > LEAST_NAME);
            let shown = |heading: &&str| {
                (0..last).find(|&at| self.headings[at] == *heading && self.widths[at] > 0)
            };
            match (names.max_by_key(|&at| self.widths[at]), HIDDEN_FIRST.iter().find_map(shown)) {
                (Some(widest), _) => self.widths[widest] -= 1,
                (None, Some(column)) if may_hide => self.widths[column] = 0,
                _ => break,
            }
        }
        self.widths[last] = left(&self.widths).max("CONTENT".len());
    }

    fn line<'a>(&self, cells: impl Iterator<Item = &'a str>, paints: bool) -> String {
        let mut line = String::new();
        for ((cell, heading), &width) in
            cells.zip(&self.headings).zip(&self.widths).filter(|(_, width)| **width > 0)
        {
            let cell = cut_to(cell, width);
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            let cell = match *heading {
                ">OFFSET" | "TIME (UTC)" | "CLIENT" if paints => self.paint.apply(DIM, cell),
                "KIND" | "OP" | "WHAT" | "FORM" if paints => self.paint.apply(CYAN, cell),
                _ => cell,
            };
            line.extend(if heading.starts_with('>') {
                [&padding, &cell, "  "]
            } else {
                [&cell, &padding, "  "]
            });
        }
        line.trim_end().into()
    }

    pub fn flush(&mut self, out: &mut Vec<u8>) {
        if self.rows.is_empty() {
            return;
        }
        self.measure();
        if !std::mem::replace(&mut self.has_printed_headings, true) {
            let line = self
                .line(self.headings.iter().map(|heading| heading.trim_start_matches('>')), false);
            _ = writeln!(out, "{}", self.paint.apply(BOLD, line));
        }
        for (row, is_sound) in std::mem::take(&mut self.rows) {
            let line = self.line(row.iter().map(String::as_str), is_sound);
            _ = writeln!(out, "{}", if is_sound { line } else { self.paint.apply(RED, line) });
        }
        self.has_printed_rows = true;
    }
}

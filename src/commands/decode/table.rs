//! The default view: a row a record.
//!
//! Rows are printed as they come, so the columns are measured on the first ones and then only grow.

use std::io::Write;

use unicode_width::UnicodeWidthStr;

use crate::codec::escape::{name_excerpt, printable};
use crate::pipeline::describe::preview::key_cell;
use crate::pipeline::describe::{Showing, TableRow};
use crate::report::terminal::{BOLD, CYAN, DIM, Paint, RED};
use crate::report::wrap::cut_to;

const ROWS_MEASURED: usize = 200;
const WIDTH_OFF_TERMINAL: usize = 200;
const LEAST_PREVIEW: usize = 16;
const LEAST_NAME: usize = 14;
/// `…40010 →`
const CLIENT_PORT: usize = 8;
/// The widths that a narrow terminal brings columns down to, in this order. 0 hides one. The time
/// is not among them, since it ties a row to the logs of other programs.
const GIVEN_UP: [(&str, usize); 8] = [
    (">SIZE", 0),
    (">TOOK", 0),
    (">STAMP", 0),
    ("OUTPUT", 0),
    ("CLIENT", CLIENT_PORT),
    (">ID", 0),
    ("KIND", 0),
    ("CLIENT", 0),
];
const WIDEST_CELL: usize = 40;
const WIDEST_COMMAND: usize = 20;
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

fn cells(showing: &Showing<'_>) -> TableRow {
    let (origin, mut row) = (&showing.record.origin, TableRow::new());
    if let Some(flow) = origin.flow {
        let packet = origin.packet.filter(|_| flow.is_redis);
        row.extend(packet.map(|number| (">PACKET", number.to_string())));
        let time =
            origin.captured_at.and_then(|time| jiff::Timestamp::from_nanosecond(time.into()).ok());
        row.extend(time.map(|time| ("TIME (UTC)", time.strftime("%H:%M:%S%.3f").to_string())));
        let (from, to) = flow.name.split_once('>').unwrap_or_default();
        row.push((
            "CLIENT",
            if flow.is_from_client { format!("{from} →") } else { format!("{to} ←") },
        ));
        if flow.is_redis {
            let command = name_excerpt(origin.command.unwrap_or_default(), WIDEST_COMMAND);
            row.push(("COMMAND", command.to_ascii_uppercase()));
        }
    } else if origin.stored.is_none() && !showing.record.content.described().is_whole_file() {
        row.push((">OFFSET", origin.offset.to_string()));
    }
    showing.record.content.described().write_cells(showing, &mut row);
    if let Some(judgement) = showing.record.judgement {
        row.push(("VERDICT", judgement.verdict.name().into()));
        row.push(("BASIS", judgement.basis().map_or("-", |basis| basis.name()).into()));
    }
    row
}

fn carved_cells(&Showing { settings, record, .. }: &Showing<'_>) -> TableRow {
    let mut key = None;
    // The members of a bulk are in its preview.
    if record.operation(&settings.profile) != "bulk" {
        record.for_each_key(|bytes| key = Some(key_cell(bytes)));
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

/// The end of `text`, in `width` columns, for an address whose port tells the most.
fn end_of(text: &str, width: usize) -> String {
    match text.chars().count().saturating_sub(width) {
        0 => text.into(),
        excess => std::iter::once('…').chain(text.chars().skip(excess + 1)).collect(),
    }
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
                let title = self.paint.apply(CYAN, printable(&self.source));
                _ = writeln!(out, "{}", self.paint.wrap(&title));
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
            let may_grow = match *heading {
                "CLIENT" => *current != CLIENT_PORT,
                _ => !is_name(heading) || *current < LEAST_NAME,
            };
            if *current > 0 && (is_first || may_grow) {
                *current = width.max(*current);
            }
        }
        let has_content = self.headings.last() == Some(&"CONTENT");
        if has_content || self.paint.width.is_some() {
            self.make_room(has_content, is_first);
        }
    }

    /// Shortens the names, and then gives up columns. The content gets all that is left.
    fn make_room(&mut self, has_content: bool, may_hide: bool) {
        let total = self.paint.width.unwrap_or(WIDTH_OFF_TERMINAL);
        let fixed = self.widths.len() - usize::from(has_content);
        let used = |widths: &[usize]| -> usize {
            widths[..fixed].iter().filter(|width| **width > 0).map(|width| width + GAP).sum()
        };
        let room = if has_content { total.saturating_sub(LEAST_PREVIEW) } else { total + GAP };
        while used(&self.widths) > room {
            let names =
                (0..fixed).filter(|&at| is_name(self.headings[at]) && self.widths[at] > LEAST_NAME);
            let still_wider = |&(heading, width): &(&str, usize)| {
                let is_it = |&at: &usize| self.headings[at] == heading && self.widths[at] > width;
                Some(((0..fixed).find(is_it)?, width))
            };
            match (names.max_by_key(|&at| self.widths[at]), GIVEN_UP.iter().find_map(still_wider)) {
                (Some(widest), _) => self.widths[widest] -= 1,
                (None, Some((column, width))) if may_hide => self.widths[column] = width,
                _ => break,
            }
        }
        if has_content {
            self.widths[fixed] = total.saturating_sub(used(&self.widths)).max("CONTENT".len());
        }
    }

    fn line<'a>(&self, cells: impl Iterator<Item = &'a str>, paints: bool) -> String {
        let (mut line, mut room) = (String::new(), self.paint.width.unwrap_or(usize::MAX));
        for ((cell, heading), &width) in
            cells.zip(&self.headings).zip(&self.widths).filter(|(_, width)| **width > 0)
        {
            // Columns that have grown since the headings were printed may leave no room for the last.
            let width = width.min(room);
            if width == 0 {
                break;
            }
            room = room.saturating_sub(width + GAP);
            let cell = if *heading == "CLIENT" { end_of(cell, width) } else { cut_to(cell, width) };
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            let cell = match *heading {
                ">OFFSET" | ">PACKET" | "TIME (UTC)" | "CLIENT" if paints => {
                    self.paint.apply(DIM, cell)
                }
                "KIND" | "COMMAND" | "OP" | "WHAT" | "FORM" if paints => {
                    self.paint.apply(CYAN, cell)
                }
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

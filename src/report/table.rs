//! Tables that are printed once. comfy-table draws them, and fits them to the terminal.

use std::fmt::Write as _;

use comfy_table::{CellAlignment, ColumnConstraint, ContentArrangement, presets};
use unicode_width::UnicodeWidthStr;

use super::terminal::{BOLD, DIM, Paint};
use super::wrap::cut_to;

/// The spaces between two columns.
const GAP: usize = 2;
/// What is left of an ID that is cut, with its ellipsis.
const SHORT_ID: usize = 9;
/// Room that is kept for each column whose cells are broken into lines.
const NARROWEST_WRAPPED: usize = 16;

struct Column<'a> {
    title: &'a str,
    is_number: bool,
    is_id: bool,
    cells: Vec<String>,
}

impl Column<'_> {
    fn width(&self) -> usize {
        self.cells.iter().map(|cell| cell.width()).fold(self.title.width().max(1), usize::max)
    }

    fn least_width(&self) -> usize {
        self.width().min(NARROWEST_WRAPPED)
    }

    /// The value that every row has, if that is so.
    fn shared_value(&self) -> Option<&str> {
        let (first, others) = self.cells.split_first()?;
        others.iter().all(|cell| cell == first).then_some(first.as_str())
    }
}

/// A table without borders. Its cells must be escaped already, and have no colour.
///
/// A heading that starts with `>` is that of a number, and one with `~` that of a hash or a fence,
/// whose start is enough to know it by. A column with nothing but `-` is left out.
///
/// A table that is too wide for the terminal gives way in this order: such IDs are cut; a value that
/// all rows share moves to a line above; cells take more lines. If the columns are too many even
/// for that, the last ones move to a line below each row.
pub fn table(
    paint: Paint,
    headings: &[&str],
    rows: impl IntoIterator<Item = Vec<String>>,
) -> String {
    let mut columns: Vec<_> = headings
        .iter()
        .map(|heading| Column {
            title: heading.trim_start_matches(['>', '~']),
            is_number: heading.starts_with('>'),
            is_id: heading.starts_with('~'),
            cells: Vec::new(),
        })
        .collect();
    for row in rows {
        let mut cells = row.into_iter();
        columns.iter_mut().for_each(|column| column.cells.push(cells.next().unwrap_or_default()));
    }
    columns.retain(|column| column.shared_value() != Some("-"));
    let Some(width) = paint.width else { return draw(columns, &[], paint) };
    let above = narrow(&mut columns, width, paint);
    let mut below = Vec::new();
    if columns.iter().map(|column| column.least_width() + GAP).sum::<usize>() > width + GAP {
        while total_width(&columns) > width && columns.len() > 1 {
            below.splice(..0, columns.pop());
        }
    }
    above + &draw(columns, &below, paint)
}

fn total_width(columns: &[Column<'_>]) -> usize {
    columns.iter().map(|column| column.width() + GAP).sum::<usize>().saturating_sub(GAP)
}

/// Cuts IDs and takes out shared values, as far as `width` needs. Returns the lines for the latter.
fn narrow(columns: &mut Vec<Column<'_>>, width: usize, paint: Paint) -> String {
    if total_width(columns) > width {
        let ids = columns.iter_mut().filter(|column| column.is_id);
        ids.flat_map(|column| &mut column.cells).for_each(|id| *id = cut_to(id, SHORT_ID));
    }
    let mut above = String::new();
    while total_width(columns) > width && columns.len() > 1 {
        let shared = columns.iter().enumerate();
        let shared = shared.filter(|(_, column)| !column.is_number && !column.title.is_empty());
        let shared = shared.filter_map(|(at, column)| Some((at, column, column.shared_value()?)));
        let Some((at, column, value)) = shared.max_by_key(|(_, column, _)| column.width()) else {
            break;
        };
        if !value.is_empty() {
            _ = writeln!(above, "{}: {value}", paint.apply(BOLD, column.title));
        }
        columns.remove(at);
    }
    paint.wrap(&above)
}

/// Which columns keep each cell on one line: numbers first, and then the narrowest that have room.
fn unbroken_columns(columns: &[Column<'_>], width: usize) -> Vec<bool> {
    let widths: Vec<_> = columns.iter().map(Column::width).collect();
    let mut needed = columns.iter().map(|column| column.least_width() + GAP).sum::<usize>();
    let mut order: Vec<_> = (0..columns.len()).collect();
    order.sort_by_key(|&at| (!columns[at].is_number, widths[at]));
    let mut is_unbroken = vec![false; columns.len()];
    for at in order {
        let extra = widths[at] - columns[at].least_width();
        is_unbroken[at] = needed + extra <= width + GAP;
        needed += if is_unbroken[at] { extra } else { 0 };
    }
    is_unbroken
}

/// If any columns go `below` the rows, the others must fit without breaking.
fn draw(mut columns: Vec<Column<'_>>, below: &[Column<'_>], paint: Paint) -> String {
    let mut table = comfy_table::Table::new();
    table.load_style(presets::NOTHING).set_header(columns.iter().map(|column| column.title));
    if let Some(width) = paint.width.filter(|&width| total_width(&columns) > width) {
        table.set_content_arrangement(ContentArrangement::Dynamic);
        table.set_width(width.try_into().unwrap_or(u16::MAX));
        for (drawn, is_unbroken) in table.column_iter_mut().zip(unbroken_columns(&columns, width)) {
            if is_unbroken {
                drawn.set_constraint(ColumnConstraint::ContentWidth);
            }
        }
    }
    for (at, (drawn, column)) in table.column_iter_mut().zip(&columns).enumerate() {
        drawn.set_padding((if at == 0 { 0 } else { GAP as u16 }, 0));
        if column.is_number {
            drawn.set_cell_alignment(CellAlignment::Right);
        }
    }
    for row in 0..columns.first().map_or(0, |column| column.cells.len()) {
        let cells = columns.iter_mut().map(|column| std::mem::take(&mut column.cells[row]));
        table.add_row(cells.collect::<Vec<_>>());
    }
    let mut text = String::new();
    for (index, line) in table.lines().enumerate() {
        let line = line.trim_end();
        _ = match index {
            0 => writeln!(text, "{}", paint.apply(BOLD, line)),
            _ => writeln!(text, "{line}"),
        };
        if let Some(row) = index.checked_sub(1) {
            text += &line_below(below, row, paint);
        }
    }
    text
}

fn line_below(columns: &[Column<'_>], row: usize, paint: Paint) -> String {
    let cells = columns.iter().map(|column| (column.title.to_lowercase(), column.cells.get(row)));
    let cells = cells.filter_map(|(title, cell)| Some((title, cell?.as_str())));
    let cells = cells.filter(|(_, cell)| !matches!(*cell, "" | "-"));
    let cells: Vec<_> = cells.map(|(title, cell)| format!("{title} {cell}")).collect();
    if cells.is_empty() {
        return String::new();
    }
    paint.wrap(&format!("  {}\n", paint.apply(DIM, cells.join(", "))))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(width: Option<usize>) -> String {
        let row = |key: &str, size: &str| {
            [key, "0123456789abcdef0123456789abcdef", size, "backups/monday.rdb"].map(String::from)
        };
        let rows = [row("a", "7"), row("a key of several words", "1024")].map(Vec::from);
        table(Paint { width, ..Paint::PLAIN }, &["KEY", "~FENCE", ">SIZE", "SOURCE"], rows)
    }

    #[test]
    fn a_narrow_table_cuts_ids_and_says_a_shared_value_once() {
        let expected = "\
SOURCE: backups/monday.rdb
KEY                     FENCE      SIZE
a                       01234567…     7
a key of several words  01234567…  1024
";
        assert_eq!(drawn(Some(40)), expected);
        assert_eq!(drawn(Some(160)), drawn(None));
    }

    #[test]
    fn a_table_fits_any_width() {
        for width in 20..100 {
            let text = drawn(Some(width));
            assert!(text.lines().all(|line| line.width() <= width), "{width}:\n{text}");
        }
    }
}

//! Colour, tables and messages.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use anstyle::{AnsiColor, Style};
use comfy_table::{CellAlignment, Table, presets};

use crate::codec::escape::printable;

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const RED: Style = AnsiColor::Red.on_default().bold();
pub const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const CYAN: Style = AnsiColor::Cyan.on_default();

/// Whether a stream gets colour.
#[derive(Clone, Copy)]
pub struct Paint(pub bool);

impl Paint {
    pub fn apply(self, style: Style, text: impl Display) -> String {
        if self.0 { format!("{style}{text}{style:#}") } else { text.to_string() }
    }
}

/// The width of standard output, if it is a terminal.
pub fn width() -> Option<usize> {
    let size = io::stdout().is_terminal().then(terminal_size::terminal_size)??;
    Some(size.0.0.into())
}

/// A borderless table. A heading that starts with `>` aligns its column to the right.
/// Cells that come from the input must be escaped already.
pub fn table(
    paint: Paint,
    headings: &[&str],
    rows: impl IntoIterator<Item = Vec<String>>,
) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING);
    table.set_header(headings.iter().map(|heading| heading.trim_start_matches('>')));
    table.add_rows(rows);
    for (column, heading) in table.column_iter_mut().zip(headings) {
        column.set_padding((0, 2));
        if heading.starts_with('>') {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    let style = |index| if index == 0 { paint } else { Paint(false) };
    (table.lines().enumerate())
        .map(|(index, line)| style(index).apply(BOLD, line.trim_end()) + "\n")
        .collect()
}

pub fn print_error(message: impl Display) {
    print_message("error", message);
}

pub fn print_note(message: impl Display) {
    print_message("note", message);
}

pub fn print_warning(message: impl Display) {
    print_message("warning", message);
}

/// Messages quote paths, URLs and input, so each is made safe here, whoever wrote it.
fn print_message(label: &str, message: impl Display) {
    let lines: Vec<_> = hide_passwords(&message.to_string()).lines().map(printable).collect();
    _ = writeln!(io::stderr(), "cachescope: {label}: {}", lines.join("\n"));
}

/// Replaces the password of every URL in `text`.
pub fn hide_passwords(text: &str) -> String {
    let hide = |word: &str| {
        let start = word.find("://")? + 3;
        let end = word.rfind('@').filter(|&end| end > start)?;
        let user = word[start..end].find(':').map_or(0, |colon| colon + 1);
        Some(format!("{}***{}", &word[..start + user], &word[end..]))
    };
    text.split_inclusive(char::is_whitespace).map(|w| hide(w).unwrap_or(w.into())).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn passwords_are_hidden_whatever_they_hold() {
        let text = "'redis://app:p@ss/w@db:1/0' and rediss://secret@db";
        assert_eq!(super::hide_passwords(text), "'redis://app:***@db:1/0' and rediss://***@db");
    }
}

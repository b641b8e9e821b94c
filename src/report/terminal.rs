//! Colour, tables and messages.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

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
    let mut text = Vec::new();
    write_table(paint, "", headings, &Vec::from_iter(rows), &mut text);
    String::from_utf8_lossy(&text).into()
}

/// Appends a [`table`], each line behind `indent`. `decode -v` writes one for every record.
pub fn write_table(
    paint: Paint,
    indent: &str,
    headings: &[&str],
    rows: &[impl AsRef<[String]>],
    out: &mut Vec<u8>,
) {
    let width_of = |cell: &str| if cell.is_ascii() { cell.len() } else { cell.width() };
    let titles = || headings.iter().map(|heading| heading.trim_start_matches('>'));
    let mut widths: Vec<_> = titles().map(|title| width_of(title).max(1)).collect();
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row.as_ref()) {
            *width = width_of(cell).max(*width);
        }
    }
    let mut write_line = |cells: &mut dyn Iterator<Item = &str>, style: Option<Style>| {
        out.extend_from_slice(indent.as_bytes());
        style.map(|style| write!(out, "{style}"));
        // Spaces are written only once a cell follows them.
        let mut spaces = 0;
        for ((cell, width), heading) in cells.zip(&widths).zip(headings) {
            let spare = width - width_of(cell);
            let before = if heading.starts_with('>') { spare } else { 0 };
            if !cell.is_empty() {
                out.resize(out.len() + std::mem::take(&mut spaces) + before, b' ');
                out.extend_from_slice(cell.as_bytes());
            }
            spaces += 2 + if cell.is_empty() { spare } else { spare - before };
        }
        style.map(|style| write!(out, "{style:#}"));
        out.push(b'\n');
    };
    write_line(&mut titles(), paint.0.then_some(BOLD));
    for row in rows {
        write_line(&mut row.as_ref().iter().map(String::as_str), None);
    }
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

//! What a stream can show, in colour and width, and messages on standard error.

use std::fmt::Display;
use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

pub use super::table::table;
use super::wrap::wrap;
use crate::codec::escape::printable;
use crate::input::url::text_without_secrets;

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const RED: Style = AnsiColor::Red.on_default().bold();
pub const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const CYAN: Style = AnsiColor::Cyan.on_default();

/// How text for people is drawn on one stream.
#[derive(Clone, Copy)]
pub struct Paint {
    pub has_colour: bool,
    /// The columns of a terminal. In a file or a pipe, lines stay whole for `grep`.
    pub width: Option<usize>,
}

impl Paint {
    pub const PLAIN: Self = Self { has_colour: false, width: None };

    pub fn apply(self, style: Style, text: impl Display) -> String {
        if self.has_colour { format!("{style}{text}{style:#}") } else { text.to_string() }
    }

    /// Breaks the lines that are too wide for the terminal, at spaces where it can.
    pub fn wrap(self, text: &str) -> String {
        self.width.map_or_else(|| text.into(), |width| wrap(text, width))
    }

    /// What `draw` makes of the room that is left behind a margin of so many spaces.
    pub fn indented(self, margin: usize, draw: impl FnOnce(Self) -> String) -> String {
        let width = self.width.map(|width| width.saturating_sub(margin));
        let text = draw(Self { width, ..self });
        text.lines().map(|line| format!("{:margin$}{line}\n", "")).collect()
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
    let mut text = format!("cachescope: {label}: ");
    for (index, line) in text_without_secrets(&message.to_string()).lines().enumerate() {
        // A line feed in a file's name must not start a line that a CI system takes for a command.
        // Only the quoted lines of a settings file, such as `3 | name =`, keep theirs.
        let is_quoted =
            line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()).starts_with('|');
        text += if index == 0 {
            ""
        } else if is_quoted {
            "\n"
        } else {
            "\\n"
        };
        text += &printable(line);
    }
    text.push('\n');
    let width = terminal_size::terminal_size_of(io::stderr()).map(|(width, _)| width.0.into());
    _ = io::stderr().write_all(Paint { width, ..Paint::PLAIN }.wrap(&text).as_bytes());
}

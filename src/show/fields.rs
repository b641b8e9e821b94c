//! `decode -v`: every field with its offset, its bytes and its meaning.

use std::io::Write;
use std::ops::Range;

use super::Showing;
use super::decoded::DecodedView;
use super::hex_dump::HexDump;
use super::preview::label;
use crate::codec::escape::{counted, printable, quoted, spaced_hex};
use crate::codec::json::rfc3339;
use crate::report::terminal::{self, BOLD, CYAN, Paint, RED};

const BYTES_SHOWN: usize = 8;
/// `--raw` writes all of a longer payload.
const DUMPED: usize = 4096;
const HEADINGS: [&str; 4] = [">OFFSET", "FIELD", "BYTES", "MEANING"];

/// Collects the fields of one record, and the dumps of its payloads.
pub(crate) struct FieldView {
    paint: Paint,
    has_bodies: bool,
    /// The offset of the record's first byte.
    base: u64,
    rows: Vec<[String; 4]>,
    dumps: Vec<u8>,
}

impl FieldView {
    pub fn write(showing: &Showing<'_>, paint: Paint, out: &mut Vec<u8>) {
        let (record, origin) = (showing.record, &showing.record.origin);
        let operation = printable(&*record.operation(&showing.settings.profile));
        let title = paint.apply(BOLD, format_args!("{} {operation}", record.format().name()));
        _ = writeln!(out, "{title}, {}: {origin}", counted(origin.length, "byte"));
        if let Some(time) =
            origin.stored.and_then(|stored| rfc3339(i128::from(stored.expires_at?) * 1_000_000))
        {
            _ = writeln!(out, "  expires at {time}");
        }
        // A value that Redis stored has offsets of its own, wherever the file has it.
        let base = if origin.stored.is_some() { 0 } else { origin.offset };
        let mut view = Self {
            paint,
            has_bodies: showing.has_bodies,
            base,
            rows: Vec::with_capacity(16),
            dumps: Vec::with_capacity(2048),
        };
        record.content.described().write_fields(showing, &mut view);
        terminal::write_table(paint, "  ", &HEADINGS, &view.rows, out);
        out.extend(view.dumps);
        out.push(b'\n');
    }

    /// A binary field, `at` bytes into the record.
    pub fn field(&mut self, at: usize, name: &str, bytes: &[u8], meaning: impl Into<String>) {
        let more = if bytes.len() > BYTES_SHOWN { " …" } else { "" };
        self.text_field(
            at,
            name,
            spaced_hex(&bytes[..bytes.len().min(BYTES_SHOWN)]) + more,
            meaning.into(),
        );
    }

    /// A field whose cells are escaped already.
    pub fn text_field(&mut self, at: usize, name: &str, text: String, meaning: String) {
        self.rows.push([
            itoa::Buffer::new().format(self.base + at as u64).into(),
            name.into(),
            text,
            meaning,
        ]);
    }

    /// A big-endian number, with what it stands for if that is known.
    pub fn number(&mut self, at: usize, name: &str, bytes: &[u8], stands_for: Option<&str>) {
        let value = bytes.iter().take(8).fold(0, |number, &byte| number << 8 | u64::from(byte));
        let meaning =
            stands_for.map_or(value.to_string(), |words| format!("{value}: {}", printable(words)));
        self.field(at, name, bytes, meaning);
    }

    /// A payload: its row, and its dump below the table. `member` is its key in a bulk.
    pub fn payload(
        &mut self,
        at: usize,
        name: &str,
        bytes: &[u8],
        member: Option<&[u8]>,
        decoded: Option<DecodedView>,
    ) {
        // Even the few bytes of a row would be the start of the payload.
        let shown = if self.has_bodies { bytes } else { &[] };
        self.field(at, name, shown, counted(bytes.len() as u64, "byte"));
        let title = member.map_or(name.into(), |key| format!("{name} of {}", quoted(key)));
        self.dump(&title, self.base + at as u64, bytes, bytes.len() as u64);
        if let Some(decoded) = decoded.filter(|_| self.has_bodies && !bytes.is_empty()) {
            self.explain(&decoded);
        }
    }

    /// A hex dump of `start`, the first of `length` bytes.
    pub fn dump(&mut self, title: &str, offset: u64, start: &[u8], length: u64) {
        if length == 0 || !self.has_bodies {
            return;
        }
        let shown = &start[..start.len().min(DUMPED)];
        _ = write!(self.dumps, "\n  {}", self.paint.apply(CYAN, title));
        if length > shown.len() as u64 {
            _ = write!(
                self.dumps,
                ", the first {} (--raw writes all)",
                counted(shown.len() as u64, "byte")
            );
        }
        self.dumps.push(b'\n');
        HexDump { paint: self.paint, offset, bytes: shown, marked: 0..0 }.write(&mut self.dumps);
    }

    /// What is wrong with a damaged record, and a hex dump of all its bytes with the bad ones marked.
    pub fn damage(&mut self, title: &str, bytes: &[u8], marked: Range<usize>) {
        _ = writeln!(self.dumps, "\n  {}", self.paint.apply(RED, title));
        if self.has_bodies && !bytes.is_empty() {
            HexDump { paint: self.paint, offset: self.base, bytes, marked }.write(&mut self.dumps);
        }
    }

    fn explain(&mut self, decoded: &DecodedView) {
        if decoded.codec == "text" && decoded.is_guess {
            return;
        }
        let aside = if decoded.is_guess { " (a guess: --codec names it)" } else { "" };
        let title =
            self.paint.apply(CYAN, format_args!("as {}", label(decoded).trim_end_matches('?')));
        _ = writeln!(self.dumps, "  {title}{aside}");
        let compact = String::from_utf8_lossy(&decoded.json);
        let text =
            if compact.len() > LONGEST_ONE_LINER { indented(&compact) } else { compact.into() };
        for line in text.lines() {
            _ = writeln!(self.dumps, "    {}", printable(line));
        }
    }
}

const LONGEST_ONE_LINER: usize = 72;

/// Compact JSON on several lines. It is not parsed, so that every number keeps its digits.
fn indented(json: &str) -> String {
    let (mut text, mut depth) = (String::new(), 0);
    let (mut is_in_string, mut is_escaped) = (false, false);
    let new_line = |text: &mut String, depth: usize| {
        text.extend(std::iter::once("\n").chain(std::iter::repeat_n("  ", depth)))
    };
    let mut characters = json.chars().peekable();
    while let Some(character) = characters.next() {
        if !is_in_string && matches!(character, '}' | ']') {
            depth -= 1;
            new_line(&mut text, depth);
        }
        text.push(character);
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = true,
            '"' => is_in_string = !is_in_string,
            _ if is_in_string => {}
            '{' | '[' => match characters.next_if(|next| matches!(next, '}' | ']')) {
                Some(end) => text.push(end),
                None => {
                    depth += 1;
                    new_line(&mut text, depth);
                }
            },
            ',' => new_line(&mut text, depth),
            ':' => text.push(' '),
            _ => {}
        }
    }
    text
}

#[cfg(test)]
mod tests {
    #[test]
    fn indenting_keeps_strings_and_numbers_as_they_are() {
        let json = r#"{"a":[],"b\"{,":[18446744073709551617,1.10]}"#;
        let lines = [
            "{",
            r#"  "a": [],"#,
            r#"  "b\"{,": ["#,
            "    18446744073709551617,",
            "    1.10",
            "  ]",
            "}",
        ];
        assert_eq!(super::indented(json), lines.join("\n"));
    }
}

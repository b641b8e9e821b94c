//! A framed hex dump: offset, sixteen bytes, and their letters.

use std::io::Write;
use std::ops::Range;

use anstyle::{AnsiColor, Style};

use crate::report::terminal::{DIM, Paint, RED};

const ROW: usize = 16;
const HALF: usize = ROW / 2;
const TOP: &str =
    "  ┌────────┬─────────────────────────┬─────────────────────────┬────────┬────────┐\n";
const BOTTOM: &str =
    "  └────────┴─────────────────────────┴─────────────────────────┴────────┴────────┘\n";
const REPEATS: &str =
    "  │*       │                         ┊                         │        ┊        │\n";

pub(super) struct HexDump<'a> {
    pub paint: Paint,
    /// The offset to show for the first byte.
    pub offset: u64,
    pub bytes: &'a [u8],
    /// These bytes get carets below them.
    pub marked: Range<usize>,
}

/// The letter of a byte that has none of its own, and the colour of its class.
#[inline(always)]
fn class_of(byte: u8) -> (Option<&'static str>, Style) {
    match byte {
        b'!'..=b'~' => (None, AnsiColor::Cyan.on_default()),
        0 => (Some("⋄"), DIM),
        b' ' => (None, AnsiColor::Green.on_default()),
        b'\t' | b'\n' | b'\r' | 0x0c => (Some("_"), AnsiColor::Green.on_default()),
        0x80.. => (Some("×"), AnsiColor::Yellow.on_default()),
        _ => (Some("•"), AnsiColor::Green.on_default()),
    }
}

impl HexDump<'_> {
    /// Rows that repeat a row of one byte are left out, and a `*` stands for them.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(TOP.as_bytes());
        let (mut filler, mut is_skipping) = (None, false);
        for (index, row) in self.bytes.chunks(ROW).enumerate() {
            let start = index * ROW;
            let is_marked = self.marked.start < start + ROW && start < self.marked.end;
            let repeats = filler == Some(row) && !is_marked;
            if !repeats {
                self.write_row(start, row, out);
                filler = row.iter().all(|byte| *byte == row[0]).then_some(row);
            } else if !is_skipping {
                out.extend_from_slice(REPEATS.as_bytes());
            }
            is_skipping = repeats;
            if is_marked {
                self.write_carets(start, row.len(), out);
            }
        }
        if is_skipping {
            self.write_row(self.bytes.len(), &[], out);
        }
        out.extend_from_slice(BOTTOM.as_bytes());
    }

    fn write_row(&self, start: usize, row: &[u8], out: &mut Vec<u8>) {
        _ = write!(out, "  │{:08x}│", self.offset + start as u64);
        let mut digits = [b' '; 2 * ROW];
        _ = const_hex::encode_to_slice(row, &mut digits[..2 * row.len()]);
        for (column, pair) in digits.as_chunks::<2>().0.iter().enumerate() {
            if column == HALF {
                out.extend_from_slice(" ┊".as_bytes());
            }
            self.write_cell(start + column, &[b' ', pair[0], pair[1]], out);
        }
        out.extend_from_slice(" │".as_bytes());
        for column in 0..ROW {
            if column == HALF {
                out.extend_from_slice("┊".as_bytes());
            }
            let byte = row.get(column).copied().unwrap_or(b' ');
            match class_of(byte).0 {
                Some(sign) => self.write_cell(start + column, sign.as_bytes(), out),
                None => self.write_cell(start + column, &[byte], out),
            }
        }
        out.extend_from_slice("│\n".as_bytes());
    }

    /// Writes `text` in the colour of the byte at `at`.
    #[inline(always)]
    fn write_cell(&self, at: usize, text: &[u8], out: &mut Vec<u8>) {
        match self.bytes.get(at).filter(|_| self.paint.0) {
            None => out.extend_from_slice(text),
            Some(&byte) => {
                let style = if self.marked.contains(&at) { RED } else { class_of(byte).1 };
                _ = write!(out, "{style}{}{style:#}", String::from_utf8_lossy(text));
            }
        }
    }

    fn write_carets(&self, start: usize, length: usize, out: &mut Vec<u8>) {
        let half = |columns: Range<usize>| {
            let is_marked = |column| column < length && self.marked.contains(&(start + column));
            let carets: String =
                columns.map(|column| if is_marked(column) { " ^^" } else { "   " }).collect();
            self.paint.apply(RED, carets)
        };
        _ = writeln!(out, "  │        │{} ┊{} │        ┊        │", half(0..HALF), half(HALF..ROW));
    }
}

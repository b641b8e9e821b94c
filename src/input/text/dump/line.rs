//! One line of a dump: an offset, cells, and perhaps a column that shows the bytes as text.

use std::borrow::Cow;

use super::notation::Notation;
use crate::input::text::reader::{run_length, without_0x};

/// A log may put this many words before each line of a dump.
const MOST_PREFIX_WORDS: usize = 16;

/// hexyl draws a table, with a rule between the panels of bytes that is not the end of them.
pub(super) fn without_panels(line: &[u8]) -> Cow<'_, [u8]> {
    if line.is_ascii() && !line.trim_ascii_start().starts_with(b"|") {
        return line.into();
    }
    let mut line = String::from_utf8_lossy(line).replace('│', "|").replace('┊', " ").into_bytes();
    let rules: Vec<_> = memchr::memchr_iter(b'|', &line).skip(1).collect();
    for around in rules.windows(3) {
        let is_cell_byte = |byte: &u8| byte.is_ascii_hexdigit() || *byte == b' ';
        let is_as_wide = around[1] - around[0] == around[2] - around[1];
        if !is_as_wide || !line[around[1] + 1..around[2]].iter().all(is_cell_byte) {
            break;
        }
        line[around[1]] = b' ';
    }
    line.into()
}

/// A word that could be the offset of its line.
pub(super) struct Offset<'a> {
    /// How many words come before it.
    pub column: usize,
    pub digits: &'a [u8],
    pub has_0x: bool,
    pub has_colon: bool,
    pub rest: &'a [u8],
}

impl<'a> Offset<'a> {
    pub fn all_in(line: &'a [u8]) -> impl Iterator<Item = Self> {
        let is_gap = |byte: u8| byte.is_ascii_whitespace() || byte == b'|';
        let starts = (0..line.len())
            .filter(move |&at| !is_gap(line[at]) && (at == 0 || is_gap(line[at - 1])));
        let columns = starts.take(MOST_PREFIX_WORDS).enumerate();
        columns.filter_map(|(column, at)| Self::parse(&line[at..], column))
    }

    fn parse(text: &'a [u8], column: usize) -> Option<Self> {
        let bare = without_0x(text);
        let text = bare.unwrap_or(text);
        let (digits, mut rest) = text.split_at(run_length(text, u8::is_ascii_hexdigit));
        // gdb names the address, as in `0x4028 <buffer+8>:`.
        if rest.starts_with(b" <") {
            rest = &rest[memchr::memmem::find(rest, b">:")? + 1..];
        }
        let has_colon = rest.starts_with(b":");
        let rest = match rest {
            [b':' | b'|', rest @ ..] | [b' ', b'-', b' ', rest @ ..] => rest,
            [] | [b' ' | b'\t', ..] => rest,
            _ => return None,
        };
        (digits.len() >= 4).then_some(Self {
            column,
            digits,
            has_0x: bare.is_some(),
            has_colon,
            rest,
        })
    }

    pub fn is_zero(&self) -> bool {
        self.digits.iter().all(|&digit| digit == b'0')
    }

    /// Whether a dump could start here. One that does not start at 0 must start its line.
    pub fn may_be_first(&self) -> bool {
        self.is_zero()
            || self.has_0x && self.has_colon
            || self.column == 0 && (self.has_0x || self.digits[0] == b'0')
    }
}

pub(super) struct Cells {
    pub bytes: Vec<u8>,
    /// Whether the rest of the line shows the same bytes as text.
    pub has_text_column: bool,
}

/// Where a cell ends, in the text and in the bytes, and how much space came before it.
struct Cell {
    end: usize,
    bytes: usize,
    gap: usize,
}

/// Reads what follows an offset. Text can look like cells, as `ab` does, so the cells are taken to
/// end where the rest of the line shows them. `expects_text` if earlier lines had such a column.
pub(super) fn read_cells(text: &[u8], notation: Notation, expects_text: bool) -> Option<Cells> {
    if notation == Notation::Characters {
        return read_characters(text);
    }
    let (mut bytes, cells) = leading_cells(text, notation);
    let is_set_apart = |cell: &Cell| text[cell.end..].starts_with(b"  ");
    let shown = cells.iter().enumerate().rev().find(|(index, cell)| {
        let may_end = index + 1 == cells.len()
            || expects_text
            || notation == Notation::Hex && cells[*index].gap <= 1 && is_set_apart(cell);
        may_end && shows(&text[cell.end..], &bytes[..cell.bytes])
    });
    if let Some((_, cell)) = shown {
        bytes.truncate(cell.bytes);
        return Some(Cells { bytes, has_text_column: true });
    }
    // The text column is missing, or was changed: it then starts at the first unusual gap.
    let usual_gap = cells.get(1).map_or(1, |cell| cell.gap);
    let ends_cells = |pair: &&[Cell]| {
        let halfway_gap = if pair[0].bytes.is_multiple_of(4) && pair[0].bytes < 16 { 2 } else { 0 };
        notation == Notation::Hex && expects_text && pair[1].gap > usual_gap + halfway_gap
    };
    let last = cells.windows(2).find(ends_cells).map(|pair| &pair[0]).or(cells.last());
    let rest = &text[last.map_or(0, |cell| cell.end)..];
    let is_column = rest.starts_with(b"  ") || matches!(rest.trim_ascii(), [b'|' | b'>', ..]);
    bytes.truncate(last.map_or(0, |cell| cell.bytes));
    (rest.trim_ascii().is_empty() || is_column && last.is_some())
        .then_some(Cells { bytes, has_text_column: false })
}

fn leading_cells(text: &[u8], notation: Notation) -> (Vec<u8>, Vec<Cell>) {
    // OpenSSL and WinDbg put a dash between the halves of a line.
    let is_gap =
        |byte: &u8| byte.is_ascii_whitespace() || *byte == b'-' && notation == Notation::Hex;
    let (mut bytes, mut cells, mut at) = (Vec::with_capacity(32), Vec::with_capacity(16), 0);
    loop {
        let gap = run_length(&text[at..], is_gap);
        let start = at + gap;
        at = start + run_length(&text[start..], |byte| !is_gap(byte) && *byte != b'|');
        if notation.read(&text[start..at], &mut bytes).is_none() {
            return (bytes, cells);
        }
        // gdb's `x/c` repeats each byte as a character.
        if notation == Notation::Decimal && text[at..].starts_with(b" '") {
            let content = at + if text.get(at + 2) == Some(&b'\\') { 4 } else { 3 };
            let closing = text.get(content..).and_then(|rest| memchr::memchr(b'\'', rest));
            at = closing.map_or(at, |length| content + length + 1);
        }
        cells.push(Cell { end: at, bytes: bytes.len(), gap });
    }
}

/// Tools differ in how they frame the text and show other bytes, so only letters and digits count.
fn shows(column: &[u8], bytes: &[u8]) -> bool {
    fn letters(text: &[u8]) -> impl Iterator<Item = u8> {
        text.iter().filter(|byte| byte.is_ascii_alphanumeric()).map(u8::to_ascii_lowercase)
    }
    !column.trim_ascii().is_empty() && letters(column).eq(letters(bytes))
}

/// Each cell is four columns wide, since a space is shown as itself.
fn read_characters(text: &[u8]) -> Option<Cells> {
    let mut bytes = Vec::with_capacity(16);
    for cell in text.trim_ascii_end().chunks(4) {
        let [b' ', _, _, _] = cell else { return None };
        Notation::Characters.read(cell.trim_ascii(), &mut bytes)?;
    }
    Some(Cells { bytes, has_text_column: false })
}

//! A value that is being read. Its last record is held back until its end is known: if the printer
//! cut it short, that record is left out, and is not mistaken for damage or joined to the next.

use super::literal::Literal;
use super::sink::LiteralBytes;
use crate::input::text::omissions::Cut;
use crate::input::text::reader::{DecodedText, MOST_HELD};
use crate::input::text::records::{self, Division};

/// How much of the start of a line tells a new entry of a log from a wrapped one.
const SHAPE: usize = 8;
/// Up to this size, whole records are looked for after each line.
const SMALL: usize = 64 * 1024;

pub(super) struct PastedValue {
    pub literal: Literal,
    pub held: LiteralBytes,
    /// False while it is too short to show whether it holds a record.
    pub is_confirmed: bool,
    pub first_line: u64,
    /// The start of its first line, with every digit as 0. Empty if the value starts that line.
    line_shape: Vec<u8>,
    /// Searching again only at this size keeps the time linear.
    next_search: usize,
}

fn shape(line: &[u8]) -> impl Iterator<Item = u8> {
    line.iter().take(SHAPE).map(|&byte| if byte.is_ascii_digit() { b'0' } else { byte })
}

impl PastedValue {
    /// `before` is the text of its line up to the literal.
    pub fn new(
        literal: Literal,
        held: LiteralBytes,
        is_confirmed: bool,
        before: &[u8],
        line: u64,
    ) -> Self {
        let has_prefix = before.trim_ascii().len() >= SHAPE / 2;
        let line_shape = if has_prefix { shape(before).collect() } else { Vec::new() };
        Self { literal, held, is_confirmed, first_line: line, line_shape, next_search: 0 }
    }

    /// Whether `line` starts as the value's own line did, and so is no part of it.
    pub fn is_new_entry(&self, line: &[u8]) -> bool {
        !self.line_shape.is_empty()
            && shape(line).take(self.line_shape.len()).eq(self.line_shape.iter().copied())
    }

    fn has_replacement_character(&self) -> bool {
        matches!(&self.literal, Literal::String(reader) if reader.has_replacement_character)
    }

    /// Hands over the records that are whole so far.
    pub fn release(&mut self, out: &mut DecodedText) {
        let held = &mut self.held.bytes;
        if held.len() > MOST_HELD {
            out.bytes.append(held);
        } else if held.len() >= self.next_search && !self.has_replacement_character() {
            records::release_whole(&mut self.held.bytes, &mut out.bytes);
        }
        let length = self.held.bytes.len();
        if length >= self.next_search || length <= SMALL {
            self.next_search = if length > SMALL { length + length / 8 } else { 0 };
        }
    }

    pub fn end(mut self, cut: Option<Cut>, out: &mut DecodedText) {
        if self.has_replacement_character() && records::divide(&self.held.bytes) != Division::Whole
        {
            out.note_cut(self.first_line, Cut::REPLACED);
        } else if let Some(cut) = cut {
            records::release_whole(&mut self.held.bytes, &mut out.bytes);
            out.note_cut(self.first_line, cut);
        } else {
            out.bytes.append(&mut self.held.bytes);
        }
    }
}

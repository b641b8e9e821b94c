//! Bytes as a list of numbers: `[220 2]`, `{-36, 2}`, `<Buffer dc 02>`, `DC-02`, `0xdc, 0x2`.

use super::sink::{LiteralBytes, LiteralProgress, last_start};
use crate::codec::escape::excerpt;
use crate::input::text::prose::starts_with_cut_mark;
use crate::input::text::reader::{TextProblem, decimal_byte, number, run_length, without_0x};

#[derive(Clone)]
pub(super) struct ListReader {
    /// That of numbers without `0x`: 10 or 16.
    radix: u32,
    /// A list in brackets must reach its closing one. Any other ends at the first word.
    is_bracketed: bool,
    /// What stood between the first two numbers. The rest of the list must have the same.
    separator: Option<u8>,
    /// The length of the first number in hex, and so of the longest.
    width: Option<usize>,
    has_0x: bool,
    follows_number: bool,
}

impl ListReader {
    pub fn new(radix: u32, is_bracketed: bool) -> Self {
        let (separator, width, has_0x, follows_number) = Default::default();
        Self { radix, is_bracketed, separator, width, has_0x, follows_number }
    }

    /// Whether the list cannot end at the end of this line.
    pub fn must_go_on(&self) -> bool {
        self.is_bracketed || !self.follows_number && self.separator == Some(b',')
    }

    pub fn lacks_closing_bracket(&self) -> bool {
        self.is_bracketed
    }

    pub fn read(
        &mut self,
        text: &[u8],
        ends_line: bool,
        out: &mut LiteralBytes,
    ) -> Result<LiteralProgress, TextProblem> {
        let (mut at, end) = (0, last_start(text, ends_line));
        while at < end {
            let rest = &text[at..];
            let used = match self.filler(rest) {
                0 => self.read_number(rest, &mut out.bytes).unwrap_or(0),
                length => length,
            };
            if used > 0 {
                at += used + out.repeat(&rest[used..])?;
            } else if starts_with_cut_mark(rest) {
                return Ok(LiteralProgress::Cut(at));
            } else if self.is_bracketed && !b"]}>)".contains(&rest[0]) {
                let word = &rest[..run_length(rest, |byte| !b" ,]}".contains(byte))];
                return Err(format!(
                    "expected a number from 0 to 255, found `{}`",
                    excerpt(word, 20)
                ));
            } else {
                return Ok(LiteralProgress::Closed(at));
            }
        }
        Ok(LiteralProgress::Open(at))
    }

    /// The length of what stands between numbers at the start of `text`.
    fn filler(&mut self, text: &[u8]) -> usize {
        let is_mixable = |separator: Option<u8>| matches!(separator, None | Some(b' ' | b','));
        match text {
            [b' ' | b'\t', ..] if is_mixable(self.separator) => 1,
            [0xc2, 0xa0, ..] => 2,
            [b'\'' | b'"', ..] if self.has_0x => 1,
            _ if text.starts_with(b"(byte)") => 6,
            // JSON.stringify writes a Uint8Array as an object: `"7":200`.
            [b'"', rest @ ..] => {
                let digits = run_length(rest, u8::is_ascii_digit);
                if digits > 0 && rest[digits..].starts_with(b"\":") { digits + 3 } else { 0 }
            }
            &[separator, ..] if self.follows_number => {
                let is_separator =
                    separator == b',' || self.radix == 16 && b":-".contains(&separator);
                if !is_separator || *self.separator.get_or_insert(separator) != separator {
                    return 0;
                }
                self.follows_number = false;
                1
            }
            _ => 0,
        }
    }

    /// Reads the number at the start of `text`, and returns its length.
    fn read_number(&mut self, text: &[u8], out: &mut Vec<u8>) -> Option<usize> {
        if self.follows_number && *self.separator.get_or_insert(b' ') != b' ' && !self.is_bracketed
        {
            return None;
        }
        let sign = usize::from(text[0] == b'-' && self.radix == 10);
        let length = sign + run_length(&text[sign..text.len().min(20)], u8::is_ascii_alphanumeric);
        let word = &text[..length];
        if let Some(digits) = without_0x(word) {
            out.push(number(digits, 16)?.try_into().ok()?);
            self.has_0x = true;
        } else if self.radix == 10 {
            out.push(decimal_byte(word)?);
        } else if length == 1 && self.is_bracketed {
            out.push(number(word, 16)? as u8);
        } else if (2..=16).contains(&length) && length <= *self.width.get_or_insert(length) {
            out.extend(const_hex::decode(word).ok()?);
        } else {
            return None;
        }
        self.follows_number = true;
        Some(length)
    }
}

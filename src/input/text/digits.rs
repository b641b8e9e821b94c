//! Texts that are nothing but hex, or nothing but base64. Their lines may have any length.

use super::prose::{self, LONGEST_PROSE};
use super::reader::{Decode, DecodedText, TextProblem, run_length, unexpected};
use super::records::{self, Start};
use crate::codec::base64;

pub(super) type HexDecoder = DigitDecoder<Hex>;
pub(super) type Base64Decoder = DigitDecoder<Base64>;

/// A way to write bytes as digits.
pub(super) trait Digits: Default + Send {
    fn feed(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<(), TextProblem>;

    fn end_line(&mut self, _out: &mut Vec<u8>) {}

    fn finish(&mut self, out: &mut Vec<u8>) -> Result<(), TextProblem>;
}

/// Reads lines of digits, and leaves out a prompt or a sentence among them.
#[derive(Default)]
pub(super) struct DigitDecoder<D> {
    digits: D,
    is_inside_line: bool,
}

impl<D: Digits> Decode for DigitDecoder<D> {
    fn part(&mut self, text: &[u8], out: &mut DecodedText) -> Result<usize, TextProblem> {
        let may_be_prose =
            text.len() <= LONGEST_PROSE && (text.len() < 16 || prose::is_words(text));
        if may_be_prose && !self.is_inside_line {
            return Ok(0);
        }
        self.is_inside_line = true;
        self.digits.feed(text, &mut out.bytes).map(|()| text.len())
    }

    fn line(&mut self, text: &[u8], out: &mut DecodedText) -> Result<(), TextProblem> {
        if !std::mem::take(&mut self.is_inside_line) && prose::is_prose(text) {
            out.leave_out_line();
        } else {
            prose::refuse_repeat_mark(text)?;
            self.digits.feed(text, &mut out.bytes)?;
            self.digits.end_line(&mut out.bytes);
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut DecodedText) -> Result<(), TextProblem> {
        self.digits.finish(&mut out.bytes)
    }
}

pub(super) fn is_hex(line: &[u8]) -> bool {
    let starts_record = |text: &[u8]| {
        let mut bytes = Vec::new();
        Hex::default().feed(text, &mut bytes).ok()?;
        Some(matches!(records::start(&bytes), Start::Of(_)))
    };
    // A log's date, time or count is made of hex digits too, but is written unlike what follows.
    let follows_label = |space: usize| {
        let (label, rest) = (line[..space].trim_ascii(), line[space..].trim_ascii());
        let is_label = |byte: &u8| byte.is_ascii_digit() || b":- ".contains(byte);
        let shape = |text: &[u8]| {
            let length = run_length(text, u8::is_ascii_hexdigit);
            (length, text.get(length).copied().filter(|byte| b":-".contains(byte)))
        };
        label.iter().all(is_label)
            && shape(label) != shape(rest)
            && starts_record(rest) == Some(true)
    };
    starts_record(line).is_some_and(|is_record| {
        is_record || !memchr::memchr2_iter(b' ', b'\t', line).take(3).any(follows_label)
    })
}

fn hex_digit(byte: u8) -> Option<u8> {
    char::from(byte).to_digit(16).map(|digit| digit as u8)
}

#[derive(Clone, Default)]
pub(super) struct Hex {
    high: Option<u8>,
    /// The digits since the last separator, and whether `0x` or `\x` came before them.
    digits: usize,
    is_prefixed: bool,
    after_backslash: bool,
}

impl Hex {
    fn end_word(&mut self, out: &mut Vec<u8>) -> Result<(), TextProblem> {
        match self.high.take() {
            Some(digit) if self.is_prefixed && self.digits == 1 => out.push(digit),
            Some(_) => return Err("a group has an odd number of digits: one is missing".into()),
            None => {}
        }
        (self.digits, self.is_prefixed) = (0, false);
        Ok(())
    }
}

impl Digits for Hex {
    fn feed(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<(), TextProblem> {
        for &byte in text {
            let after_backslash = std::mem::take(&mut self.after_backslash);
            match (hex_digit(byte), byte) {
                (_, b'x' | b'X') if after_backslash || self.high == Some(0) => {
                    (self.high, self.digits, self.is_prefixed) = (None, 0, true);
                }
                _ if after_backslash => return Err(unexpected("`x` after a backslash", byte)),
                (Some(digit), _) => {
                    self.digits += 1;
                    match self.high.take() {
                        Some(high) => out.push(high << 4 | digit),
                        None => self.high = Some(digit),
                    }
                }
                (_, b' ' | b'\t' | b'`' | b':' | b',' | b'-' | b'\\') => {
                    self.end_word(out)?;
                    self.after_backslash = byte == b'\\';
                }
                _ => return Err(unexpected("a hex digit", byte)),
            }
        }
        Ok(())
    }

    /// A terminal may wrap a long run of digits in the middle of a byte, so only `0xa` ends here.
    fn end_line(&mut self, out: &mut Vec<u8>) {
        if self.is_prefixed && self.digits == 1 {
            out.extend(std::mem::take(self).high);
        }
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> Result<(), TextProblem> {
        self.end_word(out)
    }
}

pub(super) fn is_base64(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    line.iter().all(|&byte| base64_symbol(byte).is_some() || byte == b'`')
}

/// The symbol in the standard alphabet, for one in that or the URL-safe one.
pub(super) fn base64_symbol(byte: u8) -> Option<u8> {
    match byte {
        b'-' => Some(b'+'),
        b'_' => Some(b'/'),
        _ => base64::is_symbol(byte).then_some(byte),
    }
}

#[derive(Clone, Default)]
pub(super) struct Base64 {
    symbols: Vec<u8>,
}

impl Base64 {
    pub fn is_inside_group(&self) -> bool {
        !self.symbols.is_empty()
    }

    fn decode_groups(&mut self, out: &mut Vec<u8>) -> Result<(), TextProblem> {
        let (whole, start) = (self.symbols.len() & !3, out.len());
        out.resize(start + whole, 0);
        let length = base64::decode_into(&self.symbols[..whole], &mut out[start..]);
        out.truncate(start + length.unwrap_or(0));
        self.symbols.drain(..whole);
        length.map(drop).ok_or("the padding is misplaced: a symbol is missing or extra".into())
    }
}

impl Digits for Base64 {
    fn feed(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<(), TextProblem> {
        for &byte in text.iter().filter(|byte| !byte.is_ascii_whitespace() && **byte != b'`') {
            let Some(symbol) = base64_symbol(byte) else {
                return self.decode_groups(out).and(Err(unexpected("a base64 symbol", byte)));
            };
            self.symbols.push(symbol);
            if symbol == b'=' && self.symbols.len().is_multiple_of(4) {
                self.decode_groups(out)?;
            }
        }
        self.decode_groups(out)
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> Result<(), TextProblem> {
        self.symbols.resize(self.symbols.len().next_multiple_of(4), b'=');
        self.decode_groups(out).map_err(|_| "the text ends inside a group of four symbols".into())
    }
}

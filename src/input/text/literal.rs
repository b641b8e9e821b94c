//! Text forms without offsets. Each reads lines of any length in constant memory.

use super::{Decode, unexpected};
use crate::codec::base64;

pub(super) fn hex_digit(byte: u8) -> Option<u8> {
    char::from(byte).to_digit(16).map(|digit| digit as u8)
}

#[derive(Default)]
pub(super) struct HexDecoder {
    high: Option<u8>,
    /// The digits since the last separator, and whether `0x` or `\x` came before them.
    digits: usize,
    is_prefixed: bool,
    after_backslash: bool,
}

impl HexDecoder {
    fn end_word(&mut self, out: &mut Vec<u8>) -> Result<(), String> {
        match self.high.take() {
            Some(digit) if self.is_prefixed && self.digits == 1 => out.push(digit),
            Some(_) => return Err("a group has an odd number of digits: one is missing".into()),
            None => {}
        }
        (self.digits, self.is_prefixed) = (0, false);
        Ok(())
    }
}

impl Decode for HexDecoder {
    fn feed(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<(), String> {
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
                (_, b' ' | b'\t' | b':' | b',' | b'-' | b'\\') => {
                    self.end_word(out)?;
                    self.after_backslash = byte == b'\\';
                }
                _ => return Err(unexpected("a hex digit", byte)),
            }
        }
        Ok(())
    }

    /// A terminal may wrap a long run of digits in the middle of a byte.
    fn end_line(&mut self, out: &mut Vec<u8>) -> Result<(), String> {
        if self.is_prefixed && self.digits == 1 { self.end_word(out) } else { Ok(()) }
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> Result<(), String> {
        self.end_word(out)
    }
}

/// The symbol in the standard alphabet, for one in that or the URL-safe one.
pub(super) fn base64_symbol(byte: u8) -> Option<u8> {
    match byte {
        b'-' => Some(b'+'),
        b'_' => Some(b'/'),
        _ => base64::is_symbol(byte).then_some(byte),
    }
}

#[derive(Default)]
pub(super) struct Base64Decoder {
    symbols: Vec<u8>,
}

impl Base64Decoder {
    fn decode_groups(&mut self, out: &mut Vec<u8>) -> Result<(), String> {
        let (whole, start) = (self.symbols.len() & !3, out.len());
        out.resize(start + whole, 0);
        let length = base64::decode_into(&self.symbols[..whole], &mut out[start..]);
        out.truncate(start + length.unwrap_or(0));
        self.symbols.drain(..whole);
        length.map(drop).ok_or("the padding is misplaced: a symbol is missing or extra".into())
    }
}

impl Decode for Base64Decoder {
    fn feed(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<(), String> {
        for &byte in text.iter().filter(|byte| !byte.is_ascii_whitespace()) {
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

    fn end_line(&mut self, _: &mut Vec<u8>) -> Result<(), String> {
        Ok(())
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> Result<(), String> {
        self.symbols.resize(self.symbols.len().next_multiple_of(4), b'=');
        self.decode_groups(out).map_err(|_| "the text ends inside a group of four symbols".into())
    }
}

/// Whether a line starts a quoted string, perhaps as an element of a redis-cli array.
pub(super) fn opens_quote(line: &[u8]) -> bool {
    let is_label = |byte: &u8| byte.is_ascii_digit() || b") b".contains(byte);
    matches!(line.iter().find(|byte| !is_label(byte)), Some(b'"' | b'\''))
}

#[derive(Default)]
pub(super) struct QuotedDecoder {
    quote: Option<u8>,
    /// The escape being read, with its backslash.
    escape: Vec<u8>,
}

impl QuotedDecoder {
    /// `None` while the escape is not whole.
    fn unescape(&self) -> Result<Option<u8>, String> {
        let digit = |byte| hex_digit(byte).ok_or_else(|| unexpected("a hex digit", byte));
        Ok(Some(match self.escape[1..] {
            [] | [b'x' | b'X'] | [b'x' | b'X', _] => return Ok(None),
            [b'x' | b'X', high, low] => digit(high)? << 4 | digit(low)?,
            [b'n'] => b'\n',
            [b'r'] => b'\r',
            [b't'] => b'\t',
            [b'a'] => 7,
            [b'b'] => 8,
            [b'v'] => 11,
            [b'f'] => 12,
            [byte @ (b'\\' | b'"' | b'\'')] => byte,
            [.., other] => return Err(unexpected("a known escape", other)),
        }))
    }
}

impl Decode for QuotedDecoder {
    fn feed(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<(), String> {
        for &byte in text {
            match self.quote {
                None if matches!(byte, b'"' | b'\'') => self.quote = Some(byte),
                None if byte.is_ascii_digit() || b"(nil) \tb,".contains(&byte) => {}
                None => return Err(unexpected("a quote", byte)),
                Some(_) if byte == b'\\' || !self.escape.is_empty() => {
                    self.escape.push(byte);
                    if let Some(meant) = self.unescape()? {
                        out.push(meant);
                        self.escape.clear();
                    }
                }
                Some(quote) if byte == quote => self.quote = None,
                Some(_) => out.push(byte),
            }
        }
        Ok(())
    }

    /// A line end in the data is always escaped, so a bare one is where a terminal wrapped.
    fn end_line(&mut self, _: &mut Vec<u8>) -> Result<(), String> {
        Ok(())
    }

    fn finish(&mut self, _: &mut Vec<u8>) -> Result<(), String> {
        self.quote.map_or(Ok(()), |_| Err("the text ends before the closing quote".into()))
    }
}

#[derive(Default)]
pub(super) struct GoBytesDecoder {
    word: Vec<u8>,
    is_open: bool,
}

impl Decode for GoBytesDecoder {
    fn feed(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<(), String> {
        for &byte in text {
            match byte {
                b'[' | b'{' | b']' | b'}' | b' ' | b'\t' | b',' => self.end_line(out)?,
                _ if self.word.len() < 8 => self.word.push(byte.to_ascii_lowercase()),
                _ => return Err(unexpected("a number from 0 to 255", byte)),
            }
            self.is_open = matches!(byte, b'[' | b'{') || self.is_open && !b"]}".contains(&byte);
        }
        Ok(())
    }

    fn end_line(&mut self, out: &mut Vec<u8>) -> Result<(), String> {
        let word = String::from_utf8_lossy(&self.word);
        let number = match word.strip_prefix("0x") {
            _ if matches!(&*word, "" | "byte" | "uint8") => Ok(None),
            Some(digits) => u8::from_str_radix(digits, 16).map(Some),
            None => word.parse().map(Some),
        };
        out.extend(number.map_err(|_| format!("expected a number from 0 to 255, found `{word}`"))?);
        self.word.clear();
        Ok(())
    }

    fn finish(&mut self, _: &mut Vec<u8>) -> Result<(), String> {
        if self.is_open { Err("the text ends before the closing bracket".into()) } else { Ok(()) }
    }
}

//! Strings with escapes, in the dialects of C, Go, Python, Rust, JSON, Ruby, Perl, gdb and Redis.

use super::sink::{LiteralBytes, LiteralProgress, last_start, repeat_mark};
use crate::input::text::prose::starts_with_cut_mark;
use crate::input::text::reader::{TextProblem, number, run_length, unexpected};

/// Opening and closing quotes. Chat programs make them curly.
const QUOTES: [(&str, &str); 5] = [("\"", "\""), ("'", "'"), ("`", "`"), ("“", "”"), ("‘", "’")];

/// What a character beyond ASCII stands for. Only the lengths in a record can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CharacterEncoding {
    Utf8,
    /// One byte each, as in JavaScript's binary strings.
    Latin1,
    /// UTF-8, but a web page has turned spaces into no-break spaces.
    PlainSpaces,
}

#[derive(Clone)]
pub(super) struct StringReader {
    /// Empty for escapes that stand in a line without quotes.
    closing: &'static str,
    reading: CharacterEncoding,
    /// Whether a closing quote has been read. Another piece of the same value may follow.
    is_between_pieces: bool,
    follows_repeat: bool,
    /// Dialects with `\x` have no octal escapes, so in them `\01` is two bytes.
    has_hex_escapes: bool,
    /// `redis-cli --quoted-json` doubles the backslashes of an escaped string, and no more. So in
    /// a string with `\\x0`, a quote is content if an odd number of `\\` come before it.
    has_doubled_escapes: bool,
    follows_odd_backslash: bool,
    has_plain_characters: bool,
    pub has_replacement_character: bool,
}

/// The bytes of the string that `text` starts with, and the length of its text.
pub(in crate::input::text) fn unquote(text: &[u8]) -> Option<(Vec<u8>, usize)> {
    let (mut reader, start) = StringReader::opening(text, CharacterEncoding::Utf8)?;
    let mut bytes = Vec::new();
    let length = reader.read_piece(&text[start..], true, &mut bytes).ok()?;
    reader.is_between_pieces.then_some((bytes, start + length))
}

impl StringReader {
    /// The reader of the string that `text` starts with, and the length of its opening quote.
    pub fn opening(text: &[u8], reading: CharacterEncoding) -> Option<(Self, usize)> {
        let is_bare =
            matches!(text.strip_prefix(b"CASC").unwrap_or(text), [b'\\', b'x' | b'0'..=b'3', ..]);
        let quoted = QUOTES.into_iter().find(|(opening, _)| text.starts_with(opening.as_bytes()));
        let (opening, closing) = quoted.or(is_bare.then_some(("", "")))?;
        let reader = Self {
            closing,
            reading,
            is_between_pieces: false,
            follows_repeat: false,
            has_hex_escapes: false,
            has_doubled_escapes: false,
            follows_odd_backslash: false,
            has_plain_characters: false,
            has_replacement_character: false,
        };
        Some((reader, opening.len()))
    }

    pub fn is_quoted(&self) -> bool {
        !self.closing.is_empty()
    }

    /// A line end in the data is always escaped, so a bare one is where a terminal wrapped.
    pub fn lacks_closing_quote(&self) -> bool {
        self.is_quoted() && !self.is_between_pieces
    }

    /// Whether the next line has another piece, as Python and Node print long strings.
    pub fn has_piece_in(&self, line: &[u8]) -> bool {
        line.starts_with(b" ") && self.next_piece(line).is_some()
    }

    pub fn read(
        &mut self,
        text: &[u8],
        ends_line: bool,
        out: &mut LiteralBytes,
    ) -> Result<LiteralProgress, TextProblem> {
        let mut at = 0;
        loop {
            if !self.is_between_pieces {
                at += self.read_piece(&text[at..], ends_line, &mut out.bytes)?;
            }
            let rest = &text[at..];
            if !self.is_between_pieces || !ends_line && at >= last_start(text, false) {
                return Ok(LiteralProgress::Open(at));
            }
            let mark = out.repeat(rest)?;
            if mark > 0 {
                (at, self.follows_repeat) = (at + mark, true);
            } else if starts_with_cut_mark(rest) {
                return Ok(LiteralProgress::Cut(at));
            } else if let Some((closing, length)) = self.next_piece(rest) {
                (at, self.closing) = (at + length, closing);
                (self.is_between_pieces, self.follows_repeat) = (false, false);
            } else if ends_line && matches!(rest.trim_ascii(), b"" | b"+") {
                return Ok(LiteralProgress::Open(text.len()));
            } else {
                return Ok(LiteralProgress::Closed(at));
            }
        }
    }

    /// The closing quote of a further piece at the start of `text`, and where its content starts.
    fn next_piece(&self, text: &[u8]) -> Option<(&'static str, usize)> {
        let gap = run_length(&text[..text.len().min(60)], |byte| b" +,b".contains(byte));
        let (next, quote) = Self::opening(&text[gap..], self.reading)?;
        let is_repeated = || {
            let piece = &text[gap..text.len().min(gap + 8)];
            unquote(piece).is_some_and(|(_, length)| repeat_mark(&text[gap + length..]).is_some())
        };
        // A comma parts two values, except around gdb's repeat marks. Two quotes with a space
        // between them are two words of a command.
        let joins = match text[..gap].contains(&b',') {
            true => self.follows_repeat || is_repeated(),
            false => text[..gap] != *b" " || self.closing == "'",
        };
        (joins && self.is_quoted() && next.is_quoted() && gap > 0)
            .then_some((next.closing, gap + quote))
    }

    /// Reads up to and with the closing quote. Returns how much it has used.
    fn read_piece(
        &mut self,
        text: &[u8],
        ends_line: bool,
        out: &mut Vec<u8>,
    ) -> Result<usize, TextProblem> {
        let (mut at, end) = (0, last_start(text, ends_line));
        while at < end {
            let rest = &text[at..];
            let is_escaped = self.follows_odd_backslash;
            self.follows_odd_backslash = !is_escaped && rest.starts_with(br"\\");
            self.has_doubled_escapes |= rest.starts_with(br"\\x0");
            let is_content = is_escaped && self.has_doubled_escapes && !self.has_hex_escapes;
            if self.is_quoted() && rest.starts_with(self.closing.as_bytes()) && !is_content {
                self.is_between_pieces = true;
                return Ok(at + self.closing.len());
            } else if rest[0] == b'\\' {
                let Some(length) = self.unescape(&rest[1..], out)? else { break };
                at += 1 + length;
            } else if !self.is_quoted() && !self.has_plain_characters && rest[0] == b' ' {
                self.is_between_pieces = true;
                break;
            } else {
                self.has_plain_characters = true;
                at += self.push_plain(rest, out);
            }
        }
        Ok(at)
    }

    /// Takes one character as it stands, or one byte that is no UTF-8. Returns its length.
    fn push_plain(&mut self, text: &[u8], out: &mut Vec<u8>) -> usize {
        let character = (!text[0].is_ascii())
            .then(|| text[..text.len().min(4)].utf8_chunks().next()?.valid().chars().next());
        let Some(character) = character.flatten() else {
            out.push(text[0]);
            return 1;
        };
        match character {
            '‘' | '’' if !self.closing.is_ascii() => out.push(b'\''),
            '“' | '”' if !self.closing.is_ascii() => out.push(b'"'),
            _ => self.push_character(character, out),
        }
        character.len_utf8()
    }

    fn push_character(&mut self, character: char, out: &mut Vec<u8>) {
        self.has_replacement_character |= character == char::REPLACEMENT_CHARACTER;
        match (self.reading, u8::try_from(character)) {
            (CharacterEncoding::Latin1, Ok(byte)) => out.push(byte),
            (CharacterEncoding::PlainSpaces, Ok(0xa0)) => out.push(b' '),
            _ => out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }

    /// Reads what follows a backslash, and returns its length. `None` if the text ends inside it.
    fn unescape(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<Option<usize>, TextProblem> {
        let Some(&letter) = text.first() else { return Ok(None) };
        let (byte, length) = match letter {
            b'x' | b'X' => {
                let Some((code, length)) = hex_escape(text, 2)? else { return Ok(None) };
                self.has_hex_escapes = true;
                (u8::try_from(code).map_err(|_| "an escape is more than a byte")?, length)
            }
            b'u' | b'U' => {
                let Some((character, length)) = unicode_escape(text)? else { return Ok(None) };
                self.push_character(character, out);
                return Ok(Some(length));
            }
            b'0' if self.has_hex_escapes => (0, 1),
            b'0'..=b'7' => {
                let length = run_length(&text[..text.len().min(3)], |b| (b'0'..=b'7').contains(b));
                if length == text.len() && length < 3 && self.is_quoted() {
                    return Ok(None);
                }
                let byte = number(&text[..length], 8).and_then(|code| u8::try_from(code).ok());
                (byte.ok_or("an escape is more than a byte")?, length)
            }
            b'e' | b'E' => (0x1b, 1),
            _ if letter.is_ascii_punctuation() => (letter, 1),
            _ if ["“", "”", "‘", "’"].iter().any(|quote| text.starts_with(quote.as_bytes())) =>
            {
                return Ok(Some(self.push_plain(text, out)));
            }
            _ => match b"abtnvfr".iter().position(|&known| known == letter) {
                Some(index) => (7 + index as u8, 1),
                None => return Err(unexpected("a known escape", letter)),
            },
        };
        out.push(byte);
        Ok(Some(length))
    }
}

/// A letter and then `width` digits, or any digits in braces: their value, and the whole length.
fn hex_escape(text: &[u8], width: usize) -> Result<Option<(u32, usize)>, TextProblem> {
    let is_braced = text.get(1) == Some(&b'{');
    let (start, most) = if is_braced { (2, 6) } else { (1, width) };
    let digits = &text[start..text.len().min(start + most)];
    let length = run_length(digits, u8::is_ascii_hexdigit);
    let code = number(&digits[..length], 16).map(|code| code as u32);
    match (code, text.get(start + length)) {
        (Some(code), Some(b'}')) if is_braced => Ok(Some((code, start + length + 1))),
        (Some(code), _) if !is_braced && length == width => Ok(Some((code, start + length))),
        (_, Some(&other)) => Err(unexpected("a hex digit", other)),
        (_, None) => Ok(None),
    }
}

/// JSON writes a character beyond 16 bits as two escapes.
fn unicode_escape(text: &[u8]) -> Result<Option<(char, usize)>, TextProblem> {
    let width = if text[0] == b'U' { 8 } else { 4 };
    let Some((mut code, mut length)) = hex_escape(text, width)? else { return Ok(None) };
    if (0xd800..0xdc00).contains(&code) {
        let second = match &text[length..] {
            [] | [b'\\'] => None,
            [b'\\', second @ ..] if second[0] == b'u' => hex_escape(second, 4)?,
            _ => Some((0, 0)),
        };
        let Some((low, more)) = second else { return Ok(None) };
        if (0xdc00..0xe000).contains(&low) {
            (code, length) =
                (0x1_0000 + ((code - 0xd800) << 10) + (low - 0xdc00), length + 1 + more);
        }
    }
    let character = char::from_u32(code).ok_or(format!("U+{code:X} is no character"))?;
    Ok(Some((character, length)))
}

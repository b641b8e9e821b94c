//! One literal of any kind, and the kinds that could start at a place in a line.

use super::list::ListReader;
use super::sink::{LiteralBytes, LiteralProgress, last_start};
use super::string::{CharacterEncoding, StringReader};
use crate::input::text::digits::{Base64, Digits, Hex, base64_symbol};
use crate::input::text::prose::starts_with_cut_mark;
use crate::input::text::reader::{TextProblem, run_length, without_0x};

/// Shorter runs are words and numbers. No record is as short.
const SHORTEST_RUN: usize = 12;

#[derive(Clone)]
pub(super) enum Literal {
    String(StringReader),
    List(ListReader),
    Hex(Hex),
    Base64(Base64),
}

/// A literal that could start at some place.
#[derive(Clone)]
pub(super) struct LiteralStart {
    pub literal: Literal,
    /// The length of its opening quote or prefix.
    pub skip: usize,
    /// Tells the ways of reading apart. A log writes all values of one field in the same way.
    pub style: u8,
}

fn is_base64_symbol(byte: &u8) -> bool {
    base64_symbol(*byte).is_some()
}

impl LiteralStart {
    /// The literals that could start at `at`, the likeliest first.
    pub fn all_at(line: &[u8], at: usize, follows_bracket: bool) -> Vec<Self> {
        let (text, before) = (&line[at..], at.checked_sub(1).map_or(b' ', |at| line[at]));
        let mut all = Vec::new();
        let mut add = |literal, skip, style| all.push(Self { literal, skip, style });
        if before == b'\\' {
            return all;
        }
        // Postgres writes `\x` once, before all the digits.
        let hex = without_0x(text).or(text.strip_prefix(b"\\x")).unwrap_or(text);
        let starts_word = !before.is_ascii_alphanumeric();
        let is_run = |text: &[u8], test: fn(&u8) -> bool| {
            let start = &text[..text.len().min(SHORTEST_RUN)];
            start.len() >= 4 && start.iter().all(test)
        };
        if starts_word && is_run(hex, u8::is_ascii_hexdigit) {
            add(Literal::Hex(Hex::default()), text.len() - hex.len(), 0);
        }
        for (style, reading) in [
            (1, CharacterEncoding::Utf8),
            (2, CharacterEncoding::Latin1),
            (3, CharacterEncoding::PlainSpaces),
        ] {
            match StringReader::opening(text, reading) {
                Some((reader, skip)) if starts_word || skip > 0 => {
                    add(Literal::String(reader), skip, style)
                }
                _ => break,
            }
        }
        if starts_word && (text[0].is_ascii_hexdigit() || text[0] == b'-') {
            add(Literal::List(ListReader::new(10, follows_bracket)), 0, 4);
            add(Literal::List(ListReader::new(16, follows_bracket)), 0, 5);
        }
        // Anywhere else it would be the middle of a longer run.
        let starts_run = !is_base64_symbol(&before) || before == b'=';
        if starts_run && text[0] != b'=' && is_run(text, is_base64_symbol) {
            add(Literal::Base64(Base64::default()), 0, 6);
        }
        all
    }
}

impl Literal {
    pub fn read(
        &mut self,
        text: &[u8],
        ends_line: bool,
        out: &mut LiteralBytes,
    ) -> Result<LiteralProgress, TextProblem> {
        match self {
            Self::String(reader) => reader.read(text, ends_line, out),
            Self::List(reader) => reader.read(text, ends_line, out),
            Self::Hex(hex) => read_run(hex, u8::is_ascii_hexdigit, text, ends_line, out),
            Self::Base64(base64) => read_run(base64, is_base64_symbol, text, ends_line, out),
        }
    }

    /// Whether the literal cannot end at the end of this line.
    pub fn must_go_on(&self) -> bool {
        match self {
            Self::String(reader) => reader.lacks_closing_quote(),
            Self::List(reader) => reader.must_go_on(),
            Self::Hex(_) | Self::Base64(_) => false,
        }
    }

    /// Whether `line` has more of a literal that could have ended before it.
    pub fn goes_on_in(&self, line: &[u8], is_inside_record: bool) -> bool {
        let text = line.trim_ascii_start();
        let starts_with_run = |test: fn(&u8) -> bool| {
            let length = run_length(text, test);
            length > 0 && text.get(length).is_none_or(|byte| b" \"'`,;})]".contains(byte))
        };
        match self {
            Self::String(reader) if reader.is_quoted() => reader.has_piece_in(line),
            Self::String(_) => is_inside_record && line.contains(&b'\\'),
            Self::List(_) => {
                is_inside_record
                    && text.first().is_some_and(|b| b.is_ascii_hexdigit() || *b == b'-')
            }
            Self::Hex(_) => is_inside_record && starts_with_run(u8::is_ascii_hexdigit),
            Self::Base64(base64) => {
                (is_inside_record || base64.is_inside_group()) && starts_with_run(is_base64_symbol)
            }
        }
    }

    /// Ends the literal where its text has stopped. An error says what it lacks.
    pub fn finish(&mut self, out: &mut LiteralBytes) -> Result<(), TextProblem> {
        match self {
            Self::String(reader) if reader.lacks_closing_quote() => {
                Err("the text ends before the closing quote".into())
            }
            Self::List(reader) if reader.lacks_closing_bracket() => {
                Err("the text ends before the closing bracket".into())
            }
            Self::String(_) | Self::List(_) => Ok(()),
            Self::Hex(hex) => hex.finish(&mut out.bytes),
            Self::Base64(base64) => base64.finish(&mut out.bytes),
        }
    }
}

fn read_run(
    digits: &mut impl Digits,
    is_digit: fn(&u8) -> bool,
    text: &[u8],
    ends_line: bool,
    out: &mut LiteralBytes,
) -> Result<LiteralProgress, TextProblem> {
    let end = last_start(text, ends_line);
    let length = run_length(&text[..end], is_digit);
    digits.feed(&text[..length], &mut out.bytes)?;
    match &text[length..] {
        _ if length == end => Ok(LiteralProgress::Open(length)),
        rest if ends_line && rest.trim_ascii().is_empty() => Ok(LiteralProgress::Open(text.len())),
        rest if starts_with_cut_mark(rest) => Ok(LiteralProgress::Cut(length)),
        [letter, ..] if letter.is_ascii_alphabetic() => Err("a letter is no hex digit".into()),
        _ => digits.finish(&mut out.bytes).map(|()| LiteralProgress::Closed(length)),
    }
}

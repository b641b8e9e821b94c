//! Splits a record's JSON into its fields in one pass, without allocating.
//!
//! Only what every record has is parsed here: flat objects and strings. Nested values are left to
//! serde_json.

use std::ops::Range;

use super::Refusal;
use super::field::Field;
use crate::codec::escape::{excerpt, quoted};
use crate::codec::json;

pub(crate) enum ScanError {
    /// The text ends inside the record.
    Incomplete,
    Refused(Box<Refusal>),
}

type Result<T> = std::result::Result<T, ScanError>;

pub(crate) struct Entry {
    pub field: Field,
    /// The value's JSON, in the text.
    pub json: Range<usize>,
    /// A string's content, in [`Scanned::strings`].
    pub string: Option<Range<usize>>,
}

/// One object of a record.
#[derive(Clone, Default)]
pub(crate) struct Shape {
    pub start: usize,
    /// The bits of its fields.
    pub fields: u64,
    pub entries: Range<usize>,
}

/// The last record. Its buffers serve the next.
#[derive(Default)]
pub(crate) struct Scanned {
    pub record: Shape,
    pub entries: Vec<Entry>,
    pub items: Vec<Shape>,
    pub item_entries: Vec<Entry>,
    pub strings: Vec<u8>,
}

impl Scanned {
    /// Scans the object at `start`, and returns where it ends.
    pub fn scan(&mut self, text: &[u8], start: usize) -> Result<usize> {
        self.entries.clear();
        self.items.clear();
        self.item_entries.clear();
        self.strings.clear();
        let mut scanner = Scanner { text, at: start, out: self };
        let record = scanner.object::<false>();
        // Another encoding can also pass for broken JSON, so it is looked for in either case.
        let end = match &record {
            Ok(_) => scanner.at,
            Err(ScanError::Refused(refusal)) => refusal.at.max(start),
            Err(ScanError::Incomplete) => start,
        };
        if let Err(error) = simdutf8::compat::from_utf8(&text[start..end]) {
            let advice = "save the file as UTF-8, and give other bytes under NAME_base64";
            return refuse(start + error.valid_up_to(), format!("the text is not UTF-8: {advice}"));
        }
        self.record = record?;
        Ok(end)
    }
}

#[cold]
fn refuse<T>(at: usize, message: String) -> Result<T> {
    Err(ScanError::Refused(Refusal::at(at, message)))
}

#[cold]
pub(crate) fn describe_unexpected(text: &[u8], expected: &str) -> String {
    let line = text[..text.len().min(21)].split(|byte| b"\r\n".contains(byte)).next();
    format!("expected {expected}, found `{}`", excerpt(line.unwrap_or_default(), 20))
}

#[cold]
fn describe_unknown(name: &[u8]) -> String {
    let advice = match (name, Field::resembling(name)) {
        (b"output_kind", _) => ": an entry of a Go cache directory is no wire record".into(),
        (b"type", _) => ": findings and summaries are no records".into(),
        (_, Some(field)) => format!(": did you mean `{}`?", field.name()),
        _ => String::new(),
    };
    format!("unknown field {}{advice}", quoted(name))
}

struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
    out: &'a mut Scanned,
}

impl Scanner<'_> {
    /// The next byte that is not white space.
    #[inline(always)]
    fn peek(&mut self) -> Result<u8> {
        loop {
            match *self.text.get(self.at).ok_or(ScanError::Incomplete)? {
                b' ' | b'\n' | b'\r' | b'\t' => self.at += 1,
                byte => return Ok(byte),
            }
        }
    }

    #[inline(always)]
    fn accept(&mut self, byte: u8) -> Result<bool> {
        let is_next = self.peek()? == byte;
        self.at += usize::from(is_next);
        Ok(is_next)
    }

    #[inline(always)]
    fn expect(&mut self, byte: u8, expected: &str) -> Result<()> {
        if self.accept(byte)? { Ok(()) } else { self.unexpected(expected) }
    }

    fn unexpected<T>(&self, expected: &str) -> Result<T> {
        refuse(self.at, describe_unexpected(&self.text[self.at..], expected))
    }

    fn object<const IS_ITEM: bool>(&mut self) -> Result<Shape> {
        self.expect(b'{', "a JSON object")?;
        let first = if IS_ITEM { self.out.item_entries.len() } else { 0 };
        let mut shape = Shape { start: self.at - 1, fields: 0, entries: first..first };
        if self.accept(b'}')? {
            return Ok(shape);
        }
        loop {
            let field = self.name()?;
            if shape.fields & field.bit() != 0 {
                return refuse(self.at, format!("`{}` is given twice", field.name()));
            }
            self.expect(b':', "`:`")?;
            let (byte, start) = (self.peek()?, self.at);
            let mut string = None;
            match byte {
                b'"' => string = Some(self.string()?),
                b'[' if field == Field::Items && !IS_ITEM => self.items()?,
                _ => self.other_value()?,
            }
            // jq's way to blank a field is null, which only a payload can mean as a value.
            if byte != b'n' || field == Field::Decoded {
                let entry = Entry { field, json: start..self.at, string };
                if IS_ITEM { &mut self.out.item_entries } else { &mut self.out.entries }
                    .push(entry);
                shape.fields |= field.bit();
                shape.entries.end += 1;
            }
            if !self.accept(b',')? {
                return self.expect(b'}', "`,` or `}`").map(|()| shape);
            }
        }
    }

    #[inline(always)]
    fn name(&mut self) -> Result<Field> {
        if self.peek()? != b'"' {
            return self.unexpected("a field's name in double quotes");
        }
        let range = self.string()?;
        let name = &self.out.strings[range.clone()];
        let Some(field) = Field::from_name(name) else {
            return refuse(self.at, describe_unknown(name));
        };
        self.out.strings.truncate(range.start);
        Ok(field)
    }

    fn items(&mut self) -> Result<()> {
        self.at += 1;
        if self.accept(b']')? {
            return Ok(());
        }
        loop {
            let item = self.object::<true>()?;
            self.out.items.push(item);
            if !self.accept(b',')? {
                return self.expect(b']', "`,` or `]`");
            }
        }
    }

    #[inline(always)]
    fn other_value(&mut self) -> Result<()> {
        let rest = &self.text[self.at..];
        let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let is_plain = digits == 1 || (digits > 1 && rest[0] != b'0');
        if is_plain && matches!(rest.get(digits), Some(b',' | b'}')) {
            self.at += digits;
            return Ok(());
        }
        self.nested_value()
    }

    fn nested_value(&mut self) -> Result<()> {
        let rest = &self.text[self.at..];
        let mut values =
            serde_json::Deserializer::from_slice(rest).into_iter::<serde::de::IgnoredAny>();
        match values.next() {
            Some(Ok(_)) => {
                self.at += values.byte_offset();
                Ok(())
            }
            // A number that is cut after its `-`, `.` or `e` is called invalid, not unfinished.
            Some(Err(error)) if json::error_offset(&error, rest) + 1 < rest.len() => {
                let at = self.at + json::error_offset(&error, rest);
                let problem = json::error_text(&error);
                refuse(
                    at,
                    format!("broken JSON ({problem}): {}", describe_unexpected(rest, "a value")),
                )
            }
            _ => Err(ScanError::Incomplete),
        }
    }

    /// Copies eight bytes at a time, and takes back what lies beyond a quote or a backslash.
    #[inline(always)]
    fn string(&mut self) -> Result<Range<usize>> {
        let (text, mut at) = (self.text, self.at + 1);
        let start = self.out.strings.len();
        loop {
            let strings = &mut self.out.strings;
            while let Some(&word) = text[at..].first_chunk::<8>() {
                let plain = plain_prefix(word);
                let length = strings.len();
                strings.extend_from_slice(&word);
                strings.truncate(length + plain);
                at += plain;
                if plain < 8 {
                    break;
                }
            }
            match text[at..] {
                [b'"', ..] => {
                    self.at = at + 1;
                    return Ok(start..strings.len());
                }
                [b'\\', byte @ (b'"' | b'\\' | b'/'), ..] => {
                    strings.push(byte);
                    at += 2;
                }
                [b'\\', ..] => at += unescape(text, at, strings)?,
                [byte @ 0x20..=0xff, ..] => {
                    strings.push(byte);
                    at += 1;
                }
                [b'\n' | b'\r', ..] => return refuse(at, "a string has no closing quote".into()),
                [byte, ..] => {
                    return refuse(
                        at,
                        format!("a string holds a raw control: write \\u{byte:04x}"),
                    );
                }
                [] => return Err(ScanError::Incomplete),
            }
        }
    }
}

/// How many bytes come before the first quote, backslash or control.
#[inline(always)]
fn plain_prefix(word: [u8; 8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let word = u64::from_le_bytes(word);
    let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word;
    let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
    ((below(word, 0x20) | equal(b'"') | equal(b'\\')) & (ONES << 7)).trailing_zeros() as usize / 8
}

/// Appends what the escape at `at` stands for, and returns its length.
fn unescape(text: &[u8], at: usize, out: &mut Vec<u8>) -> Result<usize> {
    let broken = || refuse(at, describe_unexpected(&text[at..], "an escape that JSON has"));
    let unit = |at: usize| {
        let escape = text.get(at..at + 6).ok_or(ScanError::Incomplete)?;
        let digits = escape.strip_prefix(b"\\u").filter(|digits| !digits.starts_with(b"0x"));
        Ok(digits
            .and_then(|digits| const_hex::decode_to_array(digits).ok())
            .map(u16::from_be_bytes))
    };
    let (character, length) = match *text.get(at + 1).ok_or(ScanError::Incomplete)? {
        b'n' => ('\n', 2),
        b'r' => ('\r', 2),
        b't' => ('\t', 2),
        b'b' => ('\x08', 2),
        b'f' => ('\x0c', 2),
        b'u' => {
            let Some(first) = unit(at)? else { return broken() };
            let second = if (0xd800..0xdc00).contains(&first) { unit(at + 6)? } else { None };
            match char::decode_utf16([first].into_iter().chain(second)).next() {
                Some(Ok(character)) => (character, 6 * character.len_utf16()),
                _ => return refuse(at, format!("\\u{first:04x} is half of a surrogate pair")),
            }
        }
        _ => return broken(),
    };
    out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
    Ok(length)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    const PIECES: [&str; 16] = [
        "a", "abcdefg", "é", "\"", "\\", "\\\"", "\\n", "\\u", "00e9", "\\ud83d", "\\ude00", "\t",
        "/", "0x", "\\u0000", "\u{7f}",
    ];

    proptest! {
        #![proptest_config(Config { cases: 4000, rng_seed: RngSeed::Fixed(1), ..Config::default() })]

        #[test]
        fn strings_are_read_as_serde_json_reads_them(
            pieces in prop::collection::vec(prop::sample::select(&PIECES[..]), 0..8),
        ) {
            let string = format!("\"{}\"", pieces.concat());
            let mut scanned = Scanned::default();
            let ours = scanned.scan(format!("{{\"old\":{string}}}").as_bytes(), 0).ok();
            let theirs = serde_json::from_str::<String>(&string).ok();
            prop_assert_eq!(ours.map(|_| scanned.strings), theirs.map(String::into_bytes));
        }
    }

    #[test]
    fn every_prefix_of_a_record_is_incomplete() {
        let text = br#"{"id":-12,"gen":1.5e3,"miss":true,"old":"\ud83d\ude00\n","err":null,
            "items":[{"decoded":{"a":[1,-2.5]}} , {}] }"#;
        for end in 0..text.len() {
            let scanned = Scanned::default().scan(&text[..end], 0);
            assert!(matches!(scanned, Err(ScanError::Incomplete)), "{end}");
        }
        assert_eq!(Scanned::default().scan(text, 0).ok(), Some(text.len()));
    }
}

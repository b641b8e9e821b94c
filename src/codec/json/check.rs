//! Whether bytes are JSON, by the rules of Go's `encoding/json`. Nothing is allocated.
//!
//! Go takes any bytes inside a string but controls, so UTF-8 is not checked.

use super::block::ByteSet;

const NOT_DIGITS: ByteSet = ByteSet::range(b'9' + 1, b'0' - 1);
const NOT_PLAIN: ByteSet = ByteSet { bytes: *b"\"\\", first: 0, last: b' ' - 1 };

/// Go refuses JSON that nests deeper.
pub(crate) const GO_DEPTH_LIMIT: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SyntaxError {
    /// The length of the text, if it ends too early.
    pub offset: usize,
    pub expected: ExpectedToken,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ExpectedToken {
    Value,
    Name,
    Colon,
    MoreFields,
    MoreElements,
    Digit,
    Escape,
    ClosingQuote,
    End,
    LessNesting,
}

impl SyntaxError {
    pub fn is_too_deep(self) -> bool {
        self.expected == ExpectedToken::LessNesting
    }

    pub fn expected(self) -> &'static str {
        match self.expected {
            ExpectedToken::Value => "a value",
            ExpectedToken::Name => "a field's name in double quotes",
            ExpectedToken::Colon => "`:`",
            ExpectedToken::MoreFields => "`,` or `}`",
            ExpectedToken::MoreElements => "`,` or `]`",
            ExpectedToken::Digit => "a digit",
            ExpectedToken::Escape => "an escape that JSON has",
            ExpectedToken::ClosingQuote => "a closing quote (a string holds no raw control)",
            ExpectedToken::End => "nothing after the value",
            ExpectedToken::LessNesting => "less nesting",
        }
    }
}

/// The offset after what was read.
type Skipped = Result<usize, SyntaxError>;

#[cold]
#[inline(always)]
fn fail(offset: usize, expected: ExpectedToken) -> Skipped {
    Err(SyntaxError { offset, expected })
}

/// Checks that `text` is one value, with at most `max_depth` arrays and objects inside each other.
#[inline]
pub(crate) fn check(text: &[u8], max_depth: usize) -> Result<(), SyntaxError> {
    match skip_space(text, skip_value(text, 0, max_depth)?) {
        end if end == text.len() => Ok(()),
        offset => Err(SyntaxError { offset, expected: ExpectedToken::End }),
    }
}

/// Checks the value at `at`, and returns where it ends.
pub(crate) fn skip_value(text: &[u8], mut at: usize, max_depth: usize) -> Skipped {
    // A stack of bits under a leading 1: a 1 for each open object, and a 0 for each open array.
    let mut open = 1u64;
    // Once the leading 1 gets here, the stack is full or the limit is reached.
    let deepest = 1 << max_depth.min(63);
    loop {
        at = match byte(text, at) {
            b'"' => skip_string(text, at + 1)?,
            b'1'..=b'9' => skip_fraction(text, NOT_DIGITS.find(text, at + 1))?,
            b'0' => skip_fraction(text, at + 1)?,
            b'-' if byte(text, at + 1) == b'0' => skip_fraction(text, at + 2)?,
            b'-' => skip_fraction(text, skip_some_digits(text, at + 1)?)?,
            b't' => skip_word(text, at, b"true")?,
            b'f' => skip_word(text, at, b"false")?,
            b'n' => skip_word(text, at, b"null")?,
            b'{' | b'[' if open >= deepest => match max_depth.checked_sub(63) {
                Some(depth_left @ 1..) => skip_value(text, at, depth_left)?,
                _ => return fail(at, ExpectedToken::LessNesting),
            },
            b'{' => {
                at = skip_space(text, at + 1);
                if byte(text, at) != b'}' {
                    (open, at) = (open << 1 | 1, skip_name(text, at)?);
                    continue;
                }
                at + 1
            }
            b'[' => {
                at = skip_space(text, at + 1);
                if byte(text, at) != b']' {
                    open <<= 1;
                    continue;
                }
                at + 1
            }
            b' ' | b'\n' | b'\r' | b'\t' => {
                at = skip_space(text, at + 1);
                continue;
            }
            _ => return fail(at, ExpectedToken::Value),
        };
        // A value has ended: close containers until a comma leads to the next.
        at = loop {
            if open == 1 {
                return Ok(at);
            }
            let (next, in_object) = (byte(text, at), open & 1 == 1);
            if next == b',' {
                break if in_object { skip_name(text, at + 1)? } else { at + 1 };
            } else if next == if in_object { b'}' } else { b']' } {
                open >>= 1;
            } else if !is_space(next) {
                let expected =
                    if in_object { ExpectedToken::MoreFields } else { ExpectedToken::MoreElements };
                return fail(at, expected);
            }
            at += 1;
        };
    }
}

/// Zero beyond the end, which is valid nowhere.
#[inline(always)]
fn byte(text: &[u8], at: usize) -> u8 {
    text.get(at).copied().unwrap_or(0)
}

#[inline(always)]
fn is_space(byte: u8) -> bool {
    byte <= b' ' && matches!(byte, b' ' | b'\n' | b'\r' | b'\t')
}

#[inline(always)]
pub(crate) fn skip_space(text: &[u8], mut at: usize) -> usize {
    while is_space(byte(text, at)) {
        at += 1;
    }
    at
}

/// A field's name and its colon.
#[inline(always)]
fn skip_name(text: &[u8], at: usize) -> Skipped {
    let start = skip_symbol(text, at, b'"', ExpectedToken::Name)?;
    skip_symbol(text, skip_string(text, start)?, b':', ExpectedToken::Colon)
}

#[inline(always)]
fn skip_symbol(text: &[u8], mut at: usize, symbol: u8, expected: ExpectedToken) -> Skipped {
    while byte(text, at) != symbol {
        if !is_space(byte(text, at)) {
            return fail(at, expected);
        }
        at += 1;
    }
    Ok(at + 1)
}

#[inline(always)]
fn skip_word<const LENGTH: usize>(text: &[u8], at: usize, word: &[u8; LENGTH]) -> Skipped {
    match &text[at..] {
        rest if rest.first_chunk() == Some(word) => Ok(at + LENGTH),
        rest if word.starts_with(rest) => fail(text.len(), ExpectedToken::Value),
        _ => fail(at, ExpectedToken::Value),
    }
}

#[inline(always)]
fn skip_some_digits(text: &[u8], at: usize) -> Skipped {
    match NOT_DIGITS.find(text, at) {
        end if end == at => fail(at, ExpectedToken::Digit),
        end => Ok(end),
    }
}

/// The fraction and the exponent of a number, if it has them.
#[inline(always)]
fn skip_fraction(text: &[u8], mut at: usize) -> Skipped {
    if byte(text, at) == b'.' {
        at = skip_some_digits(text, at + 1)?;
    }
    if byte(text, at) | 0x20 != b'e' {
        return Ok(at);
    }
    skip_some_digits(text, at + 1 + usize::from(matches!(byte(text, at + 1), b'+' | b'-')))
}

/// The rest of a string, after its opening quote.
#[inline(always)]
fn skip_string(text: &[u8], mut at: usize) -> Skipped {
    loop {
        at = NOT_PLAIN.find(text, at);
        match byte(text, at) {
            b'"' => return Ok(at + 1),
            b'\\' => at = skip_escape(text, at + 1)?,
            _ => return fail(at, ExpectedToken::ClosingQuote),
        }
    }
}

#[inline(always)]
fn skip_escape(text: &[u8], at: usize) -> Skipped {
    match byte(text, at) {
        b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' => Ok(at + 1),
        b'u' => match (at + 1..at + 5).find(|&at| !byte(text, at).is_ascii_hexdigit()) {
            Some(at) => fail(at, ExpectedToken::Escape),
            None => Ok(at + 5),
        },
        _ => fail(at, ExpectedToken::Escape),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verdicts_are_those_of_serde_json() {
        let pieces = [
            "{",
            "}",
            "[",
            "]",
            ",",
            ":",
            "\"",
            "\"k\":",
            "\"a long é string\"",
            "\\",
            "\\u00e9",
            "\\n",
            "0",
            "-",
            "1234567890",
            "7",
            ".",
            "e",
            "E+",
            "true",
            "fals",
            "null",
            " ",
            "\n",
            "\u{1}",
            "/",
            "[1,{\"a\":[]}]",
        ];
        let (mut random, mut sound) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..60_000 {
            let text: String =
                (0..random.usize(..7)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let is_json = serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok();
            assert_eq!(check(text.as_bytes(), 99).is_ok(), is_json, "{text}");
            sound += usize::from(is_json);
        }
        assert!(sound > 1000);
    }

    #[test]
    fn every_byte_is_judged_in_every_place_of_a_word() {
        for (byte, at) in (0..=255).flat_map(|byte| (2..20).map(move |at| (byte, at))) {
            let (mut string, mut number) = (*b"\"abcdefghijklmnopqrs\"", *b"1.2345678901234567890");
            (string[at], number[at]) = (byte, byte);
            let is_plain = byte >= b' ' && byte != b'"';
            assert!(byte == b'\\' || check(&string, 1).is_ok() == is_plain, "{byte} at {at}");
            let fits = byte.is_ascii_digit() || (byte | 0x20 == b'e' && at > 2);
            assert_eq!(check(&number, 1).is_ok(), fits, "{byte} at {at}");
        }
    }

    #[test]
    fn nesting_is_refused_exactly_beyond_the_limit() {
        for limit in [1, 62, 63, 64, 126, 127, GO_DEPTH_LIMIT] {
            let nested = |depth| "[".repeat(depth - 1) + "{}" + &",1]".repeat(depth - 1);
            assert_eq!(check(nested(limit).as_bytes(), limit), Ok(()));
            assert!(check(nested(limit + 1).as_bytes(), limit).unwrap_err().is_too_deep());
        }
    }

    #[test]
    fn a_cut_text_fails_at_its_end() {
        let text = br#"{"a" : [-1.5e+3, true, null, "\u00e9\n"], "b": {}}"#;
        for end in 0..text.len() {
            assert_eq!(check(&text[..end], 9).unwrap_err().offset, end);
        }
    }
}

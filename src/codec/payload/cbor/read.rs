//! Checks CBOR, and shows it as JSON.

use crate::codec::json::{self, Object};
use crate::codec::payload::error::{Result, deeper, malformed, take};
use crate::codec::payload::value::{big_endian, make_key, push_bytes, push_float, push_text};

// The major types.
pub(super) const UNSIGNED: u8 = 0;
pub(super) const NEGATIVE: u8 = 1;
pub(super) const BYTES: u8 = 2;
pub(super) const TEXT: u8 = 3;
pub(super) const ARRAY: u8 = 4;
pub(super) const MAP: u8 = 5;
pub(super) const TAG: u8 = 6;
pub(super) const SIMPLE: u8 = 7;

// The simple values that JSON has too.
pub(super) const FALSE: u64 = 20;
pub(super) const TRUE: u64 = 21;
pub(super) const NULL: u64 = 22;

const BREAK: u8 = 0xff;

// The library's limits, which cascache leaves at their defaults.
const MOST_LEVELS: usize = 32;
const MOST_ELEMENTS: u64 = 131_072;

/// The start of a value.
#[derive(Clone, Copy)]
pub(super) struct CborHead {
    pub major: u8,
    /// A number, a length, a count, a tag or a float's bits.
    pub argument: u64,
    /// How many bytes the argument takes after the first.
    pub width: usize,
    /// Whether a break ends the value, in place of a length or a count.
    is_open: bool,
    pub end: usize,
}

impl CborHead {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn read(bytes: &[u8], at: usize) -> Result<Self> {
        let first = take(bytes, at, 1)?[0];
        let (major, info) = (first >> 5, first & 0x1f);
        let (argument, width) = match info {
            ..24 => (info.into(), 0),
            24..28 => (big_endian(take(bytes, at + 1, 1 << (info - 24))?), 1 << (info - 24)),
            31 if (BYTES..=MAP).contains(&major) => (0, 0),
            _ => return malformed(at, "no value starts with this byte"),
        };
        if (major, width) == (SIMPLE, 1) && argument < 32 {
            return malformed(at, "a simple value below 32 must take one byte");
        }
        Ok(Self { major, argument, width, is_open: info == 31, end: at + 1 + width })
    }

    pub fn is_float(self) -> bool {
        self.major == SIMPLE && self.width > 1
    }

    /// Whether another element, pair or chunk is at `at`, after `done` of them.
    #[inline(always)]
    pub fn has_more(self, bytes: &[u8], done: u64, at: usize) -> bool {
        if self.is_open { bytes.get(at) != Some(&BREAK) } else { done < self.argument }
    }

    /// Hands over each chunk of a string with its offset, and returns the string's end.
    #[inline(always)]
    fn chunks(
        self,
        bytes: &[u8],
        mut visit: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<usize> {
        let mut chunk_after = |head: Self| {
            let chunk = take(bytes, head.end, head.argument)?;
            visit(head.end, chunk).map(|()| head.end + chunk.len())
        };
        if !self.is_open {
            return chunk_after(self);
        }
        let mut at = self.end;
        while self.has_more(bytes, 0, at) {
            let head = Self::read(bytes, at)?;
            if head.major != self.major || head.is_open {
                return malformed(at, "a chunk of a string is no plain string of the same type");
            }
            at = chunk_after(head)?;
        }
        Ok(at + 1)
    }

    /// What must follow this tag, if the value that starts with `content` cannot.
    pub fn tag_mismatch(self, content: Self) -> Option<&'static str> {
        match self.argument {
            0 if content.major != TEXT => Some("text"),
            1 if content.major > NEGATIVE && !content.is_float() => Some("a number"),
            2 | 3 if content.major != BYTES => Some("bytes"),
            _ => None,
        }
    }
}

/// Finds what the library rejects whatever Go type it decodes into. Nothing is allocated.
pub(crate) fn check(bytes: &[u8]) -> Result<()> {
    expect_end(bytes, check_value(bytes, 0, 0)?)
}

fn expect_end(bytes: &[u8], end: usize) -> Result<()> {
    if end == bytes.len() { Ok(()) } else { malformed(end, "bytes follow the value") }
}

/// Inlined into the loop over a container, so that plain values cost no call.
#[inline(always)]
fn check_value(bytes: &[u8], at: usize, levels: usize) -> Result<usize> {
    let head = CborHead::read(bytes, at)?;
    match head.major {
        BYTES => head.chunks(bytes, |_, _| Ok(())),
        TEXT => head.chunks(bytes, |at, chunk| match chunk.is_ascii() {
            true => Ok(()),
            false => simdutf8::compat::from_utf8(chunk)
                .map(drop)
                .or_else(|error| malformed(at + error.valid_up_to(), "text is not UTF-8")),
        }),
        ARRAY | MAP | TAG => check_container(bytes, at, head, levels),
        _ => Ok(head.end),
    }
}

fn check_container(bytes: &[u8], start: usize, head: CborHead, levels: usize) -> Result<usize> {
    let mut at = head.end;
    let mut is_level = true;
    if head.major == TAG {
        let content = CborHead::read(bytes, at)?;
        if let Some(expected) = head.tag_mismatch(content) {
            return malformed(at, format_args!("tag {} must be on {expected}", head.argument));
        }
        // The library counts a tag as a level only if another follows it.
        is_level = content.major == TAG;
    }
    let levels = levels + usize::from(is_level);
    if levels > MOST_LEVELS {
        return malformed(start, "it nests deeper than the 32 levels that the library takes");
    }
    let count = CborHead { argument: if head.major == TAG { 1 } else { head.argument }, ..head };
    let mut done = 0;
    while count.has_more(bytes, done, at) {
        if done == MOST_ELEMENTS {
            return malformed(start, "it has more than the 131072 elements that the library takes");
        }
        for _ in 0..1 + u8::from(head.major == MAP) {
            at = check_value(bytes, at, levels)?;
        }
        done += 1;
    }
    Ok(at + usize::from(head.is_open))
}

/// Shows all that is well-formed, even what [`check`] refuses.
pub(crate) fn view(bytes: &[u8], max_depth: usize, out: &mut Vec<u8>) -> Result<()> {
    expect_end(bytes, view_value(bytes, 0, max_depth, out)?)
}

/// Returns where the value ends.
pub(super) fn view_value(
    bytes: &[u8],
    start: usize,
    depth_left: usize,
    out: &mut Vec<u8>,
) -> Result<usize> {
    let head = CborHead::read(bytes, start)?;
    let mut at = head.end;
    match head.major {
        ARRAY | MAP => {
            let (depth_left, mut done) = (deeper(depth_left)?, 0);
            let brackets = if head.major == MAP { b"{}" } else { b"[]" };
            out.push(brackets[0]);
            while head.has_more(bytes, done, at) {
                out.extend((done > 0).then_some(b','));
                if head.major == MAP {
                    let (key, shown) = (at, out.len());
                    at = view_value(bytes, at, depth_left, out)?;
                    make_key(out, shown, &bytes[key..at]);
                    out.push(b':');
                }
                at = view_value(bytes, at, depth_left, out)?;
                done += 1;
            }
            out.push(brackets[1]);
            Ok(at + usize::from(head.is_open))
        }
        TAG => {
            let mut object = Object::new(out);
            object.number("$tag", head.argument);
            at = view_value(bytes, at, deeper(depth_left)?, object.field("$value"))?;
            object.end();
            Ok(at)
        }
        _ => view_scalar(bytes, start, head, out),
    }
}

fn view_scalar(bytes: &[u8], start: usize, head: CborHead, out: &mut Vec<u8>) -> Result<usize> {
    match (head.major, head.argument) {
        (BYTES | TEXT, length) => {
            let push = if head.major == TEXT { push_text } else { push_bytes };
            if !head.is_open {
                let string = take(bytes, head.end, length)?;
                push(out, string);
                return Ok(head.end + string.len());
            }
            let mut whole = Vec::new();
            let end = head.chunks(bytes, |_, chunk| {
                whole.extend_from_slice(chunk);
                Ok(())
            })?;
            push(out, &whole);
            return Ok(end);
        }
        (UNSIGNED, number) => json::push_number(out, number),
        (NEGATIVE, number) => json::push_number(out, -1 - i128::from(number)),
        _ if head.is_float() => push_float(out, read_float(&bytes[start..])),
        (_, FALSE) => out.extend_from_slice(b"false"),
        (_, TRUE) => out.extend_from_slice(b"true"),
        (_, NULL) => out.extend_from_slice(b"null"),
        (_, simple) => Object::new(out).number("$simple", simple).end(),
    }
    Ok(head.end)
}

/// The float of any width that starts `bytes`.
pub(super) fn read_float(bytes: &[u8]) -> f64 {
    minicbor::Decoder::new(bytes).f64().expect("the head is that of a whole float")
}

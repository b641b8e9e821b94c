//! Why bytes could not be decoded, or a value could not be encoded.

use std::fmt;
use std::ops::Range;

use super::escape::{printable_bytes, spaced_hex};
use super::redaction;

/// The class of a [`DecodeError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The record does not start with its format's magic.
    Magic,
    /// The CASC wire version is none of 1, 3 and 4.
    Version,
    /// The CASC kind is neither single nor bulk, or is not the one that was asked for.
    Kind,
    /// A whole CASC bulk is labelled as a single.
    BulkKind,
    /// The bytes end before the record does. More input may complete it.
    Truncated,
    /// Bytes follow the end of the record.
    Trailing,
    /// A CASC bulk item has an empty key.
    KeyLength,
    /// A CASC fence is all zero.
    Fence,
    /// A length is negative, or contradicts another.
    Length,
    /// Text is not UTF-8.
    Utf8,
    /// The checksum of a CASC frame is not that of its fence and payload.
    Checksum,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecodeProblem {
    Magic { expected: &'static [u8], found: [u8; 4] },
    Version(u8),
    Kind { found: u8, has_bulks: bool },
    OtherKind(u8),
    Checksum { stored: u32, computed: u32 },
    BulkKind,
    CutField { size: usize },
    Overrun { start: usize, declared: usize, available: usize },
    Count { declared: u32, item_size: usize, available: usize },
    Trailing { only_newline: bool },
    KeyLength,
    Fence,
    Negative(i32),
    Split { map_and_key: usize, body: usize },
    Utf8(u8),
}

/// A fault in a binary record, with the place of the field that shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DecodeError {
    pub(crate) problem: DecodeProblem,
    pub(crate) field: &'static str,
    pub(crate) offset: usize,
    pub(crate) length: usize,
}

impl DecodeError {
    #[inline]
    pub(crate) fn new(problem: DecodeProblem, field: &'static str, range: Range<usize>) -> Self {
        Self { problem, field, offset: range.start, length: range.len() }
    }

    /// Fails unless a record of `length` bytes is all of `bytes`.
    pub(crate) fn check_end(bytes: &[u8], length: usize) -> Result<(), Self> {
        match &bytes[length..] {
            [] => Ok(()),
            rest => {
                let only_newline = matches!(rest, b"\n" | b"\r\n");
                Err(Self::new(DecodeProblem::Trailing { only_newline }, "end", length..bytes.len()))
            }
        }
    }

    /// The class of the fault.
    pub fn kind(&self) -> ErrorKind {
        match self.problem {
            DecodeProblem::Magic { .. } => ErrorKind::Magic,
            DecodeProblem::Version(_) => ErrorKind::Version,
            DecodeProblem::Kind { .. } | DecodeProblem::OtherKind(_) => ErrorKind::Kind,
            DecodeProblem::Checksum { .. } => ErrorKind::Checksum,
            DecodeProblem::BulkKind => ErrorKind::BulkKind,
            DecodeProblem::CutField { .. }
            | DecodeProblem::Overrun { .. }
            | DecodeProblem::Count { .. } => ErrorKind::Truncated,
            DecodeProblem::Trailing { .. } => ErrorKind::Trailing,
            DecodeProblem::KeyLength => ErrorKind::KeyLength,
            DecodeProblem::Fence => ErrorKind::Fence,
            DecodeProblem::Negative(_) | DecodeProblem::Split { .. } => ErrorKind::Length,
            DecodeProblem::Utf8(_) => ErrorKind::Utf8,
        }
    }

    /// Where the bad field starts, counted from the start of the bytes given.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// How many bytes of the bad field are present.
    pub fn length(&self) -> usize {
        self.length
    }

    /// For a truncated record, the least number of bytes that could hold it.
    pub fn needed(&self) -> Option<usize> {
        let after_field = self.offset + self.length;
        match self.problem {
            DecodeProblem::CutField { size } => Some(self.offset + size),
            DecodeProblem::Overrun { start, declared, .. } => Some(start.saturating_add(declared)),
            DecodeProblem::Count { declared, item_size, .. } => {
                Some(after_field.saturating_add((declared as usize).saturating_mul(item_size)))
            }
            _ => None,
        }
    }

    /// Whether the record has a wire version above all that are known, and so may be sound.
    pub(crate) fn is_from_newer_release(&self) -> bool {
        matches!(self.problem, DecodeProblem::Version(found) if found > super::casc::WireVersion::V4.number())
    }

    /// Where the bytes start that a length announced in vain.
    pub(crate) fn payload_start(&self) -> Option<usize> {
        if let DecodeProblem::Overrun { start, .. } = self.problem { Some(start) } else { None }
    }

    /// The same truncation, for a record known to end after `total` bytes.
    pub(crate) fn cut_at(mut self, total: usize) -> Self {
        match &mut self.problem {
            DecodeProblem::Overrun { start, available, .. } => {
                *available = total.saturating_sub(*start)
            }
            DecodeProblem::Count { available, .. } => {
                *available = total.saturating_sub(self.offset + self.length);
            }
            _ => {}
        }
        self
    }

    /// What a sound record would hold here, and what this one holds.
    pub(crate) fn expected_and_found(&self) -> (String, String) {
        let pair = |expected: &str, found: &dyn fmt::Display| (expected.into(), found.to_string());
        match self.problem {
            DecodeProblem::Magic { expected, found } => {
                let expected = redaction::lifted(|| describe_bytes(expected));
                (expected, describe_bytes(&found[..self.length]))
            }
            DecodeProblem::Version(found) => pair("1, 3 or 4", &found),
            DecodeProblem::Checksum { stored, computed } => {
                // A payload's checksum would confirm a guess at it.
                [computed, stored]
                    .map(|sum| printable_bytes(format!("{sum:08x}").as_bytes()))
                    .into()
            }
            DecodeProblem::Kind { found, has_bulks: false } => pair("1 (single)", &found),
            DecodeProblem::Kind { found, .. } => pair("1 (single) or 2 (bulk)", &found),
            DecodeProblem::OtherKind(super::casc::KIND_BULK) => pair("1 (single)", &"2 (bulk)"),
            DecodeProblem::OtherKind(_) => pair("2 (bulk)", &"1 (single)"),
            DecodeProblem::BulkKind => pair("2 (bulk)", &1),
            DecodeProblem::CutField { size } => (byte_count(size), byte_count(self.length)),
            DecodeProblem::Overrun { declared, available, .. } => {
                (byte_count(declared), byte_count(available))
            }
            DecodeProblem::Count { declared, item_size, available } => {
                let least = u64::from(declared) * item_size as u64;
                (format!("at least {least} bytes"), byte_count(available))
            }
            DecodeProblem::Trailing { .. } => pair("the end", &byte_count(self.length)),
            DecodeProblem::KeyLength => pair("1 to 65535", &0),
            DecodeProblem::Fence => pair("a random fence", &"16 zero bytes"),
            DecodeProblem::Negative(found) => pair("0 or more", &found),
            DecodeProblem::Split { map_and_key, body } => {
                (format!("at least {map_and_key}"), body.to_string())
            }
            DecodeProblem::Utf8(found) => {
                pair("UTF-8", &format_args!("the byte {}", spaced_hex(&[found])))
            }
        }
    }
}

fn byte_count(count: usize) -> String {
    super::escape::counted(count as u64, "byte")
}

fn describe_bytes(bytes: &[u8]) -> String {
    let hex = spaced_hex(bytes);
    match std::str::from_utf8(bytes) {
        Ok(text) if bytes.iter().all(u8::is_ascii_graphic) && !redaction::is_on() => {
            format!("{hex} (\"{text}\")")
        }
        _ => hex,
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let field = self.field;
        let (expected, found) = self.expected_and_found();
        let follow = |count: usize| if count == 1 { "follows" } else { "follow" };
        match self.problem {
            DecodeProblem::BulkKind => {
                f.write_str("kind is 1 (single), but the body is a whole bulk")
            }
            DecodeProblem::CutField { .. } if self.length == 0 => {
                write!(f, "the record ends before its {field}")
            }
            DecodeProblem::CutField { .. } => {
                write!(f, "the record ends inside its {field}, after {} of {expected}", self.length)
            }
            DecodeProblem::Overrun { declared, available, .. } => {
                write!(f, "{field} is {declared}, but only {found} {}", follow(available))
            }
            DecodeProblem::Count { declared, available, .. } => write!(
                f,
                "count is {declared}, which takes {expected}, but only {found} {}",
                follow(available)
            ),
            DecodeProblem::Trailing { only_newline } => {
                write!(f, "{found} {} the end of the record", follow(self.length))?;
                if only_newline {
                    f.write_str(": a newline, likely the one that `redis-cli --raw GET` adds")?;
                }
                Ok(())
            }
            DecodeProblem::Split { map_and_key, body } => {
                write!(f, "map name and key take {map_and_key} bytes, but the body has {body}")
            }
            DecodeProblem::Checksum { .. } => {
                write!(f, "checksum is {found}, but the fence and payload give {expected}")
            }
            DecodeProblem::Utf8(_) => write!(f, "{field} is not UTF-8: found {found}"),
            _ => write!(f, "{field} is {found}, expected {expected}"),
        }
    }
}

impl std::error::Error for DecodeError {}

/// A value that its format cannot hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// A field is longer than its length prefix can say.
    #[error("{field} has {length} bytes, but at most {limit} fit")]
    TooLong {
        /// The field's name.
        field: &'static str,
        /// Its length.
        length: usize,
        /// The longest that fits.
        limit: usize,
    },
    /// A CASC bulk item has an empty key.
    #[error("key is empty, which cascache treats as corrupt")]
    EmptyKey,
    /// A CASC fence is all zero.
    #[error("fence is all zero, which cascache treats as corrupt")]
    ZeroFence,
    /// An item's stamp belongs to the other wire version.
    #[error("version 1 takes a gen, and version 3 a fence")]
    WrongStamp,
    /// A LoomCache body is shorter than its map name and key, and no flag accounts for it.
    #[error("map_length and key_length exceed the body, and no flag is set")]
    BodyTooShort,
    /// A bulk was asked for in a wire version that has none.
    #[error("wire version 4 has no bulk frame")]
    NoBulks,
}

impl EncodeError {
    pub(crate) fn check(field: &'static str, length: usize, limit: usize) -> Result<(), Self> {
        if length > limit { Err(Self::TooLong { field, length, limit }) } else { Ok(()) }
    }
}

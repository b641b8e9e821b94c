//! CAS payloads: the value of LoomCache's `MAP_REPLACE_CAS`.
//!
//! ```text
//! old length i32 | old, UTF-8 | new length i32 | new, UTF-8
//! ```
//!
//! ```
//! use cachescope::codec::cas::{self, Swap};
//!
//! let bytes = cas::encode(Swap::new("a|b", "c"))?;
//! assert_eq!(cas::decode(&bytes)?, Swap::new("a|b", "c"));
//!
//! // Before LoomCache 1.4 the payload was the text `old|new`, which can be ambiguous.
//! assert_eq!(cas::legacy_readings(b"a|b|c").count(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use super::cursor::{Cursor, Trace};
use super::error::{DecodeError, DecodeProblem, EncodeError};

/// The bytes of a payload beside its two texts: a length for each.
pub const HEADER_BYTES: usize = 8;

/// The value that a swap expects, and the one that replaces it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Swap<'a> {
    /// The expected value.
    pub old: &'a str,
    /// The replacement.
    pub new: &'a str,
}

impl<'a> Swap<'a> {
    /// A swap for [`encode`].
    pub fn new(old: &'a str, new: &'a str) -> Self {
        Self { old, new }
    }
}

/// Decodes exactly one payload.
///
/// # Errors
///
/// As [`decode_prefix`], and if bytes follow the payload.
pub fn decode(bytes: &[u8]) -> Result<Swap<'_>, DecodeError> {
    let (swap, length) = decode_prefix(bytes)?;
    DecodeError::check_end(bytes, length).map(|()| swap)
}

/// Decodes the payload at the start of `bytes`, and returns its length too.
///
/// # Errors
///
/// If a length is negative, the bytes end too soon, or a text is not UTF-8.
pub fn decode_prefix(bytes: &[u8]) -> Result<(Swap<'_>, usize), DecodeError> {
    decode_traced(bytes, ())
}

pub(crate) fn decode_traced(
    bytes: &[u8],
    trace: impl Trace,
) -> Result<(Swap<'_>, usize), DecodeError> {
    let mut cursor = Cursor::new(bytes, trace);
    let old = read_text(&mut cursor, "old", "old length")?;
    let new = read_text(&mut cursor, "new", "new length")?;
    Ok((Swap { old, new }, cursor.position()))
}

fn read_text<'a>(
    cursor: &mut Cursor<'a, impl Trace>,
    name: &'static str,
    length_name: &'static str,
) -> Result<&'a str, DecodeError> {
    let length = cursor.signed_length(length_name)?;
    let start = cursor.position();
    let bytes = cursor.announced(name, length, length_name, 4)?;
    std::str::from_utf8(bytes).map_err(|error| {
        let bad = error.valid_up_to();
        DecodeError::new(DecodeProblem::Utf8(bytes[bad]), name, start + bad..start + bad + 1)
    })
}

/// Encodes a payload.
///
/// # Errors
///
/// If a text is longer than `i32::MAX` bytes.
pub fn encode(swap: Swap<'_>) -> Result<Vec<u8>, EncodeError> {
    let mut out = Vec::with_capacity(HEADER_BYTES + swap.old.len() + swap.new.len());
    for (name, text) in [("old", swap.old), ("new", swap.new)] {
        EncodeError::check(name, text.len(), i32::MAX as usize)?;
        out.extend_from_slice(&(text.len() as u32).to_be_bytes());
        out.extend_from_slice(text.as_bytes());
    }
    Ok(out)
}

/// Every way to read `bytes` as the legacy text `old|new`. Only a sole reading is certain.
///
/// Text that holds a NUL has none: that is what a damaged length prefix looks like.
pub fn legacy_readings(bytes: &[u8]) -> impl Iterator<Item = Swap<'_>> {
    let text = std::str::from_utf8(bytes).ok().filter(|text| !text.contains('\0')).unwrap_or("");
    text.match_indices('|').map(move |(at, _)| Swap { old: &text[..at], new: &text[at + 1..] })
}

/// The swap that a value certainly means, in either form.
pub(crate) fn read_either_form(bytes: &[u8]) -> Option<Swap<'_>> {
    decode(bytes).ok().or_else(|| {
        let mut readings = legacy_readings(bytes);
        readings.next().filter(|_| readings.next().is_none())
    })
}

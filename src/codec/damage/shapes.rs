//! What the search for a cause must know of each binary format.

use std::ops::Range;

use crate::codec::casc::{self, Frame, KIND_BULK, KIND_OFFSET, PREAMBLE, WireVersion};
use crate::codec::cursor::{FieldRange, traced};
use crate::codec::loom::{self, BODY_LENGTH, HEADER, VERSION_OFFSET};
use crate::codec::{DecodeError, Format, cas};

/// A wrong length in a bulk sends the reader astray, but not for more fields than this.
const LAST_LENGTHS: usize = 6;
/// What stands for a byte above 127 that was replaced. UTF-8 never has it.
pub(super) const REPLACED: u8 = 0xff;

pub(super) trait Shape {
    /// The length of the record that `bytes` start with.
    fn measure(&self, bytes: &[u8]) -> Result<usize, DecodeError>;

    /// `None` unless `bytes` are exactly one sound record.
    fn payloads<'b>(&self, bytes: &'b [u8]) -> Option<Vec<&'b [u8]>>;

    /// Whether a sound record has a checksum.
    fn has_checksum(&self, _record: &[u8]) -> bool {
        false
    }

    /// Whether damaged bytes start as this format's do, as far as they go.
    fn starts(&self, bytes: &[u8]) -> bool;

    /// The last payload that the bytes announce.
    fn outline(&self, bytes: &[u8]) -> Option<Outline>;

    /// The fields that can make the bytes unreadable if one of their bits is wrong.
    fn framing(&self, bytes: &[u8]) -> Vec<FieldRange>;

    /// The bytes of the header that may have any value, or are above 127.
    fn binary_part(&self, _bytes: &[u8]) -> Range<usize> {
        0..0
    }

    /// Whether a number follows where the bytes end, whose first byte is almost always 0.
    fn ends_before_number(&self, _bytes: &[u8]) -> bool {
        false
    }

    /// Whether the lengths would fit, if bytes without a NUL had them back.
    fn fits_without_nuls(&self, bytes: &[u8]) -> bool;

    /// Each way to take the numbers for little-endian, and write them as they should be.
    fn with_numbers_reversed(&self, bytes: &[u8]) -> Vec<Vec<u8>>;
}

pub(super) fn of(format: Format) -> Option<&'static dyn Shape> {
    match format {
        Format::Casc => Some(&FrameShape),
        Format::Loom => Some(&MessageShape),
        Format::Cas => Some(&SwapShape),
        Format::Cacheprog => None,
    }
}

/// Where a payload's length stands, and what it counts.
#[derive(Clone, Copy)]
pub(super) struct Outline {
    pub length_at: usize,
    counted_from: usize,
    payload_start: usize,
}

impl Outline {
    fn new(length_at: usize, counted_from: usize, bytes: &[u8]) -> Option<Self> {
        let payload_start = counted_from;
        (counted_from <= bytes.len()).then_some(Self { length_at, counted_from, payload_start })
    }

    /// The length as it stands, and the one that would end the record with the bytes.
    pub fn claimed_and_fitting(self, bytes: &[u8]) -> (usize, usize) {
        (number(&bytes[self.length_at..][..4]), bytes.len() - self.counted_from)
    }

    pub fn claimed_payload(self, bytes: &[u8]) -> Option<&[u8]> {
        let end = self.counted_from.checked_add(self.claimed_and_fitting(bytes).0)?;
        bytes.get(self.payload_start..end)
    }

    /// From the payload's start to the end of the bytes.
    pub fn rest(self, bytes: &[u8]) -> &[u8] {
        bytes.get(self.payload_start..).unwrap_or_default()
    }
}

pub(super) fn number(big_endian: &[u8]) -> usize {
    big_endian.iter().fold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// A length as it is left when NULs are dropped.
pub(super) fn without_nuls(length: usize) -> Vec<u8> {
    length.to_be_bytes().into_iter().filter(|&byte| byte != 0).collect()
}

/// Reverses the number of `width` bytes at `at`, and returns it.
fn reverse(bytes: &mut [u8], at: usize, width: usize) -> Option<usize> {
    let field = bytes.get_mut(at..)?.get_mut(..width)?;
    field.reverse();
    Some(number(field))
}

struct FrameShape;

impl FrameShape {
    fn version(bytes: &[u8]) -> Option<WireVersion> {
        casc::has_preamble(bytes).then(|| WireVersion::from_number(bytes[casc::MAGIC.len()]))?
    }

    fn fields(bytes: &[u8]) -> Vec<FieldRange> {
        traced(|fields| casc::decode_traced(bytes, fields))
    }

    /// Returns where the value that starts at `at` ends.
    fn reverse_value(bytes: &mut [u8], at: usize, version: WireVersion) -> Option<usize> {
        let length_at = at.checked_add(version.stamp_length())?;
        // A generation counts up from 0, so the smaller reading is the right one.
        let stamp = bytes.get_mut(at..length_at)?;
        if version == WireVersion::V1 && stamp.iter().rev().lt(stamp.iter()) {
            stamp.reverse();
        }
        (length_at + 4).checked_add(reverse(bytes, length_at, 4)?)
    }

    fn reverse_bulk(bytes: &mut [u8], version: WireVersion) -> Option<usize> {
        (0..reverse(bytes, PREAMBLE, 4)?).try_fold(casc::BULK_HEADER, |at, _| {
            let key_length = reverse(bytes, at, 2)?;
            Self::reverse_value(bytes, at + 2 + key_length, version)
        })
    }
}

impl Shape for FrameShape {
    fn measure(&self, bytes: &[u8]) -> Result<usize, DecodeError> {
        casc::decode_prefix(bytes).map(|(_, length)| length)
    }

    fn payloads<'b>(&self, bytes: &'b [u8]) -> Option<Vec<&'b [u8]>> {
        let (frame, length) = casc::decode_prefix(bytes).ok()?;
        (length == bytes.len()).then(|| match frame {
            Frame::Single(single) => vec![single.payload],
            Frame::Bulk(bulk) => bulk.items().map(|item| item.payload).collect(),
        })
    }

    fn has_checksum(&self, record: &[u8]) -> bool {
        Self::version(record) == Some(WireVersion::V4)
    }

    fn starts(&self, bytes: &[u8]) -> bool {
        casc::has_preamble(bytes) || bytes.len() < PREAMBLE && bytes.starts_with(casc::MAGIC)
    }

    fn outline(&self, bytes: &[u8]) -> Option<Outline> {
        let fields = Self::fields(bytes);
        let (_, length) = fields.iter().rfind(|field| field.0 == "payload length")?;
        let checksum = if self.has_checksum(bytes) { casc::CHECKSUM.len() } else { 0 };
        Outline::new(length.start, length.end + checksum, bytes)
    }

    fn framing(&self, bytes: &[u8]) -> Vec<FieldRange> {
        let mut fields = Self::fields(bytes);
        let count = fields.iter().find(|field| field.0 == "count").cloned();
        fields.retain(|(name, _)| name.ends_with("length"));
        fields.drain(..fields.len().saturating_sub(LAST_LENGTHS));
        fields.extend(count);
        fields.extend((!bytes.starts_with(casc::MAGIC)).then_some(("magic", 0..4)));
        fields.extend([("version", 4..5), ("kind", KIND_OFFSET..PREAMBLE)]);
        fields
    }

    fn binary_part(&self, bytes: &[u8]) -> Range<usize> {
        let single = Self::version(bytes).filter(|_| bytes[KIND_OFFSET] != KIND_BULK);
        single.map_or(0..0, |version| PREAMBLE..PREAMBLE + version.stamp_length())
    }

    fn ends_before_number(&self, bytes: &[u8]) -> bool {
        Self::version(bytes).is_some_and(|version| {
            let has_fence = version != WireVersion::V1 && bytes[KIND_OFFSET] != KIND_BULK;
            bytes.len() == PREAMBLE + if has_fence { version.stamp_length() } else { 0 }
        })
    }

    fn fits_without_nuls(&self, bytes: &[u8]) -> bool {
        let Some(version) = Self::version(bytes) else { return false };
        // A fence and a checksum are random, and so lose few bytes. A generation loses most.
        let (stamps, checksums) = match version {
            _ if bytes[KIND_OFFSET] == KIND_BULK => return bytes.len() > casc::BULK_HEADER,
            WireVersion::V1 => (0..=8, 0..=0),
            WireVersion::V3 => (14..=16, 0..=0),
            WireVersion::V4 => (14..=16, 3..=4),
        };
        stamps.into_iter().any(|stamp| {
            let Some(rest) = bytes.get(PREAMBLE + stamp..) else { return false };
            checksums.clone().any(|checksum| length_at_start(rest, checksum).is_some())
        })
    }

    fn with_numbers_reversed(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let Some(version) = Self::version(bytes) else { return Vec::new() };
        let mut reversed = bytes.to_vec();
        let end = match bytes[KIND_OFFSET] {
            KIND_BULK => Self::reverse_bulk(&mut reversed, version),
            _ => Self::reverse_value(&mut reversed, PREAMBLE, version),
        };
        let mut ways = Vec::from_iter(end.map(|_| reversed));
        if version == WireVersion::V4 {
            // The checksum may have been reversed too, or it alone.
            let checksum_reversed = |mut way: Vec<u8>| {
                reverse(&mut way, casc::CHECKSUM.start, casc::CHECKSUM.len()).map(|_| way)
            };
            let both = ways.first().cloned().and_then(checksum_reversed);
            ways.extend(both.into_iter().chain(checksum_reversed(bytes.to_vec())));
        }
        ways
    }
}

/// How many bytes are left of the length that starts `bytes`, if it counts all that follows it but
/// `uncounted` bytes.
fn length_at_start(bytes: &[u8], uncounted: usize) -> Option<usize> {
    (1..=3).find(|&width| {
        let length = bytes.len().checked_sub(width + uncounted);
        length.is_some_and(|length| bytes[..width] == without_nuls(length))
    })
}

struct MessageShape;

impl MessageShape {
    const CORRELATION_ID: Range<usize> = 2..6;
    const KEY_LENGTH: Range<usize> = 11..13;
    const MAP_LENGTH: Range<usize> = 14..15;

    fn has_known_version(bytes: &[u8]) -> bool {
        matches!(bytes.get(VERSION_OFFSET), Some(&(0 | loom::VERSION)))
    }

    /// The length of the type tag that a value starts with.
    fn tag_length(value: &[u8]) -> usize {
        value.first().is_some_and(u8::is_ascii_uppercase).into()
    }
}

impl Shape for MessageShape {
    fn measure(&self, bytes: &[u8]) -> Result<usize, DecodeError> {
        loom::decode_prefix(bytes).map(|(_, length)| length)
    }

    fn payloads<'b>(&self, bytes: &'b [u8]) -> Option<Vec<&'b [u8]>> {
        let value = loom::decode(bytes).ok()?.body.content();
        Self::has_known_version(bytes).then(|| vec![&value[Self::tag_length(value)..]])
    }

    fn starts(&self, bytes: &[u8]) -> bool {
        match bytes {
            [loom::MAGIC, ..] => bytes.len() < HEADER || Self::has_known_version(bytes),
            [REPLACED | b'?', ..] => {
                bytes.get(VERSION_OFFSET) == Some(&loom::VERSION) && bytes[BODY_LENGTH.start] == 0
            }
            _ => false,
        }
    }

    fn outline(&self, bytes: &[u8]) -> Option<Outline> {
        let outline =
            Outline::new(BODY_LENGTH.start, HEADER, bytes).filter(|_| self.starts(bytes))?;
        let value = HEADER + number(&bytes[Self::MAP_LENGTH]) + number(&bytes[Self::KEY_LENGTH]);
        let payload_start = value + bytes.get(value..).map_or(0, Self::tag_length);
        Some(Outline { payload_start, ..outline })
    }

    fn framing(&self, _: &[u8]) -> Vec<FieldRange> {
        vec![
            ("magic", 0..1),
            ("body length", BODY_LENGTH),
            ("key length", Self::KEY_LENGTH),
            ("map length", Self::MAP_LENGTH),
        ]
    }

    fn binary_part(&self, _: &[u8]) -> Range<usize> {
        0..Self::CORRELATION_ID.end
    }

    fn ends_before_number(&self, bytes: &[u8]) -> bool {
        self.starts(bytes) && [Self::CORRELATION_ID.start, BODY_LENGTH.start].contains(&bytes.len())
    }

    fn fits_without_nuls(&self, bytes: &[u8]) -> bool {
        // After the body length, the lengths of key and map and the version are left.
        const LEFT: usize = 3;
        let fits_at = |at: usize| {
            let rest = bytes.get(at..)?;
            Some(rest[length_at_start(rest, LEFT)? + LEFT - 1] == loom::VERSION)
        };
        bytes.first() == Some(&loom::MAGIC)
            && (Self::CORRELATION_ID.start..=BODY_LENGTH.start).any(|at| fits_at(at) == Some(true))
    }

    fn with_numbers_reversed(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut reversed = bytes.to_vec();
        let is_whole = [Self::CORRELATION_ID, BODY_LENGTH, Self::KEY_LENGTH]
            .into_iter()
            .all(|field| reverse(&mut reversed, field.start, field.len()).is_some());
        Vec::from_iter(is_whole.then_some(reversed))
    }
}

struct SwapShape;

impl SwapShape {
    fn lengths(bytes: &[u8]) -> Vec<FieldRange> {
        let mut fields = traced(|fields| cas::decode_traced(bytes, fields));
        fields.retain(|(name, _)| name.ends_with("length"));
        fields
    }
}

impl Shape for SwapShape {
    fn measure(&self, bytes: &[u8]) -> Result<usize, DecodeError> {
        cas::decode_prefix(bytes).map(|(_, length)| length)
    }

    fn payloads<'b>(&self, bytes: &'b [u8]) -> Option<Vec<&'b [u8]>> {
        cas::decode(bytes).ok().map(|swap| vec![swap.old.as_bytes(), swap.new.as_bytes()])
    }

    fn starts(&self, bytes: &[u8]) -> bool {
        bytes.starts_with(&[0, 0])
    }

    fn outline(&self, bytes: &[u8]) -> Option<Outline> {
        let (_, length) = Self::lengths(bytes).pop().filter(|_| self.starts(bytes))?;
        Outline::new(length.start, length.end, bytes)
    }

    fn framing(&self, bytes: &[u8]) -> Vec<FieldRange> {
        Self::lengths(bytes)
    }

    fn fits_without_nuls(&self, bytes: &[u8]) -> bool {
        let is_text = |bytes| crate::codec::escape::as_plain_text(bytes).is_some();
        let fits_with = |width: usize| {
            let (length, rest) = bytes.split_at_checked(width)?;
            let (old, rest) = rest.split_at_checked(number(length))?;
            Some(is_text(old) && is_text(&rest[length_at_start(rest, 0)?..]))
        };
        // Letters can be read as lengths too.
        !is_text(bytes) && (1..=2).any(|width| fits_with(width) == Some(true))
    }

    fn with_numbers_reversed(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut reversed = bytes.to_vec();
        let old = reverse(&mut reversed, 0, 4);
        let new = old.and_then(|old| reverse(&mut reversed, old.checked_add(4)?, 4));
        Vec::from_iter(new.map(|_| reversed))
    }
}

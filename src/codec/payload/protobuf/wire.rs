//! The fields of a protobuf message as they are on the wire, both ways.

use std::ops::Range;

use prost_reflect::prost::encoding::{decode_varint, encoded_len_varint};

use crate::codec::payload::error::{Result, deeper, malformed, take};

pub(super) const MAX_FIELD_NUMBER: u32 = (1 << 29) - 1;

// The wire types.
pub(super) const VARINT: u8 = 0;
pub(super) const FIXED64: u8 = 1;
pub(super) const DELIMITED: u8 = 2;
pub(super) const GROUP: u8 = 3;
const GROUP_END: u8 = 4;
pub(super) const FIXED32: u8 = 5;

/// One occurrence of a field, by its place in the message.
#[derive(Clone, Debug)]
pub(super) struct WireField {
    pub number: u32,
    pub wire_type: u8,
    pub whole: Range<usize>,
    pub tag_end: usize,
    /// The value, without its length or the end of its group.
    pub content: Range<usize>,
}

/// Reads the fields of `bytes` from `at` on, and ends after the first error.
pub(super) fn fields(
    bytes: &[u8],
    mut at: usize,
    depth_left: usize,
) -> impl Iterator<Item = Result<WireField>> {
    std::iter::from_fn(move || {
        let field =
            (at < bytes.len()).then(|| read_field(bytes, at, MAX_FIELD_NUMBER, depth_left))?;
        at = field.as_ref().map_or(bytes.len(), |field| field.whole.end);
        Some(field)
    })
}

#[inline]
fn read_field(bytes: &[u8], start: usize, max_number: u32, depth_left: usize) -> Result<WireField> {
    let (tag, tag_end) = varint(bytes, start)?;
    let (number, wire_type) = (tag >> 3, tag as u8 & 7);
    if !(1..=max_number.into()).contains(&number) {
        return malformed(start, format_args!("there is no field number {number}"));
    }
    let (content, end) = match wire_type {
        DELIMITED => {
            let (length, at) = varint(bytes, tag_end)?;
            let end = at + take(bytes, at, length)?.len();
            (at..end, end)
        }
        VARINT | FIXED64 | FIXED32 => {
            let end = skip_number(bytes, tag_end, wire_type)?;
            (tag_end..end, end)
        }
        GROUP => read_group(bytes, tag_end, number, deeper(depth_left)?)?,
        _ => return malformed(start, format_args!("wire type {wire_type} is not valid here")),
    };
    Ok(WireField { number: number as u32, wire_type, whole: start..end, tag_end, content })
}

fn read_group(
    bytes: &[u8],
    start: usize,
    number: u64,
    depth_left: usize,
) -> Result<(Range<usize>, usize)> {
    let mut at = start;
    loop {
        match varint(bytes, at)? {
            (tag, end) if tag == number << 3 | u64::from(GROUP_END) => return Ok((start..at, end)),
            // Go takes larger numbers inside a group that it does not know.
            _ => at = read_field(bytes, at, i32::MAX as u32, depth_left)?.whole.end,
        }
    }
}

/// Returns where a varint or a fixed number ends.
pub(super) fn skip_number(bytes: &[u8], at: usize, wire_type: u8) -> Result<usize> {
    match wire_type {
        FIXED64 => take(bytes, at, 8).map(|_| at + 8),
        FIXED32 => take(bytes, at, 4).map(|_| at + 4),
        _ => varint(bytes, at).map(|(_, end)| end),
    }
}

/// The varint at `at`, and its end.
#[inline]
pub(super) fn varint(bytes: &[u8], at: usize) -> Result<(u64, usize)> {
    let mut rest = &bytes[at..];
    match decode_varint(&mut rest) {
        Ok(number) => Ok((number, bytes.len() - rest.len())),
        Err(_) => malformed(at, "a varint does not end within the payload and 64 bits"),
    }
}

/// A value that is ready to be written.
pub(super) enum WireValue {
    Varint(u64),
    Fixed64(u64),
    Fixed32(u32),
    Delimited(Vec<u8>),
    Group(Vec<u8>),
}

impl WireValue {
    pub fn wire_type(&self) -> u8 {
        match self {
            Self::Varint(_) => VARINT,
            Self::Fixed64(_) => FIXED64,
            Self::Fixed32(_) => FIXED32,
            Self::Delimited(_) => DELIMITED,
            Self::Group(_) => GROUP,
        }
    }

    pub fn push_field(&self, out: &mut Vec<u8>, number: u32) {
        let tag = |wire_type: u8| u64::from(number) << 3 | u64::from(wire_type);
        push_varint(out, tag(self.wire_type()), 0);
        self.push_value(out, 0);
        if let Self::Group(_) = self {
            push_varint(out, tag(GROUP_END), 0);
        }
    }

    /// Appends the field to stand for `old`, whose tag and width stay if the wire type does.
    pub fn push_in_place_of(&self, out: &mut Vec<u8>, message: &[u8], old: &WireField) {
        if self.wire_type() != old.wire_type {
            return self.push_field(out, old.number);
        }
        let varint_end = if old.wire_type == VARINT { old.content.end } else { old.content.start };
        out.extend_from_slice(&message[old.whole.start..old.tag_end]);
        self.push_value(out, varint_end - old.tag_end);
        out.extend_from_slice(&message[old.content.end..old.whole.end]);
    }

    /// What follows the tag. A varint or a length takes at least `least_width` bytes.
    pub fn push_value(&self, out: &mut Vec<u8>, least_width: usize) {
        match self {
            Self::Varint(number) => push_varint(out, *number, least_width),
            Self::Fixed64(bits) => out.extend_from_slice(&bits.to_le_bytes()),
            Self::Fixed32(bits) => out.extend_from_slice(&bits.to_le_bytes()),
            Self::Delimited(bytes) => {
                push_varint(out, bytes.len() as u64, least_width);
                out.extend_from_slice(bytes);
            }
            Self::Group(bytes) => out.extend_from_slice(bytes),
        }
    }
}

fn push_varint(out: &mut Vec<u8>, mut number: u64, least_width: usize) {
    for _ in 1..encoded_len_varint(number).max(least_width) {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// The wire type of a field's values, where they are not packed.
pub(super) fn wire_type_of(field: &prost_reflect::FieldDescriptor) -> u8 {
    if field.is_group() { GROUP } else { field.kind().wire_type() as u8 }
}

/// Whether an occurrence with this wire type is a run of numbers. Either form is always read.
pub(super) fn is_packed(field: &prost_reflect::FieldDescriptor, wire_type: u8) -> bool {
    let is_number = matches!(wire_type_of(field), VARINT | FIXED64 | FIXED32);
    field.is_list() && is_number && wire_type == DELIMITED
}

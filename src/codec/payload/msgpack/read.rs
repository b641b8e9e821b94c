//! Checks MessagePack, and shows it as JSON.

use rmp::Marker::{self, *};

use crate::codec::json::{self, Object};
use crate::codec::payload::error::{PayloadError, Result, deeper, malformed, take};
use crate::codec::payload::value::{big_endian, make_key, push_bytes, push_float, push_text};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Family {
    Constant,
    Unsigned,
    Signed,
    Float,
    Text,
    Bytes,
    Extension,
    Array,
    Map,
}

/// The start of a value.
#[derive(Clone, Copy)]
pub(super) struct MsgpackHead {
    pub family: Family,
    /// A number's bits, a length or a count.
    pub argument: u64,
    /// How many bytes the argument takes after the marker.
    pub width: usize,
    pub end: usize,
}

impl MsgpackHead {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn read(bytes: &[u8], at: usize) -> Result<Self> {
        let first = take(bytes, at, 1)?[0];
        let inline = |family, argument: u8| {
            Ok(Self { family, argument: argument.into(), width: 0, end: at + 1 })
        };
        // The markers of a family follow each other, and each has twice the width of the last.
        let doubled = |narrowest: Marker, width: u8| width << (first - narrowest.to_u8());
        let (family, width) = match Marker::from_u8(first) {
            FixPos(number) => return inline(Family::Unsigned, number),
            FixNeg(_) => return inline(Family::Signed, first),
            FixStr(length) => return inline(Family::Text, length),
            FixArray(count) => return inline(Family::Array, count),
            FixMap(count) => return inline(Family::Map, count),
            Null | True | False => return inline(Family::Constant, first),
            FixExt1 | FixExt2 | FixExt4 | FixExt8 | FixExt16 => {
                return inline(Family::Extension, doubled(FixExt1, 1));
            }
            U8 | U16 | U32 | U64 => (Family::Unsigned, doubled(U8, 1)),
            I8 | I16 | I32 | I64 => (Family::Signed, doubled(I8, 1)),
            F32 | F64 => (Family::Float, doubled(F32, 4)),
            Str8 | Str16 | Str32 => (Family::Text, doubled(Str8, 1)),
            Bin8 | Bin16 | Bin32 => (Family::Bytes, doubled(Bin8, 1)),
            Ext8 | Ext16 | Ext32 => (Family::Extension, doubled(Ext8, 1)),
            Array16 | Array32 => (Family::Array, doubled(Array16, 2)),
            Map16 | Map32 => (Family::Map, doubled(Map16, 2)),
            Reserved => return malformed(at, "no value starts with c1"),
        };
        let argument = big_endian(take(bytes, at + 1, width.into())?);
        Ok(Self { family, argument, width: width.into(), end: at + 1 + usize::from(width) })
    }

    /// The bytes of a string, or of an extension behind its type. Other values have none.
    #[inline(always)]
    fn content(self, bytes: &[u8]) -> Result<&[u8]> {
        match self.family {
            Family::Text | Family::Bytes => take(bytes, self.end, self.argument),
            Family::Extension => take(bytes, self.end, self.argument + 1),
            _ => Ok(&[]),
        }
    }
}

/// Finds what the library rejects whatever Go type it decodes into. Nothing is allocated, and as
/// only the values still to come are counted, no nesting is too deep.
pub(crate) fn check(bytes: &[u8]) -> Result<()> {
    let (mut at, mut values_left) = (0, 1u64);
    while values_left > 0 {
        let head = MsgpackHead::read(bytes, at)?;
        at = head.end + head.content(bytes)?.len();
        values_left = (values_left - 1).saturating_add(match head.family {
            Family::Array => head.argument,
            Family::Map => head.argument * 2,
            _ => 0,
        });
    }
    if at == bytes.len() { Ok(()) } else { Err(PayloadError::Trailing { offset: at }) }
}

/// Shows the value at `at`, and returns where it ends.
pub(crate) fn view(bytes: &[u8], at: usize, depth_left: usize, out: &mut Vec<u8>) -> Result<usize> {
    let head = MsgpackHead::read(bytes, at)?;
    let brackets = match head.family {
        Family::Array => b"[]",
        Family::Map => b"{}",
        _ => return view_scalar(bytes, head, out),
    };
    let (depth_left, mut at) = (deeper(depth_left)?, head.end);
    out.push(brackets[0]);
    for index in 0..head.argument {
        out.extend((index > 0).then_some(b','));
        if head.family == Family::Map {
            let (key, shown) = (at, out.len());
            at = view(bytes, at, depth_left, out)?;
            make_key(out, shown, &bytes[key..at]);
            out.push(b':');
        }
        at = view(bytes, at, depth_left, out)?;
    }
    out.push(brackets[1]);
    Ok(at)
}

fn view_scalar(bytes: &[u8], head: MsgpackHead, out: &mut Vec<u8>) -> Result<usize> {
    let (bits, content) = (head.argument, head.content(bytes)?);
    match head.family {
        Family::Unsigned => json::push_number(out, bits),
        Family::Signed => {
            let unused = 64 - 8 * head.width.max(1);
            json::push_number(out, (bits << unused) as i64 >> unused);
        }
        Family::Float if head.width == 4 => push_float(out, f32::from_bits(bits as u32).into()),
        Family::Float => push_float(out, f64::from_bits(bits)),
        Family::Text => push_text(out, content),
        Family::Bytes => push_bytes(out, content),
        Family::Extension => {
            let mut object = Object::new(out);
            object.number("$ext", content[0] as i8);
            json::push_base64(object.field("$base64"), &content[1..]);
            object.end();
        }
        _ => out.extend_from_slice(match Marker::from_u8(bits as u8) {
            True => b"true",
            False => b"false",
            _ => b"null",
        }),
    }
    Ok(head.end + content.len())
}

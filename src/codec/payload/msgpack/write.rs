//! Makes MessagePack from its JSON view.

use rmp::Marker::{self, *};

use super::read::{Family, MsgpackHead, view};
use crate::codec::json::Tree;
use crate::codec::payload::error::Result;
use crate::codec::payload::splice::{Children, Splice, binary_children};
use crate::codec::payload::value::{ViewValue, from_base64, push_marked, too_big};

/// As deep as a view can be asked to go.
const DEEPEST_EDITED: usize = 1000;

pub(crate) fn encode(view: &Tree<'_>, out: &mut Vec<u8>) -> Result<(), String> {
    push_value(out, view, None)
}

/// Takes the family and the width of `old` where the value fits them, and else the shortest form.
fn push_value(out: &mut Vec<u8>, view: &Tree<'_>, old: Option<MsgpackHead>) -> Result<(), String> {
    let old_family = old.map(|old| old.family);
    let mut head = |family, argument: usize| push_head(out, family, argument as u64, old);
    let value = match old_family {
        Some(Family::Unsigned | Family::Signed) => ViewValue::for_integer_field(view)?,
        Some(Family::Float) => ViewValue::for_float_field(view)?,
        _ => ViewValue::of(view)?,
    };
    match value {
        ViewValue::Null => out.push(Null.to_u8()),
        ViewValue::Bool(value) => out.push(if value { True } else { False }.to_u8()),
        ViewValue::Integer(number) => push_integer(out, number, old)?,
        ViewValue::Float(number) => push_float(out, number, old),
        ViewValue::Text(text) => push_string(out, Family::Text, text.as_bytes(), old),
        ViewValue::Bytes(bytes) => push_string(out, Family::Bytes, &bytes, old),
        ViewValue::Array(elements) => {
            head(Family::Array, elements.len());
            elements.iter().try_for_each(|element| encode(element, out))?;
        }
        ViewValue::Map(fields) => match (fields.len(), view.get("$ext"), view.get("$base64")) {
            (2, Some(kind), Some(bytes)) => {
                let kind = kind.as_integer().ok_or("$ext is not -128 to 127")?;
                let bytes = from_base64(bytes)?;
                // Writing to a vector cannot fail.
                _ = rmp::encode::write_ext_meta(out, bytes.len() as u32, kind);
                out.extend_from_slice(&bytes);
            }
            _ => {
                head(Family::Map, fields.len());
                for (name, value) in fields {
                    match ViewValue::of_key(name) {
                        ViewValue::Bytes(key) => push_string(out, Family::Bytes, &key, None),
                        _ => push_string(out, Family::Text, name.as_bytes(), None),
                    }
                    encode(value, out)?;
                }
            }
        },
    }
    Ok(())
}

fn push_string(out: &mut Vec<u8>, family: Family, bytes: &[u8], old: Option<MsgpackHead>) {
    // Go takes any bytes for either kind of string.
    let kept = old.map(|old| old.family).filter(|old| matches!(old, Family::Text | Family::Bytes));
    push_head(out, kept.unwrap_or(family), bytes.len() as u64, old);
    out.extend_from_slice(bytes);
}

/// Appends a length or a count.
fn push_head(out: &mut Vec<u8>, family: Family, argument: u64, old: Option<MsgpackHead>) {
    let least_width = old.filter(|old| old.family == family).map_or(0, |old| old.width);
    let (inline, inline_limit, narrowest, narrowest_width) = match family {
        Family::Text => (FixStr(argument as u8), 32, Str8, 1),
        Family::Array => (FixArray(argument as u8), 16, Array16, 2),
        Family::Map => (FixMap(argument as u8), 16, Map16, 2),
        _ => (Reserved, 0, Bin8, 1),
    };
    if least_width == 0 && argument < inline_limit {
        return out.push(inline.to_u8());
    }
    let width = width_for(64 - argument.leading_zeros(), least_width.max(narrowest_width));
    push_sized(out, narrowest, narrowest_width, argument, width);
}

fn push_integer(out: &mut Vec<u8>, number: i128, old: Option<MsgpackHead>) -> Result<(), String> {
    let old = old.filter(|old| matches!(old.family, Family::Unsigned | Family::Signed));
    let least_width = old.map_or(0, |old| old.width);
    let was_signed = old.is_some_and(|old| old.family == Family::Signed && old.width > 0);
    match (i64::try_from(number), u64::try_from(number)) {
        (Ok(small @ -32..128), _) if least_width == 0 => out.push(small as u8),
        (Ok(signed), _) if signed < 0 || was_signed => {
            let bits = 65 - (signed ^ (signed >> 63)).leading_zeros();
            push_sized(out, I8, 1, signed as u64, width_for(bits, least_width));
        }
        (_, Ok(unsigned)) => {
            let bits = 64 - unsigned.leading_zeros();
            push_sized(out, U8, 1, unsigned, width_for(bits, least_width));
        }
        _ => return Err(too_big(number)),
    }
    Ok(())
}

/// Four bytes mean a Go `float32`, into which the library refuses to read eight. So they stay
/// four, if that gives back the digits that were asked for.
fn push_float(out: &mut Vec<u8>, number: f64, old: Option<MsgpackHead>) {
    let narrow = number as f32;
    let fits =
        number.is_nan() || f64::from(narrow) == number || narrow.to_string().parse() == Ok(number);
    match old {
        Some(MsgpackHead { family: Family::Float, width: 4, .. }) if fits => {
            push_marked(out, F32.to_u8(), narrow.to_bits().into(), 4);
        }
        _ => push_marked(out, F64.to_u8(), number.to_bits(), 8),
    }
}

fn width_for(bits: u32, least_width: usize) -> usize {
    (bits.div_ceil(8) as usize).next_power_of_two().max(least_width)
}

/// Appends `bits` under the marker of their width, in the family that starts with `narrowest`.
fn push_sized(out: &mut Vec<u8>, narrowest: Marker, its_width: usize, bits: u64, width: usize) {
    push_marked(out, narrowest.to_u8() + (width / its_width).ilog2() as u8, bits, width);
}

pub(crate) struct Msgpack;

impl Splice for Msgpack {
    fn children(value: &[u8]) -> Result<Children> {
        let head = MsgpackHead::read(value, 0)?;
        if !matches!(head.family, Family::Array | Family::Map) {
            return Ok(Children::Scalar);
        }
        binary_children(
            value,
            (head.end, head.family == Family::Map),
            |done, _| done < head.argument,
            |at, out| view(value, at, DEEPEST_EDITED, out),
        )
    }

    fn replace(old: &[u8], new: &Tree<'_>, out: &mut Vec<u8>) -> Result<(), String> {
        push_value(out, new, Some(MsgpackHead::read(old, 0)?))
    }
}

//! Makes CBOR from its JSON view.

use super::read::{
    ARRAY, BYTES, CborHead, FALSE, MAP, NEGATIVE, NULL, SIMPLE, TAG, TEXT, TRUE, UNSIGNED,
    read_float, view_value,
};
use crate::codec::json::Tree;
use crate::codec::payload::error::Result;
use crate::codec::payload::splice::{Children, Splice, binary_children};
use crate::codec::payload::value::{ViewValue, push_marked, too_big};

/// Far beyond the levels that the library takes.
const DEEPEST_EDITED: usize = 128;

pub(crate) fn encode(view: &Tree<'_>, out: &mut Vec<u8>) -> Result<(), String> {
    push_value(out, view, ViewValue::of(view)?, None)
}

/// A width of `None` is the shortest head, or a float of eight bytes.
fn push_value(
    out: &mut Vec<u8>,
    view: &Tree<'_>,
    value: ViewValue<'_>,
    width: Option<usize>,
) -> Result<(), String> {
    let mut head = |major, argument| push_head(out, major, argument, width.unwrap_or(0));
    match value {
        ViewValue::Null => head(SIMPLE, NULL),
        ViewValue::Bool(value) => head(SIMPLE, if value { TRUE } else { FALSE }),
        ViewValue::Integer(number) => {
            let (major, size) = if number < 0 { (NEGATIVE, !number) } else { (UNSIGNED, number) };
            head(major, size.try_into().map_err(|_| too_big(number))?);
        }
        ViewValue::Float(number) => push_float(out, number, width.unwrap_or(8)),
        ViewValue::Text(text) => {
            head(TEXT, text.len() as u64);
            out.extend_from_slice(text.as_bytes());
        }
        ViewValue::Bytes(bytes) => {
            head(BYTES, bytes.len() as u64);
            out.extend_from_slice(&bytes);
        }
        ViewValue::Array(elements) => {
            head(ARRAY, elements.len() as u64);
            elements.iter().try_for_each(|element| encode(element, out))?;
        }
        ViewValue::Map(fields) => {
            let number = |name| view.get(name)?.as_integer::<u64>();
            match (fields.len(), number("$simple"), number("$tag").zip(view.get("$value"))) {
                (1, Some(simple @ (0..24 | 32..256)), _) => push_head(out, SIMPLE, simple, 0),
                (2, _, Some((tag, value))) => {
                    push_head(out, TAG, tag, 0);
                    encode(value, out)?;
                }
                _ => {
                    head(MAP, fields.len() as u64);
                    for (name, value) in fields {
                        push_value(out, view, ViewValue::of_key(name), None)?;
                        encode(value, out)?;
                    }
                }
            }
        }
    }
    Ok(())
}

fn push_head(out: &mut Vec<u8>, major: u8, argument: u64, least_width: usize) {
    let needed = match argument {
        ..24 => 0,
        _ => (argument.ilog2() as usize / 8 + 1).next_power_of_two(),
    };
    let width = needed.max(least_width);
    let info = if width == 0 { argument as u8 } else { 24 + width.ilog2() as u8 };
    push_marked(out, major << 5 | info, argument, width);
}

/// The library writes each float in the shortest width that is exact, so a narrow one says nothing
/// of its Go type, and a new value must be exact too.
fn push_float(out: &mut Vec<u8>, number: f64, least_width: usize) {
    let start = out.len();
    for width in [2, 4, 8].into_iter().filter(|&width| width >= least_width) {
        out.truncate(start);
        let mut encoder = minicbor::Encoder::new(&mut *out);
        // Writing to a vector cannot fail.
        _ = match width {
            2 => encoder.f16(number as f32),
            4 => encoder.f32(number as f32),
            _ => encoder.f64(number),
        };
        if number.is_nan() || read_float(&out[start..]) == number {
            return;
        }
    }
}

pub(crate) struct Cbor;

impl Splice for Cbor {
    fn children(value: &[u8]) -> Result<Children> {
        let head = CborHead::read(value, 0)?;
        match head.major {
            ARRAY | MAP => binary_children(
                value,
                (head.end, head.major == MAP),
                |done, at| head.has_more(value, done, at),
                |at, out| view_value(value, at, DEEPEST_EDITED, out),
            ),
            TAG => Ok(Children::Tagged(head.end)),
            _ => Ok(Children::Scalar),
        }
    }

    fn replace(old: &[u8], new: &Tree<'_>, out: &mut Vec<u8>) -> Result<(), String> {
        let head = CborHead::read(old, 0)?;
        let value = match head.major {
            TAG => return replace_tagged(old, head, new, out),
            UNSIGNED | NEGATIVE => ViewValue::for_integer_field(new)?,
            _ if head.is_float() => ViewValue::for_float_field(new)?,
            _ => ViewValue::of(new)?,
        };
        let (value, is_same_type) = match (head.major, value) {
            (BYTES, ViewValue::Text(text)) => (ViewValue::Bytes(text.into()), true),
            (_, value @ ViewValue::Float(_)) => (value, head.is_float()),
            (UNSIGNED | NEGATIVE, value @ ViewValue::Integer(_))
            | (BYTES, value @ ViewValue::Bytes(_))
            | (TEXT, value @ ViewValue::Text(_))
            | (ARRAY, value @ ViewValue::Array(_))
            | (MAP, value @ ViewValue::Map(_)) => (value, true),
            (_, value) => (value, false),
        };
        push_value(out, new, value, is_same_type.then_some(head.width))
    }
}

/// The tag stays, unless the new value is null, has a tag of its own, or cannot be under it.
fn replace_tagged(
    old: &[u8],
    tag: CborHead,
    new: &Tree<'_>,
    out: &mut Vec<u8>,
) -> Result<(), String> {
    if *new == Tree::Null || new.get("$tag").is_some() {
        return encode(new, out);
    }
    // Tags inside tags are kept together, so that their number costs no stack.
    let mut tag = tag;
    while let inner @ CborHead { major: TAG, .. } = CborHead::read(old, tag.end)? {
        tag = inner;
    }
    let mut content = Vec::new();
    Cbor::replace(&old[tag.end..], new, &mut content)?;
    if tag.tag_mismatch(CborHead::read(&content, 0)?).is_none() {
        out.extend_from_slice(&old[..tag.end]);
    }
    out.extend_from_slice(&content);
    Ok(())
}

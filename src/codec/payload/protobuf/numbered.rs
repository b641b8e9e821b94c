//! A message without a descriptor as JSON and back: its fields go by their numbers.

use super::wire::{
    DELIMITED, FIXED32, FIXED64, GROUP, MAX_FIELD_NUMBER, VARINT, WireField, WireValue, fields,
    varint,
};
use crate::codec::escape::as_plain_text;
use crate::codec::json::{self, Object, Tree};
use crate::codec::payload::error::{Result, deeper};
use crate::codec::payload::value::{ViewValue, push_bytes, too_big};

/// Whether the bytes parse, with the small field numbers that people choose.
pub(crate) fn is_likely(bytes: &[u8]) -> bool {
    fields(bytes, 0, 0).all(|field| field.is_ok_and(|field| field.number < 200))
}

/// Appends nothing unless all of `message` parses.
pub(crate) fn view(message: &[u8], depth_left: usize, out: &mut Vec<u8>) -> Result<()> {
    let depth_left = deeper(depth_left)?;
    let mut fields = fields(message, 0, depth_left).collect::<Result<Vec<_>>>()?;
    fields.sort_by_key(|field| field.number);
    let mut object = Object::new(out);
    let push = |out: &mut Vec<u8>, field: &WireField| push_value(out, message, field, depth_left);
    for repeats in fields.chunk_by(|a, b| a.number == b.number) {
        let out = object.field(itoa::Buffer::new().format(repeats[0].number));
        match repeats {
            [only] => push(out, only),
            _ => json::push_array(out, repeats, push),
        }
    }
    object.end();
    Ok(())
}

/// The wire does not tell a string from a message or from bytes.
fn as_text(content: &[u8]) -> Option<&str> {
    as_plain_text(content).filter(|text| !text.starts_with('\n'))
}

/// Whether the view shows this field as a message with fields of its own.
pub(super) fn holds_message(message: &[u8], field: &WireField) -> bool {
    let content = &message[field.content.clone()];
    matches!(field.wire_type, DELIMITED | GROUP)
        && as_text(content).is_none()
        && fields(content, 0, 1).all(|field| field.is_ok())
}

pub(super) fn push_value(out: &mut Vec<u8>, message: &[u8], field: &WireField, depth_left: usize) {
    let content = &message[field.content.clone()];
    let little_endian = || content.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte));
    match field.wire_type {
        VARINT => json::push_number(out, varint(content, 0).map_or(0, |(number, _)| number)),
        FIXED64 => Object::new(out).number("$fixed64", little_endian()).end(),
        FIXED32 => Object::new(out).number("$fixed32", little_endian()).end(),
        DELIMITED if let Some(text) = as_text(content) => json::push_string(out, text),
        _ => view(content, depth_left, out).unwrap_or_else(|_| push_bytes(out, content)),
    }
}

/// Whether a view has numbers for names, as it has where the descriptor could not show it.
pub(crate) fn is_numbered(view: &Tree<'_>) -> bool {
    matches!(view, Tree::Object(fields) if fields.first().is_some_and(|f| number_of(&f.0).is_ok()))
}

pub(super) fn number_of(name: &str) -> Result<u32, String> {
    let number = name.parse().ok().filter(|number| (1..=MAX_FIELD_NUMBER).contains(number));
    number.ok_or_else(|| {
        format!("{name:?} is no field number: give --descriptor and --message to use names")
    })
}

pub(crate) fn encode(view: &Tree<'_>, out: &mut Vec<u8>) -> Result<(), String> {
    let Tree::Object(fields) = view else { return Err("a protobuf message is an object".into()) };
    fields.iter().try_for_each(|(name, value)| push_field(out, number_of(name)?, value))
}

/// An array is as many occurrences of the field.
pub(super) fn push_field(out: &mut Vec<u8>, number: u32, value: &Tree<'_>) -> Result<(), String> {
    let repeats = match value {
        Tree::Array(elements) => elements,
        single => std::slice::from_ref(single),
    };
    repeats
        .iter()
        .try_for_each(|value| to_wire(value, None).map(|wire| wire.push_field(out, number)))
}

/// Only `old_type` tells how wide a float is. A fixed field takes an integer as its bits.
pub(super) fn to_wire(view: &Tree<'_>, old_type: Option<u8>) -> Result<WireValue, String> {
    if let Some(bits) = view.get("$fixed64") {
        return Ok(WireValue::Fixed64(bits.as_integer().ok_or("$fixed64 is not 64 bits")?));
    } else if let Some(bits) = view.get("$fixed32") {
        return Ok(WireValue::Fixed32(bits.as_integer().ok_or("$fixed32 is not 32 bits")?));
    }
    let value = if old_type == Some(VARINT) {
        ViewValue::for_integer_field(view)
    } else {
        ViewValue::of(view)
    };
    Ok(match (value?, old_type) {
        (ViewValue::Integer(number), _)
            if !(i64::MIN.into()..=u64::MAX.into()).contains(&number) =>
        {
            return Err(too_big(number));
        }
        (ViewValue::Integer(number @ -0x8000_0000..=0xffff_ffff), Some(FIXED32)) => {
            WireValue::Fixed32(number as u32)
        }
        (ViewValue::Integer(number), Some(FIXED32)) => {
            return Err(format!("{number} does not fit in the field's 32 bits"));
        }
        (ViewValue::Integer(number), Some(FIXED64)) => WireValue::Fixed64(number as u64),
        (ViewValue::Integer(number), _) => WireValue::Varint(number as u64),
        (ViewValue::Float(number), Some(FIXED32)) => WireValue::Fixed32((number as f32).to_bits()),
        (ViewValue::Float(number), Some(FIXED64)) => WireValue::Fixed64(number.to_bits()),
        (ViewValue::Bool(value), _) => WireValue::Varint(value.into()),
        (ViewValue::Text(text), _) => WireValue::Delimited(text.into()),
        (ViewValue::Bytes(bytes), _) => WireValue::Delimited(bytes),
        (ViewValue::Map(_), _) => {
            let mut nested = Vec::new();
            encode(view, &mut nested)?;
            WireValue::Delimited(nested)
        }
        (ViewValue::Null | ViewValue::Float(_) | ViewValue::Array(_), _) => {
            let what = "a fraction, a null or an array in an array";
            return Err(format!("{what} has no wire type without --descriptor"));
        }
    })
}

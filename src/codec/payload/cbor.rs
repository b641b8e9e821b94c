//! CBOR to its JSON view and back.

use minicbor::data::{Tag, Type};
use minicbor::{Decoder, Encoder};
use serde_json::Value;

use super::{Node, PayloadError, make_key, push_bytes, push_float};
use crate::codec::json::{self, Object};

const BREAK: u8 = 0xff;
const UNDEFINED: u8 = 23;

enum Failure {
    Cbor(minicbor::decode::Error),
    TooDeep,
}

impl From<minicbor::decode::Error> for Failure {
    fn from(error: minicbor::decode::Error) -> Self {
        Self::Cbor(error)
    }
}

pub(super) fn view(bytes: &[u8], max_depth: usize, out: &mut Vec<u8>) -> Result<(), PayloadError> {
    let mut decoder = Decoder::new(bytes);
    let result = item(&mut decoder, max_depth, out);
    let at = decoder.position().min(bytes.len());
    match result {
        Ok(()) if at == bytes.len() => Ok(()),
        Ok(()) => Err(PayloadError::at(at, "bytes follow the value")),
        Err(Failure::TooDeep) => Err(PayloadError::TooDeep),
        Err(Failure::Cbor(error)) if error.is_end_of_input() => {
            Err(PayloadError::at(at, "it ends inside a value"))
        }
        Err(Failure::Cbor(error)) => Err(PayloadError::at(at, error)),
    }
}

fn item(decoder: &mut Decoder<'_>, depth_left: usize, out: &mut Vec<u8>) -> Result<(), Failure> {
    let deeper = || depth_left.checked_sub(1).ok_or(Failure::TooDeep);
    match decoder.datatype()? {
        Type::Bool => out.extend_from_slice(if decoder.bool()? { b"true" } else { b"false" }),
        Type::Null => decoder.null().map(|()| out.extend_from_slice(b"null"))?,
        Type::Undefined => {
            decoder.undefined()?;
            Object::new(out).number("$simple", UNDEFINED).end();
        }
        Type::Simple => Object::new(out).number("$simple", decoder.simple()?).end(),
        Type::F16 | Type::F32 | Type::F64 => push_float(out, decoder.f64()?),
        Type::Bytes | Type::BytesIndef => {
            push_bytes(out, &decoder.bytes_iter()?.collect::<Result<Vec<_>, _>>()?.concat());
        }
        Type::String | Type::StringIndef => {
            json::push_string(out, &decoder.str_iter()?.collect::<Result<String, _>>()?);
        }
        Type::Tag => {
            let mut object = Object::new(out);
            object.number("$tag", decoder.tag()?.as_u64());
            item(decoder, deeper()?, object.field("$value"))?;
            object.end();
        }
        Type::Array | Type::ArrayIndef => {
            let (count, depth_left) = (decoder.array()?, deeper()?);
            elements(decoder, count, b"[]", out, |decoder, out| item(decoder, depth_left, out))?;
        }
        Type::Map | Type::MapIndef => {
            let (count, depth_left) = (decoder.map()?, deeper()?);
            elements(decoder, count, b"{}", out, |decoder, out| {
                let (start, source_start) = (out.len(), decoder.position());
                item(decoder, depth_left, out)?;
                make_key(out, start, &decoder.input()[source_start..decoder.position()]);
                out.push(b':');
                item(decoder, depth_left, out)
            })?;
        }
        Type::Break | Type::Unknown(_) => {
            return Err(minicbor::decode::Error::message("no value starts with this byte").into());
        }
        _ => json::push_number(out, i128::from(decoder.int()?)),
    }
    Ok(())
}

fn elements(
    decoder: &mut Decoder<'_>,
    count: Option<u64>,
    brackets: &[u8; 2],
    out: &mut Vec<u8>,
    mut element: impl FnMut(&mut Decoder<'_>, &mut Vec<u8>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    out.push(brackets[0]);
    for index in 0..count.unwrap_or(u64::MAX) {
        if count.is_none() && decoder.input().get(decoder.position()) == Some(&BREAK) {
            decoder.set_position(decoder.position() + 1);
            break;
        }
        if index > 0 {
            out.push(b',');
        }
        element(decoder, out)?;
    }
    out.push(brackets[1]);
    Ok(())
}

pub(super) fn encode(value: &Value, out: &mut Vec<u8>) -> Result<(), String> {
    let mut encoder = Encoder::new(&mut *out);
    // Writing to a vector cannot fail.
    match Node::of(value)? {
        Node::Null => _ = encoder.null(),
        Node::Bool(value) => _ = encoder.bool(value),
        Node::Unsigned(number) => _ = encoder.u64(number),
        Node::Signed(number) => _ = encoder.i64(number),
        Node::Float(number) => _ = encoder.f64(number),
        Node::Text(text) => _ = encoder.str(text),
        Node::Bytes(bytes) => _ = encoder.bytes(&bytes),
        Node::Array(elements) => {
            _ = encoder.array(elements.len() as u64);
            elements.iter().try_for_each(|element| encode(element, out))?;
        }
        Node::Map(map) => {
            let number = |name| map.get(name).and_then(Value::as_u64);
            match (map.len(), number("$simple"), number("$tag").zip(map.get("$value"))) {
                (1, Some(simple @ 0..24), _) => out.push(0xe0 | simple as u8),
                (1, Some(simple @ 32..256), _) => _ = encoder.simple(simple as u8),
                (2, _, Some((tag, value))) => {
                    _ = encoder.tag(Tag::new(tag));
                    encode(value, out)?;
                }
                _ => {
                    _ = encoder.map(map.len() as u64);
                    for (key, value) in map {
                        _ = Encoder::new(&mut *out).str(key);
                        encode(value, out)?;
                    }
                }
            }
        }
    }
    Ok(())
}

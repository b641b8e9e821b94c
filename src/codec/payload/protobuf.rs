//! Protobuf to its JSON view and back: by field number, or by name with a descriptor.

use prost_reflect::prost::Message;
use prost_reflect::prost::encoding::{decode_varint, encode_varint};
use prost_reflect::{DynamicMessage, MessageDescriptor, SerializeOptions};
use serde_json::Value;

use super::{Node, PayloadError, push_bytes};
use crate::codec::escape::as_plain_text;
use crate::codec::json::{self, Object};

const MAX_FIELD_NUMBER: u64 = (1 << 29) - 1;

enum Wire<'a> {
    Varint(u64),
    Fixed64(u64),
    Fixed32(u32),
    Delimited(&'a [u8]),
    Group(Fields<'a>),
}

type Fields<'a> = Vec<(u64, Wire<'a>)>;

struct Parser<'a> {
    rest: &'a [u8],
    total: usize,
}

impl<'a> Parser<'a> {
    fn parse(bytes: &'a [u8], depth_left: usize) -> Result<Fields<'a>, PayloadError> {
        Self { rest: bytes, total: bytes.len() }.fields(None, depth_left)
    }

    fn error(&self, message: impl ToString) -> PayloadError {
        PayloadError::at(self.total - self.rest.len(), message)
    }

    fn varint(&mut self) -> Result<u64, PayloadError> {
        decode_varint(&mut self.rest).map_err(|_| self.error("a varint does not end"))
    }

    fn take(&mut self, length: u64) -> Result<&'a [u8], PayloadError> {
        let split = usize::try_from(length).ok().and_then(|n| self.rest.split_at_checked(n));
        let (taken, rest) = split.ok_or_else(|| self.error("it ends inside a field"))?;
        self.rest = rest;
        Ok(taken)
    }

    fn fixed(&mut self, width: u64) -> Result<u64, PayloadError> {
        Ok(self.take(width)?.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn fields(
        &mut self,
        group: Option<u64>,
        depth_left: usize,
    ) -> Result<Fields<'a>, PayloadError> {
        let depth_left = depth_left.checked_sub(1).ok_or(PayloadError::TooDeep)?;
        let mut fields = Vec::new();
        while !self.rest.is_empty() || group.is_some() {
            let tag = self.varint()?;
            let number = tag >> 3;
            if !(1..=MAX_FIELD_NUMBER).contains(&number) {
                return Err(self.error(format_args!("there is no field number {number}")));
            }
            let value = match tag & 7 {
                0 => Wire::Varint(self.varint()?),
                1 => Wire::Fixed64(self.fixed(8)?),
                2 => Wire::Delimited(self.varint().and_then(|length| self.take(length))?),
                3 => Wire::Group(self.fields(Some(number), depth_left)?),
                4 if group == Some(number) => break,
                5 => Wire::Fixed32(self.fixed(4)? as u32),
                other => {
                    return Err(self.error(format_args!("wire type {other} is not valid here")));
                }
            };
            fields.push((number, value));
        }
        Ok(fields)
    }
}

/// Whether the bytes parse, with the small field numbers that people choose.
pub(super) fn is_likely(bytes: &[u8]) -> bool {
    Parser::parse(bytes, 1).is_ok_and(|fields| fields.iter().all(|(number, _)| *number < 200))
}

pub(super) fn view(bytes: &[u8], max_depth: usize, out: &mut Vec<u8>) -> Result<(), PayloadError> {
    push_fields(out, &mut Parser::parse(bytes, max_depth)?, max_depth - 1);
    Ok(())
}

fn push_fields(out: &mut Vec<u8>, fields: &mut Fields<'_>, depth_left: usize) {
    fields.sort_by_key(|(number, _)| *number);
    let mut object = Object::new(out);
    for repeats in fields.chunk_by_mut(|a, b| a.0 == b.0) {
        let out = object.field(&repeats[0].0.to_string());
        match repeats {
            [(_, only)] => push_value(out, only, depth_left),
            _ => {
                json::push_array(out, repeats, |out, (_, value)| push_value(out, value, depth_left))
            }
        }
    }
    object.end();
}

fn push_value(out: &mut Vec<u8>, value: &mut Wire<'_>, depth_left: usize) {
    match value {
        Wire::Varint(number) => json::push_number(out, *number),
        Wire::Fixed64(number) => Object::new(out).number("$fixed64", *number).end(),
        Wire::Fixed32(number) => Object::new(out).number("$fixed32", *number).end(),
        Wire::Group(fields) => push_fields(out, fields, depth_left.saturating_sub(1)),
        // The wire does not tell a string from a message or from bytes.
        Wire::Delimited(bytes) => match as_plain_text(bytes).filter(|t| !t.starts_with('\n')) {
            Some(text) => json::push_string(out, text),
            None => match Parser::parse(bytes, depth_left) {
                Ok(mut fields) => push_fields(out, &mut fields, depth_left - 1),
                Err(_) => push_bytes(out, bytes),
            },
        },
    }
}

pub(super) fn view_named(
    message: &MessageDescriptor,
    bytes: &[u8],
    out: &mut Vec<u8>,
) -> Result<(), PayloadError> {
    let decoded =
        DynamicMessage::decode(message.clone(), bytes).map_err(|e| PayloadError::at(0, e))?;
    let options = SerializeOptions::new().use_proto_field_name(true);
    let mut text = Vec::new();
    decoded
        .serialize_with_options(&mut serde_json::Serializer::new(&mut text), &options)
        .map_err(|error| PayloadError::at(0, error))?;
    json::push_compact(out, &String::from_utf8_lossy(&text));
    Ok(())
}

pub(super) fn encode_named(message: &MessageDescriptor, value: Value) -> Result<Vec<u8>, String> {
    let decoded = DynamicMessage::deserialize(message.clone(), value);
    decoded.map(|message| message.encode_to_vec()).map_err(|error| error.to_string())
}

pub(super) fn encode(value: &Value, out: &mut Vec<u8>) -> Result<(), String> {
    for (name, value) in value.as_object().ok_or("a protobuf message is an object")? {
        let number = name.parse().ok().filter(|number| (1..=MAX_FIELD_NUMBER).contains(number));
        let number = number.ok_or(format!(
            "{name:?} is no field number: give --descriptor and --message to use names"
        ))?;
        let repeats = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        repeats.iter().try_for_each(|value| encode_field(number, value, out))?;
    }
    Ok(())
}

fn encode_field(number: u64, value: &Value, out: &mut Vec<u8>) -> Result<(), String> {
    let mut write = |wire_type: u64, varint: Option<u64>, bytes: &[u8]| {
        encode_varint(number << 3 | wire_type, out);
        varint.into_iter().for_each(|varint| encode_varint(varint, out));
        out.extend_from_slice(bytes);
    };
    let fixed = |name| value.get(name).and_then(Value::as_u64);
    match (Node::of(value)?, fixed("$fixed64"), fixed("$fixed32").map(u32::try_from)) {
        (_, Some(bits), _) => write(1, None, &bits.to_le_bytes()),
        (_, _, Some(Ok(bits))) => write(5, None, &bits.to_le_bytes()),
        (Node::Bool(value), ..) => write(0, Some(value.into()), &[]),
        (Node::Unsigned(number), ..) => write(0, Some(number), &[]),
        (Node::Signed(number), ..) => write(0, Some(number as u64), &[]),
        (Node::Text(text), ..) => write(2, Some(text.len() as u64), text.as_bytes()),
        (Node::Bytes(bytes), ..) => write(2, Some(bytes.len() as u64), &bytes),
        (Node::Map(_), ..) => {
            let mut nested = Vec::new();
            encode(value, &mut nested)?;
            write(2, Some(nested.len() as u64), &nested);
        }
        _ => {
            return Err(format!(
                "the wire type of field {number} is not known without --descriptor"
            ));
        }
    }
    Ok(())
}

//! MessagePack to its JSON view and back.

use rmp::{Marker, encode as write};
use serde_json::Value;

use super::{Node, PayloadError, base64_value, make_key, push_bytes, push_float};
use crate::codec::json::{self, Object};

struct Parser<'a> {
    bytes: &'a [u8],
    at: usize,
}

/// Returns the length of the first value.
pub(super) fn view(
    bytes: &[u8],
    max_depth: usize,
    out: &mut Vec<u8>,
) -> Result<usize, PayloadError> {
    let mut parser = Parser { bytes, at: 0 };
    parser.value(max_depth, out).map(|()| parser.at)
}

impl<'a> Parser<'a> {
    fn take(&mut self, length: u64) -> Result<&'a [u8], PayloadError> {
        let taken = usize::try_from(length).ok().and_then(|n| self.bytes[self.at..].get(..n));
        let taken = taken.ok_or_else(|| PayloadError::at(self.at, "it ends inside a value"))?;
        self.at += taken.len();
        Ok(taken)
    }

    fn unsigned(&mut self, width: u64) -> Result<u64, PayloadError> {
        Ok(self.take(width)?.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    /// The number, length or count that a marker holds or is followed by.
    fn argument(&mut self, marker: Marker) -> Result<u64, PayloadError> {
        use Marker::*;
        match marker {
            FixPos(n) | FixStr(n) | FixArray(n) | FixMap(n) => Ok(n.into()),
            U8 | I8 | Str8 | Bin8 | Ext8 => self.unsigned(1),
            U16 | I16 | Str16 | Bin16 | Ext16 | Array16 | Map16 => self.unsigned(2),
            U32 | I32 | F32 | Str32 | Bin32 | Ext32 | Array32 | Map32 => self.unsigned(4),
            U64 | I64 | F64 => self.unsigned(8),
            FixExt1 | FixExt2 | FixExt4 | FixExt8 | FixExt16 => {
                Ok(1 << (marker.to_u8() - FixExt1.to_u8()))
            }
            FixNeg(_) | Null | True | False | Reserved => Ok(0),
        }
    }

    fn value(&mut self, depth_left: usize, out: &mut Vec<u8>) -> Result<(), PayloadError> {
        use Marker::*;
        let marker = Marker::from_u8(self.take(1)?[0]);
        let argument = self.argument(marker)?;
        match marker {
            Reserved => return Err(PayloadError::at(self.at - 1, "no value starts with c1")),
            Null => out.extend_from_slice(b"null"),
            True => out.extend_from_slice(b"true"),
            False => out.extend_from_slice(b"false"),
            FixPos(_) | U8 | U16 | U32 | U64 => json::push_number(out, argument),
            FixNeg(number) => json::push_number(out, number),
            I8 => json::push_number(out, argument as i8),
            I16 => json::push_number(out, argument as i16),
            I32 => json::push_number(out, argument as i32),
            I64 => json::push_number(out, argument as i64),
            F32 => push_float(out, f32::from_bits(argument as u32).into()),
            F64 => push_float(out, f64::from_bits(argument)),
            Bin8 | Bin16 | Bin32 => push_bytes(out, self.take(argument)?),
            FixStr(_) | Str8 | Str16 | Str32 => {
                let bytes = self.take(argument)?;
                match std::str::from_utf8(bytes) {
                    Ok(text) => json::push_string(out, text),
                    Err(_) => push_bytes(out, bytes),
                }
            }
            FixExt1 | FixExt2 | FixExt4 | FixExt8 | FixExt16 | Ext8 | Ext16 | Ext32 => {
                let mut object = Object::new(out);
                object.number("$ext", self.take(1)?[0] as i8);
                json::push_base64(object.field("$base64"), self.take(argument)?);
                object.end();
            }
            FixArray(_) | Array16 | Array32 => self.elements(argument, false, depth_left, out)?,
            FixMap(_) | Map16 | Map32 => self.elements(argument, true, depth_left, out)?,
        }
        Ok(())
    }

    fn elements(
        &mut self,
        count: u64,
        is_map: bool,
        depth_left: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), PayloadError> {
        let depth_left = depth_left.checked_sub(1).ok_or(PayloadError::TooDeep)?;
        out.push(if is_map { b'{' } else { b'[' });
        for index in 0..count {
            if index > 0 {
                out.push(b',');
            }
            if is_map {
                let (start, source_start) = (out.len(), self.at);
                self.value(depth_left, out)?;
                make_key(out, start, &self.bytes[source_start..self.at]);
                out.push(b':');
            }
            self.value(depth_left, out)?;
        }
        out.push(if is_map { b'}' } else { b']' });
        Ok(())
    }
}

pub(super) fn encode(value: &Value, out: &mut Vec<u8>) -> Result<(), String> {
    // Writing to a vector cannot fail.
    match Node::of(value)? {
        Node::Null => _ = write::write_nil(out),
        Node::Bool(value) => _ = write::write_bool(out, value),
        Node::Unsigned(number) => _ = write::write_uint(out, number),
        Node::Signed(number) => _ = write::write_sint(out, number),
        Node::Float(number) => _ = write::write_f64(out, number),
        Node::Text(text) => _ = write::write_str(out, text),
        Node::Bytes(bytes) => _ = write::write_bin(out, &bytes),
        Node::Array(elements) => {
            _ = write::write_array_len(out, elements.len() as u32);
            elements.iter().try_for_each(|element| encode(element, out))?;
        }
        Node::Map(map) => match (map.len(), map.get("$ext"), map.get("$base64")) {
            (2, Some(kind), Some(bytes)) => {
                let kind = kind.as_i64().and_then(|kind| i8::try_from(kind).ok());
                let (kind, bytes) = (kind.ok_or("$ext is not -128 to 127")?, base64_value(bytes)?);
                _ = write::write_ext_meta(out, bytes.len() as u32, kind);
                out.extend_from_slice(&bytes);
            }
            _ => {
                _ = write::write_map_len(out, map.len() as u32);
                for (key, value) in map {
                    _ = write::write_str(out, key);
                    encode(value, out)?;
                }
            }
        },
    }
    Ok(())
}

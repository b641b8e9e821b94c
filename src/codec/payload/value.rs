//! What the binary codecs share: values that JSON has no word for, both ways.

use std::borrow::Cow;

use crate::codec::base64;
use crate::codec::json::{self, Object, Tree};

/// Starts a key that is bytes, or text that is not UTF-8. Their base64 follows.
pub(super) const BYTES_KEY: &str = "$base64:";

pub(super) fn push_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    let mut object = Object::new(out);
    json::push_base64(object.field("$base64"), bytes);
    object.end();
}

/// A string, or `$base64` where it is not UTF-8.
pub(super) fn push_text(out: &mut Vec<u8>, bytes: &[u8]) {
    match std::str::from_utf8(bytes) {
        Ok(text) => json::push_string(out, text),
        Err(_) => push_bytes(out, bytes),
    }
}

pub(super) fn push_float(out: &mut Vec<u8>, float: f64) {
    if float.is_finite() {
        serde_json::to_writer(out, &float).expect("a vector takes any bytes");
    } else {
        Object::new(out).word("$float", &float.to_string()).end();
    }
}

/// Makes the view at `out[start..]` fit to be a JSON key. `source` is its encoded form.
pub(super) fn make_key(out: &mut Vec<u8>, start: usize, source: &[u8]) {
    const BYTES_VIEW: &[u8] = br#"{"$base64":""#;
    match out[start] {
        b'"' => {}
        _ if out[start..].starts_with(BYTES_VIEW) && is_one_string(&out[start..]) => {
            out.splice(start..start + BYTES_VIEW.len(), "\"".bytes().chain(BYTES_KEY.bytes()));
            out.pop();
        }
        // Quoting a nested view would double its backslashes at every level.
        b'{' | b'[' => {
            out.truncate(start);
            json::push_base64(out, source);
        }
        _ => {
            out.insert(start, b'"');
            out.push(b'"');
        }
    }
}

/// Whether an object's view has nothing but one name and one string, neither with an escape.
fn is_one_string(view: &[u8]) -> bool {
    memchr::memchr_iter(b'"', view).take(5).count() == 4
}

#[inline(always)]
pub(super) fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Appends a marker byte, and the last `width` bytes of `number` in big-endian order.
pub(super) fn push_marked(out: &mut Vec<u8>, marker: u8, number: u64, width: usize) {
    out.push(marker);
    out.extend_from_slice(&number.to_be_bytes()[8 - width..]);
}

/// A value of a view, with `$base64` and `$float` resolved.
pub(super) enum ViewValue<'a> {
    Null,
    Bool(bool),
    Integer(i128),
    Float(f64),
    Text(&'a str),
    Bytes(Vec<u8>),
    Array(&'a [Tree<'a>]),
    Map(&'a [(Cow<'a, str>, Tree<'a>)]),
}

impl<'a> ViewValue<'a> {
    pub fn of(tree: &'a Tree<'a>) -> Result<Self, String> {
        Ok(match tree {
            Tree::Null => Self::Null,
            Tree::Bool(value) => Self::Bool(*value),
            Tree::String(text) => Self::Text(text),
            Tree::Array(elements) => Self::Array(elements),
            Tree::Number(text) if text.contains(['.', 'e', 'E']) => {
                let float = text.parse().ok().filter(|float: &f64| float.is_finite());
                Self::Float(float.ok_or_else(|| too_big(text))?)
            }
            Tree::Number(digits) => Self::Integer(digits.parse().map_err(|_| too_big(digits))?),
            Tree::Object(fields) => match &fields[..] {
                [(name, text)] if name == "$base64" => Self::Bytes(from_base64(text)?),
                [(name, text)] if name == "$float" => Self::Float(
                    text.as_str().and_then(|text| text.parse().ok()).ok_or("$float is no float")?,
                ),
                _ => Self::Map(fields),
            },
        })
    }

    /// The key that a field's name stands for.
    pub fn of_key(name: &'a str) -> Self {
        let bytes = name.strip_prefix(BYTES_KEY).and_then(|text| base64::decode(text.as_bytes()));
        bytes.map_or(Self::Text(name), Self::Bytes)
    }

    /// The value for a field that holds an integer: `5.0` is 5 there.
    pub fn for_integer_field(tree: &'a Tree<'a>) -> Result<Self, String> {
        match tree.as_integer::<i128>() {
            Some(whole) if (i64::MIN.into()..=u64::MAX.into()).contains(&whole) => {
                Ok(Self::Integer(whole))
            }
            _ => Self::of(tree),
        }
    }

    /// The value for a field that holds a float: 5 is `5.0` there, as long as no digit is lost.
    pub fn for_float_field(tree: &'a Tree<'a>) -> Result<Self, String> {
        Ok(match Self::of(tree)? {
            Self::Integer(whole) if whole as f64 as i128 == whole => Self::Float(whole as f64),
            other => other,
        })
    }
}

pub(super) fn too_big(number: impl std::fmt::Display) -> String {
    format!("{number} does not fit in 64 bits")
}

pub(super) fn from_base64(text: &Tree<'_>) -> Result<Vec<u8>, String> {
    let bytes = text.as_str().and_then(|text| base64::decode(text.as_bytes()));
    bytes.ok_or("$base64 is not base64".into())
}

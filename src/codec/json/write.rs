//! Writes JSON straight into a buffer. Records are written by the million, so no tree is built.
//!
//! Under `--redact`, a field of bytes, hex or foreign JSON holds a hash.

use super::string::{push_if_printable, push_string};
use crate::codec::{base64, redaction};

/// The largest integer that survives a reader which keeps numbers as doubles.
const LARGEST_EXACT: u64 = 1 << 53;

#[inline]
pub(crate) fn push_number(out: &mut Vec<u8>, number: impl itoa::Integer) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

pub(crate) fn push_base64(out: &mut Vec<u8>, bytes: &[u8]) {
    out.push(b'"');
    base64::append(out, bytes);
    out.push(b'"');
}

/// An open JSON object. Field names are the program's own, and are not escaped.
pub(crate) struct Object<'a> {
    out: &'a mut Vec<u8>,
    separator: u8,
}

impl<'a> Object<'a> {
    #[inline]
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, separator: b'{' }
    }

    /// Writes a field's name, and returns the buffer for its value.
    #[inline(always)]
    pub fn field(&mut self, name: &str) -> &mut Vec<u8> {
        self.suffixed_field(name, "")
    }

    #[inline(always)]
    pub fn suffixed_field(&mut self, name: &str, suffix: &str) -> &mut Vec<u8> {
        self.out.extend_from_slice(&[self.separator, b'"']);
        self.out.extend_from_slice(name.as_bytes());
        self.out.extend_from_slice(suffix.as_bytes());
        self.out.extend_from_slice(b"\":");
        self.separator = b',';
        self.out
    }

    /// Like [`Self::field`], for a name that came from the input.
    pub fn foreign_field(&mut self, name: &str) -> &mut Vec<u8> {
        self.out.push(std::mem::replace(&mut self.separator, b','));
        push_string(self.out, name);
        self.out.push(b':');
        self.out
    }

    #[inline(always)]
    pub fn text(&mut self, name: &str, text: &str) -> &mut Self {
        push_string(self.field(name), &redaction::shown_text(text));
        self
    }

    /// A string of the program's own, which needs no escaping.
    #[inline(always)]
    pub fn word(&mut self, name: &str, word: &str) -> &mut Self {
        let out = self.field(name);
        out.push(b'"');
        out.extend_from_slice(word.as_bytes());
        out.push(b'"');
        self
    }

    #[inline(always)]
    pub fn number(&mut self, name: &str, number: impl itoa::Integer) -> &mut Self {
        push_number(self.field(name), number);
        self
    }

    /// A number, or a decimal string where a reader might round it.
    #[inline(always)]
    pub fn exact_number(&mut self, name: &str, number: u64) -> &mut Self {
        if number <= LARGEST_EXACT {
            self.number(name, number)
        } else {
            self.word(name, itoa::Buffer::new().format(number))
        }
    }

    pub fn ratio(&mut self, name: &str, ratio: f64) -> &mut Self {
        self.field(name).extend_from_slice(format!("{ratio:.4}").as_bytes());
        self
    }

    pub fn boolean(&mut self, name: &str, value: bool) -> &mut Self {
        self.field(name).extend_from_slice(if value { b"true" } else { b"false" });
        self
    }

    /// A payload's view, which is JSON already.
    pub fn raw(&mut self, name: &str, json: &[u8]) -> &mut Self {
        if redaction::is_on() {
            return self.word(name, &redaction::hash(json));
        }
        self.field(name).extend_from_slice(json);
        self
    }

    /// A key or a payload, written as [`Self::name`] does.
    #[inline(always)]
    pub fn bytes(&mut self, name: &str, bytes: &[u8]) -> &mut Self {
        if redaction::is_on() { self.redacted(name, bytes) } else { self.name(name, bytes) }
    }

    #[cold]
    fn redacted(&mut self, name: &str, bytes: &[u8]) -> &mut Self {
        match name {
            "namespace" | "map" => self.name(name, bytes),
            "storage_key" => self.name(name, &redaction::shown_redis_key(bytes)),
            _ => self.name(name, &redaction::shown(bytes)),
        }
    }

    /// A string under `name` if the bytes are UTF-8, else base64 under `name_base64`.
    #[inline(always)]
    pub fn name(&mut self, name: &str, bytes: &[u8]) -> &mut Self {
        let before = (self.out.len(), self.separator);
        if push_if_printable(self.field(name), bytes) {
            return self;
        }
        self.out.truncate(before.0);
        self.separator = before.1;
        match simdutf8::basic::from_utf8(bytes) {
            Ok(text) => push_string(self.field(name), text),
            Err(_) => push_base64(self.suffixed_field(name, "_base64"), bytes),
        }
        self
    }

    /// An ID, or a digest of a payload.
    #[inline]
    pub fn hex(&mut self, name: &str, bytes: &[u8]) -> &mut Self {
        match redaction::is_on() {
            true => self.redacted(name, const_hex::encode(bytes).as_bytes()),
            false => self.fence(name, bytes),
        }
    }

    /// Random bytes, in hex.
    pub fn fence(&mut self, name: &str, bytes: &[u8]) -> &mut Self {
        let out = self.field(name);
        let start = out.len() + 1;
        out.resize(start + bytes.len() * 2 + 1, b'"');
        const_hex::encode_to_slice(bytes, &mut out[start..start + bytes.len() * 2])
            .expect("the buffer was sized for the digits");
        self
    }

    /// An RFC 3339 time. One outside the years 0 to 9999 has no such form, and is left out.
    pub fn time(&mut self, name: &str, unix_nanos: i128) -> &mut Self {
        match rfc3339(unix_nanos) {
            Some(time) => self.word(name, &time),
            None => self,
        }
    }

    /// An array, of which `write` appends each element.
    pub fn array<T>(
        &mut self,
        name: &str,
        elements: impl IntoIterator<Item = T>,
        write: impl FnMut(&mut Vec<u8>, T),
    ) -> &mut Self {
        push_array(self.field(name), elements, write);
        self
    }

    #[inline]
    pub fn end(&mut self) {
        if self.separator == b'{' {
            self.out.push(b'{');
        }
        self.out.push(b'}');
    }

    #[inline]
    pub fn end_line(&mut self) {
        self.end();
        self.out.push(b'\n');
    }
}

pub(crate) fn push_array<T>(
    out: &mut Vec<u8>,
    elements: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut Vec<u8>, T),
) {
    out.push(b'[');
    for (index, element) in elements.into_iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        write(out, element);
    }
    out.push(b']');
}

pub(crate) fn rfc3339(unix_nanos: i128) -> Option<String> {
    let seconds = i64::try_from(unix_nanos.div_euclid(1_000_000_000)).ok()?;
    let time = jiff::Timestamp::new(seconds, unix_nanos.rem_euclid(1_000_000_000) as i32).ok()?;
    Some(time.to_string()).filter(|text| !text.starts_with('-'))
}

/// Appends the step to a field to a path, as jq and `encode --set` read it: `.id` or `."a b"`.
pub(crate) fn push_path_key(path: &mut String, key: &str) {
    // A field's name is a part of the payload, and in a map it is a key.
    let key = if redaction::is_on() { &redaction::hash(key.as_bytes()) } else { key };
    let mut step = vec![b'.'];
    let is_word = key.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    match key.bytes().next() {
        Some(first) if is_word && !first.is_ascii_digit() => step.extend(key.bytes()),
        _ => push_string(&mut step, key),
    }
    path.push_str(&String::from_utf8_lossy(&step));
}

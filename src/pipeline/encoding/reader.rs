//! Reads a record's JSON into its serde struct, and leaves each field as the text that it is.
//!
//! serde_json can do that with `RawValue`, but takes twice as long.

use std::borrow::Cow;

use serde::de::value::{BorrowedStrDeserializer, Error, StringDeserializer};
use serde::de::{DeserializeSeed, Error as _, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::refusal::{Refusal, Result, unexpected};
use crate::codec::json::{GO_DEPTH_LIMIT, skip_space, skip_value, unescape_strictly};

/// Of the objects and arrays that are structs and lists here. A bulk with its items takes three.
const DEEPEST: usize = 16;

/// The record that starts `text`, and its length. A `&str` in it is the JSON of any value.
#[inline]
pub(crate) fn read_record<'a, T: Deserialize<'a>>(text: &'a str) -> Result<(T, usize)> {
    let mut reader = Reader { text, at: 0, depth: 0 };
    match T::deserialize(&mut reader) {
        Ok(record) => Ok((record, reader.at)),
        Err(error) => Err(Box::new(Refusal::Unparsed(reader.at, error.to_string()))),
    }
}

struct Reader<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
}

impl<'a> Reader<'a> {
    #[inline(always)]
    fn rest(&mut self) -> &'a [u8] {
        self.at = skip_space(self.text.as_bytes(), self.at);
        &self.text.as_bytes()[self.at..]
    }

    #[inline(always)]
    fn take(&mut self, token: &[u8]) -> bool {
        let is_there = self.rest().starts_with(token);
        self.at += if is_there { token.len() } else { 0 };
        is_there
    }

    #[inline(always)]
    fn value(&mut self) -> Result<&'a str, Error> {
        self.rest();
        let start = self.at;
        self.at = skip_value(self.text.as_bytes(), start, GO_DEPTH_LIMIT).map_err(|_| broken())?;
        Ok(&self.text[start..self.at])
    }

    #[inline]
    fn open(&mut self, [opening, closing]: [u8; 2], what: &str) -> Result<Members<'_, 'a>, Error> {
        if !self.take(&[opening]) {
            let problem = unexpected(self.rest(), what);
            _ = self.value();
            return Err(Error::custom(problem));
        } else if self.depth == DEEPEST {
            return Err(Error::custom("records lie too deep inside each other"));
        }
        self.depth += 1;
        Ok(Members { reader: self, closing, is_first: true })
    }
}

/// [`Refusal::explain`] finds out what is wrong.
#[cold]
fn broken() -> Error {
    Error::custom("this is no JSON")
}

impl<'a> Deserializer<'a> for &mut Reader<'a> {
    type Error = Error;

    #[inline(always)]
    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_borrowed_str(self.value()?)
    }

    #[inline(always)]
    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.take(b"null") { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(self.open(*b"[]", "an array")?)
    }

    #[inline]
    fn deserialize_map<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_map(self.open(*b"{}", "a JSON object")?)
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_map(visitor)
    }

    serde::forward_to_deserialize_any! {
        <W: Visitor<'a>>
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct
        newtype_struct tuple tuple_struct enum identifier ignored_any
    }
}

/// The inside of an object or an array.
struct Members<'r, 'a> {
    reader: &'r mut Reader<'a>,
    closing: u8,
    is_first: bool,
}

impl Members<'_, '_> {
    #[inline(always)]
    fn has_next(&mut self) -> Result<bool, Error> {
        if !self.is_first && self.reader.take(b",") {
            Ok(true)
        } else if self.reader.take(&[self.closing]) {
            self.reader.depth -= 1;
            Ok(false)
        } else {
            std::mem::take(&mut self.is_first).then_some(true).ok_or_else(broken)
        }
    }
}

impl<'a> SeqAccess<'a> for Members<'_, 'a> {
    type Error = Error;

    fn next_element_seed<T: DeserializeSeed<'a>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Error> {
        self.has_next()?.then(|| seed.deserialize(&mut *self.reader)).transpose()
    }
}

impl<'a> MapAccess<'a> for Members<'_, 'a> {
    type Error = Error;

    #[inline(always)]
    fn next_key_seed<K: DeserializeSeed<'a>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Error> {
        if !self.has_next()? {
            return Ok(None);
        }
        let quoted = self.reader.value()?.strip_prefix('"');
        let name = quoted.and_then(|rest| rest.strip_suffix('"')).ok_or_else(broken)?;
        match unescape_strictly(name.as_bytes()) {
            Ok(Cow::Borrowed(_)) => seed.deserialize(BorrowedStrDeserializer::new(name)),
            Ok(bytes) => {
                seed.deserialize(StringDeserializer::new(String::from_utf8_lossy(&bytes).into()))
            }
            Err(problem) => Err(Error::custom(format_args!("a field's name {problem}"))),
        }
        .map(Some)
    }

    #[inline(always)]
    fn next_value_seed<V: DeserializeSeed<'a>>(&mut self, seed: V) -> Result<V::Value, Error> {
        if self.reader.take(b":") { seed.deserialize(&mut *self.reader) } else { Err(broken()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, Deserialize, PartialEq)]
    struct Sample<'a> {
        name: Option<&'a str>,
        items: Option<Vec<Sample<'a>>>,
    }

    const SAMPLE: &str = r#"{ "n\u0061me" : [1, "\""], "x":{}, "items":[{"name":null},{}] }"#;

    #[test]
    fn a_field_is_its_text_and_null_is_none() {
        let empty = || Sample { name: None, items: None };
        let expected = Sample { name: Some(r#"[1, "\""]"#), items: Some(vec![empty(), empty()]) };
        assert_eq!(read_record(&format!("{SAMPLE} {{")).ok(), Some((expected, SAMPLE.len())));
    }

    #[test]
    fn nothing_is_read_that_is_no_json() {
        for at in 0..SAMPLE.len() {
            for (put, removed) in
                ["", ",", ":", "}", "]", "\"", "1"].map(|s| [(s, 0), (s, 1)]).concat()
            {
                let text = format!("{}{put}{}", &SAMPLE[..at], &SAMPLE[at + removed..]);
                if let Ok((_, length)) = read_record::<Sample<'_>>(&text) {
                    serde_json::from_str::<serde::de::IgnoredAny>(&text[..length]).expect(&text);
                }
            }
        }
    }
}

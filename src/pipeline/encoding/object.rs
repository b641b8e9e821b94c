//! A record's JSON object: the fields of its format's own struct, and those that all formats share.
//!
//! `#[serde(flatten)]` would copy every value, and cannot refuse unknown names. So the shared
//! fields are taken out on the way to the format's struct.

use std::borrow::Cow;
use std::marker::PhantomData;

use serde::de::value::U64Deserializer;
use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::field::Field;
use super::refusal::{Refusal, Result};
use crate::codec::escape::quoted;
use crate::codec::json;

/// The record that starts `text`, and its length.
#[inline]
pub(crate) fn read_record<'a, T: Deserialize<'a>>(text: &'a str) -> Result<(T, usize)> {
    let mut records = serde_json::Deserializer::from_str(text).into_iter();
    match records.next() {
        Some(Ok(record)) => Ok((record, records.byte_offset())),
        Some(Err(error)) => {
            let earlier_lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
            let offset = earlier_lines.map(str::len).sum::<usize>() + error.column();
            Err(Box::new(Refusal::Unparsed(offset.min(text.len()), json::error_text(&error))))
        }
        None => Err(Box::new(Refusal::Unparsed(text.len(), "there is no record".into()))),
    }
}

pub(crate) struct RecordObject<'a, T> {
    pub own: T,
    pub common: Common<'a>,
}

macro_rules! common_fields {
    (kept: $($kept:ident),*; ignored: $($ignored:ident),*;) => {
        /// Where a record came from, and the readable view of its bytes.
        #[derive(Default)]
        pub(crate) struct Common<'a> {
            $(pub $kept: Field<'a>,)*
        }

        const COMMON_NAMES: &[&str] = &[$(stringify!($kept),)* $(stringify!($ignored),)*];

        impl<'a> Common<'a> {
            /// `None` for a name that is not shared, and `Some(None)` for one that is ignored.
            #[inline]
            fn slot(&mut self, name: &str) -> Option<Option<&mut Field<'a>>> {
                match name {
                    $(stringify!($kept) => Some(Some(&mut self.$kept)),)*
                    $(stringify!($ignored))|* => Some(None),
                    _ => None,
                }
            }
        }
    };
}

common_fields! {
    kept: format, flow, read, db, expires_at, storage_key, storage_key_base64,
        namespace, namespace_base64, key, key_base64, decoded, codec, compression;
    ignored: source, offset, length, captured_at, latency_us, confidence, codec_guessed;
}

impl<'a> Common<'a> {
    /// For [`Field::forbid`], where a record has no bytes to view.
    pub fn any_view(&self) -> Field<'a> {
        self.decoded.or(self.codec).or(self.compression)
    }

    /// For [`Field::forbid`], in an object that is only a part of a record.
    pub fn any_place(&self) -> Field<'a> {
        let names = self.storage_key.or(self.storage_key_base64).or(self.namespace);
        names.or(self.namespace_base64).or(self.db).or(self.expires_at)
    }
}

impl<'de: 'a, 'a, T: Deserialize<'de>> Deserialize<'de> for RecordObject<'a, T> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ObjectVisitor(PhantomData))
    }
}

struct ObjectVisitor<'a, T>(PhantomData<(&'a (), T)>);

impl<'de: 'a, 'a, T: Deserialize<'de>> Visitor<'de> for ObjectVisitor<'a, T> {
    type Value = RecordObject<'a, T>;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a JSON object")
    }

    #[inline]
    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<Self::Value, M::Error> {
        let mut common = Common::default();
        let own = T::deserialize(OwnFields { map, common: &mut common, names: &[], latest: 0 })?;
        Ok(RecordObject { own, common })
    }
}

/// Shows a derived struct its own fields, and nothing else.
struct OwnFields<'c, 'a, M> {
    map: M,
    common: &'c mut Common<'a>,
    /// Those of the struct.
    names: &'static [&'static str],
    /// The index among them of the field that is being read.
    latest: usize,
}

impl<'de: 'a, 'a, M: MapAccess<'de>> Deserializer<'de> for OwnFields<'_, 'a, M> {
    type Error = M::Error;

    #[inline]
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, M::Error> {
        visitor.visit_map(Self { names, ..self })
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, M::Error> {
        visitor.visit_map(self)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

#[derive(Deserialize)]
#[serde(transparent)]
struct FieldName<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de: 'a, 'a, M: MapAccess<'de>> MapAccess<'de> for OwnFields<'_, 'a, M> {
    type Error = M::Error;

    #[inline]
    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, M::Error> {
        while let Some(FieldName(name)) = self.map.next_key()? {
            if let Some(index) = self.names.iter().position(|own| *own == name) {
                self.latest = index;
                return seed.deserialize(U64Deserializer::new(index as u64)).map(Some);
            }
            let slot = self.common.slot(&name);
            if let Some(None) = slot {
                self.map.next_value::<IgnoredAny>()?;
                continue;
            }
            let value = self.map.next_value::<&RawValue>()?.get();
            match slot.flatten() {
                // Only in a view is null a value.
                _ if value == "null" && name != "decoded" => {}
                Some(slot) if !slot.is_given() => *slot = Field(Some(value)),
                Some(_) => {
                    return Err(Error::custom(format_args!("duplicate field `{name}`")));
                }
                None => return Err(Error::custom(describe_unknown(&name, self.names))),
            }
        }
        Ok(None)
    }

    #[inline]
    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, M::Error> {
        self.map.next_value_seed(seed).map_err(|error| {
            Error::custom(format_args!("in `{}`: {error}", self.names[self.latest]))
        })
    }
}

#[cold]
pub(crate) fn describe_unknown(name: &str, own_names: &[&str]) -> String {
    let letters = |name: &str| name.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
    let similar =
        own_names.iter().chain(COMMON_NAMES).find(|known| letters(known) == letters(name));
    let advice = match (name, similar) {
        ("damaged", _) => {
            return "`damaged` marks bytes that are no record, and encoding them would hide the \
                    damage: decode again without --damaged"
                .into();
        }
        ("type", _) => "findings and summaries are no records".into(),
        (_, Some(known)) => format!("did you mean `{known}`?"),
        _ => format!("this format has {}", own_names.join(", ")),
    };
    format!("unknown field {}: {advice}", quoted(name.as_bytes()))
}

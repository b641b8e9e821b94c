//! One field of a record.

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::refusal::{Refusal, Result};
use crate::codec::base64;
use crate::codec::escape::excerpt;
use crate::codec::json::{self, Tree};

/// A field's JSON, where it lies in the input. So nothing is copied before it is needed, and a
/// refusal can quote the field and give its line. A `null` is absent, as jq blanks a field so.
#[derive(Clone, Copy, Default)]
pub(crate) struct Field<'a>(pub(crate) Option<&'a str>);

impl<'de: 'a, 'a> Deserialize<'de> for Field<'a> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Option::deserialize(deserializer).map(|value| Self(value.map(RawValue::get)))
    }
}

impl<'a> Field<'a> {
    #[inline]
    pub fn is_given(self) -> bool {
        self.0.is_some()
    }

    /// This field, or `other` if it is absent.
    pub fn or(self, other: Self) -> Self {
        Self(self.0.or(other.0))
    }

    /// A refusal that reads as this field's name and then `problem`. The field must be given.
    #[cold]
    pub fn refuse(self, problem: impl Display) -> Box<Refusal> {
        match self.0 {
            Some(json) => Box::new(Refusal::Field(json.as_ptr().addr(), problem.to_string())),
            None => Refusal::of_record(format_args!("a field {problem}")),
        }
    }

    #[cold]
    pub fn unexpected(self, expected: impl Display) -> Box<Refusal> {
        let found = excerpt(self.0.unwrap_or("missing").as_bytes(), 70);
        self.refuse(format_args!("is {found}, expected {expected}"))
    }

    /// Refuses a length that `--no-bodies` has put in place of bytes.
    pub fn lacks_body(self) -> Box<Refusal> {
        self.refuse("stands where the bytes should be: decode again without --no-bodies")
    }

    /// Refuses the first of `fields` that is given, as `what` has no such field.
    #[inline]
    pub fn forbid(fields: &[Self], what: &str) -> Result<()> {
        match fields.iter().find(|field| field.is_given()) {
            Some(field) => Err(field.refuse(format_args!("is no field of {what}"))),
            None => Ok(()),
        }
    }

    /// A string, as its UTF-8.
    #[inline]
    pub fn string(self) -> Result<Option<Cow<'a, [u8]>>> {
        let Some(json) = self.0 else { return Ok(None) };
        let [b'"', inside @ .., _] = json.as_bytes() else {
            return Err(self.unexpected("a string"));
        };
        json::unescape_strictly(inside).map(Some).map_err(|problem| self.refuse(problem))
    }

    pub fn text(self) -> Result<Option<String>> {
        Ok(self.string()?.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()))
    }

    /// Bytes: this field's string, or the base64 of its twin `NAME_base64`.
    #[inline]
    pub fn bytes(self, encoded: Self) -> Result<Option<Cow<'a, [u8]>>> {
        self.exclude(encoded)?;
        let Some(text) = encoded.string()? else { return self.string() };
        let bytes = base64::decode(&text).ok_or_else(|| encoded.unexpected(BASE64))?;
        Ok(Some(bytes.into()))
    }

    #[inline]
    pub(crate) fn exclude(self, encoded: Self) -> Result<()> {
        match self.is_given() && encoded.is_given() {
            true => Err(self.refuse("is given both as text and as base64: keep one")),
            false => Ok(()),
        }
    }

    pub fn hex(self) -> Result<Option<Vec<u8>>> {
        let refusal = |_| self.unexpected("pairs of hex digits");
        self.string()?.map(|digits| const_hex::decode(digits).map_err(refusal)).transpose()
    }

    /// One of `choices`, in any letter case.
    #[inline]
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(word) = self.string()? else { return Ok(None) };
        match choices.iter().find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(&word)) {
            Some(&(_, choice)) => Ok(Some(choice)),
            None => {
                let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
                Err(self.unexpected(names.join(" or ")))
            }
        }
    }

    /// A whole number, bare or in a string.
    #[inline]
    pub fn integer<T>(self, range: RangeInclusive<T>) -> Result<Option<T>>
    where
        T: TryFrom<i128> + PartialOrd + Display,
    {
        let Some(json) = self.0 else { return Ok(None) };
        let number = parse_integer(json.trim_matches('"')).and_then(|n| T::try_from(n).ok());
        number.filter(|number| range.contains(number)).map(Some).ok_or_else(|| {
            self.unexpected(format_args!(
                "a whole number from {} to {}",
                range.start(),
                range.end()
            ))
        })
    }

    #[inline]
    pub fn byte(self) -> Result<Option<u8>> {
        self.integer(0..=u8::MAX)
    }

    pub fn boolean(self) -> Result<Option<bool>> {
        self.parsed("true or false")
    }

    pub fn parsed<T: Deserialize<'a>>(self, expected: &str) -> Result<Option<T>> {
        let parse = |json| serde_json::from_str(json).map_err(|_| self.unexpected(expected));
        self.0.map(parse).transpose()
    }
}

pub(crate) const BASE64: &str = "standard base64, with its padding";

#[inline]
fn parse_integer(text: &str) -> Option<i128> {
    if let Ok(number) = text.parse::<u64>() {
        return Some(number.into());
    } else if let Some(digits) = text.strip_prefix("0x") {
        return u64::from_str_radix(digits, 16).ok().map(i128::from);
    }
    // Some writers spell 7 as 7.0. Beyond 2^53 such a number may have been rounded.
    let as_float = || Tree::parse(text.as_bytes())?.as_integer::<i128>();
    text.parse().ok().or_else(|| as_float().filter(|whole| whole.abs() < 1 << 53))
}

//! A scanned object's fields, by type.

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::RangeInclusive;

use super::field::{Bytes, Field};
use super::scan::{Entry, Scanned, Shape};
use super::{Refusal, Result};
use crate::codec::base64;
use crate::codec::escape::excerpt;

#[derive(Clone, Copy)]
pub(crate) struct Object<'a> {
    text: &'a [u8],
    scanned: &'a Scanned,
    shape: &'a Shape,
    entries: &'a [Entry],
}

impl<'a> Object<'a> {
    pub fn record(text: &'a [u8], scanned: &'a Scanned) -> Self {
        Self { text, scanned, shape: &scanned.record, entries: &scanned.entries }
    }

    pub fn items(self) -> impl Iterator<Item = Self> {
        let entries = &self.scanned.item_entries;
        (self.scanned.items.iter()).map(move |shape| Self {
            shape,
            entries: &entries[shape.entries.clone()],
            ..self
        })
    }

    #[inline]
    pub fn has(&self, bits: u64) -> bool {
        self.shape.fields & bits != 0
    }

    #[inline]
    fn entry(&self, field: Field) -> Option<&'a Entry> {
        self.has(field.bit()).then(|| self.entries.iter().find(|entry| entry.field == field))?
    }

    /// A refusal at the field's line, or the object's if it is absent.
    #[cold]
    pub fn refuse(&self, field: Field, problem: impl Display) -> Box<Refusal> {
        let at = self.entry(field).map_or(self.shape.start, |entry| entry.json.start);
        Refusal::at(at, format!("`{}` {problem}", field.name()))
    }

    /// A refusal of the whole object, for a problem that names its own field.
    #[cold]
    pub fn refuse_all(&self, problem: impl Display) -> Box<Refusal> {
        Refusal::at(self.shape.start, problem.to_string())
    }

    #[cold]
    pub fn unexpected(&self, field: Field, expected: impl Display) -> Box<Refusal> {
        let found = self.json(field).map_or("missing".into(), |json| excerpt(json, 70));
        self.refuse(field, format_args!("is {found}, expected {expected}"))
    }

    #[inline]
    pub fn allow_only(&self, bits: u64, what: &str) -> Result<()> {
        match Field::among(self.shape.fields & !bits) {
            Some(field) => Err(self.refuse(field, format_args!("is no field of {what}"))),
            None => Ok(()),
        }
    }

    #[inline]
    pub fn json(&self, field: Field) -> Option<&'a [u8]> {
        self.entry(field).map(|entry| &self.text[entry.json.clone()])
    }

    #[inline]
    pub fn string(&self, field: Field) -> Result<Option<&'a [u8]>> {
        let Some(entry) = self.entry(field) else { return Ok(None) };
        let range = entry.string.clone().ok_or_else(|| self.unexpected(field, "a string"))?;
        Ok(Some(&self.scanned.strings[range]))
    }

    pub fn text(&self, field: Field) -> Result<Option<Cow<'a, str>>> {
        Ok(self.string(field)?.map(String::from_utf8_lossy))
    }

    /// One of `choices`, in any letter case.
    #[inline]
    pub fn choice<T: Copy>(&self, field: Field, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(word) = self.string(field)? else { return Ok(None) };
        match choices.iter().find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(word)) {
            Some(&(_, choice)) => Ok(Some(choice)),
            None => {
                let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
                Err(self.unexpected(field, names.join(" or ")))
            }
        }
    }

    /// A whole number, bare or in a string.
    #[inline]
    pub fn integer<T>(&self, field: Field, range: RangeInclusive<T>) -> Result<Option<T>>
    where
        T: TryFrom<i128> + PartialOrd + Display,
    {
        let Some(entry) = self.entry(field) else { return Ok(None) };
        let digits = match entry.string.clone() {
            Some(string) => &self.scanned.strings[string],
            None => &self.text[entry.json.clone()],
        };
        let number = parse_integer(digits).and_then(|number| T::try_from(number).ok());
        number.filter(|number| range.contains(number)).map(Some).ok_or_else(|| {
            let (least, most) = (range.start(), range.end());
            self.unexpected(field, format_args!("a whole number from {least} to {most}"))
        })
    }

    #[inline]
    pub fn byte(&self, field: Field) -> Result<Option<u8>> {
        self.integer(field, 0..=u8::MAX)
    }

    pub fn boolean(&self, field: Field) -> Result<Option<bool>> {
        self.parsed(field, "true or false")
    }

    pub fn parsed<T: serde::Deserialize<'a>>(
        &self,
        field: Field,
        expected: &str,
    ) -> Result<Option<T>> {
        let parse =
            |json| serde_json::from_slice(json).map_err(|_| self.unexpected(field, expected));
        self.json(field).map(parse).transpose()
    }

    pub fn hex(&self, field: Field) -> Result<Option<Vec<u8>>> {
        let refusal = |_| self.unexpected(field, "pairs of hex digits");
        self.string(field)?.map(|digits| const_hex::decode(digits).map_err(refusal)).transpose()
    }

    #[inline]
    pub fn bytes(&self, Bytes(plain, encoded): Bytes) -> Result<Option<Cow<'a, [u8]>>> {
        match (self.string(plain)?, self.string(encoded)?) {
            (text, None) => Ok(text.map(Cow::Borrowed)),
            (None, Some(text)) => match base64::decode(text) {
                Some(bytes) => Ok(Some(bytes.into())),
                None => Err(self.unexpected(encoded, "standard base64, with its padding")),
            },
            (Some(_), Some(_)) => {
                Err(self
                    .refuse(encoded, format_args!("is given beside `{}`: keep one", plain.name())))
            }
        }
    }

    /// The cascache namespace or the LoomCache map of the record that this object is part of.
    pub fn namespace(&self) -> Result<Option<Cow<'a, [u8]>>> {
        let record = Self::record(self.text, self.scanned);
        Ok(record.bytes(Bytes::NAMESPACE)?.or(record.bytes(Bytes::MAP)?))
    }

    /// Refuses a record that `--no-bodies` has emptied.
    pub fn lacks_body(&self, length: Field) -> Box<Refusal> {
        self.refuse(length, "stands where the bytes should be: decode again without --no-bodies")
    }
}

#[inline]
fn parse_integer(text: &[u8]) -> Option<i128> {
    if matches!(text.len(), 1..=19) && text.iter().all(u8::is_ascii_digit) {
        return Some(text.iter().fold(0, |sum, digit| sum * 10 + u64::from(digit - b'0')).into());
    }
    let text = std::str::from_utf8(text).ok()?;
    if let Some(digits) = text.strip_prefix("0x") {
        return u64::from_str_radix(digits, 16).ok().map(i128::from);
    }
    // Some writers spell 7 as 7.0. Beyond 2^53 such a number may have been rounded.
    let is_exact = |float: &f64| float.fract() == 0.0 && float.abs() < 2f64.powi(53);
    text.parse().ok().or_else(|| text.parse().ok().filter(is_exact).map(|float| float as i128))
}

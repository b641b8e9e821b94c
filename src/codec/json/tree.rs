//! A JSON value whose numbers keep every digit, which those of `serde_json::Value` do not.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use super::check::{check, skip_space, skip_value};
use super::string::{push_string, unescape};
use super::write::{Object, push_array};

/// Deeper than any decoded view, and shallow enough for the stack.
const DEEPEST: usize = 1024;

/// `==` goes by meaning: `1.0` equals `1`, fields have no order, and the last of a name counts.
#[derive(Clone, Debug)]
pub(crate) enum Tree<'a> {
    Null,
    Bool(bool),
    /// As it was spelled.
    Number(&'a str),
    String(Cow<'a, str>),
    Array(Vec<Tree<'a>>),
    Object(Vec<(Cow<'a, str>, Tree<'a>)>),
}

impl<'a> Tree<'a> {
    /// `None` unless `text` is one JSON value of a sane depth.
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        check(text, DEEPEST).ok()?;
        Self::read(text, &mut 0)
    }

    /// `text` has been checked, so commas and colons need no attention.
    fn read(text: &'a [u8], at: &mut usize) -> Option<Self> {
        let start = skip_separators(text, *at);
        *at = start + 1;
        let has_more = |at: &mut usize| {
            *at = skip_separators(text, *at);
            let is_closed = matches!(text[*at], b']' | b'}');
            *at += usize::from(is_closed);
            !is_closed
        };
        match text[start] {
            b'[' => {
                let mut elements = Vec::new();
                while has_more(at) {
                    elements.push(Self::read(text, at)?);
                }
                Some(Self::Array(elements))
            }
            b'{' => {
                let mut fields = Vec::new();
                while has_more(at) {
                    let Self::String(name) = Self::read(text, at)? else { return None };
                    fields.push((name, Self::read(text, at)?));
                }
                Some(Self::Object(fields))
            }
            _ => {
                *at = skip_value(text, start, 0).ok()?;
                Self::scalar(&text[start..*at])
            }
        }
    }

    fn scalar(text: &'a [u8]) -> Option<Self> {
        Some(match text {
            b"null" => Self::Null,
            b"true" | b"false" => Self::Bool(text == b"true"),
            [b'"', inside @ .., _] => Self::String(read_string(inside)),
            _ => Self::Number(std::str::from_utf8(text).ok()?),
        })
    }

    /// Appends the value on one line.
    pub fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Null => out.extend_from_slice(b"null"),
            Self::Bool(value) => out.extend_from_slice(if *value { b"true" } else { b"false" }),
            Self::Number(digits) => out.extend_from_slice(digits.as_bytes()),
            Self::String(text) => push_string(out, text),
            Self::Array(elements) => push_array(out, elements, |out, element| element.write(out)),
            Self::Object(fields) => {
                let mut object = Object::new(out);
                fields.iter().for_each(|(name, value)| value.write(object.foreign_field(name)));
                object.end();
            }
        }
    }

    /// An object's last field of this name.
    pub fn get(&self, name: &str) -> Option<&Self> {
        let Self::Object(fields) = self else { return None };
        fields.iter().rfind(|field| field.0 == name).map(|field| &field.1)
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    /// A number that is exactly whole, however it is spelled, and fits `T`.
    pub fn as_integer<T: TryFrom<i128>>(&self) -> Option<T> {
        let Self::Number(text) = self else { return None };
        let Decimal { is_negative, digits, exponent } = Decimal::of(text)?;
        let scale = 10i128.checked_pow(exponent.try_into().ok()?)?;
        let size = if digits.is_empty() { 0 } else { scale.checked_mul(digits.parse().ok()?)? };
        T::try_from(if is_negative { -size } else { size }).ok()
    }

    /// Like `==`, but a number of `copy` may also be what jq prints for ours, which it has rounded
    /// to a double. Any other number is an edit, even one that rounds to the same double.
    pub fn equals_after_jq(&self, copy: &Self) -> bool {
        self.equals(copy, |ours, theirs| {
            let double = ours.parse().unwrap_or(0f64).clamp(f64::MIN, f64::MAX);
            same_number(ours, theirs)
                || same_number(&format!("{double:e}"), theirs)
                || same_number(&format!("{double:.16e}"), theirs)
        })
    }

    fn equals(&self, other: &Self, same_number: fn(&str, &str) -> bool) -> bool {
        let same = |left: &Self, right: &Self| left.equals(right, same_number);
        match (self, other) {
            (Self::Null, Self::Null) => true,
            (Self::Bool(left), Self::Bool(right)) => left == right,
            (Self::Number(left), Self::Number(right)) => left == right || same_number(left, right),
            (Self::String(left), Self::String(right)) => left == right,
            (Self::Array(left), Self::Array(right)) => {
                left.len() == right.len() && left.iter().zip(right).all(|(a, b)| same(a, b))
            }
            (Self::Object(left), Self::Object(right)) => {
                let [left, right] = [left, right].map(|fields| {
                    fields.iter().map(|(name, value)| (name, value)).collect::<BTreeMap<_, _>>()
                });
                left.len() == right.len()
                    && left.into_iter().zip(right).all(|(a, b)| a.0 == b.0 && same(a.1, b.1))
            }
            _ => false,
        }
    }
}

impl PartialEq for Tree<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.equals(other, same_number)
    }
}

/// Visits the name, if it has one, and the place of each value in the array or object that
/// starts `text`. It stops where the text is no longer JSON.
pub(crate) fn for_each_child<'a>(
    text: &'a [u8],
    mut visit: impl FnMut(Option<Cow<'a, str>>, Range<usize>),
) {
    let mut at = skip_space(text, 0) + 1;
    let is_object = text.get(at - 1) == Some(&b'{');
    let mut values = std::iter::from_fn(|| {
        let start = skip_separators(text, at);
        at = skip_value(text, start, super::check::GO_DEPTH_LIMIT).ok()?;
        Some(start..at)
    });
    while let Some(first) = values.next() {
        match &text[first.clone()] {
            _ if !is_object => visit(None, first),
            [b'"', name @ .., _] => match values.next() {
                Some(value) => visit(Some(read_string(name)), value),
                None => return,
            },
            _ => return,
        }
    }
}

fn skip_separators(text: &[u8], at: usize) -> usize {
    let at = skip_space(text, at);
    if matches!(text.get(at), Some(b',' | b':')) { skip_space(text, at + 1) } else { at }
}

fn read_string(inside: &[u8]) -> Cow<'_, str> {
    if !inside.contains(&b'\\') {
        return String::from_utf8_lossy(inside);
    }
    let mut bytes = Vec::new();
    unescape(inside, &mut bytes);
    String::from_utf8_lossy(&bytes).into_owned().into()
}

fn same_number(left: &str, right: &str) -> bool {
    Decimal::of(left).is_some_and(|left| Some(left) == Decimal::of(right))
}

/// `digits` times ten to the `exponent`, with no zero at either end of the digits.
#[derive(Default, PartialEq)]
struct Decimal {
    is_negative: bool,
    digits: String,
    exponent: i128,
}

impl Decimal {
    fn of(number: &str) -> Option<Self> {
        let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = [whole, fraction].concat();
        let significant = all.trim_start_matches(['-', '0']);
        let digits = significant.trim_end_matches('0');
        if digits.is_empty() {
            return Some(Self::default());
        }
        let shift = (significant.len() - digits.len()) as i128 - fraction.len() as i128;
        let exponent = exponent.parse::<i128>().ok()?.checked_add(shift)?;
        Some(Self { is_negative: whole.starts_with('-'), digits: digits.into(), exponent })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tree(text: &str) -> Tree<'_> {
        Tree::parse(text.as_bytes()).unwrap()
    }

    #[test]
    fn every_digit_comes_back_and_counts() {
        let text = r#"{"a":[123456789012345678901234567890,1.10,-0,{}],"b\n":[[],null,true]}"#;
        let mut out = Vec::new();
        tree(&text.replace(',', " ,\n")).write(&mut out);
        assert_eq!(out, text.as_bytes());
        assert_ne!(tree(text), tree(&text.replace("890,", "891,")));
        assert_eq!(tree(r#"{"a":0,"a":1.50e2,"b":-0.0}"#), tree(r#"{"b":0,"a":150}"#));
        let whole = ["1e3", "-7.0", "0.0", "1.5", "1e99"].map(|text| tree(text).as_integer());
        assert_eq!(whole, [Some(1000), Some(-7), Some(0), None, None]);
    }

    #[test]
    fn only_what_jq_prints_passes_for_rounding() {
        for (ours, copy, is_rounding) in [
            ("9007199254740993001", "9007199254740993000", true),
            ("9007199254740993001", "9007199254740993002", false),
            ("9007199254740993001", "9007199254740993100", false),
            ("9007199254740993000", "9007199254740993001", false),
            ("123456789012345678901234567890", "1.2345678901234568e+29", true),
            ("0.10000000000000000001", "0.1", true),
            ("0.1", "0.10000000000000000001", false),
            ("1e999", "1.7976931348623157e+308", true),
        ] {
            assert_eq!(tree(ours).equals_after_jq(&tree(copy)), is_rounding, "{ours} {copy}");
        }
    }
}

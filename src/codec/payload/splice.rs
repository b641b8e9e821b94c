//! Changes one value of JSON, CBOR or MessagePack, and copies every other byte.
//!
//! Their containers do not record their length in bytes, so nothing around the value changes.

use std::ops::Range;

use super::error::Result;
use super::path::PathStep;
use super::value::make_key;
use crate::codec::json::{self, Tree};

/// Where the values inside a value are.
pub(super) enum Children {
    Scalar,
    Elements(Vec<Range<usize>>),
    /// Each under the name that the decoded view gives it.
    Fields(Vec<(String, Range<usize>)>),
    /// A CBOR tag, whose value starts here.
    Tagged(usize),
}

pub(super) trait Splice {
    fn children(value: &[u8]) -> Result<Children>;

    /// Appends `new` to stand for `old`, in the same type and width if it fits them.
    fn replace(old: &[u8], new: &Tree<'_>, out: &mut Vec<u8>) -> Result<(), String>;

    /// Appends `old`, with `new` at the end of `steps`.
    fn set(
        old: &[u8],
        steps: &[PathStep],
        new: &Tree<'_>,
        out: &mut Vec<u8>,
    ) -> Result<(), String> {
        let Some((step, later)) = steps.split_first() else { return Self::replace(old, new, out) };
        let is_named = |name: &str| matches!(step, PathStep::Field(wanted) if wanted == name);
        let (places, steps) = match Self::children(old)? {
            Children::Scalar => return Err(step.not_in_scalar()),
            Children::Tagged(start) => (
                Vec::from_iter(Some(start..old.len())),
                if is_named("$value") { later } else { steps },
            ),
            Children::Elements(all) => (vec![all[step.index_among(all.len())?].clone()], later),
            // Readers disagree on which of two fields of one name counts, so both change.
            Children::Fields(all) if all.iter().any(|field| is_named(&field.0)) => {
                let named = all.into_iter().filter(|field| is_named(&field.0));
                (named.map(|field| field.1).collect(), later)
            }
            Children::Fields(all) => return Err(step.not_among(all.into_iter().map(|f| f.0))),
        };
        let mut copied = 0;
        for place in places {
            out.extend_from_slice(&old[copied..place.start]);
            copied = place.end;
            Self::set(&old[place], steps, new, out)?;
        }
        out.extend_from_slice(&old[copied..]);
        Ok(())
    }
}

/// The children of a binary array or map, the first of which is at `at`. `view` appends the view
/// of the value at an offset and returns its end. `has_more` is given how many have been read.
pub(super) fn binary_children(
    bytes: &[u8],
    (mut at, is_map): (usize, bool),
    has_more: impl Fn(u64, usize) -> bool,
    view: impl Fn(usize, &mut Vec<u8>) -> Result<usize>,
) -> Result<Children> {
    let (mut fields, mut shown) = (Vec::new(), Vec::new());
    while has_more(fields.len() as u64, at) {
        let mut name = String::new();
        shown.clear();
        if is_map {
            let start = at;
            at = view(start, &mut shown)?;
            make_key(&mut shown, 0, &bytes[start..at]);
            name.extend(Tree::parse(&shown).as_ref().and_then(Tree::as_str));
        }
        let start = at;
        at = view(start, &mut shown)?;
        fields.push((name, start..at));
    }
    Ok(match is_map {
        true => Children::Fields(fields),
        false => Children::Elements(fields.into_iter().map(|field| field.1).collect()),
    })
}

pub(super) struct Json;

impl Splice for Json {
    fn children(value: &[u8]) -> Result<Children> {
        let mut children = match value.trim_ascii_start() {
            [b'{', ..] => Children::Fields(Vec::new()),
            [b'[', ..] => Children::Elements(Vec::new()),
            _ => return Ok(Children::Scalar),
        };
        json::for_each_child(value, |name, place| match (&mut children, name) {
            (Children::Fields(fields), Some(name)) => fields.push((name.into(), place)),
            (Children::Elements(elements), _) => elements.push(place),
            _ => {}
        });
        Ok(children)
    }

    fn replace(_: &[u8], new: &Tree<'_>, out: &mut Vec<u8>) -> Result<(), String> {
        new.write(out);
        Ok(())
    }
}

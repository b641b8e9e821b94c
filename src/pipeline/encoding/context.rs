//! What a format implements in order to be encoded, and what it is given.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use super::body::{BodyBytes, EncodedRecord};
use super::field::Field;
use super::long_record::{SpooledBodies, check_size};
use super::object::RecordObject;
use super::refusal::{Refusal, Result};
use crate::codec::Format;
use crate::codec::loom::Compression;
use crate::codec::payload::Assignment;
use crate::pipeline;

pub(crate) trait Encodable {
    /// The format's own fields. Those that all formats share come beside them.
    type Fields<'a>: serde::Deserialize<'a>;

    /// The fields that may be too long to hold. They are read with [`EncodeContext::body`], and
    /// `--content` fills the first.
    const BODY_FIELDS: &[&str];

    fn encode<'a>(
        record: &RecordObject<'a, Self::Fields<'a>>,
        context: &EncodeContext<'a>,
        out: &mut EncodedRecord,
    ) -> Result<()>;

    /// The key that `--wrap resp` puts the record under, or `None` to leave it out.
    fn redis_key<'a>(
        record: &RecordObject<'a, Self::Fields<'a>>,
        _: &EncodeContext<'a>,
    ) -> Result<Option<Cow<'a, [u8]>>> {
        let key = record.common.storage_key.bytes(record.common.storage_key_base64)?;
        key.map(Some)
            .ok_or_else(|| Refusal::of_record("`storage_key` is missing, and --wrap resp needs it"))
    }
}

pub(crate) struct EncodeSettings {
    /// The format of every record. Without it, each names its own.
    pub format: Option<Format>,
    /// The profile, the codecs and the limits.
    pub decoding: pipeline::Settings,
    /// What to pack records with, in a format that can announce it.
    pub compression: Option<Compression>,
    /// Made to each payload, in this order.
    pub changes: Vec<Assignment>,
}

/// What is said at the end of a run.
#[derive(Default)]
pub(crate) struct EncodeTally {
    pub notes: RefCell<BTreeMap<&'static str, u64>>,
    pub has_edited: Cell<bool>,
}

impl EncodeTally {
    pub fn add(&mut self, other: Self) {
        for (words, count) in other.notes.into_inner() {
            *self.notes.get_mut().entry(words).or_default() += count;
        }
        *self.has_edited.get_mut() |= other.has_edited.get();
    }
}

pub(crate) struct EncodeContext<'a> {
    pub settings: &'a EncodeSettings,
    /// The input from the record's start on.
    pub(crate) text: &'a str,
    pub(crate) bodies: &'a SpooledBodies,
    pub(crate) tally: &'a EncodeTally,
}

impl<'a> EncodeContext<'a> {
    /// Like [`Field::bytes`], for one of [`Encodable::BODY_FIELDS`].
    #[inline]
    pub fn body(&self, plain: Field<'a>, encoded: Field<'a>) -> Result<Option<BodyBytes<'a>>> {
        plain.exclude(encoded)?;
        let offset =
            plain.or(encoded).0.map(|json| json.as_ptr().addr() - self.text.as_ptr().addr());
        match offset.and_then(|offset| self.bodies.at(offset)) {
            Some(spooled) => Ok(Some(spooled)),
            None => Ok(plain.bytes(encoded)?.map(BodyBytes::Held)),
        }
    }

    /// All of `body` in memory, for work that cannot be done piece by piece.
    pub fn hold<'b>(&self, body: &'b BodyBytes<'_>) -> Result<Cow<'b, [u8]>> {
        if let BodyBytes::Held(bytes) = body {
            return Ok(Cow::Borrowed(bytes));
        }
        check_size(body.size(), self.settings.decoding.limits.record)?;
        let mut bytes = Vec::with_capacity(body.size());
        body.for_each_piece(|piece| std::io::Write::write_all(&mut bytes, piece))?;
        Ok(bytes.into())
    }

    /// Counts something that the user should know. `words` follow the count, with `(s)` where the
    /// plural has an s.
    pub fn note(&self, words: &'static str) {
        *self.tally.notes.borrow_mut().entry(words).or_default() += 1;
    }
}

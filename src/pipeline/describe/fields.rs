//! A record's named fields and their places, as its format lists them.

use std::ops::Range;

use super::Showing;
use super::decoded::DecodedView;
use crate::codec::escape::{counted, excerpt, printable, quoted, spaced_hex};
use crate::codec::payload::{Codec, Codecs, readable};
use crate::codec::redaction;

const BYTES_SHOWN: usize = 8;
/// The most bytes of a payload that are kept to be shown.
const LONGEST_DUMP: usize = 4096;
/// The most fields of one payload that get a row, and the most bytes of each value.
const MOST_PAYLOAD_ROWS: usize = 200;
const LONGEST_VALUE: usize = 60;

/// One field. Its texts are escaped.
pub(crate) struct FieldRow {
    /// Counted from the record's first byte.
    pub at: usize,
    pub name: String,
    pub bytes: String,
    pub meaning: String,
}

/// What is too long for a row.
pub(crate) enum Detail {
    /// The `start` of a payload of `length` bytes. `at` is `None` if it lies outside the record.
    Bytes { title: String, at: Option<usize>, start: Vec<u8>, length: u64 },
    /// What the payload before it says.
    Decoded(DecodedView),
    /// What is wrong with a damaged record, and which of its bytes show that.
    Damage { title: String, bytes: Vec<u8>, marked: Range<usize> },
}

/// The fields of one record.
pub(crate) struct FieldView {
    has_bodies: bool,
    codecs: Codecs,
    /// The codec that the user has named.
    codec: Option<Codec>,
    pub rows: Vec<FieldRow>,
    pub details: Vec<Detail>,
}

impl FieldView {
    pub fn of(showing: &Showing<'_>) -> Self {
        let (&Showing { has_bodies, codec, .. }, codecs) =
            (showing, showing.settings.codecs.clone());
        let mut view = Self { has_bodies, codecs, codec, rows: Vec::new(), details: Vec::new() };
        showing.record.content.described().write_fields(showing, &mut view);
        view
    }

    /// A binary field, `at` bytes into the record.
    pub fn field(&mut self, at: usize, name: &str, bytes: &[u8], meaning: impl Into<String>) {
        let more = if bytes.len() > BYTES_SHOWN { " …" } else { "" };
        self.text_field(
            at,
            name,
            spaced_hex(&bytes[..bytes.len().min(BYTES_SHOWN)]) + more,
            meaning.into(),
        );
    }

    /// A field whose cells are escaped already.
    pub fn text_field(&mut self, at: usize, name: &str, bytes: String, meaning: String) {
        let bytes = if redaction::is_on() { "-".into() } else { bytes };
        self.rows.push(FieldRow { at, name: name.into(), bytes, meaning });
    }

    /// A big-endian number, with what it stands for if that is known.
    pub fn number(&mut self, at: usize, name: &str, bytes: &[u8], stands_for: Option<&str>) {
        let value = bytes.iter().take(8).fold(0, |number, &byte| number << 8 | u64::from(byte));
        let meaning =
            stands_for.map_or(value.to_string(), |words| format!("{value}: {}", printable(words)));
        self.field(at, name, bytes, meaning);
    }

    /// A payload: its row, and its dump below the table. `member` is its key in a bulk.
    pub fn payload(
        &mut self,
        at: usize,
        name: &str,
        bytes: &[u8],
        member: Option<&[u8]>,
        decoded: Option<DecodedView>,
    ) {
        // Even the few bytes of a row would be the start of the payload.
        let shown = if self.has_bodies { bytes } else { &[] };
        self.field(at, name, shown, counted(bytes.len() as u64, "byte"));
        let title = member.map_or(name.into(), |key| format!("{name} of {}", quoted(key)));
        self.dump(&title, Some(at), bytes, bytes.len() as u64);
        if let Some(decoded) = decoded.filter(|_| self.has_bodies && !bytes.is_empty()) {
            if decoded.compression.is_none() && decoded.wrappings.is_empty() {
                self.payload_fields(at, bytes, &decoded);
            }
            let json = readable(&decoded.json).into_owned();
            self.details.push(Detail::Decoded(DecodedView { json, ..decoded }));
        }
    }

    /// A row for each field of the payload that starts `at` bytes into the record.
    fn payload_fields(&mut self, at: usize, bytes: &[u8], decoded: &DecodedView) {
        // Only the codec that was named knows its protobuf message.
        let named = self.codec.filter(|named| named.name() == decoded.codec);
        let Some(codec) = named.or_else(|| Codec::from_name(decoded.codec)) else { return };
        let spans = self.codecs.field_spans(codec, bytes, 0..bytes.len(), MOST_PAYLOAD_ROWS + 1);
        for (index, span) in spans.into_iter().enumerate() {
            let at = at + span.range.start;
            if index == MOST_PAYLOAD_ROWS {
                return self.field(at, "…", b"", "more fields follow");
            }
            let value = excerpt(&readable(&span.json), LONGEST_VALUE);
            self.field(
                at,
                &excerpt(span.path.as_bytes(), LONGEST_VALUE),
                &bytes[span.range],
                value,
            );
        }
    }

    /// `start` is the first of `length` bytes.
    pub fn dump(&mut self, title: &str, at: Option<usize>, start: &[u8], length: u64) {
        if length > 0 && self.has_bodies {
            let start = start[..start.len().min(LONGEST_DUMP)].into();
            self.details.push(Detail::Bytes { title: title.into(), at, start, length });
        }
    }

    pub fn damage(&mut self, title: &str, bytes: &[u8], marked: Range<usize>) {
        let bytes = if self.has_bodies { bytes.into() } else { Vec::new() };
        self.details.push(Detail::Damage { title: title.into(), bytes, marked });
    }
}

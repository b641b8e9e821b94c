//! A record's named fields and their places, as its format lists them.

use std::ops::Range;

use super::Showing;
use super::decoded::DecodedView;
use crate::codec::escape::{counted, printable, quoted, spaced_hex};

const BYTES_SHOWN: usize = 8;
/// The most bytes of a payload that are kept to be shown.
const LONGEST_DUMP: usize = 4096;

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
    pub rows: Vec<FieldRow>,
    pub details: Vec<Detail>,
}

impl FieldView {
    pub fn of(showing: &Showing<'_>) -> Self {
        let mut view =
            Self { has_bodies: showing.has_bodies, rows: Vec::new(), details: Vec::new() };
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
            self.details.push(Detail::Decoded(decoded));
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

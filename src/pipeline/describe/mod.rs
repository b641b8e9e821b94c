//! What a record tells of itself: its names, fields, payloads and sizes. Filters match on these,
//! and commands draw them.

pub(crate) mod decoded;
pub(crate) mod fields;
pub(crate) mod json;
pub(crate) mod notes;
pub(crate) mod preview;

use std::borrow::Cow;
use std::io;
use std::path::Path;

pub(crate) use fields::FieldView;
pub(crate) use notes::{Grouping, Notes};

use super::{Decoded, Record, Settings};
use crate::codec::Format;
use crate::codec::json::{Object, push_number};
use crate::codec::loom::Profile;
use crate::codec::payload::Codec;
use crate::codec::redaction;
use crate::report::{Code, Origin};

/// Each cell with its heading, which starts with `>` for a number.
pub(crate) type TableRow = Vec<(&'static str, String)>;

/// The opaque bytes of a record, as `decode --raw` writes them.
pub(crate) enum Payload<'a> {
    Bytes(&'a [u8]),
    /// The body that has just gone through `Sink::body`.
    Streamed,
    File(&'a Path),
    Secret,
}

/// What a record is, and how it is shown.
pub(crate) trait Describe<'a> {
    fn format(&self) -> Format;

    /// The record in the library's public API.
    fn decoded(&self) -> Decoded<'a>;

    /// What the record does or is: `single`, `MAP_PUT`, `0x07`, `get`, `response`.
    fn operation(&self, profile: &'a Profile) -> Cow<'a, str>;

    /// Whether `--op NAME` selects it.
    fn has_operation(&self, name: &str, profile: &'a Profile) -> bool {
        self.operation(profile).eq_ignore_ascii_case(name)
    }

    /// The finding for bytes that follow it under `--one`. `None` for a kind of record that is not
    /// simply its bytes, one after another, so that a repair cannot copy it.
    fn trailing_code(&self) -> Option<Code> {
        None
    }

    /// When it was written, in Unix nanoseconds, where the record itself tells that.
    fn time(&self) -> Option<i64> {
        None
    }

    /// The namespace or map, where the record itself names one.
    fn namespace(&self) -> Option<&'a [u8]> {
        None
    }

    /// Whether the record is a file of its own, in which an offset says nothing.
    fn is_whole_file(&self) -> bool {
        false
    }

    /// Visits each key that the record is about.
    fn for_each_key(&self, _origin: &Origin<'_>, _visit: &mut dyn FnMut(&[u8])) {}

    /// Adds its own fields to the line of `decode --json`.
    fn write_json(&self, showing: &Showing<'_>, object: &mut Object<'_>);

    /// Adds its own cells to a row of the table.
    fn write_cells(&self, showing: &Showing<'_>, row: &mut TableRow);

    /// Its content in one line, or `None` for a kind of record that has no such column.
    fn preview(&self, showing: &Showing<'_>) -> Option<String>;

    /// Adds its fields and payloads to the view of `decode -v`.
    fn write_fields(&self, showing: &Showing<'_>, view: &mut FieldView);

    fn for_each_payload(
        &self,
        _showing: &Showing<'_>,
        _take: &mut dyn FnMut(Payload<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        Ok(())
    }

    /// Visits the JSON of each `decoded` field that `decode --json` gives it.
    fn for_each_view(&self, _showing: &Showing<'_>, _visit: &mut dyn FnMut(&[u8])) {}

    /// Notes what it adds to the statistics.
    fn count(&self, record: &Record<'_>, profile: &Profile, notes: &mut Notes<'_>);
}

/// A record, with what its format needs in order to show it.
pub(crate) struct Showing<'a> {
    pub settings: &'a Settings,
    pub record: &'a Record<'a>,
    /// The codec that the user has named for it.
    pub codec: Option<Codec>,
    /// Without this, the length of a payload, value or body stands in its place.
    pub has_bodies: bool,
    /// The start of a body that was streamed.
    pub body_start: &'a [u8],
}

impl<'a> Showing<'a> {
    #[inline]
    pub fn new(settings: &'a Settings, record: &'a Record<'a>, has_bodies: bool) -> Self {
        let has_bodies = has_bodies && !redaction::is_on();
        Self { settings, record, codec: settings.codec(record), has_bodies, body_start: &[] }
    }

    /// Adds a payload, value or body to a JSON line, or its length.
    #[inline(always)]
    pub fn write_opaque(&self, object: &mut Object<'_>, name: &str, bytes: &[u8]) {
        if self.has_bodies {
            object.bytes(name, bytes);
        } else {
            push_number(object.suffixed_field(name, "_length"), bytes.len());
        }
    }
}

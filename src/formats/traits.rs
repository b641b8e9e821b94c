//! What each format's folder provides.

use std::borrow::Cow;
use std::io;
use std::path::Path;

use super::flow::FlowFormat;
use crate::carve::Carver;
use crate::codec::cursor::Field;
use crate::codec::json::Object;
use crate::codec::loom::Profile;
use crate::codec::{ErrorKind, Format};
use crate::input::Window;
use crate::inspect::{Outcome, Record, Run};
use crate::report::{Code, Origin};
use crate::scan::Context;
use crate::show::{FieldView, Row, Showing};
use crate::stats::Notes;

/// How a format is recognised and read. `head` is the start of an input, or all of it if `is_all`.
pub(crate) trait WireFormat {
    /// How it is read from a TCP connection, if it is ever sent over one.
    const FLOW: Option<&'static FlowFormat> = None;

    /// Whether `head` starts with a record.
    fn starts_input(head: &[u8], is_all: bool) -> bool;

    /// Where sound records begin, in an input whose start is damaged.
    fn first_after_damage(_head: &[u8], _is_all: bool) -> Option<usize> {
        None
    }

    /// Weaker evidence, which counts once no format has found a sound record.
    fn resembles(_head: &[u8], _is_all: bool) -> bool {
        false
    }

    /// Whether plain text is a record, which counts once it is no known way to write bytes.
    fn is_text_record(_head: &[u8], _is_all: bool) -> bool {
        false
    }

    /// Reads records one after another, past any damage.
    fn read_many(run: &mut Run<'_>, source: &str, window: &mut Window) -> Outcome;

    /// Whether `--one` holds the input whole for [`Self::read_one`]. If not, [`Self::read_many`]
    /// sees to that option.
    const HOLDS_ONE: bool = true;

    /// Judges `bytes` as exactly one record, as the format's own library would.
    fn read_one(bytes: &[u8], context: &mut Context<'_, '_>) -> Outcome;

    /// The fields at the start of damaged bytes, as far as they can be read.
    fn readable_fields(_bytes: &[u8]) -> Vec<Field> {
        Vec::new()
    }

    /// The code of a finding for this kind of decoding error.
    fn code_of(kind: ErrorKind) -> Code;

    /// `None` for a format that has no magic to be found by.
    fn carver() -> Option<Box<dyn Carver>>;
}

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
    fn decoded(&self) -> crate::Decoded<'a>;

    /// What the record does or is: `single`, `MAP_PUT`, `0x07`, `get`, `response`.
    fn operation(&self, profile: &'a Profile) -> Cow<'a, str>;

    /// Whether `--op NAME` selects it.
    fn has_operation(&self, name: &str, profile: &'a Profile) -> bool {
        self.operation(profile).eq_ignore_ascii_case(name)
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
    fn write_cells(&self, showing: &Showing<'_>, row: &mut Row);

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

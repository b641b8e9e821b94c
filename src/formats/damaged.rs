//! Bytes that hold no record, as `decode --damaged` shows them.

use std::borrow::Cow;
use std::io;

use super::{WireFormat, with_format};
use crate::codec::Format;
use crate::codec::cursor::FieldRange;
use crate::codec::escape::{counted, excerpt, printable, quoted};
use crate::codec::json::Object;
use crate::codec::loom::Profile;
use crate::codec::redaction;
use crate::pipeline::Record;
use crate::pipeline::content::Damaged;
use crate::pipeline::describe::preview::{LONGEST, key_cell, name_cell};
use crate::pipeline::describe::{Describe, FieldView, Notes, Payload, Showing, TableRow};
use crate::report::Origin;

/// The fields of a record that can be read, and then what is left.
pub(crate) fn fields_and_rest(format: Format, bytes: &[u8]) -> Vec<FieldRange> {
    let mut fields = with_format!(format, F => F::readable_fields(bytes));
    let end = fields.last().map_or(0, |(_, range)| range.end);
    fields.extend((end < bytes.len()).then_some(("rest", end..bytes.len())));
    fields
}

impl Damaged<'_> {
    fn fields(&self, bytes: &[u8]) -> Vec<FieldRange> {
        match self.is_continued {
            true => vec![("rest", 0..bytes.len())],
            false => fields_and_rest(self.format, bytes),
        }
    }

    fn is_marked(&self, (_, range): &FieldRange) -> bool {
        let evidence = self.finding.evidence.as_ref().filter(|_| !self.is_continued);
        evidence.is_some_and(|evidence| {
            evidence.marked.start < range.end && range.start < evidence.marked.end
        })
    }
}

pub(crate) enum FieldValue<'a> {
    Number(u64),
    Name(&'a [u8]),
    Hex(&'a [u8]),
    /// A payload, a value, or bytes that may be one.
    Opaque(&'a [u8]),
}

impl<'a> FieldValue<'a> {
    pub fn of(name: &str, bytes: &'a [u8]) -> Self {
        match name {
            "payload" | "value" | "body" | "old" | "new" | "rest" => Self::Opaque(bytes),
            "key" | "map" => Self::Name(bytes),
            "magic" | "fence" | "checksum" => Self::Hex(bytes),
            _ => Self::Number(bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))),
        }
    }
}

/// Where the bytes are damaged, what stands in a header's place may be a payload.
fn value_of<'a>(name: &str, bytes: &'a [u8]) -> FieldValue<'a> {
    match redaction::is_on() && name != "key" {
        true => FieldValue::Opaque(bytes),
        false => FieldValue::of(name, bytes),
    }
}

impl<'a> Describe<'a> for Damaged<'a> {
    fn format(&self) -> Format {
        self.format
    }

    fn decoded(&self) -> crate::pipeline::Decoded<'a> {
        unreachable!("a Reader never asks for damage as records")
    }

    fn operation(&self, _: &'a Profile) -> Cow<'a, str> {
        "damaged".into()
    }

    fn for_each_key(&self, origin: &Origin<'_>, visit: &mut dyn FnMut(&[u8])) {
        origin.names().1.into_iter().for_each(visit);
    }

    fn write_json(&self, showing: &Showing<'_>, object: &mut Object<'_>) {
        let (wire, finding) = (showing.record.wire, self.finding);
        object
            .boolean("damaged", true)
            .word("code", finding.code.name)
            .text("message", &finding.message);
        if self.is_continued {
            object.boolean("continued", true);
        }
        object.array("fields", self.fields(wire), |out, field| {
            let ((name, range), mut object) = (&field, Object::new(out));
            object.word("name", name).number("at", range.start).number("length", range.len());
            match value_of(name, &wire[range.clone()]) {
                FieldValue::Number(number) => _ = object.exact_number("value", number),
                FieldValue::Hex(bytes) => _ = object.hex("value", bytes),
                FieldValue::Opaque(_) if !showing.has_bodies => {}
                FieldValue::Name(bytes) | FieldValue::Opaque(bytes) => {
                    _ = object.bytes("value", bytes)
                }
            }
            if self.is_marked(&field) {
                object.boolean("bad", true);
            }
            object.end();
        });
        showing.write_opaque(object, "bytes", wire);
    }

    fn write_cells(&self, showing: &Showing<'_>, row: &mut TableRow) {
        let origin = &showing.record.origin;
        if let Some(stored) = origin.stored {
            let (namespace, key) = origin.names();
            row.push(("NAMESPACE", name_cell(namespace.unwrap_or_default())));
            row.push(("KEY", key_cell(key.unwrap_or(stored.key))));
        }
        row.extend([
            ("DAMAGE", self.finding.code.name.into()),
            (">SIZE", origin.length.to_string()),
        ]);
    }

    fn preview(&self, showing: &Showing<'_>) -> Option<String> {
        Some(excerpt(showing.record.wire, LONGEST))
    }

    fn write_fields(&self, showing: &Showing<'_>, view: &mut FieldView) {
        let wire = showing.record.wire;
        for field in self.fields(wire) {
            let (name, range) = &field;
            let bytes = &wire[range.clone()];
            let (shown, mut meaning) = match value_of(name, bytes) {
                FieldValue::Number(number) => (bytes, number.to_string()),
                FieldValue::Hex(bytes) => (bytes, const_hex::encode(bytes)),
                FieldValue::Name(bytes) => (bytes, quoted(bytes)),
                FieldValue::Opaque(bytes) => (
                    if showing.has_bodies { bytes } else { &[] },
                    counted(bytes.len() as u64, "byte"),
                ),
            };
            if self.is_marked(&field) {
                meaning += "  ← wrong";
            }
            view.field(range.start, name, shown, meaning);
        }
        let title = format!("{}: {}", self.finding.code.name, printable(&self.finding.message));
        let evidence = self.finding.evidence.as_ref().filter(|_| !self.is_continued);
        view.damage(&title, wire, evidence.map_or(0..0, |evidence| evidence.marked.clone()));
    }

    fn for_each_payload(
        &self,
        showing: &Showing<'_>,
        take: &mut dyn FnMut(Payload<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        take(Payload::Bytes(showing.record.wire))
    }

    fn count(&self, _: &Record<'_>, _: &Profile, _: &mut Notes<'_>) {}
}

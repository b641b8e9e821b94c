//! How a CAS payload is shown and counted.

use std::borrow::Cow;
use std::io;

use crate::codec::cursor::FieldRange;
use crate::codec::escape::{excerpt, quoted};
use crate::codec::json::Object;
use crate::codec::loom::Profile;
use crate::codec::{ErrorKind, Format, cas};
use crate::formats::WireFormat;
use crate::pipeline::Record;
use crate::pipeline::content::SwapRecord;
use crate::pipeline::describe::preview::{LONGEST, key_cell};
use crate::pipeline::describe::{Describe, FieldView, Grouping, Notes, Payload, Showing, TableRow};
use crate::report::Code;

impl SwapRecord<'_> {
    fn form(&self) -> &'static str {
        if self.is_legacy { "legacy" } else { "swap" }
    }
}

impl<'a> Describe<'a> for SwapRecord<'a> {
    fn format(&self) -> Format {
        Format::Cas
    }

    fn trailing_code(&self) -> Option<Code> {
        Some(super::Cas::code_of(ErrorKind::Trailing))
    }

    fn decoded(&self) -> crate::pipeline::Decoded<'a> {
        crate::pipeline::Decoded::Cas(self.swap)
    }

    fn operation(&self, _: &'a Profile) -> Cow<'a, str> {
        self.form().into()
    }

    fn write_json(&self, _: &Showing<'_>, object: &mut Object<'_>) {
        object.bytes("old", self.swap.old.as_bytes()).bytes("new", self.swap.new.as_bytes());
        if self.is_legacy {
            object.boolean("legacy", true);
        }
        if self.is_pairing_assumed {
            object.word("pairing", "assumed");
        }
    }

    fn write_cells(&self, showing: &Showing<'_>, row: &mut TableRow) {
        row.extend([
            ("FORM", self.form().to_owned() + if self.is_pairing_assumed { "?" } else { "" }),
            (">SIZE", showing.record.origin.length.to_string()),
        ]);
    }

    fn preview(&self, _: &Showing<'_>) -> Option<String> {
        let (old, new) =
            (key_cell(self.swap.old.as_bytes()), excerpt(self.swap.new.as_bytes(), LONGEST));
        Some(format!("\"{old}\" → \"{new}\""))
    }

    fn write_fields(&self, showing: &Showing<'_>, view: &mut FieldView) {
        let (wire, mut fields) = (showing.record.wire, Vec::<FieldRange>::new());
        if self.is_legacy {
            let bar = self.swap.old.len();
            fields = vec![("old", 0..bar), ("new", bar + 1..wire.len())];
        } else {
            _ = cas::decode_traced(wire, &mut fields);
        }
        for (name, range) in fields {
            let (at, bytes) = (range.start, &wire[range]);
            match name {
                "old" | "new" => view.field(at, name, bytes, quoted(bytes)),
                _ => view.number(at, name, bytes, None),
            }
        }
    }

    fn for_each_payload(
        &self,
        _: &Showing<'_>,
        take: &mut dyn FnMut(Payload<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        take(Payload::Bytes(self.swap.new.as_bytes()))
    }

    fn count(&self, record: &Record<'_>, profile: &Profile, notes: &mut Notes<'_>) {
        notes.add(record, Grouping::Kind, profile, record.origin.length);
    }
}

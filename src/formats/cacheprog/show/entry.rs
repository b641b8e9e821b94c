//! How the entries of Go's cache directory are shown and counted.

use std::borrow::Cow;
use std::io;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::{count_name, short_id, visit_id, whole_id};
use crate::codec::escape::printable;
use crate::codec::json::{Object, rfc3339};
use crate::codec::loom::Profile;
use crate::codec::{Format, gocache};
use crate::pipeline::Record;
use crate::pipeline::content::EntryRecord;
use crate::pipeline::describe::{Describe, FieldView, Grouping, Notes, Payload, Showing, TableRow};
use crate::report::Origin;
use crate::report::units::show_duration;

impl<'a> Describe<'a> for EntryRecord<'a> {
    fn format(&self) -> Format {
        Format::Cacheprog
    }

    fn decoded(&self) -> crate::pipeline::Decoded<'a> {
        crate::pipeline::Decoded::GoEntry(self.entry)
    }

    fn operation(&self, _: &'a Profile) -> Cow<'a, str> {
        self.kind.into()
    }

    /// An entry is what a put has left.
    fn has_operation(&self, name: &str, _: &'a Profile) -> bool {
        [self.kind, "entry", "put"].iter().any(|own| own.eq_ignore_ascii_case(name))
    }

    fn time(&self) -> Option<i64> {
        Some(self.entry.put_at)
    }

    fn for_each_view(&self, _: &Showing<'_>, visit: &mut dyn FnMut(&[u8])) {
        visit_id(Some(&self.entry.output_id), visit);
        self.name.fields().for_each(|(_, value)| visit(value.as_bytes()));
        self.written_by.iter().for_each(|label| visit(label.as_bytes()));
    }

    fn is_whole_file(&self) -> bool {
        true
    }

    fn for_each_key(&self, _: &Origin<'_>, visit: &mut dyn FnMut(&[u8])) {
        visit_id(Some(&self.entry.action_id), visit);
    }

    fn write_json(&self, _: &Showing<'_>, object: &mut Object<'_>) {
        let entry = self.entry;
        object.word("kind", "entry").hex("action_id", &entry.action_id);
        object.hex("output_id", &entry.output_id).number("size", entry.size);
        object.word("output_kind", self.kind).time("time", entry.put_at.into());
        if let Some(file) = self.file {
            object.time("used_at", file.used_at.into()).text("disk_path", file.shown_path);
        }
        self.name.write_json(object);
        self.written_by.map(|label| object.text("written_by", label));
    }

    fn write_cells(&self, _: &Showing<'_>, row: &mut TableRow) {
        let entry = self.entry;
        let put_at = rfc3339(entry.put_at.into()).map(|time| time[..19].replace('T', " "));
        row.extend([
            ("ACTION", short_id(Some(&entry.action_id))),
            ("OUTPUT", short_id(Some(&entry.output_id))),
            ("KIND", self.kind.into()),
            (">SIZE", entry.size.to_string()),
            ("PUT (UTC)", put_at.unwrap_or_default()),
            (
                ">UNUSED FOR",
                self.file.map(|file| show_duration(age(file.used_at))).unwrap_or_default(),
            ),
            ("PACKAGE", printable(self.name.package.as_deref().unwrap_or_default())),
        ]);
        row.extend(self.written_by.map(|label| ("WRITTEN BY", printable(label))));
    }

    fn preview(&self, _: &Showing<'_>) -> Option<String> {
        None
    }

    fn write_fields(&self, _: &Showing<'_>, view: &mut FieldView) {
        let (entry, text) = (self.entry, self.entry.encode());
        let meanings = [
            whole_id(&entry.action_id),
            whole_id(&entry.output_id),
            entry.size.to_string(),
            rfc3339(entry.put_at.into()).unwrap_or_default(),
        ];
        for ((name, range), meaning) in gocache::ENTRY_FIELDS.into_iter().zip(meanings) {
            view.field(range.start, name, &text.as_bytes()[range], meaning);
        }
    }

    fn for_each_payload(
        &self,
        _: &Showing<'_>,
        take: &mut dyn FnMut(Payload<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        take(Payload::File(self.output))
    }

    fn count(&self, record: &Record<'_>, profile: &Profile, notes: &mut Notes<'_>) {
        let size = self.entry.size;
        notes.add(record, Grouping::Kind, profile, size);
        notes.add_keys(record, size);
        count_name(self.name, size, notes);
        let Some(file) = self.file else { return };
        let age = match age(file.used_at).as_secs() / 3600 {
            0 => "used in the last hour",
            1..24 => "used in the last day",
            24..120 => "used in the last 5 days",
            _ => "unused for 5 days",
        };
        notes.add_to_group(Grouping::Age, age.as_bytes(), size);
    }
}

fn age(unix_nanos: i64) -> Duration {
    let then = UNIX_EPOCH + Duration::from_nanos(unix_nanos.max(0) as u64);
    SystemTime::now().duration_since(then).unwrap_or_default()
}

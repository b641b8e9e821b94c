//! How requests, responses and the entries of Go's cache are shown and counted.

use std::borrow::Cow;
use std::io;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::{EntryRecord, RequestRecord, ResponseRecord};
use crate::codec::escape::{excerpt, printable};
use crate::codec::json::{self, Object, rfc3339};
use crate::codec::loom::Profile;
use crate::codec::{Format, base64, gocache};
use crate::formats::{Describe, Payload};
use crate::inspect::Record;
use crate::report::Origin;
use crate::report::units::show_duration;
use crate::show::preview::{self, LONGEST};
use crate::show::{FieldView, Row, Showing};
use crate::stats::{Grouping, Statistics};

impl<'a> Describe<'a> for RequestRecord<'a> {
    fn format(&self) -> Format {
        Format::Cacheprog
    }

    fn decoded(&self) -> crate::Decoded<'a> {
        crate::Decoded::Request(self.request, self.body.unwrap_or_default())
    }

    fn operation(&self, _: &'a Profile) -> Cow<'a, str> {
        self.request.command.as_str().into()
    }

    fn for_each_key(&self, _: &Origin<'_>, visit: &mut dyn FnMut(&[u8])) {
        visit_id(self.request.action_id.as_deref(), visit);
    }

    fn write_json(&self, showing: &Showing<'_>, object: &mut Object<'_>) {
        let request = self.request;
        object.word("kind", "request").number("id", request.id).text("command", &request.command);
        for (name, id) in [
            ("action_id", &request.action_id),
            ("output_id", &request.output_id),
            ("object_id", &request.object_id),
        ] {
            id.as_ref().map(|id| object.hex(name, id));
        }
        if request.body_size > 0 || request.command == "put" {
            object.number("body_size", request.body_size);
            match self.body.filter(|_| showing.has_bodies) {
                Some(body) => object.bytes("body", body),
                None => object.number("body_length", request.body_size),
            };
        }
        write_extra(object, &request.extra);
    }

    fn write_cells(&self, _: &Showing<'_>, row: &mut Row) {
        let (request, output) = (self.request, self.request.claimed_output());
        row.extend([
            (">ID", request.id.to_string()),
            ("WHAT", printable(&request.command)),
            ("ACTION", short_id(request.action_id.as_deref())),
            ("OUTPUT", short_id(output)),
            (">SIZE", output.map_or(String::new(), |_| request.body_size.to_string())),
        ]);
    }

    fn preview(&self, showing: &Showing<'_>) -> Option<String> {
        let body = self.body.unwrap_or(showing.body_start);
        Some(match gocache::output_kind(body) {
            _ if self.request.body_size == 0 => String::new(),
            "text" | "data" => preview::of_bytes(None, body),
            kind => format!("Go {kind}"),
        })
    }

    fn write_fields(&self, showing: &Showing<'_>, view: &mut FieldView) {
        write_json_fields(showing.record, view);
        view.dump("body", 0, self.body.unwrap_or(showing.body_start), self.request.body_size);
    }

    fn for_each_payload(
        &self,
        _: &Showing<'_>,
        take: &mut dyn FnMut(Payload<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        match self.body {
            _ if self.request.body_size == 0 => Ok(()),
            Some(body) => take(Payload::Bytes(body)),
            None => take(Payload::Streamed),
        }
    }

    fn count(&self, record: &Record<'_>, profile: &Profile, statistics: &mut Statistics) {
        statistics.add(record, Grouping::Op, profile, record.origin.length);
        statistics.add_keys(record, self.request.body_size);
    }
}

impl ResponseRecord<'_> {
    fn action_id(&self) -> Option<&[u8]> {
        self.answers?.action_id.as_deref()
    }
}

impl<'a> Describe<'a> for ResponseRecord<'a> {
    fn format(&self) -> Format {
        Format::Cacheprog
    }

    fn decoded(&self) -> crate::Decoded<'a> {
        crate::Decoded::Response(self.response)
    }

    fn operation(&self, _: &'a Profile) -> Cow<'a, str> {
        "response".into()
    }

    fn for_each_key(&self, _: &Origin<'_>, visit: &mut dyn FnMut(&[u8])) {
        visit_id(self.action_id(), visit);
    }

    fn write_json(&self, _: &Showing<'_>, object: &mut Object<'_>) {
        let response = self.response;
        object.word("kind", "response").number("id", response.id);
        response.err.as_ref().map(|err| object.text("err", err));
        if let Some(commands) = &response.known_commands {
            object.array("known_commands", commands, |out, name| json::push_string(out, name));
        }
        response.miss.map(|miss| object.boolean("miss", miss));
        response.output_id.as_ref().map(|id| object.hex("output_id", id));
        response.size.map(|size| object.number("size", size));
        response.time.as_ref().map(|time| object.text("time", time));
        response.disk_path.as_ref().map(|path| object.text("disk_path", path));
        write_extra(object, &response.extra);
    }

    fn write_cells(&self, _: &Showing<'_>, row: &mut Row) {
        let response = self.response;
        let what = match response {
            _ if response.id == 0 => "← handshake",
            _ if response.error().is_some() => "← error",
            _ if response.miss == Some(true) => "← miss",
            _ if response.is_hit() && response.output_id.is_some() => "← hit",
            _ => "← ok",
        };
        row.extend([
            (">ID", response.id.to_string()),
            ("WHAT", what.into()),
            ("ACTION", short_id(self.action_id())),
            ("OUTPUT", short_id(response.output_id.as_deref())),
            (">SIZE", response.size.map_or(String::new(), |size| size.to_string())),
        ]);
    }

    fn preview(&self, _: &Showing<'_>) -> Option<String> {
        Some(match (&self.response.known_commands, self.response.error()) {
            (Some(commands), _) => printable(commands.join(", ")),
            (_, Some(error)) => excerpt(error.as_bytes(), LONGEST),
            _ => excerpt(self.response.path().unwrap_or_default().as_bytes(), LONGEST),
        })
    }

    fn write_fields(&self, showing: &Showing<'_>, view: &mut FieldView) {
        write_json_fields(showing.record, view);
    }

    fn count(&self, record: &Record<'_>, profile: &Profile, statistics: &mut Statistics) {
        statistics.add(record, Grouping::Op, profile, record.origin.length);
        let looks_like_get = self.response.miss == Some(true) || self.response.output_id.is_some();
        if self.answers.map_or(looks_like_get, |asked| asked.command == "get") {
            statistics.add_read(self.response.is_hit());
        }
    }
}

impl<'a> Describe<'a> for EntryRecord<'a> {
    fn format(&self) -> Format {
        Format::Cacheprog
    }

    fn decoded(&self) -> crate::Decoded<'a> {
        crate::Decoded::GoEntry(self.entry)
    }

    fn operation(&self, _: &'a Profile) -> Cow<'a, str> {
        self.kind.into()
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
        object
            .time("used_at", self.used_at.into())
            .text("disk_path", &self.output.to_string_lossy());
    }

    fn write_cells(&self, _: &Showing<'_>, row: &mut Row) {
        let entry = self.entry;
        let put_at = rfc3339(entry.put_at.into()).map(|time| time[..19].replace('T', " "));
        row.extend([
            ("ACTION", short_id(Some(&entry.action_id))),
            ("OUTPUT", short_id(Some(&entry.output_id))),
            ("KIND", self.kind.into()),
            (">SIZE", entry.size.to_string()),
            ("PUT (UTC)", put_at.unwrap_or_default()),
            (">UNUSED FOR", show_duration(age(self.used_at))),
        ]);
    }

    fn preview(&self, _: &Showing<'_>) -> Option<String> {
        None
    }

    fn write_fields(&self, _: &Showing<'_>, view: &mut FieldView) {
        let (entry, text) = (self.entry, self.entry.encode());
        let meanings = [
            const_hex::encode(entry.action_id),
            const_hex::encode(entry.output_id),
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

    fn count(&self, record: &Record<'_>, profile: &Profile, statistics: &mut Statistics) {
        let size = self.entry.size;
        statistics.add(record, Grouping::Kind, profile, size);
        statistics.add_keys(record, size);
        let age = match age(self.used_at).as_secs() / 3600 {
            0 => "used in the last hour",
            1..24 => "used in the last day",
            24..120 => "used in the last 5 days",
            _ => "unused for 5 days",
        };
        statistics.add_to_group(Grouping::Age, age.as_bytes(), size);
    }
}

fn visit_id(id: Option<&[u8]>, visit: &mut dyn FnMut(&[u8])) {
    if let Some(id) = id {
        visit(const_hex::encode(id).as_bytes());
    }
}

fn short_id(id: Option<&[u8]>) -> String {
    id.map_or(String::new(), |id| const_hex::encode(&id[..id.len().min(6)]))
}

fn age(unix_nanos: i64) -> Duration {
    let then = UNIX_EPOCH + Duration::from_nanos(unix_nanos.max(0) as u64);
    SystemTime::now().duration_since(then).unwrap_or_default()
}

fn write_extra(object: &mut Object<'_>, fields: &[(String, String)]) {
    if !fields.is_empty() {
        let mut extra = Object::new(object.field("extra"));
        fields
            .iter()
            .for_each(|(name, value)| json::push_compact(extra.foreign_field(name), value));
        extra.end();
    }
}

/// The fields of a JSON object, in their order on the wire.
fn write_json_fields(record: &Record<'_>, view: &mut FieldView) {
    type Fields<'a> = std::collections::BTreeMap<String, &'a serde_json::value::RawValue>;
    let fields: Fields<'_> = serde_json::from_slice(record.wire).unwrap_or_default();
    let mut fields: Vec<_> = fields.into_iter().map(|(name, value)| (value.get(), name)).collect();
    fields.sort_by_key(|(text, _)| text.as_ptr());
    for (text, name) in fields {
        let is_id = name.to_ascii_lowercase().ends_with("id");
        let id =
            is_id.then(|| base64::decode(text.strip_prefix('"')?.strip_suffix('"')?.as_bytes()));
        let meaning = id.flatten().map_or(printable(text), const_hex::encode);
        let at = text.as_ptr().addr() - record.wire.as_ptr().addr();
        view.text_field(at, &printable(name), excerpt(text.as_bytes(), 22), meaning);
    }
}

//! How requests and responses are shown and counted.

use std::borrow::Cow;
use std::io;

use super::{count_name, short_id, visit_id, whole_id};
use crate::codec::escape::{excerpt, printable, printable_bytes, shortened};
use crate::codec::json::{self, Object};
use crate::codec::loom::Profile;
use crate::codec::redaction;
use crate::codec::{Format, base64, gocache};
use crate::pipeline::Record;
use crate::pipeline::content::{RequestRecord, ResponseRecord};
use crate::pipeline::describe::preview::LONGEST;
use crate::pipeline::describe::{
    Describe, FieldView, Grouping, Notes, Payload, Showing, TableRow, preview,
};
use crate::report::Origin;

impl<'a> Describe<'a> for RequestRecord<'a> {
    fn format(&self) -> Format {
        Format::Cacheprog
    }

    fn decoded(&self) -> crate::pipeline::Decoded<'a> {
        crate::pipeline::Decoded::Request(self.request, self.body.unwrap_or_default())
    }

    fn operation(&self, _: &'a Profile) -> Cow<'a, str> {
        self.request.command.as_str().into()
    }

    fn for_each_view(&self, _: &Showing<'_>, visit: &mut dyn FnMut(&[u8])) {
        visit_id(self.request.claimed_output(), visit);
        self.name.fields().for_each(|(_, value)| visit(value.as_bytes()));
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
        self.name.write_json(object);
        write_extra(object, &request.extra);
    }

    fn write_cells(&self, _: &Showing<'_>, row: &mut TableRow) {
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
            kind => match &self.name.package {
                Some(package) => format!("Go {kind} {}", shortened(package, LONGEST)),
                None => format!("Go {kind}"),
            },
        })
    }

    fn write_fields(&self, showing: &Showing<'_>, view: &mut FieldView) {
        write_json_fields(showing.record, view);
        view.dump("body", None, self.body.unwrap_or(showing.body_start), self.request.body_size);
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

    fn count(&self, record: &Record<'_>, profile: &Profile, notes: &mut Notes<'_>) {
        notes.add(record, Grouping::Op, profile, record.origin.length);
        notes.add_keys(record, self.request.body_size);
        count_name(self.name, self.request.body_size, notes);
    }
}

impl ResponseRecord<'_> {
    fn outcome(&self) -> &'static str {
        let response = self.response;
        match response {
            _ if response.id == 0 => "handshake",
            _ if response.error().is_some() => "error",
            _ if response.miss == Some(true) => "miss",
            _ if response.is_hit() && response.output_id.is_some() => "hit",
            _ => "ok",
        }
    }

    fn action_id(&self) -> Option<&[u8]> {
        self.answers?.action_id.as_deref()
    }
}

impl<'a> Describe<'a> for ResponseRecord<'a> {
    fn format(&self) -> Format {
        Format::Cacheprog
    }

    fn decoded(&self) -> crate::pipeline::Decoded<'a> {
        crate::pipeline::Decoded::Response(self.response)
    }

    fn operation(&self, _: &'a Profile) -> Cow<'a, str> {
        "response".into()
    }

    fn has_operation(&self, name: &str, _: &'a Profile) -> bool {
        ["response", self.outcome()].iter().any(|own| own.eq_ignore_ascii_case(name))
    }

    fn for_each_view(&self, _: &Showing<'_>, visit: &mut dyn FnMut(&[u8])) {
        visit_id(self.response.output_id.as_deref(), visit);
    }

    fn for_each_key(&self, _: &Origin<'_>, visit: &mut dyn FnMut(&[u8])) {
        visit_id(self.action_id(), visit);
    }

    fn write_json(&self, _: &Showing<'_>, object: &mut Object<'_>) {
        let response = self.response;
        object.word("kind", "response").number("id", response.id);
        response.err.as_ref().map(|err| object.bytes("err", err.as_bytes()));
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

    fn write_cells(&self, _: &Showing<'_>, row: &mut TableRow) {
        let response = self.response;
        row.extend([
            (">ID", response.id.to_string()),
            ("WHAT", format!("← {}", self.outcome())),
            ("ACTION", short_id(self.action_id())),
            ("OUTPUT", short_id(response.output_id.as_deref())),
            (">SIZE", response.size.map_or(String::new(), |size| size.to_string())),
        ]);
    }

    fn preview(&self, _: &Showing<'_>) -> Option<String> {
        Some(match (&self.response.known_commands, self.response.error()) {
            (Some(commands), _) => printable(commands.join(", ")),
            (_, Some(error)) => excerpt(error.as_bytes(), LONGEST),
            _ => shortened(self.response.path().unwrap_or_default(), LONGEST),
        })
    }

    fn write_fields(&self, showing: &Showing<'_>, view: &mut FieldView) {
        write_json_fields(showing.record, view);
    }

    fn count(&self, record: &Record<'_>, profile: &Profile, notes: &mut Notes<'_>) {
        notes.add(record, Grouping::Op, profile, record.origin.length);
        let looks_like_get = self.response.miss == Some(true) || self.response.output_id.is_some();
        if self.answers.map_or(looks_like_get, |asked| asked.command == "get") {
            notes.add_read(self.response.is_hit());
        }
    }
}

fn write_extra(object: &mut Object<'_>, fields: &[(String, String)]) {
    // Nothing tells what a field holds that the protocol does not know.
    if !fields.is_empty() && !redaction::is_on() {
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
        let is_plain =
            ["ID", "Command", "BodySize", "KnownCommands", "Miss", "Size", "Time", "DiskPath"]
                .contains(&&*name);
        let meaning = match id.flatten() {
            Some(id) => whole_id(&id),
            None if is_plain => printable(text),
            None => printable_bytes(text.as_bytes()),
        };
        let at = text.as_ptr().addr() - record.wire.as_ptr().addr();
        view.text_field(
            at,
            &if is_plain || name.ends_with("ID") {
                printable(name)
            } else {
                printable_bytes(name.as_bytes())
            },
            excerpt(text.as_bytes(), 22),
            meaning,
        );
    }
}

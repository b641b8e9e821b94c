//! A record as one line of JSON.

use super::view::Decoded;
use super::{Answered, Content, Record, Settings};
use crate::codec::cacheprog::{Request, Response};
use crate::codec::casc::{Frame, Stamp};
use crate::codec::json::{self, Object};
use crate::codec::loom::{Body, Message};
use crate::codec::payload::Codec;

pub(crate) struct RecordJson<'a> {
    settings: &'a Settings,
    has_bodies: bool,
    /// The latest source, and its JSON, which every record repeats.
    source: (String, Vec<u8>),
}

impl<'a> RecordJson<'a> {
    pub fn new(settings: &'a Settings, has_bodies: bool) -> Self {
        Self { settings, has_bodies, source: (String::new(), b"\"\"".into()) }
    }

    pub fn write_line(&mut self, out: &mut Vec<u8>, record: &Record<'_>) {
        self.start(out, record).end_line();
    }

    /// Writes the record's fields. The caller may add to them, and ends the line.
    #[inline]
    pub fn start<'o>(&mut self, out: &'o mut Vec<u8>, record: &Record<'_>) -> Object<'o> {
        if self.source.0 != record.origin.source {
            self.source = (record.origin.source.into(), Vec::new());
            json::push_string(&mut self.source.1, record.origin.source);
        }
        let mut object = Object::new(out);
        object.word("format", record.format().name()).raw("source", &self.source.1);
        record.origin.write_place(&mut object);
        let codec = self.settings.codec(record);
        match record.content {
            Content::Casc(frame) => self.frame(&mut object, &frame, codec),
            Content::Loom { message, answers } => {
                self.message(&mut object, &message, answers, codec)
            }
            Content::Cas { swap, is_legacy } => {
                object.text("old", swap.old).text("new", swap.new);
                is_legacy.then(|| object.boolean("legacy", true));
            }
            Content::Request { request, body } => self.request(&mut object, request, body),
            Content::Response { response, .. } => write_response(&mut object, response),
            Content::GoEntry { entry, kind, used_at, output } => {
                object.word("kind", "entry").hex("action_id", &entry.action_id);
                object.hex("output_id", &entry.output_id).number("size", entry.size);
                object.word("output_kind", kind).time("time", entry.put_at.into());
                object.time("used_at", used_at.into()).text("disk_path", &output.to_string_lossy());
            }
        }
        object
    }

    #[inline(always)]
    fn opaque(&self, object: &mut Object<'_>, name: &str, bytes: &[u8]) {
        if self.has_bodies {
            object.bytes(name, bytes);
        } else {
            json::push_number(object.suffixed_field(name, "_length"), bytes.len());
        }
    }

    #[inline(always)]
    fn value(&self, object: &mut Object<'_>, stamp: Stamp, payload: &[u8], codec: Option<Codec>) {
        write_stamp(object, "", stamp);
        self.opaque(object, "payload", payload);
        let codec = codec.filter(|_| self.has_bodies);
        if let Some(decoded) =
            codec.and_then(|codec| Decoded::of_payload(self.settings, codec, payload))
        {
            decoded.write(object);
        }
    }

    #[inline]
    fn frame(&self, object: &mut Object<'_>, frame: &Frame<'_>, codec: Option<Codec>) {
        object.number("version", frame.version().number()).word("kind", frame.kind_name());
        match frame {
            Frame::Single(single) => self.value(object, single.stamp, single.payload, codec),
            Frame::Bulk(bulk) => {
                object.array("items", bulk.items(), |out, item| {
                    let mut object = Object::new(out);
                    object.bytes("key", item.key);
                    self.value(&mut object, item.stamp, item.payload, codec);
                    object.end();
                });
            }
        }
    }

    #[inline]
    fn message(
        &self,
        object: &mut Object<'_>,
        message: &Message<'_>,
        answers: Option<Answered>,
        codec: Option<Codec>,
    ) {
        let profile = &self.settings.profile;
        object.number("opcode", message.opcode);
        profile.opcode_name(message.opcode).map(|name| object.text("op", name));
        object.number("correlation_id", message.correlation_id).number("flags", message.flags);
        object.number("status", message.status);
        profile.status_name(message.status).map(|name| object.text("status_name", name));
        object.number("version", message.version);
        match message.body {
            Body::Split { map, key, .. } => object.bytes("map", map).bytes("key", key),
            Body::Whole { map_length, key_length, .. } => {
                object.number("map_length", map_length).number("key_length", key_length)
            }
        };
        let is_secret = self.settings.is_secret(message.opcode);
        match message.body {
            _ if is_secret => _ = object.boolean("redacted", true),
            Body::Split { value, .. } => self.opaque(object, "value", value),
            Body::Whole { bytes, .. } if self.has_bodies => {
                json::push_base64(object.field("body_base64"), bytes);
            }
            Body::Whole { bytes, .. } => self.opaque(object, "body", bytes),
        }
        if self.has_bodies
            && !is_secret
            && let Some(decoded) = Decoded::of_message(self.settings, codec, message)
        {
            decoded.write(object);
        }
        if let Some(nanos) = answers.and_then(|answered| answered.latency_nanos) {
            object.number("latency_us", nanos / 1000);
        }
    }

    fn request(&self, object: &mut Object<'_>, request: &Request, body: Option<&[u8]>) {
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
            match body.filter(|_| self.has_bodies) {
                Some(body) => object.bytes("body", body),
                None => object.number("body_length", request.body_size),
            };
        }
        write_extra(object, &request.extra);
    }
}

#[inline(always)]
pub(crate) fn write_stamp(object: &mut Object<'_>, prefix: &str, stamp: Stamp) {
    let prefixed;
    let name = if prefix.is_empty() {
        stamp.name()
    } else {
        prefixed = [prefix, stamp.name()].concat();
        &prefixed
    };
    match stamp {
        Stamp::Generation(generation) => object.exact_number(name, generation),
        Stamp::Fence(fence) => object.hex(name, &fence),
    };
}

fn write_response(object: &mut Object<'_>, response: &Response) {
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

fn write_extra(object: &mut Object<'_>, fields: &[(String, String)]) {
    if !fields.is_empty() {
        let mut extra = Object::new(object.field("extra"));
        fields
            .iter()
            .for_each(|(name, value)| json::push_compact(extra.foreign_field(name), value));
        extra.end();
    }
}

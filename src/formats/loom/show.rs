//! How a LoomCache message is shown and counted.

use std::borrow::Cow;
use std::io;
use std::sync::LazyLock;
use std::time::Duration;

use crate::codec::cursor::FieldRange;
use crate::codec::escape::{printable, quoted, quoted_name};
use crate::codec::json::{Object, push_base64};
use crate::codec::loom::{self, Body, Message, Operation, Profile, StatusMeaning};
use crate::codec::payload::{Codec, Wrapping};
use crate::codec::{ErrorKind, Format, cas};
use crate::formats::WireFormat;
use crate::pipeline::content::MessageRecord;
use crate::pipeline::describe::decoded::{DecodedView, unpack};
use crate::pipeline::describe::preview::{key_cell, name_cell};
use crate::pipeline::describe::{
    Describe, FieldView, Grouping, Notes, Payload, Showing, TableRow, preview,
};
use crate::pipeline::{Record, Settings};
use crate::report::units::show_duration;
use crate::report::{Code, Origin};

/// The name of each opcode that the profile does not know.
static HEX_OPCODES: LazyLock<[String; 256]> =
    LazyLock::new(|| std::array::from_fn(|opcode| format!("{opcode:#04x}")));

impl<'a> MessageRecord<'a> {
    /// Both are empty for a body that cannot be cut.
    fn map_and_key(&self) -> (&'a [u8], &'a [u8]) {
        match self.message.body {
            Body::Split { map, key, .. } => (map, key),
            Body::Whole { .. } => Default::default(),
        }
    }

    fn latency_nanos(&self) -> Option<i64> {
        self.answers?.latency_nanos
    }

    fn view(&self, showing: &Showing<'_>) -> Option<DecodedView> {
        let guess = (showing.codec == Some(Codec::Auto)).then(|| self.guessed_swap(showing));
        guess.flatten().or_else(|| view_of_message(showing.settings, showing.codec, &self.message))
    }

    /// With no codec named, also what the value plainly is. A type tag makes any value look like
    /// protobuf, so only swaps and wrappings are guessed.
    fn view_or_guess(&self, showing: &Showing<'_>) -> Option<DecodedView> {
        let content = self.message.body.content();
        let unwrapped = || {
            Wrapping::suggested_by(content)?;
            DecodedView::of_payload(showing.settings, Codec::Auto, content)
                .filter(|decoded| !decoded.wrappings.is_empty())
        };
        let guess =
            || showing.codec.is_none().then(|| self.guessed_swap(showing).or_else(unwrapped));
        self.view(showing).or_else(|| guess().flatten())
    }

    /// The value as a CAS payload, if it is exactly one and no profile names the opcode.
    fn guessed_swap(&self, showing: &Showing<'_>) -> Option<DecodedView> {
        let is_unnamed = showing.settings.profile.opcode_name(self.message.opcode).is_none();
        let swap = cas::decode(self.message.body.content()).ok().filter(|_| is_unnamed)?;
        let has_text = !(swap.old.is_empty() && swap.new.is_empty());
        has_text.then(|| DecodedView { is_guess: true, ..view_of_swap(swap) })
    }
}

impl<'a> Describe<'a> for MessageRecord<'a> {
    fn format(&self) -> Format {
        Format::Loom
    }

    fn trailing_code(&self) -> Option<Code> {
        Some(super::Loom::code_of(ErrorKind::Trailing))
    }

    fn decoded(&self) -> crate::pipeline::Decoded<'a> {
        crate::pipeline::Decoded::Loom(self.message)
    }

    fn operation(&self, profile: &'a Profile) -> Cow<'a, str> {
        match profile.opcode_name(self.message.opcode) {
            Some(name) => name.into(),
            None => HEX_OPCODES[usize::from(self.message.opcode)].as_str().into(),
        }
    }

    /// By its name, or by its number in decimal or hex.
    fn has_operation(&self, name: &str, profile: &'a Profile) -> bool {
        let number = match name.strip_prefix("0x") {
            Some(digits) => u8::from_str_radix(digits, 16),
            None => name.parse(),
        };
        number == Ok(self.message.opcode) || self.operation(profile).eq_ignore_ascii_case(name)
    }

    fn namespace(&self) -> Option<&'a [u8]> {
        matches!(self.message.body, Body::Split { .. }).then(|| self.map_and_key().0)
    }

    fn for_each_key(&self, _: &Origin<'_>, visit: &mut dyn FnMut(&[u8])) {
        let (_, key) = self.map_and_key();
        if !key.is_empty() {
            visit(key);
        }
    }

    fn write_json(&self, showing: &Showing<'_>, object: &mut Object<'_>) {
        let (message, profile) = (&self.message, &showing.settings.profile);
        object.number("opcode", message.opcode);
        profile.opcode_name(message.opcode).map(|name| object.text("op", name));
        object.number("correlation_id", message.correlation_id).number("flags", message.flags);
        if message.flags != 0 && profile.flag_names(message.flags).next().is_some() {
            let names: Vec<_> = profile.flag_names(message.flags).collect();
            _ = serde_json::to_writer(object.field("flag_names"), &names);
        }
        object.number("status", message.status);
        profile.status_name(message.status).map(|name| object.text("status_name", name));
        object.number("version", message.version);
        match message.body {
            Body::Split { map, key, .. } => object.bytes("map", map).bytes("key", key),
            Body::Whole { map_length, key_length, .. } => {
                object.number("map_length", map_length).number("key_length", key_length)
            }
        };
        let is_secret = showing.settings.is_secret(message.opcode);
        match message.body {
            _ if is_secret => _ = object.boolean("redacted", true),
            Body::Split { value, .. } => showing.write_opaque(object, "value", value),
            Body::Whole { bytes, .. } if showing.has_bodies => {
                push_base64(object.field("body_base64"), bytes)
            }
            Body::Whole { bytes, .. } => showing.write_opaque(object, "body", bytes),
        }
        if showing.has_bodies
            && !is_secret
            && let Some(decoded) = self.view(showing)
        {
            decoded.write(object);
        }
        if let Some(nanos) = self.latency_nanos() {
            object.number("latency_us", nanos / 1000);
        }
    }

    fn write_cells(&self, showing: &Showing<'_>, row: &mut TableRow) {
        let (map, key) = self.map_and_key();
        row.extend([
            (">ID", self.message.correlation_id.to_string()),
            ("OP", printable(&*showing.record.operation(&showing.settings.profile))),
            ("MAP", name_cell(map)),
            ("KEY", key_cell(key)),
            (">SIZE", self.message.body.content().len().to_string()),
        ]);
        if showing.record.origin.captured_at.is_some() {
            let took =
                self.latency_nanos().map(|nanos| show_duration(Duration::from_nanos(nanos as u64)));
            row.push((">TOOK", took.unwrap_or_default()));
        }
    }

    fn preview(&self, showing: &Showing<'_>) -> Option<String> {
        if showing.settings.is_secret(self.message.opcode) {
            return Some("(redacted)".into());
        }
        Some(preview::of_bytes(self.view_or_guess(showing), self.message.body.content()))
    }

    fn write_fields(&self, showing: &Showing<'_>, view: &mut FieldView) {
        let (message, profile) = (&self.message, &showing.settings.profile);
        let (wire, mut fields) = (showing.record.wire, Vec::<FieldRange>::new());
        _ = loom::decode_traced(wire, &mut fields);
        if let Body::Whole { .. } = message.body {
            fields.retain(|(_, range)| range.start < loom::HEADER);
            fields.push(("body", loom::HEADER..wire.len()));
        }
        for (name, range) in fields {
            let (at, bytes) = (range.start, &wire[range]);
            match name {
                "magic" => view.field(at, name, bytes, "a LoomCache message"),
                "opcode" => {
                    let operation = profile.opcode_name(message.opcode);
                    view.number(
                        at,
                        name,
                        bytes,
                        operation.or(Some("no name known, see --profile")),
                    );
                }
                "status" => view.number(at, name, bytes, profile.status_name(message.status)),
                "flags" => view.number(
                    at,
                    name,
                    bytes,
                    meaning_of_flags(profile, message.flags).as_deref(),
                ),
                "correlation id" => view.field(at, name, bytes, message.correlation_id.to_string()),
                "key" => view.field(at, name, bytes, quoted(bytes)),
                "map" => view.field(at, name, bytes, quoted_name(bytes)),
                "value" | "body" if showing.settings.is_secret(message.opcode) => {
                    view.field(at, name, b"", "redacted, see --show-secrets")
                }
                "value" | "body" => {
                    view.payload(at, name, bytes, None, self.view_or_guess(showing))
                }
                _ => view.number(at, name, bytes, None),
            }
        }
    }

    fn for_each_payload(
        &self,
        showing: &Showing<'_>,
        take: &mut dyn FnMut(Payload<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        match showing.settings.is_secret(self.message.opcode) {
            true => take(Payload::Secret),
            false => take(Payload::Bytes(self.message.body.content())),
        }
    }

    fn for_each_view(&self, showing: &Showing<'_>, visit: &mut dyn FnMut(&[u8])) {
        if let Some(decoded) = self.view_or_guess(showing) {
            visit(&decoded.json);
        }
    }

    fn count(&self, record: &Record<'_>, profile: &Profile, notes: &mut Notes<'_>) {
        notes.add(record, Grouping::Op, profile, record.origin.length);
        notes.add_keys(record, self.message.body.content().len() as u64);
        let Some(answered) = self.answers else { return };
        if let Some(nanos) = answered.latency_nanos {
            notes.add_latency(nanos as u64 / 1000);
        }
        if profile.operation(answered.opcode) == Some(Operation::Get)
            && let Some(Operation::Response(Some(
                outcome @ (StatusMeaning::Ok | StatusMeaning::NotFound),
            ))) = profile.operation(self.message.opcode)
        {
            notes.add_read(outcome == StatusMeaning::Ok);
        }
    }
}

fn meaning_of_flags(profile: &Profile, flags: u8) -> Option<String> {
    let mut names: Vec<_> = profile.flag_names(flags).collect();
    if names.len() < flags.count_ones() as usize {
        names.push("meaning not known");
    }
    (!names.is_empty()).then(|| printable(names.join(", ")))
}

/// What there is to show of a message beyond its bytes.
#[inline]
fn view_of_message(
    settings: &Settings,
    codec: Option<Codec>,
    message: &Message<'_>,
) -> Option<DecodedView> {
    let content = message.body.content();
    let is_unwrapped_by_codec = codec.is_some_and(|codec| !codec.wrappings().is_empty());
    let unpacked = if is_unwrapped_by_codec { None } else { unpack(settings, content) };
    let Some((method, unpacked)) = unpacked else {
        return view_of_value(settings, codec, message, content);
    };
    let decoded = match message.body {
        Body::Whole { map_length, key_length, .. } => {
            match Body::cut(map_length, key_length, &unpacked) {
                Body::Split { map, key, value } => Some(DecodedView::object(
                    "loom",
                    &[("map", map), ("key", key), ("value", value)],
                )),
                Body::Whole { .. } => None,
            }
        }
        Body::Split { .. } => view_of_value(settings, codec, message, &unpacked),
    };
    let decoded = decoded.or_else(|| DecodedView::of_payload(settings, Codec::Text, &unpacked));
    let decoded = decoded.unwrap_or_else(|| {
        let mut json = Vec::new();
        let mut object = Object::new(&mut json);
        push_base64(object.field("$base64"), &unpacked);
        object.end();
        DecodedView::plain(Codec::Raw.name(), json)
    });
    Some(DecodedView { compression: Some(method), ..decoded })
}

#[inline]
fn view_of_value(
    settings: &Settings,
    codec: Option<Codec>,
    message: &Message<'_>,
    value: &[u8],
) -> Option<DecodedView> {
    if settings.profile.operation(message.opcode) != Some(Operation::ReplaceCas) {
        return DecodedView::of_payload(settings, codec.filter(|_| !value.is_empty())?, value);
    }
    cas::read_either_form(value).map(view_of_swap)
}

fn view_of_swap(swap: cas::Swap<'_>) -> DecodedView {
    DecodedView::object("cas", &[("old", swap.old.as_bytes()), ("new", swap.new.as_bytes())])
}

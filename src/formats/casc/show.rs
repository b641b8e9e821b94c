//! How a CASC frame is shown and counted.

use std::borrow::Cow;
use std::io;

use hashbrown::HashMap;

use super::Casc;
use crate::codec::casc::{self, Bulk, Frame, Item, Stamp, WireVersion};
use crate::codec::escape::{counted, excerpt, quoted};
use crate::codec::json::Object;
use crate::codec::keys::StorageKey;
use crate::codec::loom::Profile;
use crate::codec::payload::{Codec, Wrapping};
use crate::codec::{ErrorKind, Format};
use crate::formats::WireFormat;
use crate::pipeline::Record;
use crate::pipeline::describe::decoded::DecodedView;
use crate::pipeline::describe::preview::{key_cell, name_cell};
use crate::pipeline::describe::{
    Describe, FieldView, Grouping, Notes, Payload, Showing, TableRow, preview,
};
use crate::report::{Code, Origin, write_stamp};

impl<'a> Describe<'a> for Frame<'a> {
    fn format(&self) -> Format {
        Format::Casc
    }

    fn trailing_code(&self) -> Option<Code> {
        Some(super::Casc::code_of(ErrorKind::Trailing))
    }

    fn decoded(&self) -> crate::pipeline::Decoded<'a> {
        crate::pipeline::Decoded::Casc(*self)
    }

    fn operation(&self, _: &'a Profile) -> Cow<'a, str> {
        self.kind_name().into()
    }

    fn for_each_key(&self, origin: &Origin<'_>, visit: &mut dyn FnMut(&[u8])) {
        match self {
            Frame::Bulk(bulk) => bulk.items().for_each(|item| visit(item.key)),
            // Under a Redis key that is not cascache's, that key is all there is.
            Frame::Single(_) => origin
                .names()
                .1
                .or(origin.stored.map(|stored| stored.key))
                .into_iter()
                .for_each(visit),
        }
    }

    fn write_json(&self, showing: &Showing<'_>, object: &mut Object<'_>) {
        object.number("version", self.version().number()).word("kind", self.kind_name());
        match self {
            Frame::Single(single) => write_value(showing, object, single.stamp, single.payload),
            Frame::Bulk(bulk) => {
                object.array("items", marked_items(bulk), |out, (item, is_replaced)| {
                    let mut object = Object::new(out);
                    object.bytes("key", item.key);
                    if is_replaced {
                        object.boolean("replaced", true);
                    }
                    write_value(showing, &mut object, item.stamp, item.payload);
                    object.end();
                });
            }
        }
    }

    fn write_cells(&self, showing: &Showing<'_>, row: &mut TableRow) {
        let origin = &showing.record.origin;
        if origin.stored.is_some() || origin.flow.is_some() {
            let (namespace, key) = origin.names();
            let key =
                key.or(origin.stored.map(|stored| stored.key).filter(|_| namespace.is_none()));
            row.push(("NAMESPACE", name_cell(namespace.unwrap_or_default())));
            row.push(("KEY", key_cell(key.unwrap_or_default())));
        }
        let (stamp, size) = match self {
            Frame::Single(single) => (short_stamp(single.stamp), single.payload.len()),
            Frame::Bulk(bulk) => (String::new(), bulk.items().map(|item| item.payload.len()).sum()),
        };
        let kind = format!("{} {}", release_of(self, origin), self.kind_name());
        row.extend([("KIND", kind), (">STAMP", stamp), (">SIZE", size.to_string())]);
    }

    fn preview(&self, showing: &Showing<'_>) -> Option<String> {
        Some(match self {
            Frame::Single(single) => preview::of_payload(
                showing.settings,
                showing.codec.unwrap_or(Codec::Auto),
                single.payload,
            ),
            Frame::Bulk(bulk) => {
                let key = |(item, is_replaced): (Item<'_>, bool)| {
                    excerpt(item.key, 60) + if is_replaced { " (replaced)" } else { "" }
                };
                let keys: Vec<_> = marked_items(bulk).take(12).map(key).collect();
                let more = if bulk.len() > keys.len() { ", …" } else { "" };
                let colon = if keys.is_empty() { "" } else { ": " };
                format!("{}{colon}{}{more}", counted(bulk.len() as u64, "item"), keys.join(", "))
            }
        })
    }

    fn write_fields(&self, showing: &Showing<'_>, view: &mut FieldView) {
        let (wire, mut member) = (showing.record.wire, None);
        let mut items = if let Frame::Bulk(bulk) = self { Some(marked_items(bulk)) } else { None };
        for (name, range) in Casc::readable_fields(wire) {
            let (at, bytes) = (range.start, &wire[range]);
            match name {
                "magic" => view.field(at, name, bytes, "a cascache frame"),
                "version" => view.number(at, name, bytes, Some(releases_of(self.version()))),
                "kind" => view.number(at, name, bytes, Some(self.kind_name())),
                "fence" => view.field(at, name, bytes, const_hex::encode(bytes)),
                "checksum" => view.field(at, name, bytes, "CRC-32C of fence and payload"),
                "key" => {
                    member = Some(bytes);
                    let aside = match items.as_mut().and_then(Iterator::next) {
                        Some((_, true)) => ", replaced by a later item",
                        _ => "",
                    };
                    view.field(at, name, bytes, quoted(bytes) + aside);
                }
                "payload" => {
                    let codec = showing.codec.unwrap_or(Codec::Auto);
                    view.payload(
                        at,
                        name,
                        bytes,
                        member,
                        DecodedView::of_payload(showing.settings, codec, bytes),
                    );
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
        let filters = &showing.settings.filters;
        match self {
            Frame::Single(single) => take(Payload::Bytes(single.payload)),
            // Whoever names members wants what a read of them would get.
            Frame::Bulk(bulk) if bulk.items().any(|item| filters.names_key(item.key)) => {
                let mut named =
                    bulk.last_wins().into_iter().filter(|item| filters.names_key(item.key));
                named.try_for_each(|item| take(Payload::Bytes(item.payload)))
            }
            Frame::Bulk(bulk) => marked_items(bulk)
                .filter(|(_, is_replaced)| !is_replaced)
                .try_for_each(|(item, _)| take(Payload::Bytes(item.payload))),
        }
    }

    fn for_each_view(&self, showing: &Showing<'_>, visit: &mut dyn FnMut(&[u8])) {
        let mut visit_view = |payload| {
            // The bytes of a wrapped payload show nothing of what it says.
            let codec =
                showing.codec.or_else(|| Wrapping::suggested_by(payload).map(|_| Codec::Auto));
            if let Some(codec) = codec
                && let Some(decoded) = DecodedView::of_payload(showing.settings, codec, payload)
            {
                visit(&decoded.json);
            }
        };
        match self {
            Frame::Single(single) => visit_view(single.payload),
            Frame::Bulk(bulk) => bulk.items().for_each(|item| visit_view(item.payload)),
        }
    }

    fn count(&self, record: &Record<'_>, profile: &Profile, notes: &mut Notes<'_>) {
        let stored = record.origin.stored.map(|stored| stored.key);
        let parsed = stored.and_then(StorageKey::find);
        let (namespace, key) =
            parsed.map_or_else(|| record.origin.names(), |it| it.logical_names());
        notes.add_in(namespace, record, Grouping::Kind, profile, record.origin.length);
        let namespace = namespace.unwrap_or_default();
        match self {
            Frame::Single(single) => {
                if let Some(key) = key.or(stored) {
                    notes.add_value(namespace, key, single.payload.len() as u64);
                }
            }
            Frame::Bulk(bulk) => {
                // Without a Redis key, a bulk goes by its first member.
                let name = parsed.map(|parsed| parsed.key).or(stored);
                let name = name.or_else(|| bulk.items().next().map(|item| item.key));
                notes.add_bulk(namespace, name.unwrap_or_default(), record.wire.len() as u64);
                for item in bulk.items() {
                    notes.add_value(namespace, item.key, item.payload.len() as u64);
                }
            }
        }
        // The reads of cascache's own keys come as accesses, hits and misses alike.
        let is_reply = record.origin.flow.is_some_and(|flow| flow.is_redis && !flow.is_from_client);
        if is_reply && stored.is_some() && parsed.is_none() {
            record.for_each_key(|key| notes.add_use(namespace, key));
        }
    }
}

/// Each item, and whether a later one with its key takes its place in a read.
fn marked_items<'a>(bulk: &Bulk<'a>) -> impl Iterator<Item = (Item<'a>, bool)> + use<'a> {
    let mut last_places = HashMap::new();
    // cascache sorts its keys, so most bulks need no table.
    if !bulk.items().is_sorted_by(|one, next| one.key < next.key) {
        last_places.extend(bulk.items().enumerate().map(|(place, item)| (item.key, place)));
    }
    bulk.items().enumerate().map(move |(place, item)| {
        (item, last_places.get(item.key).is_some_and(|&last| last != place))
    })
}

#[inline(always)]
fn write_value(showing: &Showing<'_>, object: &mut Object<'_>, stamp: Stamp, payload: &[u8]) {
    write_stamp(object, "", stamp);
    if let Stamp::FenceV4(_) = stamp {
        object.hex("checksum", &showing.record.wire[casc::CHECKSUM]);
    }
    showing.write_opaque(object, "payload", payload);
    if let Some(codec) = showing.codec.filter(|_| showing.has_bodies)
        && let Some(decoded) = DecodedView::of_payload(showing.settings, codec, payload)
    {
        decoded.write(object);
    }
}

/// Three releases of cascache share wire version 1, and only a frame's key tells them apart.
fn release_of(frame: &Frame<'_>, origin: &Origin<'_>) -> &'static str {
    let layout = origin.stored.and_then(|stored| Some(StorageKey::find(stored.key)?.layout));
    match (layout.filter(|layout| layout.wire_version() == frame.version()), frame.version()) {
        (Some(layout), _) => layout.name(),
        (None, WireVersion::V1) => "v0-2",
        (None, WireVersion::V3) => "v3",
        (None, WireVersion::V4) => "v4",
    }
}

fn short_stamp(stamp: Stamp) -> String {
    stamp.fence().map_or_else(|| stamp.to_string(), |fence| const_hex::encode(&fence[..4]) + "…")
}

fn releases_of(version: WireVersion) -> &'static str {
    match version {
        WireVersion::V1 => "generations, cascache v0 to v2",
        WireVersion::V3 => "fences, cascache v3",
        WireVersion::V4 => "fences and a checksum, cascache v4",
    }
}

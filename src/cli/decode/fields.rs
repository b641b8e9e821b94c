//! `decode -v`: every field with its offset, its bytes and its meaning.

use std::io::Write;
use std::ops::Range;

use super::preview::label;
use crate::cli::findings::place;
use crate::cli::terminal::{self, BOLD, CYAN, Paint};
use crate::codec::cursor::Field;
use crate::codec::escape::{counted, excerpt, printable, quoted, spaced_hex};
use crate::codec::json::rfc3339;
use crate::codec::loom::{self, Message};
use crate::codec::payload::Codec;
use crate::codec::{base64, cas, casc};
use crate::inspect::view::Decoded;
use crate::inspect::{Content, Record, Settings};

const BYTES_SHOWN: usize = 8;
/// `--raw` writes all of a longer payload.
const DUMPED: usize = 4096;
const HEADINGS: [&str; 4] = [">OFFSET", "FIELD", "BYTES", "MEANING"];

/// Opaque bytes of a record, which are shown after its fields.
struct Opaque<'a> {
    title: String,
    offset: u64,
    bytes: &'a [u8],
    length: u64,
    decoded: Option<Decoded>,
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn meaning(settings: &Settings, name: &str, bytes: &[u8], message: Option<&Message<'_>>) -> String {
    let (profile, value) = (&settings.profile, number(&bytes[..bytes.len().min(8)]));
    let named = |name: Option<&str>| {
        name.map_or(value.to_string(), |name| format!("{value}: {}", printable(name)))
    };
    match (name, message) {
        ("magic", None) => "a cascache frame".into(),
        ("magic", _) => "a LoomCache message".into(),
        ("version", None) => named(Some(if value == 1 {
            "generations, cascache v0 to v2"
        } else {
            "fences, cascache v3"
        })),
        ("kind", _) => {
            named(Some(if value == u64::from(casc::KIND_BULK) { "bulk" } else { "single" }))
        }
        ("fence", _) => const_hex::encode(bytes),
        ("opcode", Some(message)) => {
            named(profile.opcode_name(message.opcode).or(Some("no name known, see --profile")))
        }
        ("status", Some(message)) => named(profile.status_name(message.status)),
        ("flags", Some(message)) if message.flags & !profile.explained_flags() != 0 => {
            named(Some("meaning not known"))
        }
        ("flags", Some(message)) => {
            named(profile.compression(message.flags).map(|method| method.name()))
        }
        ("correlation id", Some(message)) => message.correlation_id.to_string(),
        ("key" | "map" | "old" | "new", _) => quoted(bytes),
        ("payload" | "value" | "body", _) => counted(bytes.len() as u64, "byte"),
        _ => value.to_string(),
    }
}

fn row(offset: u64, name: &str, bytes: &[u8], meaning: String) -> Vec<String> {
    let more = if bytes.len() > BYTES_SHOWN { " …" } else { "" };
    vec![
        offset.to_string(),
        name.into(),
        spaced_hex(&bytes[..bytes.len().min(BYTES_SHOWN)]) + more,
        meaning,
    ]
}

fn binary_fields<'a>(
    settings: &Settings,
    record: &Record<'a>,
    opaque: &mut Vec<Opaque<'a>>,
) -> Vec<Vec<String>> {
    let (wire, mut fields, mut message) = (record.wire, Vec::<Field>::new(), None);
    match &record.content {
        Content::Casc(_) => _ = casc::decode_traced(wire, &mut fields),
        Content::Loom { message: decoded, .. } => {
            _ = loom::decode_traced(wire, &mut fields);
            if let loom::Body::Whole { .. } = decoded.body {
                fields.retain(|(_, range)| range.start < loom::HEADER);
                fields.push(("body", loom::HEADER..wire.len()));
            }
            message = Some(decoded);
        }
        Content::Cas { swap, is_legacy: true } => {
            fields = vec![("old", 0..swap.old.len()), ("new", swap.old.len() + 1..wire.len())]
        }
        _ => _ = cas::decode_traced(wire, &mut fields),
    }
    // A value that Redis stored has offsets of its own, wherever the file has it.
    let base = if record.origin.stored.is_some() { 0 } else { record.origin.offset };
    let (codec, mut member) = (settings.codec(record), None);
    let describe = |(name, range): (&str, Range<usize>)| {
        let (offset, bytes) = (base + range.start as u64, &wire[range]);
        member = if name == "key" && message.is_none() { Some(bytes) } else { member };
        if matches!(name, "payload" | "value" | "body") {
            let decoded = match message {
                Some(message) if settings.is_secret(message.opcode) => {
                    return row(offset, name, b"", "redacted, see --show-secrets".into());
                }
                Some(message) => Decoded::of_message(settings, codec, message),
                None => Decoded::of_payload(settings, codec.unwrap_or(Codec::Auto), bytes),
            };
            let title = member.map_or(name.into(), |key| format!("{name} of {}", quoted(key)));
            opaque.push(Opaque { title, offset, bytes, length: bytes.len() as u64, decoded });
        }
        row(offset, name, bytes, meaning(settings, name, bytes, message))
    };
    fields.into_iter().map(describe).collect()
}

/// The fields of a JSON object, in their order on the wire.
fn json_fields(record: &Record<'_>) -> Vec<Vec<String>> {
    type Fields<'a> = std::collections::BTreeMap<String, &'a serde_json::value::RawValue>;
    let fields: Fields<'_> = serde_json::from_slice(record.wire).unwrap_or_default();
    let mut fields: Vec<_> = fields.into_iter().map(|(name, value)| (value.get(), name)).collect();
    fields.sort_by_key(|(text, _)| text.as_ptr());
    let describe = |(text, name): (&str, String)| {
        let offset =
            record.origin.offset + (text.as_ptr().addr() - record.wire.as_ptr().addr()) as u64;
        let id = name
            .to_ascii_lowercase()
            .ends_with("id")
            .then(|| base64::decode(text.strip_prefix('"')?.strip_suffix('"')?.as_bytes()));
        let meaning = id.flatten().map_or(printable(text), const_hex::encode);
        vec![offset.to_string(), printable(name), excerpt(text.as_bytes(), 22), meaning]
    };
    fields.into_iter().map(describe).collect()
}

/// Without `body`, opaque bytes are not shown.
pub fn write(
    settings: &Settings,
    record: &Record<'_>,
    body: Option<&[u8]>,
    paint: Paint,
    out: &mut Vec<u8>,
) {
    let (origin, mut opaque) = (&record.origin, Vec::new());
    let title =
        format!("{} {}", record.format().name(), printable(&*record.operation(&settings.profile)));
    _ = writeln!(
        out,
        "{}, {}: {}",
        paint.apply(BOLD, title),
        counted(origin.length, "byte"),
        place(origin)
    );
    let expiry =
        origin.stored.and_then(|stored| rfc3339(i128::from(stored.expires_at?) * 1_000_000));
    expiry.inspect(|time| _ = writeln!(out, "  expires at {time}"));
    let rows = match record.content {
        Content::Request { request, .. } => {
            let (bytes, length) = (body.unwrap_or_default(), request.body_size);
            opaque.push(Opaque { title: "body".into(), offset: 0, bytes, length, decoded: None });
            json_fields(record)
        }
        Content::Response { .. } => json_fields(record),
        Content::GoEntry { entry, .. } => {
            let text = entry.encode();
            let meanings = [
                const_hex::encode(entry.action_id),
                const_hex::encode(entry.output_id),
                entry.size.to_string(),
                rfc3339(entry.put_at.into()).unwrap_or_default(),
            ];
            let fields = crate::codec::gocache::ENTRY_FIELDS.into_iter().zip(meanings);
            fields
                .map(|((name, range), meaning)| {
                    row(range.start as u64, name, &text.as_bytes()[range], meaning)
                })
                .collect()
        }
        _ => binary_fields(settings, record, &mut opaque),
    };
    terminal::table(paint, &HEADINGS, rows).lines().for_each(|line| _ = writeln!(out, "  {line}"));
    opaque
        .iter()
        .filter(|opaque| opaque.length > 0 && body.is_some())
        .for_each(|opaque| dump(opaque, paint, out));
    out.push(b'\n');
}

fn dump(opaque: &Opaque<'_>, paint: Paint, out: &mut Vec<u8>) {
    let shown = &opaque.bytes[..opaque.bytes.len().min(DUMPED)];
    let cut = if opaque.length > shown.len() as u64 {
        format!(", the first {} (--raw writes all)", counted(shown.len() as u64, "byte"))
    } else {
        String::new()
    };
    _ = writeln!(out, "\n  {}{cut}", paint.apply(CYAN, &opaque.title));
    let mut text = Vec::new();
    let mut printer = hexyl::PrinterBuilder::new(&mut text).show_color(paint.0).build();
    printer.display_offset(opaque.offset);
    _ = printer.print_all(shown);
    String::from_utf8_lossy(&text).lines().for_each(|line| _ = writeln!(out, "  {line}"));
    let Some(decoded) =
        opaque.decoded.as_ref().filter(|decoded| decoded.codec != "text" || !decoded.is_guess)
    else {
        return;
    };
    let aside = if decoded.is_guess { " (a guess: --codec names it)" } else { "" };
    _ = writeln!(
        out,
        "  {}{aside}",
        paint.apply(CYAN, format_args!("as {}", label(decoded).trim_end_matches('?')))
    );
    let value = serde_json::from_slice::<serde_json::Value>(&decoded.json)
        .ok()
        .filter(|_| decoded.json.len() > 72);
    let text = value.map_or_else(
        || String::from_utf8_lossy(&decoded.json).into_owned(),
        |value| format!("{value:#}"),
    );
    text.lines().for_each(|line| _ = writeln!(out, "    {}", printable(line)));
}

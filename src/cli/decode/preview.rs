//! A record's content, in one line.

use crate::codec::casc::Frame;
use crate::codec::escape::{as_plain_text, counted, excerpt, printable, spaced_hex};
use crate::codec::payload::Codec;
use crate::inspect::view::Decoded;
use crate::inspect::{Content, Record, Settings};

/// No terminal shows more than this of one value.
const LONGEST: usize = 400;
/// A longer payload is not parsed just for its first line.
const LONGEST_PARSED: usize = 1 << 20;

/// `json?` for a guess, `json` for a codec that was named.
pub fn label(decoded: &Decoded) -> String {
    let packing = decoded.compression.map_or(String::new(), |method| format!("{} ", method.name()));
    format!("{packing}{}{}", decoded.codec, if decoded.is_guess { "?" } else { "" })
}

fn show(decoded: Option<Decoded>, bytes: &[u8]) -> String {
    let head = &bytes[..bytes.len().min(LONGEST)];
    let is_text = head.utf8_chunks().next().is_some_and(|chunk| {
        chunk.valid().len() + 3 >= head.len()
            && as_plain_text(chunk.valid().as_bytes()).is_some()
            && (head.len() < bytes.len() || chunk.invalid().is_empty())
    });
    match decoded
        .filter(|decoded| decoded.codec != Codec::Text.name() || decoded.compression.is_some())
    {
        Some(decoded) => format!("{} {}", label(&decoded), excerpt(&decoded.json, LONGEST)),
        None if bytes.is_empty() || is_text => excerpt(bytes, LONGEST),
        None => format!(
            "hex {}{}",
            spaced_hex(&bytes[..bytes.len().min(32)]),
            if bytes.len() > 32 { "…" } else { "" }
        ),
    }
}

fn payload(settings: &Settings, codec: Codec, bytes: &[u8]) -> String {
    show(
        (bytes.len() <= LONGEST_PARSED)
            .then(|| Decoded::of_payload(settings, codec, bytes))
            .flatten(),
        bytes,
    )
}

pub fn short_id(id: Option<&[u8]>) -> String {
    id.map_or(String::new(), |id| const_hex::encode(&id[..id.len().min(6)]))
}

/// `body` is the start of a put's body.
pub fn preview_of(settings: &Settings, record: &Record<'_>, body: &[u8]) -> String {
    let codec = settings.codec(record).unwrap_or(Codec::Auto);
    match record.content {
        Content::Casc(Frame::Single(single)) => payload(settings, codec, single.payload),
        Content::Casc(Frame::Bulk(bulk)) => {
            let keys: Vec<_> = bulk.items().take(12).map(|item| excerpt(item.key, 60)).collect();
            let more = if bulk.len() > keys.len() { ", …" } else { "" };
            let colon = if keys.is_empty() { "" } else { ": " };
            format!("{}{colon}{}{more}", counted(bulk.len() as u64, "item"), keys.join(", "))
        }
        Content::Loom { message, .. } if settings.is_secret(message.opcode) => "(redacted)".into(),
        Content::Loom { message, .. } => {
            // A type tag makes any value look like protobuf, so nothing is guessed.
            show(
                Decoded::of_message(settings, settings.codec(record), &message),
                message.body.content(),
            )
        }
        Content::Cas { swap, .. } => format!(
            "\"{}\" → \"{}\"",
            excerpt(swap.old.as_bytes(), 120),
            excerpt(swap.new.as_bytes(), LONGEST)
        ),
        Content::Request { request, .. } if request.body_size == 0 => String::new(),
        Content::Request { .. } => match crate::codec::gocache::output_kind(body) {
            "text" | "data" => show(None, body),
            kind => format!("Go {kind}"),
        },
        Content::Response { response, .. } => match (&response.known_commands, response.error()) {
            (Some(commands), _) => printable(commands.join(", ")),
            (_, Some(error)) => excerpt(error.as_bytes(), LONGEST),
            _ => excerpt(response.path().unwrap_or_default().as_bytes(), LONGEST),
        },
        Content::GoEntry { output, .. } => printable(output.as_os_str().as_encoded_bytes()),
    }
}

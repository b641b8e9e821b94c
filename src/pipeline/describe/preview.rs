//! A record's content, in one line.

use super::decoded::DecodedView;
use crate::codec::escape::{as_plain_text, excerpt, name_excerpt, spaced_hex};
use crate::codec::payload::{Codec, Codecs, readable};
use crate::pipeline::Settings;

/// No terminal shows more than this of one value.
pub const LONGEST: usize = 400;
const LONGEST_CELL: usize = 120;
/// A longer payload is not parsed just for its first line.
const LONGEST_PARSED: usize = 1 << 20;
const LONGEST_UNPACKED: usize = 8 << 20;

/// `json?` for a guess, `json` for a codec that was named.
pub fn label(decoded: &DecodedView) -> String {
    let packing = decoded.compression.map_or(String::new(), |method| format!("{} ", method.name()));
    let doubt = if decoded.is_guess { "?" } else { "" };
    format!("{packing}{}{}{doubt}", decoded.wrappings, decoded.codec)
}

/// The decoded view if there is one, else text, else hex.
pub fn of_bytes(decoded: Option<DecodedView>, bytes: &[u8]) -> String {
    let head = &bytes[..bytes.len().min(LONGEST)];
    let is_text = head.utf8_chunks().next().is_some_and(|chunk| {
        chunk.valid().len() + 3 >= head.len()
            && as_plain_text(chunk.valid().as_bytes()).is_some()
            && (head.len() < bytes.len() || chunk.invalid().is_empty())
    });
    match decoded.filter(|decoded| !decoded.is_bare_text()) {
        Some(decoded) => {
            format!("{} {}", label(&decoded), excerpt(&readable(&decoded.json), LONGEST))
        }
        None if bytes.is_empty() || is_text => excerpt(bytes, LONGEST),
        None => format!(
            "hex {}{}",
            spaced_hex(&bytes[..bytes.len().min(32)]),
            if bytes.len() > 32 { "…" } else { "" }
        ),
    }
}

pub fn of_payload(settings: &Settings, codec: Codec, bytes: &[u8]) -> String {
    let max_unpacked = settings.codecs.max_unpacked.min(LONGEST_UNPACKED);
    let codecs = Codecs { max_unpacked, ..settings.codecs.clone() };
    let decoded =
        (bytes.len() <= LONGEST_PARSED).then(|| DecodedView::read_with(&codecs, codec, bytes));
    of_bytes(decoded.flatten(), bytes)
}

/// A map or a namespace in a table.
pub fn name_cell(bytes: &[u8]) -> String {
    name_excerpt(bytes, LONGEST_CELL)
}

pub fn key_cell(bytes: &[u8]) -> String {
    excerpt(bytes, LONGEST_CELL)
}

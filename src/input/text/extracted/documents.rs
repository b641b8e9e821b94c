//! `tshark -T json`, `-T ek` and `-T pdml`: a document for each packet, with named fields.
//!
//! The JSON is scanned for its keys and not parsed into values, since it repeats keys, and is one
//! array that a live capture never closes.

use quick_xml::events::Event;

use super::fields::{PacketField, PacketFields};
use super::{Extract, PieceParser};
use crate::input::text::reader::{TextProblem, contains};

const CUT: Extract = Extract::Cut("the text ends inside a packet");

pub(super) fn is_json(start: &[u8]) -> bool {
    contains(start, "\"layers\"")
        && ["\"_source\"", "\"timestamp\""].iter().any(|key| contains(start, key))
}

pub(super) fn is_pdml(start: &[u8]) -> bool {
    contains(start, "<pdml ")
}

fn end_packet(packet: &mut PacketFields, out: &mut Vec<Extract>) {
    out.extend(std::mem::take(packet).into_piece().map(Extract::Piece));
}

#[derive(Default)]
pub(super) struct JsonParser {
    packet: PacketFields,
    /// The field that the next strings are values of.
    field: Option<PacketField>,
    /// How many objects are open, from the packet's `layers` inwards.
    depth: usize,
    follows_layers_key: bool,
}

/// The length of a string's content, if it ends on this line.
fn string_length(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at);
        }
        at += 2;
    }
}

impl PieceParser for JsonParser {
    fn line(&mut self, mut line: &[u8], out: &mut Vec<Extract>) -> Result<(), TextProblem> {
        while let Some(at) = memchr::memchr3(b'"', b'{', b'}', line) {
            let mark = line[at];
            line = &line[at + 1..];
            if mark == b'"' {
                let length = string_length(line).ok_or("a string is cut short")?;
                let string = &line[..length];
                line = &line[length + 1..];
                if line.trim_ascii_start().starts_with(b":") {
                    self.field = PacketField::named(string);
                    self.follows_layers_key = string == b"layers";
                } else if let Some(field) = self.field {
                    self.packet.set(field, string)?;
                }
            } else if mark == b'{' {
                self.depth += usize::from(self.depth > 0 || self.follows_layers_key);
                (self.field, self.follows_layers_key) = (None, false);
            } else if self.depth > 0 {
                self.depth -= 1;
                if self.depth == 0 {
                    end_packet(&mut self.packet, out);
                }
            }
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Vec<Extract>) {
        out.extend((self.depth > 0).then_some(CUT));
    }
}

#[derive(Default)]
pub(super) struct PdmlParser {
    packet: PacketFields,
    is_in_packet: bool,
}

impl PieceParser for PdmlParser {
    /// tshark writes each tag on a line of its own.
    fn line(&mut self, line: &[u8], out: &mut Vec<Extract>) -> Result<(), TextProblem> {
        let mut reader = quick_xml::Reader::from_reader(line);
        reader.config_mut().allow_unmatched_ends = true;
        loop {
            match reader.read_event().map_err(|error| error.to_string())? {
                Event::Start(tag) if tag.name().as_ref() == b"packet" => self.is_in_packet = true,
                Event::End(tag) if tag.name().as_ref() == b"packet" => {
                    self.is_in_packet = false;
                    end_packet(&mut self.packet, out);
                }
                Event::Start(tag) | Event::Empty(tag) => {
                    let attribute = |name| Some(tag.try_get_attribute(name).ok()??.value);
                    let Some(field) = attribute("name").and_then(|name| PacketField::named(&name))
                    else {
                        continue;
                    };
                    let holds_bytes = matches!(field, PacketField::Payload | PacketField::Data);
                    let value = attribute(if holds_bytes { "value" } else { "show" });
                    self.packet.set(field, &value.unwrap_or_default())?;
                }
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }

    fn finish(&mut self, out: &mut Vec<Extract>) {
        out.extend(self.is_in_packet.then_some(CUT));
    }
}

//! LoomCache messages inside any bytes.

use super::scan::decode_for_display;
use crate::codec::escape::as_plain_text;
use crate::codec::loom::{self, BODY_LENGTH, Body, HEADER, Header, VERSION, VERSION_OFFSET};
use crate::input::Tail;
use crate::pipeline::carving::{Candidate, Carver, Confidence, Examined, Found, USUAL_SIZE};
use crate::pipeline::content::MessageRecord;
use crate::pipeline::{Content, Outcome, Record, Run};
use crate::report::Origin;

/// Places that are tested at once.
const LANES: usize = 128;

pub(super) struct LoomCarver;

impl Carver for LoomCarver {
    /// One byte in 256 is the magic, so the version is tested with it, for many places at once.
    fn find_marks(&self, bytes: &[u8], mut mark: &mut dyn FnMut(usize)) {
        let Some(versions) = bytes.get(VERSION_OFFSET..) else { return };
        let fits =
            |(&magic, &version): (&u8, &u8)| (magic ^ loom::MAGIC) | (version & !VERSION) == 0;
        let (chunks, rest) = versions.as_chunks::<LANES>();
        let mut look_closer = |start: usize, versions: &[u8]| {
            let places =
                bytes[start..].iter().zip(versions).enumerate().filter(|(_, pair)| fits(*pair));
            // A body of 64 MiB or more is taken for chance.
            places
                .map(|(lane, _)| start + lane)
                .filter(|at| bytes[at + BODY_LENGTH.start] < 4)
                .for_each(&mut mark);
        };
        for (index, (magics, versions)) in
            bytes.as_chunks::<LANES>().0.iter().zip(chunks).enumerate()
        {
            let least = magics.iter().zip(versions).fold(u8::MAX, |least, (magic, version)| {
                least.min((magic ^ loom::MAGIC) | (version & !VERSION))
            });
            if least == 0 {
                look_closer(index * LANES, versions);
            }
        }
        look_closer(chunks.len() * LANES, rest);
    }

    fn examine(&mut self, candidate: &Candidate<'_>) -> Examined {
        let follows_record = candidate.follows_record;
        let Ok(header) = Header::decode(candidate.rest()) else { return Ok(None) };
        let (is_current, is_plain) = (header.version == VERSION, header.flags == 0);
        let length = HEADER + header.body_length;
        if length > USUAL_SIZE && !(is_current && is_plain) {
            return Ok(None);
        }
        if candidate.tail == Tail::More {
            candidate.require(length + HEADER)?;
        }
        candidate.require(length)?;
        let Ok((message, _)) = loom::decode_prefix(candidate.rest()) else { return Ok(None) };
        let has_names = match message.body {
            Body::Split { map, key, .. } => {
                let is_name = |bytes: &[u8]| as_plain_text(bytes).is_some();
                let key_start = key
                    .utf8_chunks()
                    .next()
                    .filter(|_| key.len() <= 512)
                    .map_or(0, |chunk| chunk.valid().len());
                is_name(map)
                    && (map.len() >= 4
                        || key_start == key.len() && is_name(key) && map.len() + key.len() >= 4)
            }
            Body::Whole { .. } => false,
        };
        let is_like = |next: Header| {
            next.version == header.version
                && next.body_length <= USUAL_SIZE
                && (next.flags == 0 || next.flags == header.flags)
        };
        let has_neighbour =
            follows_record || Header::decode(&candidate.rest()[length..]).is_ok_and(is_like);
        // Memory is full of small numbers, among which the magic alone means little.
        let is_blank =
            header.body_length == 0 && (header.opcode == 0 || header.correlation_id == 0);
        let is_likely = is_current && is_plain && length <= USUAL_SIZE && !is_blank;
        let confidence = match [
            is_likely,
            has_names,
            has_neighbour && (is_current || header.body_length > 0 || follows_record),
        ] {
            [false, false, false] => Confidence::Low,
            [true, true, _] | [true, _, true] | [_, true, true] => Confidence::High,
            _ => Confidence::Medium,
        };
        Ok(Some(candidate.found(length, confidence)))
    }

    fn has_clear_header(&self, bytes: &[u8]) -> bool {
        Header::decode(bytes).is_ok_and(|header| header.version == VERSION)
    }

    fn emit(&self, bytes: &[u8], found: &Found, origin: Origin<'_>, run: &mut Run<'_>) -> Outcome {
        let wire = &bytes[found.range.clone()];
        let Some(message) = decode_for_display(wire) else { return Ok(()) };
        let content = Content::Loom(MessageRecord { message, answers: None });
        run.record(&Record { confidence: found.confidence, ..Record::new(origin, content, wire) })
    }
}

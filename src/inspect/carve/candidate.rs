//! Whether a mark starts a record, and how sure that is.

use std::ops::Range;

use super::{Confidence, marks};
use crate::codec::cacheprog::{self, BodyDecoder, BodyProgress, Message, ParseError, Request};
use crate::codec::escape::as_plain_text;
use crate::codec::loom::{self, Body, HEADER, Header, VERSION};
use crate::codec::{Format, casc};
use crate::inspect::Settings;
use crate::inspect::scan::Framing;
use crate::inspect::scan::casc::Frames;
use crate::inspect::scan::lines::near_object;
use crate::source::Tail;
use crate::source::redis::lzf;

/// What is kept before a mark: the header of a string that Redis has compressed.
pub(super) const LOOKBEHIND: usize = 12;
/// A longer record needs more than its header to be believed.
const USUAL_SIZE: usize = 1 << 20;
const LONGEST_OBJECT: usize = 8192;

pub(super) enum Shape {
    Frame,
    /// A frame that was compressed in a Redis dump.
    Unpacked(Vec<u8>),
    Message,
    /// With the body of a put, if that is whole.
    Line(Message, Option<Vec<u8>>),
}

pub(super) struct Found {
    pub range: Range<usize>,
    pub shape: Shape,
    pub confidence: Confidence,
}

/// An error is the number of bytes that must be at hand first.
type Examined = Result<Option<Found>, usize>;

#[derive(Default)]
pub(super) struct Judge {
    frames: Frames,
    /// Where the last record that was believed ends.
    last_end: Option<u64>,
    /// Bytes that have been read a second time. They may be only a few for each of the input.
    reread: u64,
    inner_marks: Vec<(usize, Format)>,
}

struct Place<'a> {
    bytes: &'a [u8],
    at: usize,
    tail: Tail,
    longest: usize,
}

impl Place<'_> {
    fn require(&self, length: usize) -> Result<(), usize> {
        let is_awaited =
            self.tail != Tail::End && length <= self.longest && self.at + length > self.bytes.len();
        if is_awaited { Err(self.at + length) } else { Ok(()) }
    }

    fn rest(&self) -> &[u8] {
        &self.bytes[self.at..]
    }

    fn found(&self, length: usize, shape: Shape, confidence: Confidence) -> Examined {
        Ok(Some(Found { range: self.at..self.at + length, shape, confidence }))
    }
}

impl Judge {
    pub fn examine(
        &mut self,
        bytes: &[u8],
        base: u64,
        at: usize,
        format: Format,
        tail: Tail,
        settings: &Settings,
    ) -> Examined {
        let place = Place { bytes, at, tail, longest: settings.limits.record };
        let follows_record = self.last_end == Some(base + at as u64);
        let may_reread = self.reread < 4 * (base + at as u64) + (16 << 20);
        let found = match format {
            Format::Casc => match may_reread
                .then(|| self.compressed_frame(&place, settings))
                .transpose()?
                .flatten()
            {
                None => self.frame(&place, base, follows_record)?,
                found => found,
            },
            Format::Loom => message(&place, follows_record)?,
            _ => line(&place)?,
        };
        let mut found = match found {
            Some(found) if found.confidence > Confidence::Low => found,
            // Damaged LZF is no frame, though its bytes may parse as one.
            doubtful => {
                return Ok(doubtful.filter(|found| !matches!(found.shape, Shape::Unpacked(_))));
            }
        };
        if may_reread
            && matches!(found.shape, Shape::Frame | Shape::Message)
            && self.is_overrun(bytes, &found.range, format)
        {
            found.confidence = Confidence::Low;
        } else {
            self.last_end = Some(base + found.range.end as u64);
        }
        Ok(Some(found))
    }

    fn frame(&mut self, place: &Place<'_>, base: u64, follows_record: bool) -> Examined {
        let length = match self.frames.measure(place.rest(), base + place.bytes.len() as u64) {
            Ok(length) => length,
            Err(error) => {
                return error
                    .needed()
                    .map_or(Ok(()), |needed| place.require(needed))
                    .map(|()| None);
            }
        };
        let has_neighbour = follows_record || place.rest()[length..].starts_with(casc::MAGIC);
        // A constant in a program is often followed by zeros.
        let is_blank = place.rest()[casc::PREAMBLE..length].iter().take(32).all(|&byte| byte == 0);
        let is_sure = has_neighbour || length <= USUAL_SIZE && !is_blank;
        place.found(
            length,
            Shape::Frame,
            if is_sure { Confidence::High } else { Confidence::Medium },
        )
    }

    /// LZF starts with literal bytes, so the magic of a compressed frame is in plain sight.
    fn compressed_frame(&mut self, place: &Place<'_>, settings: &Settings) -> Examined {
        let Some((start, packed, length)) = lzf::header_before(&place.bytes[..place.at]) else {
            return Ok(None);
        };
        place.require(packed)?;
        let Some(data) = place
            .bytes
            .get(place.at - 1..place.at - 1 + packed)
            .filter(|_| length <= settings.limits.unpacked)
        else {
            return Ok(None);
        };
        let mut frame = Vec::new();
        let is_whole = lzf::unpack(data, length + 1, &mut frame).is_some()
            && frame.len() == length
            && casc::decode(&frame).is_ok();
        self.reread += if is_whole { 0 } else { frame.len() as u64 };
        let range = start..place.at - 1 + packed;
        Ok(Some(Found {
            range,
            shape: Shape::Unpacked(frame),
            confidence: if is_whole { Confidence::High } else { Confidence::Low },
        }))
    }

    /// Whether another record starts inside this one and ends after it: then this one was cut.
    fn is_overrun(&mut self, bytes: &[u8], range: &Range<usize>, format: Format) -> bool {
        let next = &bytes[range.end..];
        if next.is_empty()
            || next.starts_with(casc::MAGIC)
            || Header::decode(next).is_ok_and(|next| next.version == VERSION)
        {
            return false;
        }
        let from = range.start.max(range.end.saturating_sub(USUAL_SIZE)) + 1;
        self.reread += (range.end - from) as u64;
        marks::collect(bytes, from..range.end, Some(format), &mut self.inner_marks);
        self.inner_marks.iter().any(|&(at, _)| {
            let place = Place { bytes, at, tail: Tail::End, longest: 0 };
            let length = match format {
                Format::Casc => self.frames.measure(place.rest(), u64::MAX).ok(),
                _ => message(&place, false)
                    .ok()
                    .flatten()
                    .filter(|m| m.confidence > Confidence::Low)
                    .map(|m| m.range.len()),
            };
            length.is_some_and(|length| at + length > range.end)
        })
    }
}

fn message(place: &Place<'_>, follows_record: bool) -> Examined {
    let Ok(header) = Header::decode(place.rest()) else { return Ok(None) };
    let (is_current, is_plain) = (header.version == VERSION, header.flags == 0);
    let length = HEADER + header.body_length;
    if length > USUAL_SIZE && !(is_current && is_plain) {
        return Ok(None);
    }
    if place.tail == Tail::More {
        place.require(length + HEADER)?;
    }
    place.require(length)?;
    let Ok((message, _)) = loom::decode_prefix(place.rest()) else { return Ok(None) };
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
        follows_record || Header::decode(&place.rest()[length..]).is_ok_and(is_like);
    // Memory is full of small numbers, among which the magic alone means little.
    let is_blank = header.body_length == 0 && (header.opcode == 0 || header.correlation_id == 0);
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
    place.found(length, Shape::Message, confidence)
}

fn line(place: &Place<'_>) -> Examined {
    let rest = place.rest();
    let (message, object) =
        match cacheprog::parse(near_object(&rest[..rest.len().min(LONGEST_OBJECT)])) {
            Ok(parsed) => parsed,
            Err(ParseError::Incomplete) => {
                return place.require(LONGEST_OBJECT.min(rest.len() + 1)).map(|()| None);
            }
            Err(ParseError::Invalid { .. }) => return Ok(None),
        };
    if place.tail == Tail::More {
        place.require(object + 4)?;
    }
    let line_ends = |at: usize, most| {
        at + rest[at..].iter().take(most).take_while(|&&byte| byte == b'\n').count()
    };
    let (length, body, confidence) = match &message {
        Message::Request(request) if request.command == "put" => {
            match body(place, line_ends(object, 2), request)? {
                Some((end, body)) => {
                    (line_ends(end, usize::from(!body.is_empty())), Some(body), Confidence::High)
                }
                None => (object, None, Confidence::Low),
            }
        }
        Message::Request(request) => {
            let is_known = request.action_id.is_some() || request.command == "close";
            (line_ends(object, 2), None, if is_known { Confidence::High } else { Confidence::Low })
        }
        Message::Response(response) => {
            let is_known = response.known_commands.is_some()
                || response.disk_path.is_some()
                || response.miss.is_some();
            // Many programs write an object with an ID.
            let is_possible = response.extra.is_empty()
                && (response.err.is_some() || rest.get(object) == Some(&b'\n'));
            let confidence = if is_known {
                Confidence::High
            } else if is_possible {
                Confidence::Medium
            } else {
                Confidence::Low
            };
            (line_ends(object, 1), None, confidence)
        }
    };
    place.found(length, Shape::Line(message, body), confidence)
}

/// The body that starts at `at` and where it ends, if it is the one that the request describes.
fn body(
    place: &Place<'_>,
    mut at: usize,
    request: &Request,
) -> Result<Option<(usize, Vec<u8>)>, usize> {
    let (rest, mut decoder, mut body) = (place.rest(), BodyDecoder::default(), Vec::new());
    if request.body_size > 0 {
        let Some(size) =
            usize::try_from(request.body_size).ok().filter(|&size| size <= place.longest)
        else {
            return Ok(None);
        };
        place.require(at + size.div_ceil(3) * 4 + 2)?;
        if rest.get(at) != Some(&b'"') {
            return Ok(None);
        }
        at += 1;
        loop {
            let (used, piece, progress) = decoder.step(&rest[at..]);
            at += used;
            body.extend_from_slice(piece);
            match progress {
                BodyProgress::Done => break,
                BodyProgress::More if used > 0 && body.len() <= size => {}
                _ => return Ok(None),
            }
        }
    }
    let digest = decoder.finish();
    Ok((digest.size == request.body_size && request.claimed_output() == Some(&digest.sha256[..]))
        .then_some((at, body)))
}

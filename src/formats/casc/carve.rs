//! CASC frames inside any bytes, also where Redis has compressed them.

use super::payloads::payloads_are_clean;
use super::scan::Frames;
use crate::codec::casc::{self, Frame, KIND_SINGLE, MAGIC, PREAMBLE, WireVersion};
use crate::codec::keys::{Layout, Role, StorageKey};
use crate::codec::payload::Codec;
use crate::codec::{DecodeError, ErrorKind, Format};
use crate::formats::decode_finding;
use crate::input::redis::lzf;
use crate::pipeline::carving::{
    Candidate, Carver, Confidence, Examined, Found, LOOKBEHIND, USUAL_SIZE,
};
use crate::pipeline::scan::Framing;
use crate::pipeline::{Content, Outcome, Record, Run, Settings};
use crate::report::{Origin, Reason, Stored};

/// A key's own name may hold the prefix again.
const MOST_KEY_STARTS: usize = 2;

#[derive(Default)]
pub(super) struct FrameCarver {
    frames: Frames,
    /// The latest frame, if it was compressed.
    unpacked: Option<Vec<u8>>,
    unpacked_in_vain: u64,
    /// Why the latest candidate is no frame.
    fault: Option<DecodeError>,
}

impl Carver for FrameCarver {
    fn find_marks(&self, bytes: &[u8], mark: &mut dyn FnMut(usize)) {
        super::scan::MAGIC_FINDER.find_iter(bytes).for_each(mark);
    }

    fn magic(&self) -> Option<&'static [u8]> {
        Some(super::scan::MAGIC_FINDER.needle())
    }

    fn examine(&mut self, candidate: &Candidate<'_>) -> Examined {
        (self.unpacked, self.fault) = (None, None);
        match lzf::header_before(&candidate.bytes[..candidate.at]) {
            Some((start, packed, length))
                if length <= candidate.limits.unpacked
                    && candidate.is_within_budget(self.unpacked_in_vain) =>
            {
                candidate.require(packed)?;
                // LZF starts with a count of literal bytes, so the magic is in plain sight.
                let end = candidate.at - 1 + packed;
                match candidate.bytes.get(candidate.at - 1..end) {
                    Some(data) => Ok(self.unpack(data, length).then_some(Found {
                        range: start..end,
                        confidence: Confidence::High,
                        is_proved: true,
                    })),
                    None => self.plain_frame(candidate),
                }
            }
            _ => self.plain_frame(candidate),
        }
    }

    fn has_clear_header(&self, bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    fn report_damage(&mut self, bytes: &[u8], origin: Origin<'_>, run: &mut Run<'_>) -> Outcome {
        if !casc::has_preamble(bytes) {
            return Ok(());
        }
        run.pass_over(Reason::DAMAGED_FRAMES, 1);
        // Only with a checksum is it certain that these bytes were a frame, and where that ended.
        match self.fault.take().filter(|error| error.kind() == ErrorKind::Checksum) {
            Some(error) => {
                let length = casc::length_as(bytes, WireVersion::V4, KIND_SINGLE, ());
                let frame = length.and_then(|length| bytes.get(..length)).unwrap_or(bytes);
                run.finding(decode_finding(Format::Casc, &error, origin, frame))
            }
            None => Ok(()),
        }
    }

    fn emit(&self, bytes: &[u8], found: &Found, origin: Origin<'_>, run: &mut Run<'_>) -> Outcome {
        let wire = self.unpacked.as_deref().unwrap_or(&bytes[found.range.clone()]);
        let Ok(frame) = casc::decode(wire) else { return Ok(()) };
        let length = self.unpacked.is_none().then_some(wire.len());
        let key = key_before(&bytes[..found.range.start], &frame, length);
        let origin =
            Origin { stored: key.map(|key| Stored { db: None, key, expires_at: None }), ..origin };
        let record = Record::new(origin, Content::Casc(frame), wire);
        let confidence = match has_sound_payloads(run.settings, &record, &frame) {
            _ if frame.version() == WireVersion::V4 => found.confidence,
            Some(false) => found.confidence.min(Confidence::Medium),
            Some(true) if found.confidence == Confidence::Medium => Confidence::High,
            _ => found.confidence,
        };
        match run.settings.carving.is_some_and(|carving| confidence < carving.least) {
            true => Ok(()),
            false => run.record(&Record { confidence, ..record }),
        }
    }
}

/// By the codec that the user has named, or else by JSON for a payload that starts as an object.
fn has_sound_payloads(settings: &Settings, record: &Record<'_>, frame: &Frame<'_>) -> Option<bool> {
    let is_json = matches!(frame, Frame::Single(single) if single.payload.starts_with(b"{\""));
    let codec = settings.codec(record).or(is_json.then_some(Codec::Json))?;
    (codec != Codec::Raw).then(|| payloads_are_clean(&settings.codecs, codec, frame))
}

impl FrameCarver {
    /// Whether `data` unpacks to a frame. Damaged LZF is none, though its bytes may parse as one.
    fn unpack(&mut self, data: &[u8], length: usize) -> bool {
        let mut frame = Vec::new();
        let is_frame = lzf::unpack(data, length + 1, &mut frame).is_some()
            && frame.len() == length
            && casc::decode(&frame).is_ok();
        if is_frame {
            self.unpacked = Some(frame);
        } else {
            self.unpacked_in_vain += frame.len() as u64;
        }
        is_frame
    }

    fn plain_frame(&mut self, candidate: &Candidate<'_>) -> Examined {
        let rest = candidate.rest();
        let length = match self.frames.measure(rest, candidate.base + candidate.bytes.len() as u64)
        {
            Ok(length) => length,
            Err(error) => {
                self.fault = Some(error);
                return error
                    .needed()
                    .map_or(Ok(()), |needed| candidate.require(needed))
                    .map(|()| None);
            }
        };
        let is_proved = rest[MAGIC.len()] == WireVersion::V4.number();
        let has_neighbour = candidate.follows_record || rest[length..].starts_with(MAGIC);
        // A constant in a program is often followed by zeros.
        let is_blank = rest[PREAMBLE..length].iter().take(32).all(|&byte| byte == 0);
        let is_sure = is_proved || has_neighbour || length <= USUAL_SIZE && !is_blank;
        let confidence = if is_sure { Confidence::High } else { Confidence::Medium };
        Ok(Some(Found { is_proved, ..candidate.found(length, confidence) }))
    }
}

/// The storage key that stands before a frame. `length` is the frame's, unless it is compressed.
///
/// A dump puts a length before the key and before the frame. An in-process cache such as BigCache
/// puts nothing between them, and then only a hash in the key proves where it ends.
fn key_before<'a>(before: &'a [u8], frame: &Frame<'_>, length: Option<usize>) -> Option<&'a [u8]> {
    let near = &before[before.len().saturating_sub(LOOKBEHIND)..];
    let with_hash = |key: &&[u8]| {
        StorageKey::parse(key).is_some_and(|key| {
            (key.layout != Layout::V1 || key.role == Role::Bulk) && key.mismatch(frame).is_none()
        })
    };
    let mut starts = memchr::memmem::rfind_iter(near, b"cas:v").take(MOST_KEY_STARTS);
    starts.find_map(|start| {
        key_in_dump(near, start, length).or(Some(&near[start..]).filter(with_hash))
    })
}

/// The key at `start`, if its length stands before it, and only the frame's length behind it.
fn key_in_dump(before: &[u8], start: usize, frame_length: Option<usize>) -> Option<&[u8]> {
    [1, 2].into_iter().find_map(|size| {
        let (length, rest) = lzf::length_at(&before[start.checked_sub(size)?..])?;
        let (key, between) = rest.split_at_checked(length)?;
        let leads_to_frame = match frame_length {
            Some(length) => lzf::length_at(between) == Some((length, &[])),
            None => between.is_empty(),
        };
        (leads_to_frame && rest.len() == before.len() - start).then_some(key)
    })
}

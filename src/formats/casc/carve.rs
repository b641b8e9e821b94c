//! CASC frames inside any bytes, also where Redis has compressed them.

use super::scan::Frames;
use crate::codec::casc::{self, Frame, MAGIC, PREAMBLE, WireVersion};
use crate::codec::keys::{Layout, Role, StorageKey};
use crate::input::redis::lzf;
use crate::pipeline::carving::{
    Candidate, Carver, Confidence, Examined, Found, LOOKBEHIND, USUAL_SIZE,
};
use crate::pipeline::scan::Framing;
use crate::pipeline::{Content, Outcome, Record, Run};
use crate::report::{Origin, Stored};

#[derive(Default)]
pub(super) struct FrameCarver {
    frames: Frames,
    /// The latest frame, if it was compressed.
    unpacked: Option<Vec<u8>>,
    unpacked_in_vain: u64,
}

impl Carver for FrameCarver {
    fn find_marks(&self, bytes: &[u8], mark: &mut dyn FnMut(usize)) {
        super::scan::MAGIC_FINDER.find_iter(bytes).for_each(mark);
    }

    fn examine(&mut self, candidate: &Candidate<'_>) -> Examined {
        self.unpacked = None;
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

    fn emit(&self, bytes: &[u8], found: &Found, origin: Origin<'_>, run: &mut Run<'_>) -> Outcome {
        let wire = self.unpacked.as_deref().unwrap_or(&bytes[found.range.clone()]);
        let Ok(frame) = casc::decode(wire) else { return Ok(()) };
        let key = key_before(&bytes[..found.range.start], &frame);
        let origin =
            Origin { stored: key.map(|key| Stored { db: None, key, expires_at: None }), ..origin };
        run.record(&Record {
            confidence: found.confidence,
            ..Record::new(origin, Content::Casc(frame), wire)
        })
    }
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

/// The storage key that ends where a frame starts, as an in-process cache such as BigCache lays
/// them out. Only a key with a hash is taken, since that proves where it ends.
fn key_before<'a>(before: &'a [u8], frame: &Frame<'_>) -> Option<&'a [u8]> {
    let near = &before[before.len().saturating_sub(LOOKBEHIND)..];
    let key = &near[memchr::memmem::rfind(near, b"cas:v")?..];
    let parsed = StorageKey::parse(key)?;
    let has_hash = parsed.layout != Layout::V1 || parsed.role == Role::Bulk;
    (has_hash && parsed.mismatch(frame).is_none()).then_some(key)
}

//! One bit that has changed: in what a checksum covers, or in a field that frames a record.

use super::crc::CRC_32C;
use super::shapes::number;
use super::{DamageCause, Explanation, FlippedBit, PayloadRules, Specimen};
use crate::codec::casc::{self, CHECKSUM, Frame, PREAMBLE};
use crate::codec::error::DecodeProblem;
use crate::codec::escape::excerpt;
use crate::codec::payload::{Codec, FieldChange, field_changes, readable};

/// Each bit of a frame explains one of the 2^32 wrong checksums. Up to this length, other damage
/// passes for a flipped bit less than once in 10,000 times.
const LONGEST_PROVED: usize = (u32::MAX / 8 / 10_000) as usize;
/// Beyond this length it does so more than once in 16 times.
const LONGEST_ASSUMED: usize = 32 << 20;
const FENCE_LENGTH: usize = 16;
const LONGEST_VALUE: usize = 60;

pub(super) fn flipped_bit(specimen: &Specimen<'_>) -> Option<Explanation> {
    under_checksum(specimen).or_else(|| in_framing(specimen))
}

fn explanation(found: Explanation, flipped: FlippedBit, field: &str) -> Explanation {
    let FlippedBit { offset, bit } = flipped;
    let found = found.detailed(format!("bit {bit} of its byte {offset}, in the {field}"));
    Explanation { flipped_bit: Some(flipped), ..found }
}

fn under_checksum(specimen: &Specimen<'_>) -> Option<Explanation> {
    let bytes = specimen.bytes;
    let DecodeProblem::Checksum { stored, computed } = casc::decode(bytes).err()?.problem else {
        return None;
    };
    let covered = FENCE_LENGTH + bytes.len() - CHECKSUM.end;
    let located = (covered <= LONGEST_ASSUMED)
        .then(|| CRC_32C.locate((stored ^ computed).into(), covered))??;
    let (offset, field) = match located.offset {
        at @ ..FENCE_LENGTH => (PREAMBLE + at, "fence"),
        at if at < covered => (CHECKSUM.end + at - FENCE_LENGTH, "payload"),
        at => (CHECKSUM.end - 1 - (at - covered), "checksum"),
    };
    let (flipped, mut original) = (FlippedBit { offset, ..located }, bytes.to_vec());
    flipped.flip(&mut original);
    let (payload, is_proved) =
        (*specimen.shape.payloads(&original)?.first()?, covered <= LONGEST_PROVED);
    if !is_proved && specimen.rules.look_at(payload).is_damaged() {
        return None;
    }
    let changed_field = changed_field(&original, bytes, specimen.rules);
    let found = Explanation::undone(DamageCause::FlippedBit, original, is_proved);
    Some(Explanation { changed_field, ..explanation(found, flipped, field) })
}

/// Tries each bit of the few fields that frame the record. Exactly one must make it sound.
fn in_framing(specimen: &Specimen<'_>) -> Option<Explanation> {
    let (mut trial, mut fitting) = (specimen.bytes.to_vec(), Vec::new());
    for (name, range) in specimen.shape.framing(specimen.bytes) {
        let Some(found) = specimen.bytes.get(range.clone()).map(number) else { continue };
        let bits =
            range.clone().flat_map(|offset| (0..8).map(move |bit| FlippedBit { offset, bit }));
        for flipped in bits {
            flipped.flip(&mut trial);
            if specimen.shape.measure(&trial) == Ok(trial.len()) {
                let change =
                    NumberChange { at: range.start, found, was: number(&trial[range.clone()]) };
                let is_likely = |undone: &Explanation| {
                    undone.is_proved || change.is_likely(name, &trial, specimen)
                };
                let undone = specimen.undone(DamageCause::FlippedBit, trial.clone());
                fitting.extend(
                    undone.filter(is_likely).map(|found| explanation(found, flipped, name)),
                );
            }
            flipped.flip(&mut trial);
        }
    }
    fitting.pop().filter(|_| fitting.is_empty())
}

/// A field as it was found, and as it would be with one bit flipped back.
struct NumberChange {
    at: usize,
    found: usize,
    was: usize,
}

impl NumberChange {
    /// A record that has lost or gained a power of two bytes also has a length that is one bit
    /// off. So a length counts only if it is far off, and something confirms the record's end.
    fn is_likely(&self, field: &str, original: &[u8], specimen: &Specimen<'_>) -> bool {
        let Self { at, found, was } = *self;
        let is_far = found.max(was) / 4 >= found.min(was) && found.abs_diff(was) >= 1 << 9;
        let excess = found.saturating_sub(was);
        let is_last = specimen.shape.outline(original).is_some_and(|last| last.length_at == at);
        match field {
            "count" => found < was || excess >= 1 << 12,
            _ if !field.ends_with("length") => true,
            _ if is_last => is_far && (excess >= 1 << 20 || specimen.has_whole_payloads(original)),
            _ => is_far && (excess > 0 || specimen.has_whole_payloads(original)),
        }
    }
}

/// The payload's field in which a damaged frame differs from the original, which has its length:
/// `.price: 9208, was 8208`, for one that goes back to 9208.
pub(crate) fn changed_field(
    original: &[u8],
    damaged: &[u8],
    rules: PayloadRules<'_>,
) -> Option<String> {
    let at = original.iter().zip(damaged).position(|(one, other)| one != other)?;
    let payloads = match casc::decode(original).ok()? {
        Frame::Single(single) => vec![single.payload],
        Frame::Bulk(bulk) => bulk.items().map(|item| item.payload).collect(),
    };
    let (payload, start) = payloads.into_iter().find_map(|payload| {
        let start = payload.as_ptr().addr() - original.as_ptr().addr();
        (start..start + payload.len()).contains(&at).then_some((payload, start))
    })?;
    let codecs = rules.codecs;
    let right = codecs.view(rules.codec.unwrap_or(Codec::Auto), payload).ok()??;
    let wrong = codecs.view(right.codec, damaged.get(start..start + payload.len())?).ok().flatten();
    let changes = wrong.and_then(|wrong| field_changes(&right.json, &wrong.json));
    let shown = |json: &[u8]| excerpt(&readable(json), LONGEST_VALUE);
    match changes.as_deref() {
        _ if *right.codec.innermost() == Codec::Text => None,
        Some([FieldChange { path, values: [Some(right), Some(wrong)] }]) => {
            Some(format!("{path}: {}, was {}", shown(right), shown(wrong)))
        }
        Some([lost, gained]) if lost.values[1].is_none() && gained.values[0].is_none() => {
            Some(format!("the name {}, was {}", lost.path, gained.path))
        }
        _ => {
            let at = at - start;
            let span = codecs.field_spans(right.codec, payload, at..at + 1, 1).pop()?;
            Some(format!("{}: {}", span.path, shown(&span.json)))
        }
    }
}

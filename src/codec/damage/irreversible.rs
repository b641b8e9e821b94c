//! The causes that lose bytes. Each is known by its traces, and only in special cases is the
//! original still there.

use super::payloads::PayloadLook;
use super::shapes::{REPLACED, without_nuls};
use super::{DamageCause, Explanation, SECTOR, Specimen, zero_run};
use crate::codec::casc::{self, CHECKSUM, PREAMBLE};
use crate::codec::escape::counted;

/// A record that claims more has a damaged length, which says nothing of what it has lost.
const LONGEST_CUT: usize = 64 << 20;
/// So many zeros are damage in JSON, or where a record should start.
const TELLING_ZEROS: usize = 16;
/// So many `?` in a fence are no chance.
const TELLING_QUESTION_MARKS: usize = 3;

pub(super) fn replaced_characters(specimen: &Specimen<'_>) -> Option<Explanation> {
    let text = std::str::from_utf8(specimen.bytes).ok()?;
    let detail = if text.contains('\u{fffd}') && shows_replacement_characters(specimen, text) {
        "they became U+FFFD"
    } else {
        shows_question_marks(specimen).then_some("they became `?`")?
    };
    Some(Explanation::assumed(DamageCause::ReplacedCharacters).detailed(detail))
}

/// Whether U+FFFD stands in the header, or accounts for the bytes that the payload has too many.
fn shows_replacement_characters(specimen: &Specimen<'_>, text: &str) -> bool {
    let pieces: Vec<_> = text.split('\u{fffd}').map(str::as_bytes).collect();
    let narrow = pieces.join(&REPLACED);
    let header_end = specimen.shape.outline(&narrow).map_or(0, |outline| outline.length_at + 4);
    let is_in_length = |four: &[u8]| matches!(four, [0, 0, REPLACED, _] | [0, 0, _, REPLACED]);
    let fills_excess = specimen.outline().is_some_and(|outline| {
        let (claimed, fitting) = outline.claimed_and_fitting(specimen.bytes);
        let look = outline.claimed_payload(specimen.bytes).map(|p| specimen.rules.look_at(p));
        (pieces.len() - 1..=2 * (pieces.len() - 1)).contains(&fitting.saturating_sub(claimed))
            && look != Some(PayloadLook::Whole)
    });
    specimen.shape.starts(&narrow)
        && (specimen.shape.binary_part(&narrow).contains(&pieces[0].len())
            || narrow[..header_end].windows(4).any(is_in_length)
            || fills_excess)
}

/// Whether a fence is full of `?`, or the length would fit if its `?` were a byte above 127.
fn shows_question_marks(specimen: &Specimen<'_>) -> bool {
    let (bytes, Some(outline)) = (specimen.bytes, specimen.outline()) else { return false };
    let binary_part = bytes.get(specimen.shape.binary_part(bytes)).unwrap_or_default();
    let (claimed, fitting) = outline.claimed_and_fitting(bytes);
    let replaced = fitting.to_be_bytes().map(|byte| if byte.is_ascii() { byte } else { b'?' });
    let would_fit = replaced == claimed.to_be_bytes()
        && (claimed != fitting || bytes[0] == b'?')
        && (claimed == fitting
            || outline.claimed_payload(bytes).map(|payload| specimen.rules.look_at(payload))
                != Some(PayloadLook::Whole));
    would_fit || binary_part.iter().filter(|&&byte| byte == b'?').count() >= TELLING_QUESTION_MARKS
}

pub(super) fn nuls_dropped(specimen: &Specimen<'_>) -> Option<Explanation> {
    let bytes = specimen.bytes;
    if bytes.contains(&0) || !specimen.shape.fits_without_nuls(bytes) {
        return None;
    }
    let mut originals = specimen.shape.has_checksum(bytes).then(|| with_nuls_back(bytes));
    let undone = |original| specimen.undone(DamageCause::NulsDropped, original);
    let proved = originals.iter_mut().flatten().find_map(undone);
    proved.or(Some(Explanation::assumed(DamageCause::NulsDropped)))
}

/// The version 4 frames that leave these bytes, and had NULs only in their length and at one more
/// place of their header. The checksum tells which is right.
fn with_nuls_back(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    const LENGTH: std::ops::Range<usize> = CHECKSUM.start - 4..CHECKSUM.start;
    let places = (PREAMBLE..LENGTH.start).chain(CHECKSUM).map(Some);
    [None].into_iter().chain(places).flat_map(move |other_nul| {
        (1..=3).filter_map(move |width| {
            let header = CHECKSUM.end - LENGTH.len() + width - usize::from(other_nul.is_some());
            let length = u32::try_from(bytes.len().checked_sub(header)?).ok()?;
            let length_at =
                LENGTH.start - usize::from(other_nul.is_some_and(|at| at < LENGTH.start));
            let after = bytes[length_at..].strip_prefix(&without_nuls(length as usize)[..])?;
            let mut frame = [&bytes[..length_at], &length.to_be_bytes(), after].concat();
            other_nul.filter(|&at| at <= frame.len()).inspect(|&at| frame.insert(at, 0));
            Some(frame)
        })
    })
}

pub(super) fn cut_at_nul(specimen: &Specimen<'_>) -> Option<Explanation> {
    let is_so = specimen.shape.ends_before_number(specimen.bytes) && !specimen.bytes.contains(&0);
    let detail = "it ends where its first NUL stood";
    is_so.then(|| Explanation::assumed(DamageCause::NulTerminated).detailed(detail))
}

/// The end of another JSON value follows the record: a shorter one was written over it, or two
/// writers each got in a part.
pub(super) fn overwritten(specimen: &Specimen<'_>) -> Option<Explanation> {
    let (bytes, outline) = (specimen.bytes, specimen.outline()?);
    let (payload, rest) = (outline.claimed_payload(bytes)?, outline.rest(bytes));
    let extra = &rest[payload.len()..];
    let is_text = extra.iter().all(|&byte| byte >= b' ' || byte.is_ascii_whitespace());
    if !is_text || !matches!(extra.trim_ascii_end(), [.., b'}' | b']']) {
        return has_second_header(specimen).then(|| Explanation::assumed(DamageCause::Overwritten));
    }
    let (claimed, fitting) = outline.claimed_and_fitting(bytes);
    let may_be_flipped_bit = (claimed ^ fitting).is_power_of_two()
        && !specimen.shape.has_checksum(bytes)
        && specimen.payload_outruns_length();
    match specimen.rules.look_at(payload) {
        // A whole value after it is another's, and no remnant.
        PayloadLook::Whole if specimen.rules.look_at(extra) != PayloadLook::Whole => {
            let record = bytes[..bytes.len() - extra.len()].to_vec();
            let detail = "it was written over a longer one, whose end is left";
            Some(specimen.undone(DamageCause::Overwritten, record)?.detailed(detail))
        }
        look if look.is_damaged() && !may_be_flipped_bit => {
            let detail = "its payload starts as one value and ends as another";
            Some(Explanation::assumed(DamageCause::Overwritten).detailed(detail))
        }
        _ => None,
    }
}

/// Whether a frame starts in the middle of a payload that is JSON up to there.
fn has_second_header(specimen: &Specimen<'_>) -> bool {
    let payload = specimen.outline().and_then(|outline| outline.claimed_payload(specimen.bytes));
    let payload = payload.unwrap_or_default();
    memchr::memmem::find(payload, casc::MAGIC).is_some_and(|at| {
        casc::has_preamble(&payload[at..])
            && specimen.rules.look_at(&payload[..at]) == PayloadLook::BrokenOff
    })
}

pub(super) fn cut(specimen: &Specimen<'_>) -> Option<Explanation> {
    let bytes = specimen.bytes;
    let needed = specimen.shape.measure(bytes).err()?.needed()?;
    let ends_in_payload = specimen.outline().filter(|o| o.claimed_payload(bytes).is_none());
    let is_likely = ends_in_payload.is_none_or(|outline| {
        let (claimed, fitting) = outline.claimed_and_fitting(bytes);
        match specimen.rules.look_at(outline.rest(bytes)) {
            PayloadLook::BrokenOff => true,
            // A flipped bit in the length would leave the same, unless a checksum rules that out.
            PayloadLook::Opaque => {
                !(claimed ^ fitting).is_power_of_two() || specimen.shape.has_checksum(bytes)
            }
            PayloadLook::Whole | PayloadLook::Malformed => false,
        }
    });
    let is_so = is_likely && needed <= LONGEST_CUT && specimen.shape.starts(bytes);
    is_so.then(|| Explanation::assumed(DamageCause::Cut))
}

pub(super) fn zeroed(specimen: &Specimen<'_>) -> Option<Explanation> {
    let bytes = specimen.bytes;
    let is_in_json = |start: usize| {
        let before = specimen.outline().map(|outline| outline.rest(&bytes[..start]));
        before.is_some_and(|before| specimen.rules.look_at(before) == PayloadLook::BrokenOff)
    };
    let short =
        || zero_run(bytes, TELLING_ZEROS).filter(|run| run.start == 0 || is_in_json(run.start));
    let run = zero_run(bytes, SECTOR).or_else(short)?;
    let detail = format!("{} from its byte {}", counted(run.len() as u64, "byte"), run.start);
    Some(Explanation::assumed(DamageCause::Zeroed).detailed(detail))
}

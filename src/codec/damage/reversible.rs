//! The causes that lose nothing. Each is undone, and counts if a sound record comes of that.

use std::borrow::Cow;

use super::conversions::{CRLF_TO_LF, Conversion, LATIN1_TO_UTF8, LF_TO_CRLF};
use super::payloads::cause_of;
use super::{DamageCause, Explanation, Original, Specimen};
use crate::codec::payload::Wrapping;

const MOST_WRAPPINGS: usize = 3;
/// A record is not unpacked to more than this many times its size, so a flood of bombs costs little.
const MOST_GROWTH: usize = 1000;

fn undo(
    specimen: &Specimen<'_>,
    conversion: &Conversion,
    original: Vec<u8>,
) -> Option<Explanation> {
    let explanation = specimen.undone(conversion.cause, original)?;
    Some(Explanation { detail: conversion.detail.map(String::from), ..explanation })
}

pub(super) fn line_ends(specimen: &Specimen<'_>) -> Option<Explanation> {
    let shortened = || undo(specimen, &LF_TO_CRLF, LF_TO_CRLF.undone(specimen.bytes)?);
    shortened().or_else(|| {
        let original = CRLF_TO_LF.undone(specimen.bytes)?;
        let is_complete = specimen.has_whole_payloads(&original);
        match undo(specimen, &CRLF_TO_LF, original)? {
            found if found.is_proved => Some(found),
            // A text that has lost as many bytes as it has lines fits too, so this is not undone.
            found => is_complete.then_some(Explanation { original: Original::Lost, ..found }),
        }
    })
}

pub(super) fn latin1(specimen: &Specimen<'_>) -> Option<Explanation> {
    let original = LATIN1_TO_UTF8.undone(specimen.bytes)?;
    // So would a text with as many bytes too many as it has accents. Undoing would break its UTF-8.
    let is_broken_text = |payload: &&[u8]| {
        payload.iter().all(|&byte| byte >= b' ' || byte.is_ascii_whitespace())
            && std::str::from_utf8(payload).is_err()
    };
    let has_broken_text = specimen.shape.payloads(&original)?.iter().any(is_broken_text);
    undo(specimen, &LATIN1_TO_UTF8, original).filter(|found| found.is_proved || !has_broken_text)
}

/// The record is as it was written, so its payload need not be sound.
fn without_ending(specimen: &Specimen<'_>, cause: DamageCause, end: &[u8]) -> Option<Explanation> {
    let record = specimen.bytes.strip_suffix(end)?;
    specimen.shape.payloads(record)?;
    Some(Explanation::undone(cause, record.into(), specimen.shape.has_checksum(record)))
}

pub(super) fn newline_added(specimen: &Specimen<'_>) -> Option<Explanation> {
    let without = |end| without_ending(specimen, DamageCause::NewlineAdded, end);
    without(b"\n".as_slice()).or_else(|| without(b"\r\n"))
}

pub(super) fn nul_added(specimen: &Specimen<'_>) -> Option<Explanation> {
    let explanation = without_ending(specimen, DamageCause::NulTerminated, b"\0")?;
    Some(explanation.detailed("a NUL was added at its end"))
}

pub(super) fn wrapping_left_on(specimen: &Specimen<'_>) -> Option<Explanation> {
    let limit = specimen.bytes.len().saturating_mul(MOST_GROWTH);
    let limit = limit.min(specimen.rules.codecs.max_unpacked);
    let (mut bytes, mut wrappings) = (Cow::from(specimen.bytes), Vec::new());
    while wrappings.len() < MOST_WRAPPINGS && !specimen.shape.starts(&bytes) {
        let suggested = Wrapping::suggested_by(&bytes).filter(|found| *found != Wrapping::Frame);
        let mut possible = suggested.into_iter().chain([Wrapping::Base64, Wrapping::Snappy]);
        let (wrapping, content) = possible
            .find_map(|wrapping| Some((wrapping, wrapping.take_off(&bytes, limit).ok()?)))?;
        wrappings.push(wrapping);
        bytes = content.into();
    }
    let cause = cause_of(*wrappings.first()?);
    let explanation = specimen.undone(cause, bytes.into_owned())?;
    let names: Vec<_> = wrappings.iter().map(|wrapping| wrapping.name()).collect();
    let detail = (wrappings != [Wrapping::Base64]).then(|| names.join(" around "));
    Some(Explanation { detail, ..explanation })
}

pub(super) fn little_endian(specimen: &Specimen<'_>) -> Option<Explanation> {
    let mut ways = specimen.shape.with_numbers_reversed(specimen.bytes).into_iter();
    ways.find_map(|original| specimen.undone(DamageCause::LittleEndian, original))
}

//! The causes that strike a whole file. Each is undone, and counts if the file can then be read.

use std::io;

use super::dump_bit::{self, has_right_checksum};
use super::{Rereadable, is_file_damage, read_silently};
use crate::codec::casc;
use crate::codec::damage::conversions::{
    Conversion, LATIN1_TO_UTF8, LF_TO_CRLF, LINE_ENDS_OF_COMMANDS,
};
use crate::codec::damage::{DamageCause, Explanation, Original};
use crate::input::redis::rdb;
use crate::input::{Tail, Window};
use crate::pipeline::{Settings, Sink};
use crate::report::{Severity, Totals};
use crate::sources::Container;
use crate::sources::detect::{self, Detected, HEAD};
use crate::sources::unwrap::Inner;

const CONVERSIONS: [Conversion; 3] = [LF_TO_CRLF, LATIN1_TO_UTF8, LINE_ENDS_OF_COMMANDS];
/// Fewer records are explained one by one, with a look at their payloads.
const FEWEST_RECORDS: u64 = 2;
const REPLACEMENT: &[u8] = "\u{fffd}".as_bytes();

pub(super) struct FileDamage {
    pub explanation: Explanation,
    /// What the file was before.
    pub was: Inner,
    /// The file as it was, unless only a bit has flipped.
    pub converted_back: Option<Rereadable>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    /// A conversion is tried only if it has changed the file's start.
    Quick,
    Full,
}

/// Takes nothing but the totals.
pub(super) struct TotalsOnly;

impl Sink for TotalsOnly {}

/// `located` is the flipped bit that a dump's reader has found, if it has.
pub(super) fn examine(
    file: &Rereadable,
    located: Option<&Explanation>,
    effort: Effort,
    settings: &Settings,
) -> Option<FileDamage> {
    let mut window = file.open(settings)?;
    let head = window.wait_for(HEAD);
    let head = head[..head.len().min(HEAD)].to_vec();
    let mut undo = |conversion| undo(conversion, &head, &mut window, effort, settings);
    (CONVERSIONS.iter().find_map(&mut undo))
        .or_else(|| replaced_characters(&head))
        .or_else(|| dump_bit::examine(file, &head, located, settings))
}

/// What bytes that start with `head` are, if they have no wrapping.
fn recognise(head: &[u8], settings: &Settings) -> Option<Inner> {
    match detect::detect(head, Tail::Paused, None, &settings.limits)? {
        Detected::Container(container) => Some(Inner::Container(container)),
        Detected::Records(format) => Some(Inner::Records(format)),
        _ => None,
    }
}

fn undo(
    conversion: &Conversion,
    head: &[u8],
    window: &mut Window,
    effort: Effort,
    settings: &Settings,
) -> Option<FileDamage> {
    // The head may end in the middle of a character or a command, so how far this gets must do.
    let mut start = Vec::new();
    _ = (conversion.undo)(head, &mut start);
    let is_changed = !head.starts_with(&start);
    if start.len() < head.len() / 4 || !is_changed && effort == Effort::Quick {
        return None;
    }
    let was = recognise(&start, settings)?;
    let bytes = window.wait_for(usize::MAX);
    let fits = (conversion.undo)(bytes, &mut io::sink()).is_ok();
    let write = || Rereadable::written(bytes.len(), |out| (conversion.undo)(bytes, out)).ok();
    let converted_back = fits.then(write).flatten().filter(|original| {
        let totals =
            original.open(settings).and_then(|w| read_silently(w, settings, &mut TotalsOnly));
        totals.is_some_and(|(inner, totals)| is_intact(inner, &totals))
    });
    // With other damage as well, the conversion shows only in a container that it has broken.
    let is_shown = is_changed
        && matches!(was, Inner::Container(_))
        && (Container::detect(head, false).is_none() || fits && rdb::is_rdb(head));
    let is_proved = || Some(has_right_checksum(converted_back.as_ref()?.open(settings)?));
    let explanation = Explanation {
        is_proved: rdb::is_rdb(head) && is_proved() == Some(true),
        original: if converted_back.is_some() { Original::WholeFile } else { Original::Lost },
        detail: conversion.detail.map(String::from),
        ..Explanation::assumed(conversion.cause)
    };
    (converted_back.is_some() || is_shown).then_some(FileDamage {
        explanation,
        was,
        converted_back,
    })
}

/// Whether a file was read without damage. The values in a container may have faults of their own.
pub(super) fn is_intact(inner: Inner, totals: &Totals) -> bool {
    totals.failures == 0
        && match inner {
            Inner::Container(_) => !totals.findings.keys().any(|code| is_file_damage(*code)),
            _ => totals.count(Severity::Error) == 0 && totals.records >= FEWEST_RECORDS,
        }
}

/// Each kind of file has bytes above 127 in known places.
fn replaced_characters(head: &[u8]) -> Option<FileDamage> {
    const DUMP_HEADER: usize = 9;
    const PCAP_VERSION: &[u8] = &[2, 0, 4, 0];
    let is_replaced = |bytes: &[u8]| bytes.starts_with(REPLACEMENT) || bytes.starts_with(b"?");
    let has = |bytes: &[u8], within: usize, wanted| {
        memchr::memmem::find(&bytes[..bytes.len().min(within)], wanted).is_some()
    };
    // The head may end inside a character.
    let is_text = std::str::from_utf8(head).err().is_none_or(|error| error.error_len().is_none());
    let name = match Container::detect(head, false).map(|container| container.names[0]) {
        _ if !is_text => return None,
        Some("rdb") if head.get(DUMP_HEADER..).is_some_and(is_replaced) => "rdb",
        Some("aof") => {
            let mut frames = memchr::memmem::find_iter(head, casc::MAGIC).map(|at| &head[at..]);
            let is_hit =
                |frame| casc::has_preamble(frame) && has(frame, casc::CHECKSUM.start, REPLACEMENT);
            frames.any(is_hit).then_some("aof")?
        }
        None if is_replaced(head) && has(head, 16, PCAP_VERSION) => "pcap",
        _ => return None,
    };
    let explanation = Explanation::assumed(DamageCause::ReplacedCharacters);
    let was = Inner::Container(Container::named(name)?);
    Some(FileDamage { explanation, was, converted_back: None })
}

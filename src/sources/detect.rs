//! What the first bytes of an input say that it is.

use super::Container;
use super::pasted::{self, FormMatch, Known};
use crate::codec::Format;
use crate::codec::escape::{as_plain_text, excerpt, spaced_hex};
use crate::formats::{WireFormat, with_format};
use crate::input::capture::tls::{self, KeyLog};
use crate::input::compressed::Packing;
use crate::input::redis::rdb;
use crate::input::text::TextForm;
use crate::input::text::unicode::Encoding;
use crate::input::{InputLimits, Tail};

/// How far into an input the first sound record is looked for.
pub(crate) const HEAD: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detected {
    Packed(Packing),
    Encoded(Encoding),
    Text(TextForm),
    Container(&'static Container),
    Records(Format),
}

/// `format` is the one that the user named, if any.
pub(crate) fn detect(
    bytes: &[u8],
    tail: Tail,
    format: Option<Format>,
    limits: &InputLimits,
) -> Option<Detected> {
    let head = &bytes[..bytes.len().min(HEAD)];
    let is_all = tail == Tail::End && head.len() == bytes.len();
    if let Some(container) = Container::detect(bytes, tail == Tail::End) {
        return Some(Detected::Container(container));
    }
    let sure = by_magic(head, is_all || tail == Tail::Paused);
    match (sure, format) {
        (Some(Detected::Records(_)), Some(named)) => return Some(Detected::Records(named)),
        (Some(sure), _) => return Some(sure),
        _ => {}
    }
    // Its secrets must not be taken for hex, and shown as damage.
    if KeyLog::is_key_log(&head[..head.len().min(1024)]) && is_all_text(head) {
        return None;
    }
    let readable = match pasted::form_of(head, is_all, limits, know) {
        FormMatch::Sure(form) => return Some(Detected::Text(form)),
        FormMatch::Readable(form) => Some(Detected::Text(form)),
        FormMatch::NoText => None,
    };
    match format {
        Some(named) => readable.or(Some(Detected::Records(named))),
        None => after_damage(head, is_all)
            .or_else(|| as_text_record(head, is_all))
            .map(Detected::Records)
            .or_else(|| dump_without_header(bytes, tail)),
    }
}

/// It is looked for last, and only once, since that takes the longest.
fn dump_without_header(bytes: &[u8], tail: Tail) -> Option<Detected> {
    const MOST_LEADING_ZEROS: usize = 64 << 20;
    let zeros = || bytes.iter().take(MOST_LEADING_ZEROS).take_while(|&&byte| byte == 0).count();
    let rest =
        (tail == Tail::End || bytes.len() >= HEAD).then(|| &bytes[zeros().saturating_sub(1)..])?;
    let has_keys = rdb::has_keys(&rest[..rest.len().min(HEAD)]);
    Container::named("rdb").filter(|_| has_keys).map(Detected::Container)
}

fn know(bytes: &[u8], is_all: bool) -> Known {
    if Container::detect(bytes, is_all).is_some() || by_magic(bytes, is_all).is_some() {
        return Known::AtStart;
    }
    after_damage(bytes, is_all).map_or(Known::Nowhere, |_| Known::AfterDamage)
}

/// The format of bytes that are known to have no wrapping.
pub(crate) fn raw_format(bytes: &[u8], tail: Tail) -> Option<Format> {
    let head = &bytes[..bytes.len().min(HEAD)];
    let is_all = tail != Tail::More && head.len() == bytes.len();
    first_record(head, is_all)
        .or_else(|| after_damage(head, is_all))
        .or_else(|| as_text_record(head, is_all))
}

fn by_magic(head: &[u8], is_all: bool) -> Option<Detected> {
    (Packing::detect(head).map(Detected::Packed))
        .or_else(|| Encoding::detect(head).map(Detected::Encoded))
        .or_else(|| first_record(head, is_all).map(Detected::Records))
}

fn first_record(head: &[u8], is_all: bool) -> Option<Format> {
    Format::ALL.into_iter().find(|format| with_format!(format, F => F::starts_input(head, is_all)))
}

/// The format of the records that follow a damaged start. The earliest wins, since a record of one
/// format may carry another.
fn after_damage(head: &[u8], is_all: bool) -> Option<Format> {
    let first =
        |format| Some((with_format!(format, F => F::first_after_damage(head, is_all))?, format));
    let resembles = |format: &Format| with_format!(format, F => F::resembles(head, is_all));
    let earliest = Format::ALL.into_iter().filter_map(first).min();
    earliest.map(|(_, format)| format).or_else(|| Format::ALL.into_iter().find(resembles))
}

fn as_text_record(head: &[u8], is_all: bool) -> Option<Format> {
    Format::ALL
        .into_iter()
        .find(|format| with_format!(format, F => F::is_text_record(head, is_all)))
}

/// Whether there is no control byte but white space and the zeros of UTF-16.
pub(crate) fn is_all_text(bytes: &[u8]) -> bool {
    bytes.iter().take(HEAD).all(|byte| *byte == 0 || *byte >= 0x20 || byte.is_ascii_whitespace())
}

/// Says what was seen in an input that could not be recognised, and what to do.
pub(crate) fn explain(bytes: &[u8], limits: &InputLimits) -> String {
    const ADVICE: &str = "Give --format casc|loom|cas|cacheprog, and --input for the wrapping; \
                          `cachescope carve` finds records inside other bytes";
    let head = &bytes[..bytes.len().min(4096)];
    let start = |bytes: &[u8]| spaced_hex(&bytes[..bytes.len().min(12)]);
    let others: [(&[u8], &str); 4] =
        [(b"BZh", "bzip2"), (b"\xfd7zXZ", "xz"), (b"PK\x03\x04", "zip"), (b"7z\xbc\xaf", "7-Zip")];
    let archive = others.iter().find(|(magic, _)| head.starts_with(magic)).map(|(_, name)| *name);
    if let Some(name) = archive {
        return format!("this is a {name} archive: unpack it first");
    } else if tls::record_length(head).is_some() {
        return "these are TLS records: give the capture that they are from, and --keylog".into();
    } else if KeyLog::is_key_log(head) {
        return "this is a TLS key log: give it as --keylog, beside its capture".into();
    } else if pasted::is_json_records(head) {
        return "these are JSON records, not wire bytes: `cachescope encode` reads them".into();
    } else if let Some(message) = pasted::lossy_form(head) {
        return message.into();
    }
    let seen = match pasted::describe(&bytes[..bytes.len().min(HEAD)], limits) {
        Some(description) => description,
        _ if as_plain_text(&head[..head.len().min(32)]).is_some() => {
            format!("it is text that starts with `{}`", excerpt(head, 32))
        }
        _ => format!("it starts with {}", start(head)),
    };
    format!("the format is not recognised: {seen}. {ADVICE}")
}

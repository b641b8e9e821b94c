//! What the first bytes of an input say that it is.

use super::InputKind;
use super::scan::cas::{has_chain, looks_like_swaps};
use super::scan::lines::find_message;
use crate::codec::cacheprog::{self, Message};
use crate::codec::casc::{self, KIND_BULK, KIND_SINGLE, WireVersion};
use crate::codec::escape::{as_plain_text, excerpt, spaced_hex};
use crate::codec::loom::{self, Header};
use crate::codec::{Format, cas, resp};
use crate::source::capture::file::is_capture;
use crate::source::compressed::Packing;
use crate::source::redis::rdb;
use crate::source::text::follow::is_follow;
use crate::source::text::{TextForm, unicode::Encoding};
use crate::source::{Limits, Tail};

/// How far into an input the first sound record is looked for.
pub(super) const HEAD: usize = 1 << 20;
/// Places that are tried as the start of a record, so that a file of magic costs little.
const MOST_TRIES: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Detected {
    Packed(Packing),
    Encoded(Encoding),
    Wrapped(InputKind),
    Records(Format),
}

/// `format` is the one that the user named, if any.
pub(super) fn detect(
    bytes: &[u8],
    tail: Tail,
    format: Option<Format>,
    limits: &Limits,
) -> Option<Detected> {
    let head = &bytes[..bytes.len().min(HEAD)];
    let is_all = tail == Tail::End && head.len() == bytes.len();
    if tail == Tail::End && rdb::as_dump_payload(bytes).is_some() {
        return Some(Detected::Wrapped(InputKind::DumpPayload));
    }
    let sure = by_magic(head, is_all || tail == Tail::Paused);
    match (sure, format) {
        (Some(Detected::Records(_)), Some(named)) => return Some(Detected::Records(named)),
        (Some(sure), _) => return Some(sure),
        _ => {}
    }
    let mut readable = None;
    for form in TextForm::candidates(head) {
        let (bytes, error) = form.preview(head, limits);
        let is_all = is_all && bytes.len() < crate::source::text::PIECE;
        let wrapped = Some(Detected::Wrapped(InputKind::Text(form)));
        let is_dump = is_all && rdb::as_dump_payload(&bytes).is_some();
        if is_dump || by_magic(&bytes, is_all).is_some() || by_chain(&bytes, is_all).is_some() {
            return wrapped;
        }
        readable =
            readable.or(wrapped.filter(|_| !bytes.is_empty() && (error.is_none() || !is_all)));
    }
    match format {
        Some(named) => readable.or(Some(Detected::Records(named))),
        None => {
            by_chain(head, is_all).or_else(|| as_legacy_swap(head, is_all)).map(Detected::Records)
        }
    }
}

/// The format of bytes that are known to have no wrapping.
pub(super) fn raw_format(bytes: &[u8], tail: Tail) -> Option<Format> {
    let head = &bytes[..bytes.len().min(HEAD)];
    let is_all = tail != Tail::More && head.len() == bytes.len();
    first_record(head, is_all)
        .or_else(|| by_chain(head, is_all))
        .or_else(|| as_legacy_swap(head, is_all))
}

fn by_magic(head: &[u8], is_all: bool) -> Option<Detected> {
    let is_log = resp::starts_command(head) || head.starts_with(b"#TS:");
    let wrappings = [
        (is_capture(head), InputKind::Capture),
        (rdb::is_rdb(head), InputKind::Rdb),
        (is_log, InputKind::Aof),
        (is_follow(&head[..head.len().min(1024)]), InputKind::Follow),
    ];
    (wrappings.into_iter().find(|(fits, _)| *fits).map(|(_, kind)| Detected::Wrapped(kind)))
        .or_else(|| Packing::detect(head).map(Detected::Packed))
        .or_else(|| Encoding::detect(head).map(Detected::Encoded))
        .or_else(|| first_record(head, is_all).map(Detected::Records))
}

fn first_record(head: &[u8], is_all: bool) -> Option<Format> {
    let is_loom = match Header::decode(head) {
        Ok(header) => matches!(header.version, 0 | loom::VERSION) || loom_chain(head, is_all) > 1,
        Err(error) => {
            head.first() == Some(&loom::MAGIC)
                && (is_all && error.needed().is_some()
                    || head.get(loom::VERSION_OFFSET) == Some(&loom::VERSION))
        }
    };
    if head.starts_with(casc::MAGIC) || is_all && !head.is_empty() && casc::MAGIC.starts_with(head)
    {
        Some(Format::Casc)
    } else if is_loom {
        Some(Format::Loom)
    } else if is_cacheprog(head.trim_ascii_start()) || head.starts_with(b"{\"ID\":") {
        Some(Format::Cacheprog)
    } else {
        looks_like_swaps(head, is_all).then_some(Format::Cas)
    }
}

pub(super) fn is_cacheprog(bytes: &[u8]) -> bool {
    let is_our_output = |extra: &[(String, String)]| extra.iter().any(|(name, _)| name == "format");
    match cacheprog::parse(bytes) {
        Ok((Message::Request(request), _)) => request.id != 0 && !is_our_output(&request.extra),
        Ok((Message::Response(response), _)) => {
            let is_answer =
                response.miss.is_some() || response.disk_path.is_some() || response.err.is_some();
            (response.known_commands.is_some() || response.id != 0 && is_answer)
                && !is_our_output(&response.extra)
        }
        Err(_) => false,
    }
}

/// How many messages of a known version follow each other, up to three. The end counts as one.
pub(super) fn loom_chain(mut bytes: &[u8], is_all: bool) -> usize {
    let version = bytes.get(loom::VERSION_OFFSET).copied();
    for links in 0..3 {
        match loom::decode_prefix(bytes) {
            Ok((message, length)) if Some(message.version) == version => bytes = &bytes[length..],
            _ => return links + usize::from(links > 0 && is_all && bytes.is_empty()),
        }
    }
    3
}

/// The format of the records that follow a damaged start. The earliest wins, since a record of one
/// format may carry another.
fn by_chain(head: &[u8], is_all: bool) -> Option<Format> {
    let frame = memchr::memmem::find_iter(head, casc::MAGIC).take(MOST_TRIES / 64).find(|&at| {
        casc::decode_prefix(&head[at..]).is_ok_and(|(_, length)| {
            head[at + length..].starts_with(casc::MAGIC) || is_all && at + length == head.len()
        })
    });
    let message = memchr::memchr_iter(loom::MAGIC, head).take(MOST_TRIES).find(|&at| {
        let is_current = head.get(at + loom::VERSION_OFFSET) == Some(&loom::VERSION);
        loom_chain(&head[at..], is_all) >= if is_current { 2 } else { 3 }
    });
    let lines = std::iter::successors(find_message(head, 0), |&at| find_message(head, at + 1));
    let line = lines.take(64).find(|&at| is_cacheprog(&head[at..]));
    let found = [(frame, Format::Casc), (message, Format::Loom), (line, Format::Cacheprog)];
    let earliest = found.into_iter().filter_map(|(at, format)| Some((at?, format))).min();
    earliest.map(|(_, format)| format).or_else(|| {
        let lone = is_all.then(|| lone_damaged_record(head)).flatten();
        lone.or_else(|| has_chain(head).then_some(Format::Cas))
    })
}

/// One record whose length fits exactly, though its start does not.
fn lone_damaged_record(bytes: &[u8]) -> Option<Format> {
    let is_frame = || {
        let (version, kind) = (WireVersion::from_number(*bytes.get(4)?)?, *bytes.get(5)?);
        casc::length_as(bytes, version, kind, ())
            .filter(|_| matches!(kind, KIND_SINGLE | KIND_BULK))
    };
    let body = bytes
        .get(loom::BODY_LENGTH)
        .and_then(|field| field.try_into().ok())
        .map(u32::from_be_bytes);
    let is_message = body
        .is_some_and(|body| (body as usize).saturating_add(loom::HEADER) == bytes.len())
        && bytes[loom::VERSION_OFFSET] == loom::VERSION;
    let is_cut_swap =
        matches!(bytes, [0, 0, _, _, ..]) && crate::inspect::scan::cas::starts_with_text(bytes);
    let found = [
        (is_frame() == Some(bytes.len()), Format::Casc),
        (is_message, Format::Loom),
        (is_cut_swap, Format::Cas),
    ];
    found.into_iter().find_map(|(fits, format)| fits.then_some(format))
}

fn as_legacy_swap(head: &[u8], is_all: bool) -> Option<Format> {
    let is_one_line = is_all && head.len() <= 4096 && !head.trim_ascii_end().contains(&b'\n');
    (is_one_line && cas::legacy_readings(head).next().is_some()).then_some(Format::Cas)
}

/// Whether there is no control byte but white space and the zeros of UTF-16.
pub(super) fn is_all_text(bytes: &[u8]) -> bool {
    bytes.iter().take(HEAD).all(|byte| *byte == 0 || *byte >= 0x20 || byte.is_ascii_whitespace())
}

pub(super) fn is_tls(bytes: &[u8]) -> bool {
    matches!(bytes, [0x14..=0x17, 3, 0..=4, 0..=0x48, _, ..])
}

/// Says what was seen in an input that could not be recognised, and what to do.
pub(super) fn explain(bytes: &[u8], limits: &Limits) -> String {
    const ADVICE: &str = "Give --format casc|loom|cas|cacheprog, and --input for the wrapping; \
                          `cachescope carve` finds records inside other bytes";
    let head = &bytes[..bytes.len().min(4096)];
    let start = |bytes: &[u8]| spaced_hex(&bytes[..bytes.len().min(12)]);
    let others: [(&[u8], &str); 4] =
        [(b"BZh", "bzip2"), (b"\xfd7zXZ", "xz"), (b"PK\x03\x04", "zip"), (b"7z\xbc\xaf", "7-Zip")];
    let archive = others.iter().find(|(magic, _)| head.starts_with(magic)).map(|(_, name)| *name);
    if let Some(name) = archive.or((head.get(257..262) == Some(b"ustar")).then_some("tar")) {
        return format!("this is a {name} archive: unpack it first");
    } else if is_tls(head) {
        return "these are TLS records, which cannot be read: capture where the traffic is plain"
            .into();
    } else if memchr::memmem::find(&head[..head.len().min(64)], b"\"format\"").is_some() {
        return "these are JSON records, not wire bytes: `cachescope encode` reads them".into();
    }
    let previews =
        TextForm::candidates(head).into_iter().map(|form| (form, form.preview(bytes, limits)));
    let seen = match previews.min_by_key(|(_, (_, error))| error.is_some()) {
        Some((form, (bytes, None))) => {
            format!("it is {}, and the bytes start with {}", form.name(), start(&bytes))
        }
        Some((_, (bytes, Some(error)))) if bytes.len() > 3 => error.to_string(),
        _ if as_plain_text(&head[..head.len().min(32)]).is_some() => {
            format!("it is text that starts with `{}`", excerpt(head, 32))
        }
        _ => format!("it starts with {}", start(head)),
    };
    format!("the format is not recognised: {seen}. {ADVICE}")
}

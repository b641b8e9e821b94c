//! Just enough of the wire formats to find records in a text, and to see where a cut falls.

use crate::codec::escape::as_plain_text;
use crate::codec::loom::{self, Header};
use crate::codec::{DecodeError, Format, cas, casc};

/// This many bytes always decide whether a record starts.
pub(super) const ENOUGH: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start {
    Of(Format),
    /// The bytes are too few to tell.
    Undecided,
    No,
}

/// Whether `bytes` start a binary record, sound or not. A log is full of hashes and trace IDs, so
/// chance must almost never pass this.
pub(super) fn start(bytes: &[u8]) -> Start {
    let is_frame = |bytes: &[u8]| matches!(bytes.strip_prefix(casc::MAGIC), Some([0..0x20, ..]));
    // The payload of Redis's DUMP has a type and one or two lengths before its string.
    let is_dumped = || (2..14).any(|at| bytes.get(at..).is_some_and(is_frame));
    match bytes {
        _ if is_frame(bytes) => Start::Of(Format::Casc),
        _ if casc::MAGIC.starts_with(bytes) => Start::Undecided,
        [loom::MAGIC, ..] if bytes.len() < loom::HEADER => Start::Undecided,
        [loom::MAGIC, ..] if is_message(bytes) => Start::Of(Format::Loom),
        [0, 1..=255, ..] if is_dumped() => Start::Of(Format::Casc),
        [0, 0, ..] if is_swap(bytes) => Start::Of(Format::Cas),
        [0, ..] if bytes.len() < ENOUGH => Start::Undecided,
        _ => Start::No,
    }
}

/// Either the lengths or the other fields must be likely, since one of them may be the damage.
fn is_message(bytes: &[u8]) -> bool {
    let has_likely_lengths = Header::decode(bytes)
        .is_ok_and(|header| header.lengths_fit() && header.body_length < 1 << 24);
    let [flags, key_length_high, _, status, _, version] = bytes[loom::FLAGS_OFFSET..loom::HEADER]
    else {
        return false;
    };
    let has_likely_fields = flags.count_ones() <= 2 && key_length_high == 0 && status < 16;
    match version {
        loom::VERSION => has_likely_lengths || has_likely_fields,
        _ => has_likely_lengths && has_likely_fields && version < 16,
    }
}

fn is_swap(bytes: &[u8]) -> bool {
    match cas::decode_prefix(bytes) {
        Ok((swap, _)) => !swap.new.is_empty() && as_plain_text(swap.new.as_bytes()).is_some(),
        Err(error) if error.needed().is_some() && bytes.len() >= ENOUGH => {
            let old_length = usize::from(u16::from_be_bytes([bytes[2], bytes[3]]));
            let old = &bytes[4..ENOUGH.min(4 + old_length)];
            !old.is_empty() && old.iter().all(|byte| (0x20..0x7f).contains(byte))
        }
        Err(_) => false,
    }
}

/// How bytes divide into records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Division {
    Whole,
    /// Whole records take this many bytes, and the one after them lacks its end.
    CutAfter(usize),
    /// They are damaged, or no records at all.
    Unknown,
}

pub(super) fn divide(bytes: &[u8]) -> Division {
    let length_of: fn(&[u8]) -> Result<usize, DecodeError> = match bytes {
        [loom::MAGIC, ..] => |bytes| Ok(loom::decode_prefix(bytes)?.1),
        [0, 0, ..] => |bytes| Ok(cas::decode_prefix(bytes)?.1),
        _ => |bytes| Ok(casc::decode_prefix(bytes)?.1),
    };
    let mut at = 0;
    while at < bytes.len() {
        match length_of(&bytes[at..]) {
            Ok(length) => at += length,
            Err(error) if error.needed().is_some() => return Division::CutAfter(at),
            Err(_) => return Division::Unknown,
        }
    }
    Division::Whole
}

/// Moves all of `held` to `out`, except a last record that lacks its end.
pub(super) fn release_whole(held: &mut Vec<u8>, out: &mut Vec<u8>) {
    let length = if let Division::CutAfter(whole) = divide(held) { whole } else { held.len() };
    out.extend_from_slice(&held[..length]);
    held.drain(..length);
}

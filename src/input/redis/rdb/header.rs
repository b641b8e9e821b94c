//! How a dump starts and ends.

use crate::codec::parse_ascii;

pub(super) const HEADER_LENGTH: usize = 9;
/// How far into a dump Redis says whether commands follow it.
pub(crate) const PREAMBLE_MARK_WITHIN: usize = 512;

/// Redis and Valkey give different meanings to some numbers.
#[derive(Clone, Copy, Default)]
pub(super) struct Header {
    pub is_valkey: bool,
    pub version: u32,
}

impl Header {
    pub fn parse(head: &[u8]) -> Option<Self> {
        let head = head.get(..HEADER_LENGTH)?;
        let digits = head.strip_prefix(b"REDIS").or(head.strip_prefix(b"VALKEY"))?;
        Some(Self { is_valkey: head[0] == b'V', version: parse_ascii(digits)? })
    }

    pub fn has_checksum(self) -> bool {
        self.version >= 5
    }
}

pub(crate) fn is_rdb(head: &[u8]) -> bool {
    let is_cut_header =
        head.len() < HEADER_LENGTH && (head.starts_with(b"REDIS") || head.starts_with(b"VALKEY"));
    Header::parse(head).is_some() || is_cut_header
}

pub(crate) fn is_preamble(head: &[u8]) -> bool {
    let head = &head[..head.len().min(PREAMBLE_MARK_WITHIN)];
    let marks: [&[u8]; 2] = [b"\xfa\x0caof-preamble\xc0\x01", b"\xfa\x08aof-base\xc0\x01"];
    marks.iter().any(|mark| memchr::memmem::find(head, mark).is_some())
}

/// Whether `bytes` end as a dump does: with the end mark and a checksum.
pub(crate) fn has_end_mark(bytes: &[u8]) -> bool {
    matches!(bytes.last_chunk::<9>(), Some([0xff, ..]))
}

//! How a dump starts and ends.

use std::fmt;

use crate::codec::{parse_ascii, resp};

pub(super) const HEADER_LENGTH: usize = 9;
/// How far into a dump Redis says whether commands follow it.
pub(crate) const PREAMBLE_MARK_WITHIN: usize = 512;

/// A dump that a primary streams to a replica ends with this many hex digits.
pub(crate) const STREAM_MARK_LENGTH: usize = 40;

/// Each gives its own meanings to the types from 22 on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Maker {
    Redis,
    Valkey,
    /// It writes Redis's header, and names itself in a field after that.
    Dragonfly,
}

#[derive(Clone, Copy)]
pub(crate) struct DumpHeader {
    pub maker: Maker,
    pub version: u32,
}

impl DumpHeader {
    /// For a dump that has lost its own: the last version that all makers share.
    pub const LOST: Self = Self { maker: Maker::Redis, version: 11 };

    /// The oldest that is written. Every server since Redis 5 loads it.
    pub const OLDEST: Self = Self { maker: Maker::Redis, version: 9 };

    pub(super) fn parse(head: &[u8]) -> Option<Self> {
        let head = head.get(..HEADER_LENGTH)?;
        let digits = head.strip_prefix(b"REDIS").or(head.strip_prefix(b"VALKEY"))?;
        let maker = if head[0] == b'V' { Maker::Valkey } else { Maker::Redis };
        Some(Self { maker, version: parse_ascii(digits)? })
    }

    pub(super) fn has_checksum(self) -> bool {
        self.version >= 5
    }

    /// Whether a sound dump with this header has only types that are known here.
    pub fn is_familiar(self) -> bool {
        match self.maker {
            Maker::Redis => self.version <= 16,
            Maker::Valkey => self.version <= 82,
            Maker::Dragonfly => false,
        }
    }

    /// The oldest header under which a server loads this type or opcode of a dump with `self`.
    /// `None` if neither Redis nor Valkey does.
    pub fn oldest_for(self, first_byte: u8) -> Option<Self> {
        let version = match first_byte {
            20 | 22..=64 if self.maker == Maker::Dragonfly => return None,
            0..=15 | 247 => return Some(Self::OLDEST),
            16..=19 | 245 => 10,
            20 | 21 => 11,
            _ => return Some(self),
        };
        Some(Self { maker: Maker::Redis, version })
    }
}

impl fmt::Display for DumpHeader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.maker {
            Maker::Valkey => write!(f, "VALKEY{:03}", self.version),
            Maker::Redis | Maker::Dragonfly => write!(f, "REDIS{:04}", self.version),
        }
    }
}

/// Whether `rest` can stand behind the end of a dump: nothing, padding, a replica's mark, another
/// dump, or a log's commands.
pub(super) fn may_follow_dump(rest: &[u8]) -> bool {
    let start = &rest[..rest.len().min(STREAM_MARK_LENGTH)];
    start.iter().all(|byte| *byte == 0 || byte.is_ascii_whitespace())
        || start.iter().all(u8::is_ascii_hexdigit)
        || is_rdb(rest)
        || resp::starts_command(rest)
        || rest.starts_with(b"#TS:")
}

pub(crate) fn is_rdb(head: &[u8]) -> bool {
    let is_cut_header =
        head.len() < HEADER_LENGTH && (head.starts_with(b"REDIS") || head.starts_with(b"VALKEY"));
    DumpHeader::parse(head).is_some() || is_cut_header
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

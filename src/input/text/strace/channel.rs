//! The bytes that go one way through one descriptor, cut into whole records.

use crate::codec::{Format, resp};
use crate::input::text::reader::{contains, number};
use crate::input::text::records::{self, Start};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ChannelProtocol {
    Records(Format),
    /// Commands or replies of Redis, of which only the frames are kept.
    Redis,
    GoRequests,
    GoResponses,
}

impl ChannelProtocol {
    pub fn of(bytes: &[u8]) -> Option<Self> {
        if bytes.starts_with(b"{\"ID\":") {
            let first_line = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
            let is_request = contains(first_line, "\"Command\"");
            return Some(if is_request { Self::GoRequests } else { Self::GoResponses });
        }
        let is_reply = matches!(bytes, [b'$' | b'*' | b'%', b'0'..=b'9', ..])
            && contains(&bytes[..bytes.len().min(16)], "\r\n");
        match records::start(bytes) {
            Start::Of(format) => Some(Self::Records(format)),
            _ => (is_reply || resp::starts_command(bytes)).then_some(Self::Redis),
        }
    }

    pub fn format(self) -> Format {
        match self {
            Self::Records(format) => format,
            Self::Redis => Format::Casc,
            Self::GoRequests | Self::GoResponses => Format::Cacheprog,
        }
    }

    /// Takes what is whole out of `held`, and appends its records to `out`.
    pub fn release(self, held: &mut Vec<u8>, out: &mut Vec<u8>) {
        let whole = match self {
            Self::Records(_) => return records::release_whole(held, out),
            Self::Redis => copy_frames(held, out),
            Self::GoRequests | Self::GoResponses => {
                let whole = whole_lines(held);
                out.extend_from_slice(&held[..whole]);
                whole
            }
        };
        held.drain(..whole);
    }
}

/// The length of the whole lines, without a put whose body has not come yet.
fn whole_lines(bytes: &[u8]) -> usize {
    let end = memchr::memrchr(b'\n', bytes).map_or(0, |at| at + 1);
    let lines = bytes[..end].trim_ascii_end();
    let last = memchr::memrchr(b'\n', lines).map_or(0, |at| at + 1);
    let lacks_body =
        contains(&lines[last..], "\"BodySize\"") && !contains(&lines[last..], "\"BodySize\":0");
    if lacks_body { last } else { end }
}

/// Copies each string of RESP that is a frame. Returns the length of the whole items.
fn copy_frames(bytes: &[u8], out: &mut Vec<u8>) -> usize {
    let mut at = 0;
    while let Some(length) = memchr::memmem::find(&bytes[at..], b"\r\n") {
        let stated =
            bytes[at..at + length].strip_prefix(b"$").and_then(|digits| number(digits, 10));
        let rest = &bytes[at + length + 2..];
        let string = match stated.map(|stated| rest.get(..(stated as usize).saturating_add(2))) {
            Some(Some(string)) => string,
            Some(None) => break,
            None => &[],
        };
        if string.starts_with(crate::codec::casc::MAGIC) {
            out.extend_from_slice(&string[..string.len() - 2]);
        }
        at += length + 2 + string.len();
    }
    at
}

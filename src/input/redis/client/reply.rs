//! A server's answers, read from its connection as they arrive. The client speaks RESP2 only.

use std::io::{self, Read};

use crate::codec::resp::{self, FromResp, RespError};

/// The size of a connection's buffer, until a longer reply comes.
const BUFFER: usize = 64 * 1024;

/// A server's answer to one command.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum OwnedReply {
    Nil,
    Integer(i64),
    /// A bulk string, or a status such as `OK`.
    Bytes(Vec<u8>),
    Array(Vec<OwnedReply>),
    /// The refusal's text, which starts with its code: `WRONGTYPE ...`.
    Error(String),
}

impl OwnedReply {
    pub fn as_bytes(&self) -> Option<&[u8]> {
        if let Self::Bytes(bytes) = self { Some(bytes) } else { None }
    }

    pub fn into_bytes(self) -> Option<Vec<u8>> {
        if let Self::Bytes(bytes) = self { Some(bytes) } else { None }
    }

    pub(super) fn as_text(&self) -> Option<&str> {
        std::str::from_utf8(self.as_bytes()?).ok()
    }

    pub fn as_integer(&self) -> Option<i64> {
        if let Self::Integer(number) = self { Some(*number) } else { None }
    }

    /// Whether this is a refusal with this code, such as `WRONGTYPE`.
    pub fn is_error(&self, code: &str) -> bool {
        matches!(self, Self::Error(text) if text.starts_with(code))
    }

    /// The elements, or none for what is no array.
    pub fn into_array(self) -> Vec<OwnedReply> {
        if let Self::Array(elements) = self { elements } else { Vec::new() }
    }

    /// The next cursor and the elements of a reply to `SCAN` or `HSCAN`, if it has that form. The
    /// cursor `0` ends the scan.
    pub fn into_scan_page(self) -> Option<(Vec<u8>, Vec<Vec<u8>>)> {
        let Ok([Self::Bytes(cursor), Self::Array(elements)]) =
            <[_; 2]>::try_from(self.into_array())
        else {
            return None;
        };
        Some((cursor, elements.into_iter().map(Self::into_bytes).collect::<Option<_>>()?))
    }
}

impl FromResp for OwnedReply {
    #[inline]
    fn scalar(reply: resp::Reply, bytes: &[u8]) -> Self {
        match reply {
            resp::Reply::Bulk(text) | resp::Reply::Status(text) => Self::Bytes(bytes[text].into()),
            resp::Reply::Integer(number) => Self::Integer(number),
            resp::Reply::Nil => Self::Nil,
            _ => Self::Error("ERR the answer is in RESP3, which was not asked for".into()),
        }
    }

    fn error(text: &[u8]) -> Self {
        Self::Error(String::from_utf8_lossy(text).into())
    }

    fn array(elements: Vec<Self>) -> Self {
        Self::Array(elements)
    }
}

/// The bytes that a connection has received, and that are no reply yet.
#[derive(Default)]
pub(super) struct ReplyBuffer {
    bytes: Vec<u8>,
    start: usize,
    end: usize,
}

impl ReplyBuffer {
    /// Reads one reply. What is not RESP gives [`io::ErrorKind::InvalidData`].
    pub fn read(&mut self, stream: &mut impl Read) -> io::Result<OwnedReply> {
        loop {
            match resp::parse_reply_as(&self.bytes[self.start..self.end]) {
                Ok((reply, length)) => {
                    self.start += length;
                    return Ok(reply);
                }
                Err(RespError::Incomplete(needed)) => self.fill(stream, needed)?,
                Err(RespError::Invalid { .. }) => return Err(io::ErrorKind::InvalidData.into()),
            }
        }
    }

    /// `needed` follows from a length that the server claims, so the buffer grows only as bytes come.
    fn fill(&mut self, stream: &mut impl Read, needed: usize) -> io::Result<()> {
        self.bytes.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        while self.end < needed {
            if self.end == self.bytes.len() {
                self.bytes.resize(BUFFER.max(self.end * 2), 0);
            }
            match stream.read(&mut self.bytes[self.end..])? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => self.end += count,
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::{ErrorKind, Read};

    use super::{OwnedReply, ReplyBuffer};

    #[test]
    fn a_reply_is_the_same_wherever_it_is_split_and_never_whole_when_cut() {
        let bytes = b"*5\r\n$2\r\nhi\r\n$-1\r\n:-7\r\n-ERR no\r\n*1\r\n$0\r\n\r\n";
        let whole = OwnedReply::Array(vec![
            OwnedReply::Bytes(b"hi".into()),
            OwnedReply::Nil,
            OwnedReply::Integer(-7),
            OwnedReply::Error("ERR no".into()),
            OwnedReply::Array(vec![OwnedReply::Bytes(Vec::new())]),
        ]);
        for size in 1..bytes.len() {
            let mut pieces = bytes[..size].chain(&bytes[size..]);
            assert_eq!(ReplyBuffer::default().read(&mut pieces).unwrap(), whole);
            let cut = ReplyBuffer::default().read(&mut &bytes[..size]).unwrap_err();
            assert_eq!(cut.kind(), ErrorKind::UnexpectedEof);
        }
    }

    #[test]
    fn a_length_that_lies_and_endless_nesting_are_errors() {
        let nested = b"*1\r\n".repeat(100_000);
        for bytes in [&b"$4000000000\r\nx"[..], b"*4000000000\r\n", b"HTTP/1.1\r\n", &nested] {
            assert!(ReplyBuffer::default().read(&mut &*bytes).is_err());
        }
    }
}

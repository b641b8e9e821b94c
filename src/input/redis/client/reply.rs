//! A server's answers, read from its connection as they arrive. The client speaks RESP2 only.

use std::io::{self, BufRead, Read};

use crate::codec::parse_ascii;

/// A length is only a claim, so no more than this is reserved before the bytes come.
const MOST_RESERVED_BYTES: usize = 1 << 20;
const MOST_RESERVED_ELEMENTS: usize = 4096;
const LONGEST_LINE: u64 = 64 * 1024;
const MOST_NESTING: usize = 16;

/// A server's answer to one command.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reply {
    Nil,
    Integer(i64),
    /// A bulk string, or a status such as `OK`.
    Bytes(Vec<u8>),
    Array(Vec<Reply>),
    /// The refusal's text, which starts with its code: `WRONGTYPE ...`.
    Error(String),
}

impl Reply {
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
    pub fn into_array(self) -> Vec<Reply> {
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

    /// Reads one reply. What is not RESP2 gives [`io::ErrorKind::InvalidData`].
    pub(crate) fn read(stream: &mut impl BufRead) -> io::Result<Self> {
        Self::read_nested(stream, &mut Vec::new(), 0)
    }

    fn read_nested(
        stream: &mut impl BufRead,
        line: &mut Vec<u8>,
        depth: usize,
    ) -> io::Result<Self> {
        if let Some((bytes, length)) = whole_string(stream.fill_buf()?) {
            let reply = Self::Bytes(bytes.into());
            stream.consume(length);
            return Ok(reply);
        }
        line.clear();
        stream.by_ref().take(LONGEST_LINE).read_until(b'\n', line)?;
        let invalid = || io::Error::from(io::ErrorKind::InvalidData);
        let Some([marker, text @ ..]) = line.strip_suffix(b"\r\n") else {
            let is_cut = line.first().is_none_or(|marker| b"+-:$*".contains(marker));
            return Err(if is_cut { io::ErrorKind::UnexpectedEof.into() } else { invalid() });
        };
        let length = || parse_ascii::<usize>(text).ok_or_else(invalid);
        match marker {
            b'+' => Ok(Self::Bytes(text.into())),
            b'-' => Ok(Self::Error(String::from_utf8_lossy(text).into())),
            b':' => parse_ascii(text).map(Self::Integer).ok_or_else(invalid),
            b'$' | b'*' if text == b"-1" => Ok(Self::Nil),
            b'$' => {
                let length = length()?;
                let mut bytes = Vec::with_capacity(length.min(MOST_RESERVED_BYTES));
                stream.by_ref().take(length as u64).read_to_end(&mut bytes)?;
                let mut end = [0; 2];
                stream.read_exact(&mut end)?;
                if end == *b"\r\n" { Ok(Self::Bytes(bytes)) } else { Err(invalid()) }
            }
            b'*' if depth < MOST_NESTING => {
                let count = length()?;
                let mut elements = Vec::with_capacity(count.min(MOST_RESERVED_ELEMENTS));
                for _ in 0..count {
                    elements.push(Self::read_nested(stream, line, depth + 1)?);
                }
                Ok(Self::Array(elements))
            }
            _ => Err(invalid()),
        }
    }
}

/// The fast path for nearly every reply of a scan: a short string that has arrived whole. Gives it
/// with the length of its encoding.
#[inline]
fn whole_string(buffer: &[u8]) -> Option<(&[u8], usize)> {
    let rest = buffer.strip_prefix(b"$")?;
    let digits = rest.iter().take(6).position(|byte| !byte.is_ascii_digit()).filter(|n| *n > 0)?;
    let length = rest[..digits].iter().fold(0, |sum, digit| sum * 10 + usize::from(digit - b'0'));
    let (bytes, end) = rest[digits..].strip_prefix(b"\r\n")?.split_at_checked(length)?;
    end.starts_with(b"\r\n").then_some((bytes, 1 + digits + 2 + length + 2))
}

#[cfg(test)]
mod tests {
    use std::io::{BufReader, ErrorKind};

    use super::Reply;

    #[test]
    fn a_reply_is_the_same_in_pieces_of_any_size_and_never_whole_when_cut() {
        let bytes = b"*5\r\n$2\r\nhi\r\n$-1\r\n:-7\r\n-ERR no\r\n*1\r\n$0\r\n\r\n";
        let whole = Reply::Array(vec![
            Reply::Bytes(b"hi".into()),
            Reply::Nil,
            Reply::Integer(-7),
            Reply::Error("ERR no".into()),
            Reply::Array(vec![Reply::Bytes(Vec::new())]),
        ]);
        for size in 1..bytes.len() {
            let mut pieces = BufReader::with_capacity(size, &bytes[..]);
            assert_eq!(Reply::read(&mut pieces).unwrap(), whole);
            let cut = Reply::read(&mut &bytes[..size]).unwrap_err();
            assert_eq!(cut.kind(), ErrorKind::UnexpectedEof);
        }
    }

    #[test]
    fn a_length_that_lies_and_endless_nesting_are_errors() {
        let nested = b"*1\r\n".repeat(100_000);
        for bytes in
            [&b"$99999999999999\r\nx"[..], b"*99999999999999\r\n", b"HTTP/1.1\r\n", &nested]
        {
            assert!(Reply::read(&mut &*bytes).is_err());
        }
    }
}

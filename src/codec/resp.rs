//! RESP2 and RESP3, the protocol of Redis traffic and of append-only files.

use std::ops::Range;

use smallvec::SmallVec;

/// The longest header or one-line reply that is waited for.
const MAX_LINE: usize = 64 * 1024;
/// Real replies nest four or five deep.
const MAX_DEPTH: usize = 32;
/// Room for so many elements is made before they have been seen.
const LIKELY_ELEMENTS: usize = 16;
/// Enough bytes for [`starts_command`].
pub(crate) const COMMAND_START: usize = 64;

/// The words of a command. Most have so few that they need no allocation.
pub(crate) type CommandWords<'a> = SmallVec<[&'a [u8]; 6]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RespError {
    /// At least this many bytes are needed.
    Incomplete(usize),
    Invalid {
        offset: usize,
        expected: &'static str,
    },
}

/// A reply, with its strings as ranges of the parsed bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reply {
    Nil,
    Integer(i64),
    Status(Range<usize>),
    Error,
    Bulk(Range<usize>),
    /// An array, a set, or a map's keys and values in turn.
    Array(Vec<Reply>),
    /// Sent by the server unasked.
    Push,
    /// A double, a boolean or a big number.
    Other,
}

/// What a parsed reply is built as. Traffic keeps ranges of its bytes, and the client copies them.
pub(crate) trait FromResp: Sized {
    /// `reply` is anything but an array or an error. Its ranges are in `bytes`.
    fn scalar(reply: Reply, bytes: &[u8]) -> Self;
    fn error(text: &[u8]) -> Self;
    fn array(elements: Vec<Self>) -> Self;
}

impl FromResp for Reply {
    #[inline]
    fn scalar(reply: Reply, _: &[u8]) -> Self {
        reply
    }

    fn error(_: &[u8]) -> Self {
        Self::Error
    }

    fn array(elements: Vec<Self>) -> Self {
        Self::Array(elements)
    }
}

struct RespParser<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl RespParser<'_> {
    fn invalid(&self, expected: &'static str) -> RespError {
        RespError::Invalid { offset: self.at, expected }
    }

    #[inline]
    fn peek(&self) -> Result<u8, RespError> {
        self.bytes.get(self.at).copied().ok_or(RespError::Incomplete(self.at + 1))
    }

    #[inline]
    fn expect(&mut self, byte: u8, expected: &'static str) -> Result<(), RespError> {
        if self.peek()? != byte {
            return Err(self.invalid(expected));
        }
        self.at += 1;
        Ok(())
    }

    #[inline(always)]
    fn line_end(&mut self) -> Result<(), RespError> {
        self.expect(b'\r', "CR LF")?;
        self.expect(b'\n', "CR LF")
    }

    /// What [`Self::any_length`] gives, but sooner for up to three digits.
    #[inline(always)]
    fn length(&mut self) -> Result<usize, RespError> {
        let digit = |byte: u8| usize::from(byte - b'0');
        let (length, line) = match self.bytes.get(self.at..).and_then(<[u8]>::first_chunk) {
            Some(&[ones @ b'0'..=b'9', b'\r', b'\n', _, _]) => (digit(ones), 3),
            Some(&[tens @ b'0'..=b'9', ones @ b'0'..=b'9', b'\r', b'\n', _]) => {
                (10 * digit(tens) + digit(ones), 4)
            }
            Some(
                &[hundreds @ b'0'..=b'9', tens @ b'0'..=b'9', ones @ b'0'..=b'9', b'\r', b'\n'],
            ) => (100 * digit(hundreds) + 10 * digit(tens) + digit(ones), 5),
            _ => return self.any_length(),
        };
        self.at += line;
        Ok(length)
    }

    #[inline(always)]
    fn any_length(&mut self) -> Result<usize, RespError> {
        let start = self.at;
        let mut length = 0u64;
        while self.peek()?.is_ascii_digit() && self.at - start < 10 {
            length = length * 10 + u64::from(self.bytes[self.at] - b'0');
            self.at += 1;
        }
        if self.at == start || length > u64::from(u32::MAX) {
            return Err(RespError::Invalid { offset: start, expected: "a length" });
        }
        self.line_end().map(|()| length as usize)
    }

    #[inline(always)]
    fn string(&mut self) -> Result<Range<usize>, RespError> {
        let length = self.length()?;
        let range = self.at..self.at.saturating_add(length);
        if range.end > self.bytes.len() {
            return Err(RespError::Incomplete(range.end.saturating_add(2)));
        }
        self.at = range.end;
        self.line_end().map(|()| range)
    }

    fn line(&mut self) -> Result<Range<usize>, RespError> {
        let rest = &self.bytes[self.at..self.bytes.len().min(self.at + MAX_LINE)];
        match memchr::memchr(b'\r', rest) {
            Some(length) => {
                let range = self.at..self.at + length;
                self.at = range.end;
                self.line_end().map(|()| range)
            }
            None if rest.len() == MAX_LINE => Err(self.invalid("the end of the line")),
            None => Err(RespError::Incomplete(self.bytes.len() + 1)),
        }
    }

    /// Reads `count` elements. Asking at once for the least that they take keeps a caller who
    /// retries on every packet from parsing a long array again and again.
    #[inline(always)]
    fn elements(
        &mut self,
        count: usize,
        mut read: impl FnMut(&mut Self) -> Result<(), RespError>,
    ) -> Result<(), RespError> {
        for left in (0..count).rev() {
            match read(self) {
                Err(RespError::Incomplete(needed)) => {
                    return Err(RespError::Incomplete(
                        needed.saturating_add(left.saturating_mul(3)),
                    ));
                }
                other => other?,
            }
        }
        Ok(())
    }

    /// Most elements are strings, and those are read without a call.
    #[inline(always)]
    fn element<R: FromResp>(&mut self, depth: usize) -> Result<R, RespError> {
        let [b'$', b'0'..=b'9', ..] = self.bytes[self.at..] else { return self.reply(depth) };
        self.at += 1;
        Ok(R::scalar(Reply::Bulk(self.string()?), self.bytes))
    }

    fn reply<R: FromResp>(&mut self, depth: usize) -> Result<R, RespError> {
        let marker = self.peek()?;
        if depth > MAX_DEPTH || marker != b'*' && !b"+-:$_#,(!=%~>|".contains(&marker) {
            return Err(self.invalid("a RESP value"));
        }
        self.at += 1;
        let scalar = match marker {
            b'$' | b'*' if self.peek()? == b'-' => self.line().map(|_| Reply::Nil)?,
            b'+' => Reply::Status(self.line()?),
            b'-' => return self.line().map(|text| R::error(&self.bytes[text])),
            b'_' => self.line_end().map(|()| Reply::Nil)?,
            b':' => {
                let digits = self.line()?;
                let number = super::parse_ascii(&self.bytes[digits]);
                Reply::Integer(number.ok_or(self.invalid("an integer"))?)
            }
            b'#' | b',' | b'(' => self.line().map(|_| Reply::Other)?,
            b'$' | b'=' => Reply::Bulk(self.string()?),
            b'!' => return self.string().map(|text| R::error(&self.bytes[text])),
            _ => {
                let width = if matches!(marker, b'%' | b'|') { 2 } else { 1 };
                let count = self.length()?.saturating_mul(width);
                let mut elements = Vec::<R>::with_capacity(count.min(LIKELY_ELEMENTS));
                self.elements(count, |parser| parser.element(depth + 1).map(|e| elements.push(e)))?;
                match marker {
                    b'>' => Reply::Push,
                    // An attribute only annotates the reply that follows it.
                    b'|' => return self.reply(depth + 1),
                    _ => return Ok(R::array(elements)),
                }
            }
        };
        Ok(R::scalar(scalar, self.bytes))
    }
}

/// Parses the reply at the start of `bytes`, and returns its length too.
pub(crate) fn parse_reply(bytes: &[u8]) -> Result<(Reply, usize), RespError> {
    parse_reply_as(bytes)
}

/// Like [`parse_reply`], into another kind of tree.
#[inline]
pub(crate) fn parse_reply_as<R: FromResp>(bytes: &[u8]) -> Result<(R, usize), RespError> {
    let mut parser = RespParser { bytes, at: 0 };
    parser.reply(0).map(|reply| (reply, parser.at))
}

/// Parses the command at the start of `bytes` into `arguments`, and returns its length.
pub(crate) fn parse_command(
    bytes: &[u8],
    arguments: &mut Vec<Range<usize>>,
) -> Result<usize, RespError> {
    arguments.clear();
    for_each_word(bytes, |word| arguments.push(word))
}

/// The words of the command at the start of `bytes`, as far as they are whole.
#[inline(always)]
pub(crate) fn words_of(bytes: &[u8]) -> CommandWords<'_> {
    let mut words = CommandWords::new();
    _ = for_each_word(
        bytes,
        #[inline(always)]
        |word| words.push(&bytes[word]),
    );
    words
}

#[inline(always)]
fn for_each_word(bytes: &[u8], mut visit: impl FnMut(Range<usize>)) -> Result<usize, RespError> {
    let mut parser = RespParser { bytes, at: 0 };
    parser.expect(b'*', "`*`, which starts a command")?;
    let count = parser.length()?;
    parser.elements(
        count,
        #[inline(always)]
        |parser| {
            parser.expect(b'$', "`$`, which starts an argument")?;
            parser.string().map(&mut visit)
        },
    )?;
    Ok(parser.at)
}

/// Whether `bytes` start with an array whose first element looks like a command's name.
pub(crate) fn starts_command(bytes: &[u8]) -> bool {
    let mut parser = RespParser { bytes: &bytes[..bytes.len().min(COMMAND_START)], at: 0 };
    let name = (|| {
        parser.expect(b'*', "")?;
        parser.length()?;
        parser.expect(b'$', "")?;
        parser.string()
    })();
    let is_name_byte = |byte: &u8| byte.is_ascii_alphabetic() || matches!(byte, b'.' | b'_');
    name.is_ok_and(|name| name.len() >= 3 && bytes[name].iter().all(is_name_byte))
}

/// Where the first command in `bytes` starts.
pub(crate) fn find_command(bytes: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'*', bytes).find(|&at| starts_command(&bytes[at..]))
}

pub(crate) fn push_header(out: &mut Vec<u8>, marker: u8, length: usize) {
    out.push(marker);
    super::json::push_number(out, length);
    out.extend_from_slice(b"\r\n");
}

pub(crate) fn push_word(out: &mut Vec<u8>, word: &[u8]) {
    push_header(out, b'$', word.len());
    out.extend_from_slice(word);
    out.extend_from_slice(b"\r\n");
}

pub(crate) fn append_command(out: &mut Vec<u8>, arguments: &[&[u8]]) {
    push_header(out, b'*', arguments.len());
    arguments.iter().for_each(|argument| push_word(out, argument));
}

/// Writes commands for `redis-cli --pipe`, with a `SELECT` wherever the database changes.
#[derive(Default)]
pub(crate) struct PipeWriter {
    db: u32,
}

impl PipeWriter {
    pub fn command(&mut self, out: &mut Vec<u8>, db: u32, arguments: &[&[u8]]) {
        if std::mem::replace(&mut self.db, db) != db {
            append_command(out, &[b"SELECT", db.to_string().as_bytes()]);
        }
        append_command(out, arguments);
    }

    /// A `SET` with `options`, and an expiry in Unix milliseconds.
    pub fn set(
        &mut self,
        out: &mut Vec<u8>,
        db: u32,
        arguments: &[&[u8]],
        expires_at: Option<i64>,
    ) {
        let expiry = expires_at.map(|time| time.max(1).to_string());
        let mut command = [&[&b"SET"[..]], arguments].concat();
        if let Some(expiry) = &expiry {
            command.extend([b"PXAT", expiry.as_bytes()]);
        }
        self.command(out, db, &command);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_prefix_of_a_reply_asks_for_no_more_than_the_whole() {
        let bytes = b"|1\r\n+a\r\n#t\r\n*4\r\n$2\r\nhi\r\n_\r\n$-1\r\n%1\r\n:-7\r\n,1.5\r\n";
        let map = Reply::Array(vec![Reply::Integer(-7), Reply::Other]);
        let whole = Reply::Array(vec![Reply::Bulk(20..22), Reply::Nil, Reply::Nil, map]);
        assert_eq!(parse_reply(bytes), Ok((whole, bytes.len())));
        for end in 0..bytes.len() {
            let Err(RespError::Incomplete(needed)) = parse_reply(&bytes[..end]) else { panic!() };
            assert!(needed > end && needed <= bytes.len());
        }
    }

    #[test]
    fn the_quick_way_to_a_length_agrees_with_the_plain_one_on_any_five_bytes() {
        const ALPHABET: &[u8; 7] = b"/079:\r\n";
        for number in 0..ALPHABET.len().pow(5) {
            let bytes = [0, 1, 2, 3, 4].map(|place| ALPHABET[number / 7usize.pow(place) % 7]);
            let [mut quick, mut plain] = [0; 2].map(|at| RespParser { bytes: &bytes, at });
            assert_eq!((quick.length(), quick.at), (plain.any_length(), plain.at), "{bytes:?}");
        }
    }

    #[test]
    fn endless_nesting_is_refused() {
        assert!(matches!(parse_reply(&b"*1\r\n".repeat(100_000)), Err(RespError::Invalid { .. })));
    }
}

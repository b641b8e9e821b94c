//! Cuts one direction of a connection into commands or replies.

use std::borrow::Cow;
use std::ops::Range;

use super::inline;
use super::message::RedisMessage;
use super::recognise::LONGEST_SIGN;
use crate::codec::parse_ascii;
use crate::codec::resp::{self, Reply, RespError};
use crate::report::Origin;

/// Redis takes no longer line.
const LONGEST_INLINE: usize = 64 * 1024;
/// A longer gap is not bridged, and neither is one that so many lines of a message come before.
const LONGEST_BRIDGE: u64 = 1 << 20;
const MOST_LINES_BEFORE_BRIDGE: usize = 4096;

pub(super) enum NextMessage<T> {
    /// With its length on the wire.
    Whole(T, usize),
    /// Bytes that are no message. It is not known how many messages they stand for.
    Skipped(usize),
    Needs(usize),
}

#[derive(Default)]
pub(super) struct MessageStream {
    /// Set after lost or unreadable bytes, until a message starts.
    pub is_searching: bool,
    /// The gaps that were bridged in the message that is arriving, as offsets in the flow.
    holes: Vec<Range<u64>>,
    words: Vec<Range<usize>>,
}

impl MessageStream {
    pub fn lose_place(&mut self) {
        self.is_searching = true;
        self.holes.clear();
    }

    /// `bytes` start at `origin`.
    #[inline(always)]
    pub fn command<'a>(
        &mut self,
        bytes: &'a [u8],
        origin: &Origin<'_>,
    ) -> NextMessage<RedisMessage<'a>> {
        if self.is_searching {
            match resp::find_command(bytes) {
                Some(0) => self.is_searching = false,
                Some(at) => return NextMessage::Skipped(at),
                None => return skip_all_but_a_start(bytes),
            }
        }
        if bytes[0] != b'*' {
            return self.inline_command(bytes, origin);
        }
        match resp::parse_command(bytes, &mut self.words) {
            Ok(length) => NextMessage::Whole(self.message(bytes[..length].into(), origin), length),
            Err(RespError::Incomplete(needed)) => NextMessage::Needs(needed),
            Err(RespError::Invalid { offset, .. }) => self.skip(offset.max(1)),
        }
    }

    /// The words of the command that was read last.
    #[inline(always)]
    pub fn words<'a>(&self, command: &'a RedisMessage<'_>) -> resp::CommandWords<'a> {
        let mut words = resp::CommandWords::new();
        self.words.iter().for_each(|range| words.push(&command.bytes[range.clone()]));
        words
    }

    #[cold]
    fn inline_command<'a>(
        &mut self,
        bytes: &[u8],
        origin: &Origin<'_>,
    ) -> NextMessage<RedisMessage<'a>> {
        if !(bytes[0].is_ascii_alphabetic()
            || bytes[0].is_ascii_whitespace()
            || b"\"'".contains(&bytes[0]))
        {
            return self.skip(1);
        }
        let length = match memchr::memchr(b'\n', &bytes[..bytes.len().min(LONGEST_INLINE)]) {
            Some(end) => end + 1,
            None if bytes.len() < LONGEST_INLINE => return NextMessage::Needs(bytes.len() + 1),
            None => return self.skip(1),
        };
        let Some(words) = inline::split(&bytes[..length]) else { return self.skip(length) };
        let mut command = Vec::new();
        resp::append_command(&mut command, &words.iter().map(Vec::as_slice).collect::<Vec<_>>());
        _ = resp::parse_command(&command, &mut self.words);
        NextMessage::Whole(
            RedisMessage { inline_length: Some(length), ..self.message(command.into(), origin) },
            length,
        )
    }

    /// After a gap, the first replies may really be the last elements of one.
    #[inline(always)]
    pub fn reply<'a>(
        &mut self,
        bytes: &'a [u8],
        origin: &Origin<'_>,
    ) -> NextMessage<(Reply, RedisMessage<'a>)> {
        match resp::parse_reply(bytes) {
            Ok((reply, length)) => {
                self.is_searching = false;
                NextMessage::Whole((reply, self.message(bytes[..length].into(), origin)), length)
            }
            Err(RespError::Incomplete(needed)) => NextMessage::Needs(needed),
            Err(RespError::Invalid { offset, .. }) => {
                // A string that ends wrong may hide replies. Looking again at anything else would take too long.
                let from = if bytes[0] == b'$' { 0 } else { offset.saturating_sub(1) };
                self.skip(
                    memchr::memchr(b'\n', &bytes[from..]).map_or(bytes.len(), |end| from + end + 1),
                )
            }
        }
    }

    fn skip<T>(&mut self, length: usize) -> NextMessage<T> {
        self.lose_place();
        NextMessage::Skipped(length)
    }

    #[inline(always)]
    fn message<'a>(&mut self, bytes: Cow<'a, [u8]>, origin: &Origin<'_>) -> RedisMessage<'a> {
        let holes = if self.holes.is_empty() { Vec::new() } else { self.take_holes(origin.offset) };
        RedisMessage {
            bytes,
            offset: origin.offset,
            inline_length: None,
            time: origin.captured_at,
            packet: origin.packet,
            holes,
        }
    }

    /// As ranges of the message that starts at `start`.
    #[cold]
    fn take_holes(&mut self, start: u64) -> Vec<Range<usize>> {
        let relative = |offset: u64| offset.saturating_sub(start) as usize;
        self.holes.drain(..).map(|hole| relative(hole.start)..relative(hole.end)).collect()
    }

    /// If a gap behind `left` lies within one string, no message is lost in it and the count holds.
    /// Returns bytes to stand in its place. The first `vital` strings of a message must be whole.
    pub fn bridge(
        &mut self,
        left: &[u8],
        offset: u64,
        missing: u64,
        vital: usize,
    ) -> Option<Vec<u8>> {
        if self.is_searching || !(1..=LONGEST_BRIDGE).contains(&missing) {
            return None;
        }
        let (_, end) = open_string(left).filter(|(index, _)| *index >= vital)?;
        let gap = left.len()..left.len() + missing as usize;
        if gap.end > end + 2 {
            return None;
        }
        self.holes.push(offset + gap.start as u64..offset + gap.end as u64);
        Some(gap.map(|at| at.checked_sub(end).map_or(0, |beyond| b"\r\n"[beyond])).collect())
    }
}

/// Keeps what may be the start of a command.
fn skip_all_but_a_start<T>(bytes: &[u8]) -> NextMessage<T> {
    let end = bytes.len().saturating_sub(LONGEST_SIGN);
    match memchr::memchr(b'*', &bytes[end..]).map_or(bytes.len(), |at| end + at) {
        0 => NextMessage::Needs(bytes.len() + 1),
        length => NextMessage::Skipped(length),
    }
}

/// If the start of a message ends inside a string: how many came before it, and where it ends.
fn open_string(bytes: &[u8]) -> Option<(usize, usize)> {
    let (mut at, mut strings) = (0, 0);
    for _ in 0..MOST_LINES_BEFORE_BRIDGE {
        let line = &bytes[at..][..memchr::memchr(b'\n', &bytes[at..])?];
        at += line.len() + 1;
        if let Some(length) =
            line.strip_prefix(b"$").and_then(|digits| parse_ascii::<u32>(digits.trim_ascii_end()))
        {
            let end = at + length as usize;
            if end + 2 > bytes.len() {
                return Some((strings, end));
            }
            (at, strings) = (end + 2, strings + 1);
        }
    }
    None
}

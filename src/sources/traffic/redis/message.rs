//! The bytes of a command or a reply, and where they were.

use std::borrow::Cow;
use std::ops::Range;

use crate::codec::resp;
use crate::input::capture::listener::PacketNumber;
use crate::report::{Flow, Origin};

/// What keeping a message costs beyond its bytes.
const OVERHEAD: usize = 160;

pub(super) struct RedisMessage<'a> {
    /// In RESP, even for a command that was typed inline.
    pub bytes: Cow<'a, [u8]>,
    pub offset: u64,
    /// Its length on the wire, if it was typed inline.
    pub inline_length: Option<usize>,
    pub time: Option<i64>,
    /// The one that brought its last bytes.
    pub packet: PacketNumber,
    /// The parts of its strings that the capture lacks. What stands there is never shown.
    pub holes: Vec<Range<usize>>,
}

impl RedisMessage<'_> {
    #[inline(always)]
    pub fn to_static(&self) -> RedisMessage<'static> {
        let holes = if self.holes.is_empty() { Vec::new() } else { self.holes.clone() };
        RedisMessage { bytes: self.bytes.to_vec().into(), holes, ..*self }
    }

    #[inline]
    pub fn cost(&self) -> usize {
        self.bytes.len() + OVERHEAD
    }

    /// For a command.
    #[inline(always)]
    pub fn words(&self) -> resp::CommandWords<'_> {
        resp::words_of(&self.bytes)
    }

    /// Unix milliseconds.
    #[inline]
    pub fn millis(&self) -> Option<i64> {
        self.time.map(|nanos| nanos / 1_000_000)
    }

    /// Where `part` starts in the message, if it is a part of it.
    #[inline]
    pub fn position(&self, part: &[u8]) -> Option<usize> {
        let is_inside = self.bytes.as_ptr_range().contains(&part.as_ptr());
        is_inside.then(|| part.as_ptr().addr() - self.bytes.as_ptr().addr())
    }

    /// Whether `part` is a part of the message that the capture lacks bytes of.
    #[inline]
    pub fn lacks_some_of(&self, part: &[u8]) -> bool {
        let overlaps = |hole: &Range<usize>| {
            self.position(part).is_some_and(|at| hole.start < at + part.len() && at < hole.end)
        };
        self.holes.iter().any(overlaps)
    }

    #[inline]
    pub fn origin<'a>(&self, source: &'a str, flow: &'a Flow) -> Origin<'a> {
        let place =
            Origin::of(source).at(self.offset, self.inline_length.unwrap_or(self.bytes.len()));
        Origin { flow: Some(flow), captured_at: self.time, packet: self.packet, ..place }
    }

    /// The place of a value in the message, or that of the line if it was typed inline.
    #[inline]
    pub fn origin_of<'a>(
        &self,
        value: &[u8],
        source: &'a str,
        flow: &'a Flow,
    ) -> Option<Origin<'a>> {
        let at = self.position(value).filter(|_| !self.lacks_some_of(value))?;
        let at = if self.inline_length.is_some() { 0 } else { at as u64 };
        Some(self.origin(source, flow).at(self.offset + at, value.len()))
    }
}

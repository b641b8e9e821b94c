//! The questions that decide whether a record is trusted, and where the next one starts.

use super::Framing;
use crate::codec::DecodeError;
use crate::input::Tail;

/// A doubtful record is judged with this much after it at hand.
pub(crate) const LOOKAHEAD: usize = 4 << 20;
/// So many records in a row inside another are its neighbours, unless they end where it ends.
const CONVINCING_CHAIN: usize = 4;
/// So many places inside a damaged record are tried for neighbours, which keeps the time linear.
const MOST_TRIES: usize = 64;
/// No header has this many zeros in a row.
pub(crate) const ZERO_RUN: usize = 48;
const SECTOR: u64 = 512;

/// An answer needs the bytes up to this place.
pub(crate) struct Need(pub usize);

pub(crate) enum ChainLink {
    Whole(usize),
    Broken(DecodeError),
    End,
}

/// Records in a row inside another record.
struct InnerChain {
    start: usize,
    end: usize,
    is_convincing: bool,
}

pub(crate) struct Lookahead<'a, F> {
    pub framing: &'a mut F,
    pub bytes: &'a [u8],
    pub offset: u64,
    pub tail: Tail,
    /// A longer record is not waited for.
    pub longest: usize,
}

impl<F: Framing> Lookahead<'_, F> {
    pub fn require(&self, end: usize) -> Result<(), Need> {
        if self.tail == Tail::More && self.bytes.len() < end { Err(Need(end)) } else { Ok(()) }
    }

    #[inline]
    pub fn link(&mut self, at: usize) -> Result<ChainLink, Need> {
        if at == self.bytes.len() {
            return self.require(at + 1).map(|()| ChainLink::End);
        }
        match self.framing.measure(&self.bytes[at..], self.offset + self.bytes.len() as u64) {
            Ok(length) => Ok(ChainLink::Whole(length)),
            Err(error) => match error.needed() {
                Some(needed) if self.tail != Tail::End && needed <= self.longest => {
                    Err(Need(at + needed))
                }
                _ => Ok(ChainLink::Broken(error)),
            },
        }
    }

    /// Whether a record starts at `at`, or the bytes end there.
    #[inline]
    pub fn is_boundary(&self, at: usize) -> Result<bool, Need> {
        self.require(at + F::HEADER_LENGTH)?;
        Ok(self.framing.looks_like_header(&self.bytes[at..]))
    }

    /// Whether a record stands at `at` that is whole, and ends where another starts, however
    /// unusual their headers are.
    pub fn is_confirmed(&mut self, at: usize) -> Result<bool, Need> {
        let ChainLink::Whole(length) = self.link(at)? else { return Ok(false) };
        Ok(self.is_boundary(at + length)? || matches!(self.link(at + length)?, ChainLink::Whole(_)))
    }

    /// A record behind its own length is the whole payload of another.
    pub fn is_payload(&self, at: usize, length: usize) -> bool {
        self.bytes[..at]
            .last_chunk()
            .is_some_and(|&field| u32::from_be_bytes(field) as usize == length)
    }

    /// The next magic in `from..until`.
    pub fn magic(&self, from: usize, until: usize) -> Option<usize> {
        let haystack = self.bytes.get(from..self.bytes.len().min(until + F::HEADER_LENGTH))?;
        F::find_magic(haystack).map(|found| from + found).filter(|&at| at < until)
    }

    /// Where the next record starts, sound or not, or else where the bytes end. `from` itself if
    /// neither is near.
    pub fn next_header(&self, from: usize) -> usize {
        let until = self.bytes.len().min(from + LOOKAHEAD / 2);
        let mut at = from;
        while let Some(found) = self.magic(at, until) {
            let rest = &self.bytes[found..];
            if rest.len() >= F::HEADER_LENGTH && self.framing.looks_like_damaged_header(rest) {
                return found;
            }
            at = found + 1;
        }
        if until == self.bytes.len() && self.tail != Tail::More { until } else { from }
    }

    /// Follows records from `at` until one ends at or past `until`, or `most` are counted.
    /// Returns how many there were, and where they end.
    pub fn chain(
        &mut self,
        mut at: usize,
        until: usize,
        most: usize,
    ) -> Result<(usize, usize), Need> {
        let mut links = 0;
        while at < until && links < most && self.is_boundary(at)? {
            let ChainLink::Whole(length) = self.link(at)? else { break };
            (at, links) = (at + length, links + 1);
        }
        Ok((links, at))
    }

    /// For a record at `start..end` that nothing sound follows: where the first of the neighbours
    /// starts that its length has swallowed.
    pub fn swallowed(&mut self, start: usize, end: usize) -> Result<Option<usize>, Need> {
        let (mut from, payload) = (start + 1, end - F::last_payload(&self.bytes[start..end]));
        while let Some(inner) = self.magic(from, end) {
            from = inner + 1;
            let (1, first_end) = self.chain(inner, end, 1)? else { continue };
            if first_end <= end && self.is_payload(inner, first_end - inner) {
                continue;
            }
            match self.chain(inner, end, usize::MAX)? {
                // These are the payload's own records, of which the last may have lost its tail too.
                (links, reached)
                    if reached == end
                        || inner == payload && !self.ends_soundly(reached, end)? =>
                {
                    let is_last_whole =
                        reached >= end || !self.framing.looks_like_header(&self.bytes[reached..]);
                    from = self.chain(inner, end, links - usize::from(is_last_whole))?.1 + 1;
                }
                (links, reached) if reached > end || links >= CONVINCING_CHAIN => {
                    return Ok(Some(inner));
                }
                // The neighbour that it swallowed last is damaged too.
                (_, reached)
                    if self.framing.looks_like_header(&self.bytes[reached..]) && reached < end =>
                {
                    return Ok(Some(inner));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    /// Like [`Self::swallowed`], for a record whose length happens to end where a later one starts.
    /// A payload of its own records starts with the first of them.
    pub fn swallowed_exactly(&mut self, start: usize, end: usize) -> Option<usize> {
        let mut from = start + 1;
        while let Some(chain) = self.next_inner_chain(&mut from, end) {
            if chain.is_convincing {
                return Some(chain.start)
                    .filter(|&inner| inner != end - F::last_payload(&self.bytes[start..end]));
            }
        }
        None
    }

    /// Whether `start..end` holds a run of records that is not one payload.
    fn holds_neighbours(&mut self, start: usize, end: usize) -> bool {
        let mut from = start + 1;
        for _ in 0..MOST_TRIES {
            let Some(chain) = self.next_inner_chain(&mut from, end) else { break };
            if chain.is_convincing && !self.is_payload(chain.start, chain.end - chain.start) {
                return true;
            }
        }
        false
    }

    /// The chain at the next magic, past which `from` is moved. Nothing after `end` is looked at.
    fn next_inner_chain(&mut self, from: &mut usize, end: usize) -> Option<InnerChain> {
        let start = self.magic(*from, end)?;
        let (mut at, mut links) = (start, 0);
        while let Ok(length) = self.framing.measure(&self.bytes[at..end], u64::MAX) {
            (at, links) = (at + length, links + 1);
        }
        *from = at.max(start + 1);
        // Other damage may break the chain before the end.
        let enough = if at == end { CONVINCING_CHAIN } else { 2 * CONVINCING_CHAIN };
        Some(InnerChain { start, end: at, is_convincing: links >= enough })
    }

    /// Whether a chain has crossed `end`, and reached a boundary.
    fn ends_soundly(&self, reached: usize, end: usize) -> Result<bool, Need> {
        Ok(reached > end && self.is_boundary(reached)?)
    }

    /// Whether a zeroed range has likely taken the end of the record at `start..end`.
    pub fn has_zeroed_tail(&self, start: usize, end: usize) -> bool {
        let record = &self.bytes[start..end];
        let is_zero = |byte: &&u8| **byte == 0;
        let inside = record.iter().rev().take_while(is_zero).count();
        let after = self.bytes[end..].iter().take(LOOKAHEAD).take_while(is_zero).count();
        if inside == 0
            || after == 0
            || inside + after < ZERO_RUN
            || (self.offset + end as u64).is_multiple_of(SECTOR)
        {
            return false;
        }
        // Zeros that fill the room between two records exactly were put there whole.
        let fills_room = self.framing.looks_like_header(&self.bytes[end + after..]);
        !(fills_room && (inside < 4 || F::last_payload(record) == 0))
    }

    /// The length of the damaged record at `at`, if its length field bears checking.
    pub fn intact_length(&mut self, at: usize) -> Option<usize> {
        let bytes = &self.bytes[at..self.bytes.len().min(at + LOOKAHEAD)];
        // A record that starts inside the header means that this one was cut there.
        let header = (1..F::HEADER_LENGTH.max(18).min(bytes.len())).map(|inner| &bytes[inner..]);
        if header
            .into_iter()
            .any(|inner| inner.len() >= F::HEADER_LENGTH && self.framing.looks_like_header(inner))
        {
            return None;
        }
        let lengths = self.framing.intact_lengths(bytes);
        lengths.into_iter().find(|&length| {
            let ends_at_boundary = match &self.bytes[at + length..] {
                [] => self.tail != Tail::More,
                next => {
                    next.len() >= F::HEADER_LENGTH && self.framing.looks_like_damaged_header(next)
                }
            };
            // Garbage that is read as a length can end where a far later record starts.
            ends_at_boundary && !self.holds_neighbours(at, at + length)
        })
    }
}

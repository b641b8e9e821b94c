//! A place where a record may start, and what a format's carver makes of it.

use std::ops::Range;

use super::{Outcome, Run};
use crate::input::{InputLimits, Tail};
use crate::report::Origin;

/// A longer record needs more than its header to be taken for one.
pub(crate) const USUAL_SIZE: usize = 1 << 20;

/// What is kept before a mark: a key, or the header of a string that Redis has compressed.
pub(crate) const LOOKBEHIND: usize = 1024;

/// How sure it is that carved bytes are a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Confidence {
    /// It parses, as random bytes sometimes do.
    Low,
    /// Its header is unlikely to be chance.
    Medium,
    /// Its content or a neighbour confirms it.
    High,
}

impl Confidence {
    /// The name used on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Low => "low",
            Self::Medium => "medium",
            Self::High => "high",
        }
    }
}

/// How inputs are searched for records.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Carving {
    pub least: Confidence,
    pub is_nested: bool,
}

/// Finds the records of one format inside any bytes.
pub(crate) trait Carver: Sync {
    /// Reports each place where a record may start. This runs over every byte, so it must be fast.
    fn find_marks(&self, bytes: &[u8], mark: &mut dyn FnMut(usize));

    /// What stands at each mark, if that is always the same. A stretch without it is then skipped.
    fn magic(&self) -> Option<&'static [u8]> {
        None
    }

    /// Whether a record starts at a mark, and how sure that is.
    fn examine(&mut self, candidate: &Candidate<'_>) -> Examined;

    /// [`Self::examine`] has found no record at the start of `bytes`. Counts a damaged one.
    fn report_damage(&mut self, _bytes: &[u8], _: Origin<'_>, _: &mut Run<'_>) -> Outcome {
        Ok(())
    }

    /// Whether `bytes` start with a header that is unlikely to be chance.
    fn has_clear_header(&self, _bytes: &[u8]) -> bool {
        false
    }

    /// Takes over what [`Self::examine`] has just found, if that is only the start of a record that
    /// is too long to hold.
    fn long_record(
        &mut self,
        _start: &[u8],
        _: Origin<'_>,
        _: &mut Run<'_>,
    ) -> Outcome<Option<Box<dyn LongRecord>>> {
        Ok(None)
    }

    /// Hands over what [`Self::examine`] has just found, at `range` of `bytes`.
    fn emit(&self, bytes: &[u8], found: &Found, origin: Origin<'_>, run: &mut Run<'_>) -> Outcome;
}

/// A record that is judged as it goes by. No other can start inside it, so none is missed if it
/// turns out to be damaged.
pub(crate) trait LongRecord {
    /// Returns how much of `bytes` belongs to it, and whether it has ended and been handed over.
    fn read(
        &mut self,
        bytes: &[u8],
        tail: Tail,
        source: Origin<'_>,
        run: &mut Run<'_>,
    ) -> Outcome<(usize, bool)>;
}

pub(crate) struct Found {
    pub range: Range<usize>,
    pub confidence: Confidence,
    /// Whether its content is checked, by a hash or the like, so that it cannot have been cut.
    pub is_proved: bool,
}

/// An error is the number of bytes that must be at hand first.
pub(crate) type Examined = Result<Option<Found>, usize>;

#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub bytes: &'a [u8],
    /// The offset of `bytes` in the input.
    pub base: u64,
    /// Where the mark is in `bytes`.
    pub at: usize,
    pub tail: Tail,
    pub limits: &'a InputLimits,
    /// Whether the last record that was found ends here.
    pub follows_record: bool,
}

impl Candidate<'_> {
    /// Asks for `length` bytes from the mark, if they can still come.
    pub fn require(&self, length: usize) -> Result<(), usize> {
        let is_awaited = self.tail != Tail::End
            && length <= self.limits.record
            && self.at + length > self.bytes.len();
        if is_awaited { Err(self.at + length) } else { Ok(()) }
    }

    pub fn rest(&self) -> &[u8] {
        &self.bytes[self.at..]
    }

    pub fn found(&self, length: usize, confidence: Confidence) -> Found {
        Found { range: self.at..self.at + length, confidence, is_proved: false }
    }

    /// Whether `spent` bytes of extra reading are still only a few for each byte of the input.
    pub fn is_within_budget(&self, spent: u64) -> bool {
        spent < 4 * (self.base + self.at as u64) + (16 << 20)
    }
}

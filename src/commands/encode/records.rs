//! Finds the records in a text as it arrives: JSON Lines, pretty-printed objects, or arrays.

use std::io;

use crate::input::{Tail, Window};
use crate::pipeline::encoding::long_record::{LongJsonRecord, SpooledBodies, check_size};
use crate::pipeline::encoding::refusal::{NOT_UTF8, Refusal, Result, unexpected};

/// Small enough that a batch's text and its wire bytes stay in the processor's cache.
const BATCH: usize = 512 * 1024;
/// The payloads of a longer record are spooled.
const LONGEST_HELD: usize = 4 << 20;
const BYTE_ORDER_MARK: &str = "\u{feff}";
const CUT_RECORD: &str = "the input ends inside this record";

#[derive(Debug)]
pub(super) enum EncodeFailure {
    Refused {
        line: u64,
        message: String,
    },
    Read(io::Error),
    /// Of the output, or of a temporary file.
    Write(io::Error),
}

/// Encodes records. Each method returns how much of `text` it is done with.
pub(super) trait Take {
    /// The record that starts `text`.
    fn one(&mut self, text: &str, bodies: &SpooledBodies) -> Result<usize>;

    /// Any number of the records that start `text`, with the line ends after them.
    fn many(&mut self, text: &str) -> io::Result<usize>;
}

/// The place between two records.
#[derive(Clone, Copy, PartialEq)]
enum BetweenRecords {
    Outside,
    AfterBracket,
    AfterElement,
    AfterComma,
}

pub(super) struct Records<'a> {
    input: Window,
    max_record: usize,
    body_names: &'a [&'a str],
    place: BetweenRecords,
    /// The line on which the unread text starts.
    line: u64,
    /// How much text is worth another try.
    needed: usize,
}

impl<'a> Records<'a> {
    pub fn new(input: Window, max_record: usize, body_names: &'a [&'a str]) -> Self {
        Self { input, max_record, body_names, place: BetweenRecords::Outside, line: 1, needed: 1 }
    }

    /// Hands over some records, and says whether more may follow.
    pub fn next_batch(&mut self, take: &mut impl Take) -> Result<bool, EncodeFailure> {
        let held = self.input.at_hand().len();
        self.input.fill(self.needed);
        if self.input.tail() == Tail::Paused && self.input.at_hand().len() == held {
            return Ok(true);
        }
        let available = self.input.at_hand().len();
        let looked_at = available.min(self.needed.max(BATCH));
        let used = self.scan(looked_at, take)?;
        self.line = line_after(self.line, &self.input.at_hand()[..used]);
        self.input.consume(used);

        // What is left is the start of a record. Doubling keeps the time linear for a long one.
        let left = looked_at - used;
        self.needed = left + if left >= BATCH { left } else { 1 };
        if self.input.tail() == Tail::End && looked_at == available {
            self.input.take_fault().map_or(Ok(()), |fault| Err(EncodeFailure::Read(fault)))?;
            return match (self.input.at_hand().first(), self.place) {
                (None, BetweenRecords::Outside) => Ok(false),
                (None, _) => Err(self.refuse(b"", "the input ends before the array's `]`")),
                (Some(b'{'), _) => Err(self.refuse(b"", CUT_RECORD)),
                (Some(_), _) => Err(self.refuse(b"", NOT_UTF8)),
            };
        }
        check_size(left, self.max_record).map_err(|refusal| self.fail(b"", "", *refusal))?;
        if left >= LONGEST_HELD {
            self.take_long_record(take)?;
        }
        Ok(true)
    }

    /// Returns how much of the first `length` bytes is done with.
    fn scan(&mut self, length: usize, take: &mut impl Take) -> Result<usize, EncodeFailure> {
        use BetweenRecords::*;
        let bytes = &self.input.at_hand()[..length];
        let (text, is_broken) = valid_start(bytes);
        let no_bodies = SpooledBodies::default();
        let mut at =
            if self.place == Outside { take.many(text).map_err(EncodeFailure::Write)? } else { 0 };
        while let Some(byte) = text.as_bytes().get(at) {
            let (length, place) = match (byte, self.place) {
                (b' ' | b'\n' | b'\r' | b'\t', place) => (1, place),
                (b'{', Outside | AfterBracket | AfterComma) => {
                    match take.one(&text[at..], &no_bodies) {
                        Ok(length) => (length, self.place_after_record()),
                        Err(refusal) => match self.explain(&bytes[..at], &text[at..], *refusal) {
                            Some(failure) => return Err(failure),
                            None => break,
                        },
                    }
                }
                (b'[', Outside) => (1, AfterBracket),
                (b',', AfterElement) => (1, AfterComma),
                (b']', AfterBracket | AfterElement) => (1, Outside),
                // Files that are joined with `cat` keep their byte order marks.
                (_, Outside) if text[at..].starts_with(BYTE_ORDER_MARK) => (3, Outside),
                (_, place) => {
                    let expected =
                        if place == AfterElement { "`,` or `]`" } else { "a JSON object" };
                    return Err(self.refuse(&bytes[..at], &unexpected(&bytes[at..], expected)));
                }
            };
            (at, self.place) = (at + length, place);
        }
        if is_broken { Err(self.refuse(text.as_bytes(), NOT_UTF8)) } else { Ok(at) }
    }

    fn take_long_record(&mut self, take: &mut impl Take) -> Result<(), EncodeFailure> {
        let mut record = LongJsonRecord::default();
        let read = record.read(&mut self.input, self.body_names, self.max_record);
        if self.input.is_finished()
            && let Some(fault) = self.input.take_fault()
        {
            return Err(EncodeFailure::Read(fault));
        }
        read.map_err(|refusal| self.fail(&record.text, "", *refusal))?;
        let (text, _) = valid_start(&record.text);
        if text.len() < record.text.len() {
            return Err(self.refuse(text.as_bytes(), NOT_UTF8));
        }
        take.one(text, &record.bodies).map_err(|refusal| self.fail(b"", text, *refusal))?;
        self.line = line_after(self.line, &record.text);
        (self.place, self.needed) = (self.place_after_record(), 1);
        Ok(())
    }

    fn place_after_record(&self) -> BetweenRecords {
        if self.place == BetweenRecords::Outside {
            BetweenRecords::Outside
        } else {
            BetweenRecords::AfterElement
        }
    }

    /// `None` if `record` is only cut off. `before` is the unread text that precedes it.
    fn explain(&self, before: &[u8], record: &str, refusal: Refusal) -> Option<EncodeFailure> {
        Some(match refusal.explain(record).transpose()? {
            Ok((at, message)) => {
                let line = line_after(line_after(self.line, before), &record.as_bytes()[..at]);
                EncodeFailure::Refused { line, message }
            }
            Err(error) => EncodeFailure::Write(error),
        })
    }

    /// Like [`Self::explain`], where no more of the record will come.
    fn fail(&self, before: &[u8], record: &str, refusal: Refusal) -> EncodeFailure {
        self.explain(before, record, refusal).unwrap_or_else(|| self.refuse(before, CUT_RECORD))
    }

    fn refuse(&self, before: &[u8], message: &str) -> EncodeFailure {
        EncodeFailure::Refused { line: line_after(self.line, before), message: message.into() }
    }
}

fn line_after(line: u64, text: &[u8]) -> u64 {
    line + memchr::memchr_iter(b'\n', text).count() as u64
}

/// The UTF-8 that starts `bytes`, and whether more than a cut character ends it.
fn valid_start(bytes: &[u8]) -> (&str, bool) {
    match simdutf8::compat::from_utf8(bytes) {
        Ok(text) => (text, false),
        Err(error) => (valid_start(&bytes[..error.valid_up_to()]).0, error.error_len().is_some()),
    }
}

//! Finds the records in a text as it arrives.

use super::object::Object;
use super::scan::{ScanError, Scanned, describe_unexpected};
use super::{AssembleError, Refusal, Result};
use crate::input::{Tail, Window};

/// Small enough that a batch's text and its wire bytes stay in the processor's cache.
const BATCH: usize = 512 * 1024;

/// The place between two records.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Outside,
    AfterBracket,
    AfterElement,
    AfterComma,
}

pub(crate) struct Records {
    input: Window,
    max_record: usize,
    scanned: Scanned,
    place: Place,
    /// The line on which the unread text starts.
    line: u64,
    /// How much text is worth another try.
    needed: usize,
}

impl Records {
    pub fn new(input: Window, max_record: usize) -> Self {
        let scanned = Scanned::default();
        Self { input, max_record, scanned, place: Place::Outside, line: 1, needed: 1 }
    }

    /// Hands over some records, and says whether more may follow.
    pub fn next_batch(
        &mut self,
        take: impl FnMut(Object<'_>) -> Result<()>,
    ) -> Result<bool, AssembleError> {
        let held = self.input.at_hand().len();
        self.input.fill(self.needed);
        if self.input.tail() == Tail::Paused && self.input.at_hand().len() == held {
            return Ok(true);
        }
        let (used, is_cut) = self.scan(take).map_err(|refusal| self.refuse(*refusal))?;
        self.line = self.line_at(used);
        self.input.consume(used);

        let left = self.input.at_hand().len();
        // Doubling keeps the time linear for a record that takes many reads.
        self.needed = if is_cut { left + if left > BATCH { left } else { 1 } } else { 1 };
        let problem = match self.input.tail() {
            Tail::End if is_cut || left == 0 => {
                self.input.take_fault().map_or(Ok(()), |fault| Err(AssembleError::Read(fault)))?;
                match self.place {
                    _ if is_cut => "the input ends inside this record".into(),
                    Place::Outside => return Ok(false),
                    _ => "the input ends before the array's `]`".into(),
                }
            }
            _ if is_cut && left > self.max_record => {
                format!("this record has over {} bytes: raise --max-record", self.max_record)
            }
            _ => return Ok(true),
        };
        Err(self.refuse(Refusal { at: 0, message: problem }))
    }

    /// Returns how much text is done with, and whether a record that is cut off follows it.
    fn scan(&mut self, mut take: impl FnMut(Object<'_>) -> Result<()>) -> Result<(usize, bool)> {
        use Place::*;
        let (text, mut at) = (self.input.at_hand(), 0);
        while let Some(&byte) = text.get(at).filter(|_| at < BATCH) {
            self.place = match (byte, self.place) {
                (b' ' | b'\n' | b'\r' | b'\t', place) => place,
                (b'{', Outside | AfterBracket | AfterComma) => {
                    at = match self.scanned.scan(text, at) {
                        Ok(end) => end - 1,
                        Err(ScanError::Incomplete) => return Ok((at, true)),
                        Err(ScanError::Refused(refusal)) => return Err(refusal),
                    };
                    take(Object::record(text, &self.scanned))?;
                    if self.place == Outside { Outside } else { AfterElement }
                }
                (b'[', Outside) => AfterBracket,
                (b',', AfterElement) => AfterComma,
                (b']', AfterBracket | AfterElement) => Outside,
                // Files that are joined with `cat` keep their byte order marks.
                (0xef, Outside)
                    if BYTE_ORDER_MARK.starts_with(&text[at..text.len().min(at + 3)]) =>
                {
                    if text.len() < at + 3 {
                        return Ok((at, true));
                    }
                    at += 2;
                    Outside
                }
                (_, place) => {
                    let expected =
                        if place == AfterElement { "`,` or `]`" } else { "a JSON object" };
                    return Err(Refusal::at(at, describe_unexpected(&text[at..], expected)));
                }
            };
            at += 1;
        }
        Ok((at, false))
    }

    fn line_at(&self, at: usize) -> u64 {
        self.line + memchr::memchr_iter(b'\n', &self.input.at_hand()[..at]).count() as u64
    }

    fn refuse(&self, refusal: Refusal) -> AssembleError {
        AssembleError::Refused { line: self.line_at(refusal.at), message: refusal.message }
    }
}

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

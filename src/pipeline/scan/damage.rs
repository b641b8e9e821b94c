//! A range that holds no sound record, and the finding that it becomes once its end is known.

use super::Context;
use crate::codec::damage::{DamageCause, Explanation, Original};
use crate::codec::escape::counted;
use crate::codec::{DecodeError, ErrorKind, Format};
use crate::input::Spool;
use crate::pipeline::{Outcome, Run, Settings};
use crate::report::{Action, Code, Finding, Origin, Reason, Severity};

/// How much of a damaged record is kept to explain it, and in a repair to save its whole items.
/// `decode --damaged` shows a longer range in pieces.
const HEAD: usize = 4 << 20;
const HEAD_IN_REPAIR: usize = 64 << 20;
/// A range below this length costs far more to explain than to read, so after this many errors it
/// gets no cause.
const SCRAP: u64 = 32;
const MOST_SCRAPS: u64 = 1000;

/// A format, and the finding that it has for each kind of decoding error.
#[derive(Clone, Copy)]
pub(crate) struct FormatCodes {
    pub format: Format,
    pub code_of: fn(ErrorKind) -> Code,
}

impl FormatCodes {
    /// The finding for an error in `bytes`, which start at the offset of `origin`.
    pub fn finding<'a>(
        self,
        error: &DecodeError,
        origin: Origin<'a>,
        bytes: &'a [u8],
    ) -> Finding<'a> {
        Finding::of_decode_error((self.code_of)(error.kind()), error, origin, bytes).in_damage(
            self.format,
            &origin,
            bytes,
        )
    }
}

/// What the bytes after a record say of it, where they start no other.
pub(crate) enum FollowingBytes {
    /// They belong to it, so what its length marks off is not what was written.
    PartOfRecord(DecodeError),
    /// They were added to a record that is as it was written.
    Addition(AddedBytes),
    Unknown,
}

/// Bytes after a sound record, and how they got there.
pub(crate) struct AddedBytes {
    length: u64,
    cause: Explanation,
}

impl FollowingBytes {
    /// `bytes` are a record of `length` bytes, and all that follows it up to the next.
    pub fn of(format: Format, bytes: &[u8], length: usize, settings: &Settings) -> Self {
        let (Some(specimen), Err(error)) =
            (settings.specimen(format, bytes), DecodeError::check_end(bytes, length))
        else {
            return Self::Unknown;
        };
        // Zeros may as well have struck only what follows.
        match specimen.explain().filter(|found| found.cause != DamageCause::Zeroed) {
            Some(found) if matches!(&found.original, Original::Record(was) if *was == bytes[..length]) =>
            {
                let cause = Explanation { original: Original::AlreadyRead, ..found };
                Self::Addition(AddedBytes { length: (bytes.len() - length) as u64, cause })
            }
            None if !specimen.payload_outruns_length() => Self::Unknown,
            _ => Self::PartOfRecord(error),
        }
    }
}

/// How damage has shown itself to the scanner.
#[derive(Clone, Copy)]
pub(crate) enum Symptom {
    Fault(DecodeError),
    /// Not a record at all, after one that is.
    Junk(DecodeError),
    /// The record has this length.
    Zeroed(usize),
    /// The capture starts here.
    Start,
    /// The capture lacks what came before. That has been reported.
    Gap,
}

pub(crate) struct Damage {
    pub symptom: Symptom,
    pub start: u64,
    pub length: u64,
    pub head: Vec<u8>,
    /// What the record before the damage has shown it to start with.
    pub added: Option<AddedBytes>,
    /// What follows `head`, if all of it is to be shown.
    rest: Spool,
}

impl Damage {
    pub fn new(symptom: Symptom, start: u64) -> Self {
        Self { symptom, start, length: 0, head: Vec::new(), added: None, rest: Spool::default() }
    }

    pub fn extend(&mut self, bytes: &[u8], context: &mut Context<'_, '_>) -> Outcome {
        let needs = context.run.needs;
        let most = if needs.repairs { HEAD_IN_REPAIR } else { HEAD };
        let (head, rest) = bytes.split_at(bytes.len().min(most - self.head.len()));
        self.head.extend_from_slice(head);
        if needs.damage {
            self.rest.push(&[rest])?;
        }
        let origin = context.origin.at(self.start + self.length, bytes.len());
        self.length += bytes.len() as u64;
        context.run.dropped(&origin, bytes)
    }

    /// Counts a range whose end had to be searched for, since it may have held any number of records.
    pub fn count_as_unread(&self, context: &mut Context<'_, '_>) {
        context.run.pass_over(Reason::DAMAGED_BYTES, self.length);
    }

    pub fn whole(&self) -> Option<&[u8]> {
        (self.head.len() as u64 == self.length).then_some(&self.head)
    }

    /// What has happened to the bytes, if they are what is left of one record.
    pub fn explain(&mut self, format: Format, run: &Run<'_>) -> Option<Explanation> {
        let is_flood = self.length < SCRAP && run.totals.count(Severity::Error) > MOST_SCRAPS;
        let is_record = matches!(self.symptom, Symptom::Fault(_) | Symptom::Junk(_)) && !is_flood;
        match self.added.take().filter(|added| added.length == self.length) {
            Some(added) => Some(added.cause),
            None => run.settings.explain_record(format, self.whole().filter(|_| is_record)?),
        }
    }

    /// `alone` is the error that the damaged bytes give without what follows them.
    pub fn finding<'a>(
        &self,
        format: FormatCodes,
        alone: Option<DecodeError>,
        shown: &'a [u8],
        is_last: bool,
        context: &Context<'a, '_>,
    ) -> Option<Finding<'a>> {
        let range = Origin { offset: self.start, length: self.length, ..context.origin };
        let skipped = counted(self.length, "byte");
        let finding = match self.symptom {
            _ if self.length == 0 => return None,
            Symptom::Gap => return None,
            Symptom::Start => {
                let message = format!("the capture starts inside a message: {skipped} skipped");
                Finding::new(Code::CAPTURE_GAP, range, message)
            }
            Symptom::Zeroed(length) => {
                let message =
                    "the record ends in a run of zeros that goes on past it, so its end is lost";
                let zeros =
                    shown.iter().take(length).rposition(|&byte| byte != 0).map_or(0, |at| at + 1);
                Finding::new(Code::RECORD_ZEROED, range, message)
                    .marking(shown, zeros.min(length)..length)
            }
            Symptom::Junk(_) if is_last || matches!(&self.head[..], b"\n" | b"\r\n") => {
                let mut error = DecodeError::check_end(&self.head, 0).err()?;
                error.length = self.length as usize;
                format.finding(&error, range, shown)
            }
            Symptom::Fault(first) | Symptom::Junk(first) => {
                let error = alone.unwrap_or(first.cut_at(self.length as usize));
                match error.needed().filter(|&needed| needed as u64 <= self.length) {
                    // A CAS payload that lost a text is dropped with the next one's other half.
                    Some(needed) if needed <= context.run.settings.limits.record => {
                        format.finding(&first, range, shown)
                    }
                    Some(needed) => {
                        let message = format!(
                            "a record of {needed} bytes is over the limit: raise --max-record"
                        );
                        Finding::new(Code::INPUT_LIMIT.as_error(), range, message)
                    }
                    None if error.kind() == ErrorKind::Magic => {
                        let mut finding = format.finding(&error, range, shown);
                        finding.message += &format!("; {skipped} skipped");
                        finding
                    }
                    None => format.finding(&error, range, shown),
                }
            }
        };
        Some(finding.repaired(Action::Dropped, &range).in_damage(format.format, &range, shown))
    }

    /// Shows what did not fit into the head, after the finding that has shown the head.
    pub fn show_rest(&mut self, format: FormatCodes, context: &mut Context<'_, '_>) -> Outcome {
        if self.rest.len() == 0 {
            return Ok(());
        }
        let Some(finding) = self.finding(format, None, &[], false, context) else { return Ok(()) };
        let skipped = self.head.len() as u64;
        self.rest.replay(|at, piece| context.run.show_damage(&finding, skipped + at, piece))
    }
}

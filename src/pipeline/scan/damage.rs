//! A range that holds no sound record, and the finding that it becomes once its end is known.

use super::Context;
use crate::codec::escape::counted;
use crate::codec::{DecodeError, ErrorKind, Format};
use crate::input::Spool;
use crate::pipeline::Outcome;
use crate::report::{Action, Code, Finding, Origin, Reason};

/// How much of a damaged record is kept to explain it, and in a repair to save its whole items.
const HEAD: usize = 64 * 1024;
const HEAD_IN_REPAIR: usize = 64 << 20;
/// `decode --damaged` shows a longer range in pieces.
const HEAD_SHOWN: usize = 4 << 20;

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

#[derive(Clone, Copy)]
pub(crate) enum Cause {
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
    pub cause: Cause,
    pub start: u64,
    pub length: u64,
    pub head: Vec<u8>,
    /// What follows `head`, if all of it is to be shown.
    rest: Spool,
}

impl Damage {
    pub fn new(cause: Cause, start: u64) -> Self {
        Self { cause, start, length: 0, head: Vec::new(), rest: Spool::default() }
    }

    pub fn extend(&mut self, bytes: &[u8], context: &mut Context<'_, '_>) -> Outcome {
        let needs = context.run.needs;
        let most = match (needs.repairs, needs.damage) {
            (true, _) => HEAD_IN_REPAIR,
            (_, true) => HEAD_SHOWN,
            _ => HEAD,
        };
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
        let finding = match self.cause {
            _ if self.length == 0 => return None,
            Cause::Gap => return None,
            Cause::Start => {
                let message = format!("the capture starts inside a message: {skipped} skipped");
                Finding::new(Code::CAPTURE_GAP, range, message)
            }
            Cause::Zeroed(length) => {
                let message =
                    "the record ends in a run of zeros that goes on past it, so its end is lost";
                let zeros =
                    shown.iter().take(length).rposition(|&byte| byte != 0).map_or(0, |at| at + 1);
                Finding::new(Code::RECORD_ZEROED, range, message)
                    .marking(shown, zeros.min(length)..length)
            }
            Cause::Junk(_) if is_last || matches!(&self.head[..], b"\n" | b"\r\n") => {
                let mut error = DecodeError::check_end(&self.head, 0).err()?;
                error.length = self.length as usize;
                format.finding(&error, range, shown)
            }
            Cause::Fault(first) | Cause::Junk(first) => {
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

//! Bytes of a transcript that are no message.

use super::codes::Complaint;
use super::lines::find_message;
use crate::codec::Format;
use crate::input::{SLICE, Tail};
use crate::pipeline::Outcome;
use crate::pipeline::scan::Context;
use crate::report::{Action, Finding, Origin};

/// How much of a damaged range is kept to show it, unless the sink wants all of it.
const HEAD: usize = 4096;
/// The start of a message is recognised by this many bytes.
pub(super) const MESSAGE_START: usize = 16;

pub(super) struct Junk {
    start: u64,
    length: u64,
    head: Vec<u8>,
    /// The complaint and its place, unless the junk is the rest of a put that has been reported.
    complaint: Option<(Complaint, usize)>,
}

impl Junk {
    pub fn new(start: u64, complaint: Option<(Complaint, usize)>) -> Self {
        Self { start, length: 0, head: Vec::new(), complaint }
    }

    /// Returns how much of `bytes` is junk, and itself unless it has ended and been reported.
    pub fn skip(
        mut self,
        bytes: &[u8],
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<(usize, Option<Self>)> {
        let slice = &bytes[..bytes.len().min(SLICE)];
        let found = find_message(slice, usize::from(self.length == 0 && self.complaint.is_some()));
        let is_last = tail == Tail::End && slice.len() == bytes.len();
        // The start of a message may be split between these bytes and the next.
        let end =
            found.unwrap_or(slice.len().saturating_sub(if is_last { 0 } else { MESSAGE_START }));
        let most = if context.run.needs.damage {
            HEAD.max(context.run.settings.limits.record)
        } else {
            HEAD
        };
        self.head.extend_from_slice(&bytes[..end.min(most - self.head.len())]);
        context.run.dropped(&context.origin.at(self.start + self.length, end), &bytes[..end])?;
        self.length += end as u64;
        if found.is_none() && !is_last {
            return Ok((end, Some(self)));
        }
        if let Some(((code, message), at)) = self.complaint {
            let range = Origin { offset: self.start, length: self.length, ..context.origin };
            let at = at.min(self.length as usize - 1);
            let finding = Finding::new(code, range, message).marking(&self.head, at..at + 1);
            let finding = finding.in_damage(Format::Cacheprog, &range, &self.head);
            context.run.finding(finding.repaired(Action::Dropped, &range))?;
        }
        Ok((end, None))
    }
}

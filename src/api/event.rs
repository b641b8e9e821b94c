//! What a [`Reader`](super::Reader) hands to its caller.

use std::time::{Duration, SystemTime};

use super::Entry;
use super::store::system_time;
use crate::pipeline::carving::Confidence;
use crate::pipeline::describe::json::RecordJson;
use crate::pipeline::{Decoded, Settings};
use crate::report::{Action, Origin, Severity};

/// What a [`Reader`](super::Reader) has come upon.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A record that parses.
    Record(Record<'a>),
    /// Something that is wrong.
    Finding(Finding<'a>),
    /// An entry in Redis with its verdict, under [`Reader::entries`](super::Reader::entries).
    Entry(Entry<'a>),
}

/// A record, borrowing from its input.
#[derive(Clone, Copy, Debug)]
pub struct Record<'a>(pub(super) &'a crate::pipeline::Record<'a>, pub(super) &'a Settings);

/// A fault or a doubt, with a code that is stable across releases.
#[derive(Clone, Copy, Debug)]
pub struct Finding<'a>(pub(super) &'a crate::report::Finding<'a>);

/// Where a record or a finding is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place<'a> {
    /// The input's name.
    pub source: &'a str,
    /// Counted in the unpacked input, or in the flow.
    pub offset: u64,
    /// In bytes.
    pub length: u64,
    /// In a capture, the sender and the receiver.
    pub flow: Option<&'a str>,
    /// In Redis, the key.
    pub storage_key: Option<&'a [u8]>,
    /// In a capture or a log, when it was recorded.
    pub time: Option<SystemTime>,
}

impl<'a> Place<'a> {
    pub(super) fn of(origin: &Origin<'a>) -> Self {
        let Origin { source, offset, length, flow, stored, captured_at, .. } = *origin;
        Self {
            source,
            offset,
            length,
            flow: flow.map(|flow| &*flow.name),
            storage_key: stored.map(|stored| stored.key),
            time: captured_at.and_then(|time| system_time(time, Duration::from_nanos)),
        }
    }
}

fn json_line(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut line = Vec::new();
    write(&mut line);
    String::from_utf8_lossy(line.trim_ascii_end()).into_owned()
}

impl<'a> Record<'a> {
    /// Where it is.
    pub fn place(&self) -> Place<'a> {
        Place::of(&self.0.origin)
    }

    /// What it says.
    pub fn decoded(&self) -> Decoded<'a> {
        self.0.content.described().decoded()
    }

    /// Its bytes. For cacheprog, the JSON object without a put's body.
    pub fn bytes(&self) -> &'a [u8] {
        self.0.wire
    }

    /// Less than high only for one that was carved.
    pub fn confidence(&self) -> Confidence {
        self.0.confidence
    }

    /// The line that `cachescope decode --json` prints.
    pub fn to_json(&self) -> String {
        json_line(|out| RecordJson::new(self.1, true).write_line(out, self.0))
    }
}

impl<'a> Finding<'a> {
    /// Where it is.
    pub fn place(&self) -> Place<'a> {
        Place::of(&self.0.origin)
    }

    /// Such as `casc.truncated`.
    pub fn code(&self) -> &'static str {
        self.0.code.name
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.0.code.severity
    }

    /// What was expected and found. The wording may change.
    pub fn message(&self) -> &'a str {
        &self.0.message
    }

    /// What has happened to the bytes, such as `flipped_bit`, and whether a checksum proves it.
    pub fn cause(&self) -> Option<(&'static str, crate::report::Basis)> {
        self.0.cause.as_ref().map(|found| found.cause.name()).zip(self.0.cause_basis())
    }

    /// What a repair does about it, if anything.
    pub fn action(&self) -> Option<Action> {
        self.0.action.as_ref().map(|(action, _)| *action)
    }

    /// The line that `cachescope validate --json` prints.
    pub fn to_json(&self) -> String {
        json_line(|out| self.0.write_json(out, false))
    }
}

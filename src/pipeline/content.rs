//! What a record says: a value of `codec`, with what its reader knew about it.
//!
//! These are data alone. Each format implements [`Describe`] for its own.

use std::path::Path;

use super::Record;
use super::describe::Describe;
use crate::codec::Format;
use crate::codec::cacheprog::{Request, Response};
use crate::codec::cas::Swap;
use crate::codec::casc::Frame;
use crate::codec::gocache::{ActionEntry, OutputName};
use crate::codec::loom::Message;
use crate::report::{Finding, Unreadable};

/// What a record says.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Content<'a> {
    Casc(Frame<'a>),
    Loom(MessageRecord<'a>),
    Cas(SwapRecord<'a>),
    Request(RequestRecord<'a>),
    Response(ResponseRecord<'a>),
    GoEntry(EntryRecord<'a>),
    /// Bytes that hold no record.
    Damaged(Damaged<'a>),
}

impl<'a> Content<'a> {
    #[inline]
    pub fn described(&self) -> &dyn Describe<'a> {
        match self {
            Self::Casc(frame) => frame,
            Self::Loom(message) => message,
            Self::Cas(swap) => swap,
            Self::Request(request) => request,
            Self::Response(response) => response,
            Self::GoEntry(entry) => entry,
            Self::Damaged(damaged) => damaged,
        }
    }
}

/// The content of a [`Record`](crate::Record).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Decoded<'a> {
    /// A CASC frame.
    Casc(Frame<'a>),
    /// A LoomCache message.
    Loom(Message<'a>),
    /// A CAS payload.
    Cas(Swap<'a>),
    /// A cacheprog request, and its body.
    Request(&'a Request, &'a [u8]),
    /// A cacheprog response.
    Response(&'a Response),
    /// An entry of Go's build cache.
    GoEntry(&'a ActionEntry),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct MessageRecord<'a> {
    pub message: Message<'a>,
    /// Known only in a capture.
    pub answers: Option<Answered>,
}

/// The request that a response answers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Answered {
    pub opcode: u8,
    pub latency_nanos: Option<i64>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SwapRecord<'a> {
    pub swap: Swap<'a>,
    /// Whether it is the text `old|new` of LoomCache before 1.4.
    pub is_legacy: bool,
    /// Whether it follows damage, after which old and new values were told apart by their looks.
    pub is_pairing_assumed: bool,
}

impl<'a> SwapRecord<'a> {
    pub fn new(swap: Swap<'a>) -> Self {
        Self { swap, is_legacy: false, is_pairing_assumed: false }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct RequestRecord<'a> {
    pub request: &'a Request,
    /// There if the sink has asked to have bodies held, or the filters read them.
    pub body: Option<&'a [u8]>,
    /// What the body says about itself.
    pub name: &'a OutputName,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ResponseRecord<'a> {
    pub response: &'a Response,
    pub answers: Option<&'a Asked>,
}

/// The request that a response answers.
#[derive(Clone, Debug)]
pub(crate) struct Asked {
    pub command: String,
    pub action_id: Option<Vec<u8>>,
    pub offset: u64,
}

/// An entry of a Go cache.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EntryRecord<'a> {
    pub entry: &'a ActionEntry,
    pub kind: &'static str,
    pub name: &'a OutputName,
    /// The label of the job that built the output, if `serve` has kept one.
    pub written_by: Option<&'a str>,
    /// `None` for an entry of a remote cache.
    pub file: Option<LocalOutput<'a>>,
    /// Holds the output's bytes. That of a remote is a copy, which lasts as long as the record.
    pub output: &'a Path,
}

/// The output of an entry, on this machine's disk.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LocalOutput<'a> {
    /// How its path is shown, which differs for a cache that was unpacked from an archive.
    pub shown_path: &'a str,
    /// When the entry was last used, in Unix nanoseconds.
    pub used_at: i64,
}

/// The bytes themselves are the `wire` of the record.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Damaged<'a> {
    pub format: Format,
    pub finding: &'a Finding<'a>,
    /// Whether this is a later piece of a range that is too long to hold.
    pub is_continued: bool,
}

impl<'a> Damaged<'a> {
    /// The piece of what `finding` is about that starts `skipped` bytes into it.
    pub fn record(finding: &'a Finding<'a>, skipped: u64, bytes: &'a [u8]) -> Option<Record<'a>> {
        let Unreadable { format, offset, .. } = finding.damaged?;
        let content = Content::Damaged(Self { format, finding, is_continued: skipped > 0 });
        let origin = finding.origin.at(offset + skipped, bytes.len());
        Some(Record { is_sound: false, ..Record::new(origin, content, bytes) })
    }
}

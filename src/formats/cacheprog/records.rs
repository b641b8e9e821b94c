//! The records of this format.

use std::path::Path;

use crate::codec::cacheprog::{Request, Response};
use crate::codec::gocache::{ActionEntry, OutputName};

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

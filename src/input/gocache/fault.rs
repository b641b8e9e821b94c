//! What can be wrong with a file of a build cache.

use std::io;
use std::path::PathBuf;

use crate::codec::gocache::Id;

/// Something wrong with one file of a build cache.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The class of the fault.
    pub kind: FaultKind,
    /// The file.
    pub path: PathBuf,
    /// What was expected, and what was found.
    pub message: String,
    /// The output that it concerns.
    pub(crate) output_id: Option<Id>,
}

impl Fault {
    pub(super) fn unreadable(path: PathBuf, error: &io::Error) -> Self {
        let message = format!("cannot be read: {error}");
        Self { kind: FaultKind::Unreadable, path, message, output_id: None }
    }
}

/// The class of a [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// An output has the right size and the wrong content. The go command would use it.
    Hash,
    /// An output does not have the size that was put. The go command would rebuild it.
    Size,
    /// An entry is malformed. The go command would rebuild it.
    Entry,
    /// An entry names an output that is not there. The go command would rebuild it.
    Missing,
    /// A file could not be read, so nothing is known about it.
    Unreadable,
}

impl FaultKind {
    /// The finding code, such as `gocache.hash`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Hash => "gocache.hash",
            Self::Size => "gocache.size",
            Self::Entry => "gocache.entry",
            Self::Missing => "gocache.missing",
            Self::Unreadable => "gocache.unreadable",
        }
    }

    /// Whether the fault is an error. The others heal by themselves.
    pub fn is_error(self) -> bool {
        matches!(self, Self::Hash | Self::Unreadable)
    }
}

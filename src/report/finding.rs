//! Something that is wrong with an input.

use std::ops::Range;

use super::{Assumption, Basis, Code, Origin};
use crate::codec::casc::Stamp;
use crate::codec::damage::Explanation;
use crate::codec::{DecodeError, Format};

/// What a repair does about a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// The bytes are left out of the repaired copy.
    Dropped,
    /// The record is written in a sound form.
    Rewritten,
    /// The entry is deleted from Redis.
    Deleted,
    /// The bytes are again what was written.
    Restored,
}

impl Action {
    /// The name used in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Dropped => "dropped",
            Self::Rewritten => "rewritten",
            Self::Deleted => "deleted",
            Self::Restored => "restored",
        }
    }
}

/// The bytes of the record at fault, or their start.
#[derive(Clone, Debug)]
pub(crate) struct Evidence<'a> {
    /// The offset to show for the first byte.
    pub offset: u64,
    pub bytes: &'a [u8],
    pub marked: Range<usize>,
}

/// The whole entry or range that a finding has found to hold no record.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Unreadable<'a> {
    pub format: Format,
    pub offset: u64,
    /// Its bytes, or their start.
    pub bytes: &'a [u8],
}

/// The two sides of a failed version gate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Versions<'a> {
    pub written: Stamp,
    pub current: Option<Stamp>,
    /// The member of a bulk that failed it.
    pub member: Option<&'a [u8]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Finding<'a> {
    pub code: Code,
    /// Its offset and length are those of the bad field.
    pub origin: Origin<'a>,
    pub message: String,
    /// Further fields of its JSON, such as the package of a Go cache's entry.
    pub details: Vec<(&'static str, String)>,
    pub expected_and_found: Option<(String, String)>,
    pub evidence: Option<Evidence<'a>>,
    /// What `decode --damaged` shows.
    pub damaged: Option<Unreadable<'a>>,
    pub versions: Option<Versions<'a>>,
    /// How sure the verdict is that it explains.
    pub basis: Option<Basis>,
    pub assumption: Option<Assumption>,
    /// What has happened to the bytes, where they show it.
    pub cause: Option<Box<Explanation>>,
    /// What a repair does, and to which range of the input.
    pub action: Option<(Action, Range<u64>)>,
    /// Replaces the code's remedy, where the place calls for another.
    pub own_remedy: Option<&'static str>,
}

impl<'a> Finding<'a> {
    pub fn new(code: Code, origin: Origin<'a>, message: impl Into<String>) -> Self {
        let (expected_and_found, evidence, versions, action) = Default::default();
        Self {
            code,
            origin,
            message: message.into(),
            details: Vec::new(),
            expected_and_found,
            evidence,
            damaged: None,
            versions,
            basis: None,
            assumption: None,
            action,
            cause: None,
            own_remedy: None,
        }
    }

    /// For an error in `bytes`, which start at the offset of `origin`.
    pub fn of_decode_error(
        code: Code,
        error: &DecodeError,
        origin: Origin<'a>,
        bytes: &'a [u8],
    ) -> Self {
        Self::new(code, origin, error.to_string())
            .contrasting(error.expected_and_found())
            .marking(bytes, error.offset()..error.offset() + error.length())
    }

    pub fn contrasting(self, (expected, found): (impl ToString, impl ToString)) -> Self {
        Self { expected_and_found: Some((expected.to_string(), found.to_string())), ..self }
    }

    /// Narrows the finding to a field of `bytes`, which start at its offset so far.
    pub fn marking(self, bytes: &'a [u8], marked: Range<usize>) -> Self {
        let offset = self.origin.offset;
        let origin = self.origin.at(offset + marked.start as u64, marked.len());
        Self { origin, evidence: Some(Evidence { offset, bytes, marked }), ..self }
    }

    /// Says that the bytes of `range`, which start with `bytes`, hold no record of `format`.
    pub fn in_damage(self, format: Format, range: &Origin<'_>, bytes: &'a [u8]) -> Self {
        Self { damaged: Some(Unreadable { format, offset: range.offset, bytes }), ..self }
    }

    /// Says what a repair does to the bytes of `record`.
    pub fn repaired(self, action: Action, record: &Origin<'_>) -> Self {
        Self { action: Some((action, record.offset..record.offset + record.length)), ..self }
    }

    /// Removes every byte of the input from the finding, since any of them may be a payload's.
    pub fn hide_content(&mut self) {
        self.evidence = None;
    }

    pub fn remedy(&self) -> &'static str {
        match self.action {
            _ if let Some(remedy) = self.own_remedy => remedy,
            Some((Action::Deleted, _))
                if self.origin.stored.is_some()
                    && self.code.severity == super::Severity::Error
                    && self.code != Code::CASC_PAYLOAD =>
            {
                "cascache reads this as a miss: find what wrote it; `cachescope repair` deletes the entry"
            }
            _ if self.origin.stored.is_some()
                && self.evidence.is_some()
                && self.code != Code::CASC_PAYLOAD =>
            {
                "find what wrote this value"
            }
            _ => self.code.remedy,
        }
    }
}

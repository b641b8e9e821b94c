//! Something that is wrong with an input.

use std::ops::Range;

use super::{Code, Origin};
use crate::codec::casc::Stamp;
use crate::codec::json::Object;
use crate::codec::{DecodeError, Format};

/// What a repair does about a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Dropped,
    Rewritten,
    Deleted,
}

impl Action {
    pub fn name(self) -> &'static str {
        match self {
            Self::Dropped => "dropped",
            Self::Rewritten => "rewritten",
            Self::Deleted => "deleted",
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
    pub expected_and_found: Option<(String, String)>,
    pub evidence: Option<Evidence<'a>>,
    pub versions: Option<Versions<'a>>,
    /// What a repair does, and to which range of the input.
    pub action: Option<(Action, Range<u64>)>,
}

impl<'a> Finding<'a> {
    pub fn new(code: Code, origin: Origin<'a>, message: impl Into<String>) -> Self {
        let (expected_and_found, evidence, versions, action) = Default::default();
        Self {
            code,
            origin,
            message: message.into(),
            expected_and_found,
            evidence,
            versions,
            action,
        }
    }

    /// For an error in `bytes`, which start at the offset of `origin`.
    pub fn of_decode_error(
        format: Format,
        error: &DecodeError,
        origin: Origin<'a>,
        bytes: &'a [u8],
    ) -> Self {
        let code = Code::of_decode_error(format, error.kind());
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

    /// Says what a repair does to the bytes of `record`.
    pub fn repaired(self, action: Action, record: &Origin<'_>) -> Self {
        Self { action: Some((action, record.offset..record.offset + record.length)), ..self }
    }

    pub fn remedy(&self) -> &'static str {
        match self.action {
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

    /// Appends one JSON line.
    pub fn write_json(&self, out: &mut Vec<u8>, with_action: bool) {
        let mut object = Object::new(out);
        object.word("type", "finding").word("severity", self.code.severity.name());
        object.word("code", self.code.name).text("source", self.origin.source);
        self.origin.write_place(&mut object);
        object.text("message", &self.message);
        if let Some((expected, found)) = &self.expected_and_found {
            object.text("expected", expected).text("found", found);
        }
        if let Some(Versions { written, current, member }) = self.versions {
            member.map(|member| object.bytes("member", member));
            super::record_json::write_stamp(&mut object, "", written);
            if let Some(current) = current {
                super::record_json::write_stamp(&mut object, "current_", current);
            }
        }
        if let Some((action, range)) = self.action.as_ref().filter(|_| with_action) {
            object.word("action", action.name()).number("action_offset", range.start);
            object.number("action_length", range.end - range.start);
        }
        object.end_line();
    }
}

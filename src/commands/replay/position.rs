//! Places and findings that outlive the bytes that they were read from.

use std::rc::Rc;

use crate::engine::history::OperationSite;
use crate::report::{Code, Finding, Flow, Origin, Stored};

/// An [`Origin`] that can be kept.
#[derive(Clone)]
pub(super) struct SourcePosition {
    source: Rc<str>,
    flow: Option<Flow>,
    pub captured_at: Option<i64>,
    pub offset: u64,
    length: u64,
    stored: Option<(Option<u32>, Box<[u8]>)>,
}

impl SourcePosition {
    /// `source` is the last one's name, which is shared if it is this one's too.
    pub fn new(origin: &Origin<'_>, source: &mut Rc<str>) -> Self {
        if **source != *origin.source {
            *source = origin.source.into();
        }
        let Origin { captured_at, offset, length, .. } = *origin;
        let stored = origin.stored.map(|stored| (stored.db, stored.key.into()));
        Self {
            source: source.clone(),
            flow: origin.flow.cloned(),
            captured_at,
            offset,
            length,
            stored,
        }
    }

    pub fn origin(&self) -> Origin<'_> {
        let Self { captured_at, offset, length, .. } = *self;
        let flow = self.flow.as_ref();
        let stored =
            self.stored.as_ref().map(|(db, key)| Stored { db: *db, key, expires_at: None });
        Origin { captured_at, offset, length, flow, stored, ..Origin::of(&self.source) }
    }
}

/// A finding of the replay's own, until it is handed to the reporter.
pub(super) struct KeptFinding {
    pub code: Code,
    pub position: SourcePosition,
    pub message: String,
    pub expected_and_found: Option<(String, String)>,
}

impl KeptFinding {
    pub fn new(code: Code, position: SourcePosition, message: String) -> Self {
        Self { code, position, message, expected_and_found: None }
    }

    pub fn finding(&self) -> Finding<'_> {
        let finding = Finding::new(self.code, self.position.origin(), &self.message);
        Finding { expected_and_found: self.expected_and_found.clone(), ..finding }
    }
}

/// Where an operation was seen, as a key's history has it.
pub(super) fn place_of<'a>(origin: &Origin<'a>) -> OperationSite<'a> {
    let flow = origin.flow.map_or("", |flow| &flow.name);
    OperationSite {
        time: origin.captured_at,
        source: origin.source,
        flow,
        offset: Some(origin.offset),
    }
}

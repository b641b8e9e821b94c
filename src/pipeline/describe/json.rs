//! A record as one line of JSON.

use super::Showing;
use crate::codec::json::Object;
use crate::pipeline::{Record, Settings};

pub(crate) struct RecordJson<'a> {
    settings: &'a Settings,
    has_bodies: bool,
}

impl<'a> RecordJson<'a> {
    pub fn new(settings: &'a Settings, has_bodies: bool) -> Self {
        Self { settings, has_bodies }
    }

    pub fn write_line(&mut self, out: &mut Vec<u8>, record: &Record<'_>) {
        self.start(out, record).end_line();
    }

    /// Writes the record's fields. The caller may add to them, and ends the line.
    #[inline]
    pub fn start<'o>(&mut self, out: &'o mut Vec<u8>, record: &Record<'_>) -> Object<'o> {
        let (mut object, content) = (Object::new(out), record.content.described());
        object.word("format", content.format().name()).text("source", record.origin.source);
        record.origin.write_place(&mut object);
        content.write_json(&Showing::new(self.settings, record, self.has_bodies), &mut object);
        if let Some(judgement) = record.judgement {
            object.word("verdict", judgement.verdict.name());
            judgement.basis().map(|basis| object.word("basis", basis.name()));
        }
        record.read.map(|read| object.word("read", read));
        object
    }
}

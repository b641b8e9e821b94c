//! A record as one line of JSON.

use super::Showing;
use crate::codec::json::{self, Object};
use crate::inspect::{Record, Settings};

pub(crate) struct RecordJson<'a> {
    settings: &'a Settings,
    has_bodies: bool,
    /// The latest source, and its JSON, which every record repeats.
    source: (String, Vec<u8>),
}

impl<'a> RecordJson<'a> {
    pub fn new(settings: &'a Settings, has_bodies: bool) -> Self {
        Self { settings, has_bodies, source: (String::new(), b"\"\"".into()) }
    }

    pub fn write_line(&mut self, out: &mut Vec<u8>, record: &Record<'_>) {
        self.start(out, record).end_line();
    }

    /// Writes the record's fields. The caller may add to them, and ends the line.
    #[inline]
    pub fn start<'o>(&mut self, out: &'o mut Vec<u8>, record: &Record<'_>) -> Object<'o> {
        if self.source.0 != record.origin.source {
            self.source = (record.origin.source.into(), Vec::new());
            json::push_string(&mut self.source.1, record.origin.source);
        }
        let (mut object, content) = (Object::new(out), record.content.described());
        object.word("format", content.format().name()).raw("source", &self.source.1);
        record.origin.write_place(&mut object);
        content.write_json(&Showing::new(self.settings, record, self.has_bodies), &mut object);
        record.read.map(|read| object.word("read", read));
        object
    }
}
